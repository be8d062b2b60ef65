# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes against py3gpp's codewords, and their decoder against known thresholds."""

import numpy as np
import pytest
from gnuradio.sefdm import dsp, reference
from py3gpp.nrDLSCHInfo import getCBSInfo, getZlist
from scipy.special import expit
from support import frame_spec
from support.ldpc_spec import RATES

CODES = pytest.mark.parametrize("fec", RATES)


def draw(fec, shape, seed=0):
    """Bits, and their coded bits as -1 and 1."""
    bits = np.random.default_rng(seed).integers(0, 2, shape, np.uint8)
    return bits, 2.0 * dsp.fec_encode(fec, bits) - 1


def noisy(fec, signs, ebn0_db):
    """True log-likelihood ratios of BPSK in white noise."""
    variance = 1 / (2 * float(RATES[fec]) * 10 ** (ebn0_db / 10))
    noise = np.random.default_rng(1).standard_normal(signs.shape)
    return 2 * (signs + variance**0.5 * noise) / variance


def block_error_rate(fec, llr, bits):
    return np.mean((dsp.fec_decode(fec, llr) != bits).any(axis=-1))


def assert_standard(fec, count):
    bits, signs = draw(fec, count, count)
    np.testing.assert_array_equal(signs > 0, frame_spec.encode(bits, fec), f"{count} bits")


@pytest.mark.parametrize(
    ("fec", "graph", "counts"),
    [("ldpc-1/3", 2, range(1, 3841, 5)), ("ldpc-3/4", 1, range(309, 8449, 11))],
)
def test_codewords_equal_py3gpps_at_every_lifting_size(fec, graph, counts):
    count_for = {getCBSInfo(count, graph)["Zc"]: count for count in counts}
    assert list(count_for) == sorted(z for z in getZlist() if graph == 2 or z >= 15)
    for count in count_for.values():
        assert_standard(fec, count)


@pytest.mark.parametrize("lifting", [256, 384, 320, 224, 288, 352, 208, 240])
def test_the_whole_of_the_first_base_graph_is_the_standards(lifting):
    assert_standard("ldpc-1/3", 22 * lifting)


@pytest.mark.parametrize(
    ("fec", "counts"),
    [
        ("ldpc-1/2", [1, 3, 40, 192, 193, 560, 561, 640, 641, 8448, 8449]),
        ("ldpc-3/8", [40, 3840, 4032]),
        ("ldpc-2/3", [3840, 3841, 16849]),
        ("ldpc-5/6", [39, 308, 309, 32800]),
    ],
)
def test_codewords_equal_py3gpps_where_the_graph_or_the_segmentation_changes(fec, counts):
    for count in counts:
        assert_standard(fec, count)


@CODES
def test_blocks_of_any_length_round_trip(fec):
    payloads = [*range(1, 90), *range(90, 4096, 53), 4096]
    for count in [*range(320), *(8 * (size + 4) for size in payloads), 100_001]:
        bits, signs = draw(fec, (2, count), count)
        np.testing.assert_array_equal(dsp.fec_decode(fec, signs), bits, f"{count} bits")


def test_16qam_at_rate_one_half_is_as_good_as_floating_point():
    """Thirty passes of layered offset min-sum in floating point lose 10 % at 3.3 dB."""
    bits, signs = draw("ldpc-1/2", (200, 1632))
    points = reference.map_bits("16qam", (signs > 0).ravel().astype(int))
    noise = np.random.default_rng(1).standard_normal((len(points), 2)) @ [1, 1j]
    labels = np.arange(16)[:, None] >> np.arange(4) & 1
    y = points + noise * (4 * 10**0.33) ** -0.5
    distance = abs(y[:, None] - reference.map_bits("16qam", labels.ravel())) ** 2
    llr = [distance[:, bit == 0].min(1) - distance[:, bit == 1].min(1) for bit in labels.T]
    assert block_error_rate("ldpc-1/2", np.transpose(llr).reshape(signs.shape), bits) < 0.1


@pytest.mark.parametrize(
    ("fec", "capacity_db"), list(zip(RATES, [-0.50, -0.33, 0.19, 1.06, 1.63, 2.36], strict=True))
)
def test_long_frames_decode_within_a_decibel_of_bpsks_capacity(fec, capacity_db):
    bits, signs = draw(fec, (10, 16000))
    assert block_error_rate(fec, noisy(fec, signs, capacity_db + 1), bits) <= 0.1
    assert block_error_rate(fec, noisy(fec, signs, capacity_db), bits) == 1


@CODES
def test_lost_symbols_and_dead_subcarriers_are_spread(fec):
    bits, signs = draw(fec, (24, 1632))
    llr = noisy(fec, signs, 7)
    burst, dead = llr.copy(), llr.copy()
    share = int(signs.shape[1] * (1 - RATES[fec]) / 2)
    for k in range(24):
        burst[k, 20 * k : 20 * k + share] = 0
        dead[k, k::24] = 0
    assert block_error_rate(fec, burst, bits) == block_error_rate(fec, dead, bits) == 0


def test_scale_and_wild_values_do_no_harm():
    bits, signs = draw("ldpc-1/2", (20, 1000))
    llr = noisy("ldpc-1/2", signs, 2.2)
    for scale in (1e-30, 0.3, 1e30):
        assert block_error_rate("ldpc-1/2", scale * llr, bits) == 0
    llr[:, :9], llr[:, 9:99], llr[:, 99:400] = (
        np.nan,
        signs[:, 9:99] * np.inf,
        signs[:, 99:400] * 1e20,
    )
    llr[0], llr[1] = signs[0] * np.inf, signs[1] * 3e38
    assert block_error_rate("ldpc-1/2", llr, bits) == 0
    llr[2] = np.nan
    assert np.isfinite(dsp.fec_extrinsic("ldpc-1/2", llr)).all()


@pytest.mark.parametrize("count", [1632, 9001])
def test_extrinsic_ratios_leave_out_the_input_and_correct_it(count):
    _, signs = draw("ldpc-1/2", (10, count))
    llr = noisy("ldpc-1/2", signs, 2)
    extrinsic = dsp.fec_extrinsic("ldpc-1/2", llr)
    assert np.mean(llr * signs < 0) > 0.09
    assert np.mean((llr + extrinsic) * signs < 0) < 1e-3
    assert abs(np.corrcoef((llr * signs).ravel(), (extrinsic * signs).ravel())[0, 1]) < 0.15
    np.testing.assert_allclose(dsp.fec_extrinsic("ldpc-1/2", 64 * llr), 64 * extrinsic, rtol=1e-6)


def test_calibrated_ratios_of_a_hopeless_frame_are_as_sure_as_they_are_right():
    _, signs = draw("ldpc-3/4", (10, 1632))
    llr = noisy("ldpc-3/4", signs, 0)

    def claimed_over_actual_errors(calibrated):
        posterior = llr + dsp.fec_extrinsic("ldpc-3/4", llr, calibrated)
        return np.mean(expit(-abs(posterior))) / np.mean(posterior * signs < 0)

    assert claimed_over_actual_errors(False) < 0.96 < claimed_over_actual_errors(True) < 1.04


def test_a_length_that_no_block_gives_is_refused():
    with pytest.raises(ValueError, match="llr has 101"):
        dsp.fec_decode("ldpc-1/2", np.ones(101))
