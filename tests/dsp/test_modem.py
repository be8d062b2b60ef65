# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator, the demodulator, the guards and the bit maps, against their equations."""

import itertools

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, reference
from numpy.testing import assert_allclose, assert_array_equal
from support.draws import noise, random_points

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
SHAPES = [
    (12, 128, 0.8),
    (12, 128, 0.9),  # V = 143 = 11 * 13
    (12, 128, 0.7),  # V = 183 = 3 * 61
    (13, 100, 0.99),  # V = 102, and shorter than a symbol with its guard
    (64, 64, 1.0),
    (97, 97, 1.0),  # every bin of a prime size
    (1, 1, 1.0),
    (1, 1, 0.3),
    (5, 7, 0.3),
    (300, 512, 0.83),  # V = 617, a prime
    (2048, 2048, 0.9),
    (101, 8192, 0.3),
]


def waveform(subcarriers, symbol_len, alpha, guard="zp"):
    return Waveform(subcarriers, symbol_len, alpha, guard, min(symbol_len, 10))


def test_the_reference_is_the_equation():
    w = Waveform(subcarriers=3, symbol_len=4, alpha=0.8, guard_len=0)
    s = [1, 2j, -3]
    x = [sum(s[n + 1] * np.exp(2j * np.pi * n * k / 5) for n in (-1, 0, 1)) / 2 for k in range(4)]
    assert_allclose(reference.modulate(w, s), [x])


def test_the_reference_at_alpha_1_is_the_inverse_dft():
    w = Waveform(subcarriers=16, symbol_len=16, alpha=1)
    s = noise((2, 16))
    assert_allclose(reference.modulate(w, s), np.fft.ifft(np.fft.ifftshift(s, 1), norm="ortho"))
    assert_allclose(reference.correlation_matrix(w), np.eye(16), atol=1e-12)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_modulate_matches_the_equation(shape):
    w = waveform(*shape)
    s = random_points(w, 3)
    x = dsp.modulate(w, s)
    assert x.dtype == np.complex64
    assert_allclose(x, reference.modulate(w, s), rtol=0, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES[:-2], ids=str)
def test_demodulate_correlates_and_folds_any_length(shape):
    w = waveform(*shape)
    v = w.dft_len
    for length in {1, w.symbol_len, w.symbol_period, v, v + 1, 2 * v + 3}:
        y = noise((2, length))
        assert_allclose(dsp.demodulate(w, y), reference.demodulate(w, y), rtol=0, atol=2e-5)
        assert_allclose(dsp.overlap_add(w, y), reference.overlap_add(w, y), rtol=0, atol=1e-5)


@pytest.mark.parametrize("guard", ["cp", "zp", "as", "none"])
@pytest.mark.parametrize("guard_len", [0, 3, 8])
def test_guards(guard, guard_len):
    w = Waveform(4, 8, guard=guard, guard_len=guard_len)
    x = list(range(1, 9))
    period = {"cp": x[8 - guard_len :] + x, "zp": x + [0] * guard_len}.get(guard, x)
    for module in (dsp, reference):
        assert_array_equal(module.insert_guard(w, [x, x]), [period, period])
        assert_array_equal(module.remove_guard(w, [period]), [x])


@pytest.mark.parametrize("alpha", [1, 0.95, 0.7])
def test_zero_padding_makes_multipath_one_gain_a_subcarrier(alpha):
    w = Waveform(alpha=alpha)
    s, taps = random_points(w, 4), noise(w.guard_len + 1) / 3
    sent = dsp.insert_guard(w, dsp.modulate(w, s))
    periods = reference.through_channel(sent, taps).reshape(sent.shape)
    gains = reference.frequency_response(taps, np.arange(-6, 6) / w.dft_len)
    assert_allclose(
        dsp.demodulate(w, dsp.overlap_add(w, periods)),
        gains * (s @ reference.correlation_matrix(w).T),
        atol=1e-5,
    )


def point_from_ts_38_211(bits):
    s = [1 - 2 * bit for bit in bits]
    match s:
        case [a]:
            return a
        case [a, b]:
            return (a + 1j * b) / 2**0.5
        case [a, b, c, d]:
            return (a * (2 - c) + 1j * b * (2 - d)) / 10**0.5
        case [a, b, c, d, e, f]:
            return (a * (4 - c * (2 - e)) + 1j * b * (4 - d * (2 - f))) / 42**0.5
    a, b, c, d, e, f, g, h = s
    return (a * (8 - c * (4 - e * (2 - g))) + 1j * b * (8 - d * (4 - f * (2 - h)))) / 170**0.5


@pytest.mark.parametrize("module", [dsp, reference])
@pytest.mark.parametrize(("modulation", "depth"), MODULATIONS.items())
def test_bit_maps_are_those_of_3gpp(module, modulation, depth):
    bits = list(itertools.product((0, 1), repeat=depth))
    points = [[point_from_ts_38_211(row)] for row in bits]
    assert_allclose(module.map_bits(modulation, bits), points, atol=1e-6)
    assert_array_equal(module.slice_bits(modulation, points), bits)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_slicing_finds_the_nearest_point(modulation):
    values = 1.5 * noise(2000)
    assert_array_equal(dsp.slice_bits(modulation, values), reference.slice_bits(modulation, values))


def test_arrays_as_users_bring_them():
    w = Waveform()
    s = random_points(w, 6)
    x = dsp.modulate(w, s.astype(np.complex64))
    assert_array_equal(dsp.modulate(w, s.tolist()), x)
    assert_array_equal(dsp.modulate(w, np.asfortranarray(s)), x)
    assert_array_equal(dsp.modulate(w, s[::2]), x[::2])
    assert_array_equal(dsp.modulate(w, s[0]), x[:1])
    assert dsp.modulate(w, s[:0]).shape == (0, 128)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: dsp.modulate(w, np.ones((2, 11))), r"symbols has shape \(2, 11\)"),
        (lambda w: dsp.modulate(w, "text"), "symbols must be a regular array"),
        (lambda w: dsp.demodulate(w, np.ones((2, 2, 2))), "blocks has shape"),
        (lambda w: dsp.insert_guard(w, np.ones((2, 138))), r"must be \(n, 128\)"),
        (lambda w: dsp.remove_guard(w, np.ones((2, 128))), r"must be \(n, 138\)"),
        (lambda w: dsp.map_bits("qpsk", [0, 2]), "0 or 1"),
        (lambda w: dsp.map_bits("16qam", [0, 1]), "takes 4 a point"),
        (lambda w: dsp.slice_bits("8psk", [1]), "modulation is '8psk'"),
    ],
)
def test_bad_arrays_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(Waveform())
