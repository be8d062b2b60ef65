# SPDX-License-Identifier: GPL-3.0-or-later
"""The joint receiver's closed forms and the tap estimator, against plain linear algebra."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import _native, reference
from support.draws import noise


@pytest.mark.parametrize("guard", ["zp", "cp", "none"])
@pytest.mark.parametrize(("n", "q", "alpha"), [(12, 128, 0.7), (60, 64, 0.8), (20, 32, 1.0)])
@pytest.mark.parametrize(("count", "first", "shift"), [(3, 0, 0), (19, -5, -3), (45, -4, 6)])
@pytest.mark.parametrize("gap", [0, 3])
def test_joint_model_is_the_channel_times_the_carriers(
    guard, n, q, alpha, count, first, shift, gap
):
    w = sefdm.Waveform(n, q, alpha, guard, 10, dc_gap=gap)
    taps = noise(count)
    start, length = (10 + shift, q) if guard == "cp" else (shift, w.symbol_period)
    sent = reference.insert_guard(w, reference.modulate(w, np.eye(n)))
    arrived = np.array([np.pad(np.convolve(row, taps), 200) for row in sent])
    a = arrived[:, 200 + start - first :][:, :length].T
    gram = a.conj().T @ a
    y, s = noise(length, 2), noise(n, 3)

    band, z, product = _native.joint_products(w, taps, first, start, y, s)

    expected = [np.pad(gram[i, i:], (0, i)) for i in range(n)]
    np.testing.assert_allclose(band, expected, atol=1e-5 * count)
    np.testing.assert_allclose(z, a.conj().T @ y, atol=1e-5 * count)
    np.testing.assert_allclose(product, gram @ s, atol=1e-5 * count)


@pytest.mark.parametrize("reach", [8, 150])
def test_estimator_comes_close_to_one_told_where_the_taps_are(reach):
    length, noise_var, dc = 1500, 0.01, 0.7 - 0.2j
    taps = np.zeros(2 * reach + 1, complex)
    taps[[0, reach, reach + 1, -1]] = 0.2, 1, -0.5j, 0.1
    errors = []
    for seed in range(40):
        x = noise(length + 2 * reach, seed)
        y = np.convolve(x, taps, "valid") + dc + noise_var**0.5 * noise(length, 100 + seed)
        found, found_var, found_dc = _native.estimate_taps(x, y)
        errors.append(np.sum(np.abs(found - taps) ** 2))
        assert found_var == pytest.approx(noise_var, rel=0.12)
        assert abs(found_dc - dc) < 0.012
    # Least squares costs noise_var / length for each tap that it fits.
    assert np.mean(errors) < 2.5 * 4 * noise_var / length


def test_estimator_recovers_a_dense_noiseless_channel():
    taps, x = noise(41), noise(600, 2)
    found, _, _ = _native.estimate_taps(x, np.convolve(x, taps, "valid"))
    np.testing.assert_allclose(found, taps, atol=1e-3)
