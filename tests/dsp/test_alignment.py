# SPDX-License-Identifier: GPL-3.0-or-later
"""Alignment signals and the circularity receiver."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, reference
from numpy.testing import assert_allclose, assert_array_equal
from support.draws import noise, random_points

from benchmarks.alignment import Scheme, measure

OFDM = Waveform.preset("cp-free-ofdm")
SEFDM = Waveform.preset("nb-iot-30k")
METHODS = ["least-squares", "fft", "mmse"]

#: Taps, and the delay of the first.
BENIGN = {
    "minimum-phase": ([1, 0.5j, -0.2, 0.1], 0),
    "maximum-phase": ([0.1, -0.2, 0.5j, 1], 0),
    "mixed-phase": ([0.3, 1, 0, 0.4j], 0),
    "precursors": ([0.2j, -0.3, 1, 0.3], -2),
    "only-precursors": ([0.4, 1], -3),
    "slow-decay": ([1, 0.9], 0),
    "delayed": ([0, 2j, 0], 2),
    "past-the-guard": ([1] + [0] * 23 + [0.15], 0),
}
NULLS = [[1, 1], [1, -1], [1, 2, 1], [1, 0, 0, 0, -1], [1] + [0] * 15 + [1], np.ones(17)]

both_alphas = pytest.mark.parametrize("w", [OFDM, SEFDM], ids=["ofdm", "sefdm"])


def symbols(w, count=8):
    return reference.modulate(w, random_points(w, count))


def windows(aligned, x, taps, first_delay=0):
    samples, lead = aligned
    received = reference.through_channel(samples, taps, first_delay)
    return received[lead : lead + x.size].reshape(x.shape)


def added(aligned, x):
    samples, lead = aligned
    return samples - np.pad(x.ravel(), (lead, len(samples) - lead - x.size))


def power(x):
    return np.sum(abs(x) ** 2)


@both_alphas
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("channel", BENIGN)
def test_each_method_matches_the_reference(w, method, channel):
    taps, first = BENIGN[channel]
    x = symbols(w)
    samples, lead = dsp.align(w, x, taps, method, 0.01, first_delay=first)
    expected, expected_lead = reference.align(w, x, taps, method, 0.01, first_delay=first)
    assert (samples.dtype, lead) == (np.complex64, expected_lead)
    assert_allclose(samples, expected, rtol=0, atol=1e-5)


@both_alphas
@pytest.mark.parametrize("channel", BENIGN)
def test_benign_channels_are_cancelled_exactly(w, channel):
    taps, first = BENIGN[channel]
    x = symbols(w)
    if w is OFDM:
        gains = reference.frequency_response(taps, np.fft.fftfreq(w.symbol_len), first)
        wanted = np.fft.ifft(np.fft.fft(x) * gains)
    else:
        wanted = [reference.through_channel(row, taps, first) for row in x]
    aligned = dsp.align(w, x, taps, first_delay=first)
    assert_allclose(windows(aligned, x, taps, first), wanted, rtol=0, atol=1e-5)


@pytest.mark.parametrize("alpha", [1, 0.8])
def test_echoes_longer_than_a_symbol(alpha):
    w = Waveform(4, 8, alpha, "as", 2)
    taps = [0.03] + [0] * 10 + [1] + [0] * 18 + [0.05j]
    x = symbols(w)
    assert_allclose(
        windows(dsp.align(w, x, taps, first_delay=-11), x, taps, -11),
        reference.wanted_windows(w, x, taps, -11),
        atol=1e-5,
    )


def test_least_squares_cancels_only_a_maximum_phase_echo():
    x = symbols(SEFDM, 50)

    def echo_left(taps):
        wanted = reference.wanted_windows(SEFDM, x, taps)
        before = windows((x.ravel(), 0), x, taps)
        after = windows(dsp.align(SEFDM, x, taps, "least-squares"), x, taps)
        return power(after - wanted) / power(before - wanted)

    assert echo_left([0.3, 1]) < 1e-9
    assert echo_left([1, 0.3]) == pytest.approx(1 - 0.3**2, abs=0.01)


@both_alphas
@pytest.mark.parametrize("channel", ["minimum-phase", "maximum-phase", "precursors"])
def test_length_truncates_around_each_edge(w, channel):
    taps, first = BENIGN[channel]
    x = symbols(w, 200)
    wanted = reference.wanted_windows(w, x, taps, first)
    errors = []
    for length in (1, 4, 16, 1000):
        aligned = dsp.align(w, x, taps, "fft", length=length, first_delay=first)
        errors.append(power(windows(aligned, x, taps, first) - wanted))
        if length <= 16:
            signal = added(aligned, x)
            offsets = (np.flatnonzero(abs(signal) > 1e-6) - aligned[1] + length) % w.symbol_len
            assert offsets.max() < 2 * length
            assert len(set(offsets)) <= length * (2 if first and w is SEFDM else 1)
        if length == 4:
            expected, lead = reference.align(w, x, taps, "fft", length=length, first_delay=first)
            assert_allclose(aligned[0], expected[lead - length : length - lead], atol=1e-5)
    assert errors == sorted(errors, reverse=True)
    assert errors[2] < 1e-3 * errors[0]


@both_alphas
@pytest.mark.parametrize("method", METHODS)
def test_a_single_tap_needs_no_signal(w, method):
    x = symbols(w).astype(np.complex64)
    assert not added(dsp.align(w, x, [0.3j], method), x).any()
    assert dsp.alignment_power(w, [0.3j], method) == 0


@pytest.mark.parametrize("w", [OFDM, SEFDM, SEFDM.replace(alpha=1)], ids=["ofdm", "sefdm", "short"])
@pytest.mark.parametrize("method", METHODS)
def test_power_is_bounded_and_reported_in_spectral_nulls(w, method):
    x = symbols(w, 600)
    for taps in NULLS:
        measured = power(added(dsp.align(w, x, taps, method), x)) / power(x)
        reported = dsp.alignment_power(w, taps, method)
        assert reported <= (1 if method == "least-squares" else 0.5)
        assert measured == pytest.approx(reported, rel=0.25)


@pytest.mark.parametrize("scale", [1e-30, -3j, 1e30])
@pytest.mark.parametrize("method", METHODS)
def test_the_scale_of_the_taps_does_not_matter(method, scale):
    x, taps = symbols(OFDM), np.array(BENIGN["mixed-phase"][0])
    assert_allclose(
        dsp.align(OFDM, x, scale * taps, method)[0], dsp.align(OFDM, x, taps, method)[0], atol=1e-5
    )


def test_noise_weakens_mmse_alone():
    taps = [1, 0.9]
    assert dsp.alignment_power(OFDM, taps, "mmse", 0.1) < dsp.alignment_power(OFDM, taps) / 2
    assert dsp.alignment_power(OFDM, taps, "fft", 0.1) == dsp.alignment_power(OFDM, taps)


@pytest.mark.parametrize("alpha", [1, 0.99, 0.9, 0.7])
@pytest.mark.parametrize("noise_var", [0, 0.02])
def test_circularity_matches_the_reference(alpha, noise_var):
    w = SEFDM.replace(alpha=alpha)
    r = noise((3, w.symbol_len))
    for taps, first in [*BENIGN.values(), ([1, 1], 0)]:
        assert_allclose(
            dsp.restore_circularity(w, r, taps, noise_var, first_delay=first),
            reference.restore_circularity(w, r, taps, noise_var, first_delay=first),
            atol=2e-4,
        )


@pytest.mark.parametrize("alpha", [1, 0.8, 0.6])
def test_both_ends_together_give_one_gain_a_subcarrier(alpha):
    w, taps = SEFDM.replace(alpha=alpha), [1, 0.4j, 0.1]
    s = random_points(w, 8)
    x = dsp.modulate(w, s)
    restored = dsp.restore_circularity(w, windows(dsp.align(w, x, taps), x, taps), taps)
    gains = reference.frequency_response(taps, np.arange(-6, 6) / w.dft_len)
    expected = gains * (s @ reference.correlation_matrix(w).T)
    assert_allclose(dsp.demodulate(w, restored), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("case", "limit"), [("TDL-C 300 ns, 64-QAM, 26 dB", 1.1), ("TDL-D 1 us, 256-QAM, 36 dB", 0.2)]
)
def test_mmse_does_the_work_of_a_cyclic_prefix(case, limit):
    cp, bare, mmse = (measure(case, Scheme(name), 200)[0] for name in ("cp", "none", "mmse"))
    assert mmse <= limit * cp
    assert bare > 1.5 * cp


@pytest.mark.parametrize("function", [dsp.align, dsp.restore_circularity])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"taps": [0, 0]}, "taps are all zero"),
        ({"taps": []}, "taps are empty"),
        ({"taps": [1, np.nan]}, r"taps\[1\].*finite"),
        ({"taps": [1j * np.inf]}, r"taps\[0\].*finite"),
        ({"taps": [[1, 2]]}, "taps has shape"),
        ({"taps": np.ones(300)}, "taps span delays 0 to 299"),
        ({"noise_var": -1}, "noise_var is -1"),
        ({"noise_var": np.nan}, "noise_var is nan"),
        ({"noise_var": "0"}, "noise_var is '0'"),
        ({"first_delay": 0.5}, "first_delay is 0.5"),
        ({"blocks": np.ones((2, 63))}, r"blocks has shape \(2, 63\)"),
    ],
)
def test_bad_channels_are_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(SEFDM, **{"blocks": symbols(SEFDM), "taps": [1, 0.5]} | arguments)


@pytest.mark.parametrize(
    ("method", "length", "message"),
    [
        ("zf", None, "method is 'zf'.*least-squares, fft, mmse"),
        (None, None, "method is None"),
        ("fft", 0, "length is 0"),
        ("fft", 2.5, "length is 2.5"),
        ("least-squares", 4, "only the methods fft and mmse"),
    ],
)
def test_bad_methods_are_refused(method, length, message):
    with pytest.raises(ValueError, match=message):
        dsp.align(SEFDM, symbols(SEFDM), [1, 0.5], method, length=length)


def test_least_squares_refuses_a_factorisation_that_would_take_minutes():
    with pytest.raises(ValueError, match="taps has 8000 values"):
        dsp.alignment_power(Waveform(symbol_len=8192), np.ones(8000), "least-squares")


@pytest.mark.parametrize("method", METHODS)
def test_any_channel_gives_finite_output_of_bounded_power(method):
    rng = np.random.default_rng(5)
    for seed in range(60):
        q = int(rng.choice([1, 2, 7, 64, 300]))
        w = Waveform(int(rng.integers(1, q + 1)), q, rng.choice([1, 0.9, 0.3]), "as", 0)
        count = rng.integers(1, 40)
        on_the_unit_circle = np.poly(np.exp(2j * np.pi * rng.random(count)))
        taps = on_the_unit_circle if seed % 2 else noise(count, seed)
        x = symbols(w, 300)
        aligned = dsp.align(w, x, taps, method, first_delay=int(rng.integers(-20, 5)))
        assert power(added(aligned, x)) < 1.5 * power(x), seed


def test_no_symbols_give_silence():
    samples, lead = dsp.align(SEFDM, [], [1, 0.5])
    assert_array_equal(samples, np.zeros(2 * lead))
