# SPDX-License-Identifier: GPL-3.0-or-later
"""The reference's detectors and one-tap chain, against closed forms."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, reference
from numpy.testing import assert_allclose, assert_array_equal
from support.draws import noise, random_points


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam"])
def test_orthogonal_columns_make_every_detector_a_slicer(modulation):
    gains = np.array([1, 0.3j, -2])
    unitary = np.linalg.qr(noise((5, 3)))[0]
    values = noise((50, 3))
    a = unitary * gains
    expected = reference.nearest_points(modulation, values)
    assert_array_equal(reference.brute_force(a, values @ a.T, modulation), expected)
    for method in ("matched", "zf", "mmse"):
        decided = reference.linear_detect(a, values @ a.T, 0.5, modulation, method)
        assert_array_equal(decided, expected)


def test_llr_of_bpsk_is_its_closed_form():
    y = noise((20, 2))
    assert_allclose(reference.brute_force_llr(np.eye(2), y, 0.5, "bpsk"), -4 * y.real / 0.5)


def test_detectors_rank_as_theory_says_and_whitening_loses_nothing():
    w = Waveform(subcarriers=5, symbol_len=16, alpha=0.65)
    phi, s = reference.carrier_matrix(w), random_points(w, 400)
    y = reference.modulate(w, s) + np.sqrt(0.05) * noise((400, 16))
    best = reference.brute_force(phi, y)
    mmse, zf = (reference.linear_detect(phi, y, 0.05, method=m) for m in ("mmse", "zf"))
    assert np.sum(best != s) < np.sum(mmse != s) < np.sum(zf != s)
    whitened = reference.whiten(reference.correlation_matrix(w), reference.demodulate(w, y))
    assert_array_equal(reference.brute_force(*whitened), best)


def test_the_one_tap_chain_undoes_multipath_with_zero_padding():
    w = Waveform()
    s, pilot = random_points(w, 15), dsp.pilot(w)
    sent = reference.insert_guard(w, reference.modulate(w, reference.insert_pilots(s, pilot)))
    periods = reference.through_channel(sent, noise(11)).reshape(18, -1)
    equalized = reference.equalize(w, reference.demodulate(w, periods), pilot)
    assert_allclose(equalized, s @ reference.correlation_matrix(w).T, atol=1e-9)
