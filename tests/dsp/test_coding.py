# SPDX-License-Identifier: GPL-3.0-or-later
"""The convolutional code against its description, a plain Viterbi decoder and its known curve."""

from functools import partial

import numpy as np
import pytest
from gnuradio.sefdm import _native, dsp, reference
from scipy.special import erfc, logsumexp

RATES = {"conv-1/2": 1 / 2, "conv-3/4": 3 / 4}
#: 133 and 171 in octal, the newest input first.
GENERATORS = np.array([[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]])
CODES = pytest.mark.parametrize("fec", RATES)


def positions(fec, count):
    """Where each transmitted bit stands in A0 B0 A1 B1 ..., as docs/formats.md has it."""
    order = [i for i in range(2 * (count + 6)) if fec == "conv-1/2" or i % 6 in (0, 1, 2, 5)]
    state = 1
    for i in range(1, len(order)):
        state = (1664525 * state + 1013904223) % 2**32
        j = state * (i + 1) >> 32
        order[i], order[j] = order[j], order[i]
    return order


def viterbi(fec, llr, count):
    """Maximum likelihood in floating point, on every row at once."""
    soft = np.zeros((len(llr), 2 * (count + 6)))
    soft[:, positions(fec, count)] = llr
    registers = np.arange(128)  # the newest input is bit 0
    outputs = (registers[:, None] >> np.arange(7) & 1) @ GENERATORS.T % 2
    scores, choices = np.tile(np.where(np.arange(64), -np.inf, 0), (len(llr), 1)), []
    for pair in soft.reshape(len(llr), -1, 2).transpose(1, 0, 2):
        both = (scores[:, registers >> 1] + pair @ outputs.T).reshape(-1, 2, 64)
        choices.append(both[:, 1] > both[:, 0])
        scores = both.max(axis=1)
    state, bits = np.zeros(len(llr), int), []
    for choice in reversed(choices):
        bits.append(state & 1)
        state = state >> 1 | choice[np.arange(len(llr)), state] * 32
    return np.transpose(bits[::-1])[:, :count]


def received(fec, shape, ebn0_db, fading=False):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, shape, np.uint8)
    signs = 2.0 * dsp.fec_encode(fec, bits) - 1
    gain = rng.rayleigh(np.sqrt(0.5), signs.shape) if fading else 1
    sigma = (2 * RATES[fec] * 10 ** (ebn0_db / 10)) ** -0.5
    return bits, gain * (gain * signs + sigma * rng.standard_normal(signs.shape))


@CODES
@pytest.mark.parametrize("count", [1, 2, 3, 54, 1001])
def test_the_encoder_follows_the_description(fec, count):
    bits = np.random.default_rng(count).integers(0, 2, count)
    stream = np.transpose([np.convolve(bits, g) % 2 for g in GENERATORS]).ravel()
    np.testing.assert_array_equal(dsp.fec_encode(fec, bits), stream[positions(fec, count)])


@pytest.mark.parametrize("fec", ["none", *RATES])
def test_every_short_length_round_trips(fec):
    for count in range(70):
        bits = np.random.default_rng(count).integers(0, 2, (2, 5, count))
        np.testing.assert_array_equal(dsp.fec_decode(fec, dsp.fec_encode(fec, bits) - 0.5), bits)


@pytest.mark.parametrize(
    ("fec", "spectrum"),
    [
        ("conv-1/2", {10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433}),
        ("conv-3/4", {5: 42 / 3, 6: 201 / 3, 7: 1492 / 3, 8: 10469 / 3, 9: 62935 / 3}),
    ],
)
def test_the_error_rate_meets_the_union_bound_of_the_codes_distance_spectrum(fec, spectrum):
    ebn0_db = 3.25 if fec == "conv-1/2" else 4.25
    energy = RATES[fec] * 10 ** (ebn0_db / 10)
    bound = sum(weight * erfc(np.sqrt(d * energy)) / 2 for d, weight in spectrum.items())
    bits, llr = received(fec, (1500, 2000), ebn0_db)
    # About a hundred bursts of errors. A factor of 1.6 is 0.15 dB.
    assert bound / 1.6 < np.mean(dsp.fec_decode(fec, llr) != bits) < 1.6 * bound


@CODES
@pytest.mark.parametrize(("count", "fading"), [(54, False), (55, False), (300, True)])
def test_it_is_as_good_as_floating_point_at_the_ends_and_in_fading(fec, count, fading):
    ebn0_db = {"conv-1/2": (1.5, 3.5), "conv-3/4": (2.5, 6)}[fec][fading]
    bits, llr = received(fec, (150_000 // count, count), ebn0_db, fading)
    ours, ideal = dsp.fec_decode(fec, llr) != bits, viterbi(fec, llr, count) != bits
    assert ideal.sum() > 300
    assert ours.sum() < 1.3 * ideal.sum()
    for end in (np.s_[:, :6], np.s_[:, -6:]):
        assert ours[end].sum() < 1.3 * ideal[end].sum() + 10


@CODES
def test_a_burst_and_a_dead_subcarrier_are_spread(fec):
    bits = np.random.default_rng(0).integers(0, 2, (24, 1600))
    signs = dsp.fec_encode(fec, bits) - 0.5
    burst, dead = signs.copy(), signs.copy()
    for k in range(24):
        burst[k, 80 * k : 80 * k + 8] *= -1
        dead[k, k::24] = 0
    np.testing.assert_array_equal(dsp.fec_decode(fec, burst), bits)
    np.testing.assert_array_equal(dsp.fec_decode(fec, dead), bits)


def test_scale_and_a_few_wild_values_do_no_harm():
    bits, llr = received("conv-1/2", (20, 500), 5)
    for scale in (1e-30, 1e30):
        np.testing.assert_array_equal(dsp.fec_decode("conv-1/2", scale * llr), bits)
    signs = dsp.fec_encode("conv-1/2", bits) - 0.5
    llr[:, :3], llr[:, 3:6], llr[:, 6:9] = np.nan, signs[:, 3:6] * np.inf, signs[:, 6:9] * 1e20
    np.testing.assert_array_equal(dsp.fec_decode("conv-1/2", llr), bits)
    assert dsp.fec_decode("conv-1/2", np.full(120, np.nan)).shape == (54,)


def best_paths(fec, llr, count, merge=np.max):
    """Extrinsic ratios from a list of every codeword."""
    words = dsp.fec_encode(fec, np.arange(2**count)[:, None] >> np.arange(count) & 1)
    scores = (llr @ words.T)[:, :, None]
    ones, zeros = (merge(np.where(words == bit, scores, -np.inf), axis=1) for bit in (1, 0))
    return ones - zeros - llr


@CODES
@pytest.mark.parametrize("count", [1, 4, 11])
@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_extrinsic_ratios_equal_those_of_brute_force(fec, count, scale):
    _, llr = received(fec, (40, count), 1)
    ideal, ours = best_paths(fec, llr, count), dsp.fec_extrinsic(fec, scale * llr) / scale
    free = np.isfinite(ideal)
    # Each ratio is rounded by at most 1/1022 of the largest, and two paths differ in a dozen.
    np.testing.assert_allclose(ours[free], ideal[free], atol=0.01 * abs(llr).max())
    assert (ours[~free] < -10 * abs(llr).mean()).all()


@CODES
@pytest.mark.parametrize("count", [4090, 4091, 8500])
def test_long_blocks_equal_the_reference_across_the_decoders_windows(fec, count):
    llr = 3 * received(fec, count, 2)[1]
    _, max_log = reference.bcjr(fec, llr, count)
    np.testing.assert_allclose(dsp.fec_extrinsic(fec, llr), max_log, atol=0.02 * abs(llr).max())
    _, exact = reference.bcjr(fec, llr, count, calibrated=True)
    assert (
        np.std(dsp.fec_extrinsic(fec, llr, calibrated=True) - exact) < np.std(max_log - exact) / 3
    )


@CODES
@pytest.mark.parametrize("scale", [1, 3, 100])
def test_calibrated_ratios_are_those_of_a_sum_over_every_codeword(fec, scale):
    llr = scale * received(fec, (40, 10), 0)[1]
    ideal, max_log = best_paths(fec, llr, 10, logsumexp), best_paths(fec, llr, 10)
    error = np.std(dsp.fec_extrinsic(fec, llr, calibrated=True) - ideal)
    assert error < (0.5 * np.std(max_log - ideal) if scale < 100 else 0.02 * scale)


@CODES
def test_the_strongest_ratios_do_not_overflow_the_metrics(fec):
    llr = np.random.default_rng(0).choice([-1.0, 1.0], (200, len(positions(fec, 10))))
    llr[:50] = dsp.fec_encode(fec, llr[:50, :10] > 0) * 2.0 - 1
    np.testing.assert_allclose(dsp.fec_extrinsic(fec, llr), best_paths(fec, llr, 10), atol=1e-4)


@CODES
@pytest.mark.parametrize("calibrated", [False, True])
def test_extrinsic_ratios_are_finite_whatever_comes_in(fec, calibrated):
    bits, llr = received(fec, (6, 500), 7)
    llr *= 4 * RATES[fec] * 10**0.7
    signs = dsp.fec_encode(fec, bits) * 2.0 - 1
    llr[0], llr[1], llr[2] = np.nan, signs[1] * np.inf, signs[2] * 3e38
    llr[3, ::3], llr[4, :200], llr[5, ::40] = signs[3, ::3] * 1e30, signs[4, :200] * np.inf, np.nan
    extrinsic = dsp.fec_extrinsic(fec, llr, calibrated)
    assert np.isfinite(extrinsic).all()
    assert not extrinsic[0, signs[0] > 0].any()
    assert np.mean(extrinsic[1:] * signs[1:] > 0) > 0.999
    np.testing.assert_array_equal(dsp.fec_decode(fec, llr[1:]), bits[1:])


@pytest.mark.parametrize("fec", ["conv-1/2", "ldpc-1/3", "ldpc-3/4", "matched-3/5"])
def test_every_instruction_set_gives_the_same_result(fec):
    rng = np.random.default_rng(0)
    signs = [dsp.fec_encode(fec, rng.integers(0, 2, (3, count))) - 0.5 for count in (41, 600, 4500)]
    blocks = [x + rng.standard_normal(x.shape) * [[0.1], [0.35], [0.7]] for x in signs]
    decoders = dsp.fec_decode, dsp.fec_extrinsic, partial(dsp.fec_extrinsic, calibrated=True)
    results = []
    try:
        for skipped in range(4):
            _native.skip_instruction_sets(skipped)
            results.append([f(fec, x) for x in blocks for f in decoders])
    finally:
        _native.skip_instruction_sets(0)
    np.testing.assert_equal(results[1:], [results[0]] * 3)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: dsp.fec_encode("turbo", [1]), "fec"),
        (lambda: dsp.fec_encode("conv-1/2", [2]), "bits"),
        (lambda: dsp.fec_decode("conv-1/2", np.ones(21)), "llr has 21"),
        (lambda: dsp.fec_decode("conv-1/2", np.ones(4)), "llr has 4"),
        (lambda: dsp.fec_decode("conv-1/2", np.ones(20, complex)), "llr"),
    ],
)
def test_bad_arguments_are_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()
