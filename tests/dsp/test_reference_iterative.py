# SPDX-License-Identifier: GPL-3.0-or-later
"""The NumPy reference of the iterative loop, against brute force and its known thresholds."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp, reference
from scipy.special import logsumexp


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def all_words(count):
    return np.arange(2**count)[:, None] >> np.arange(count) & 1


@pytest.mark.parametrize("fec", ["conv-1/2", "conv-3/4"])
@pytest.mark.parametrize("count", [1, 5, 10])
@pytest.mark.parametrize(("calibrated", "merge"), [(False, np.max), (True, logsumexp)])
def test_bcjr_equals_a_search_of_every_codeword(fec, count, calibrated, merge):
    messages = all_words(count)
    words = dsp.fec_encode(fec, messages)
    llr = np.random.default_rng(count).standard_normal(words.shape[1])
    scores = words @ llr

    def posterior(table):
        ones, zeros = (merge(np.where(bit == table.T, scores, -np.inf), axis=1) for bit in (1, 0))
        return ones - zeros

    bits, extrinsic = reference.bcjr(fec, llr, count, calibrated)
    np.testing.assert_array_equal(bits, posterior(messages) > 0)
    np.testing.assert_allclose(extrinsic, posterior(words) - llr, atol=1e-12)


def test_the_linear_step_is_the_best_unbiased_estimate_of_each_point_alone():
    rng = np.random.default_rng(0)
    a, y, mean = gaussian(rng, 4, 6), gaussian(rng, 3, 4), gaussian(rng, 3, 6)
    estimates, error_var = reference.linear_extrinsic(a, y, 0.3, mean, 0.4)
    for i, column in enumerate(a.T):
        others = np.delete(a, i, axis=1)
        weights = np.linalg.solve(0.4 * others @ others.conj().T + 0.3 * np.eye(4), column).conj()
        cleaned = y - np.delete(mean, i, axis=1) @ others.T
        np.testing.assert_allclose(estimates[:, i], cleaned @ weights / (weights @ column))
        np.testing.assert_allclose(error_var[i], 1 / (weights @ column))


@pytest.mark.parametrize(("modulation", "depth"), [("bpsk", 1), ("qpsk", 2), ("64qam", 6)])
def test_the_demapper_follows_bayes_rule(modulation, depth):
    rng = np.random.default_rng(0)
    x, prior, words = gaussian(rng, 1, 1), rng.standard_normal((1, depth)), all_words(depth)
    points = reference.map_bits(modulation, words).ravel()
    likelihood = np.exp(-(abs(x[0] - points) ** 2) / 0.5)
    factors = 1 / (1 + np.exp(prior * (1 - 2 * words)))
    for k, ratio in enumerate(reference.soft_demap(modulation, x, 0.5, prior)[0]):
        weights = likelihood * np.delete(factors, k, axis=1).prod(axis=1)
        assert np.exp(ratio) == pytest.approx(weights @ words[:, k] / (weights @ (1 - words[:, k])))
    weights = likelihood * factors.prod(axis=1)
    mean, variance = reference.soft_points(modulation, x, 0.5, prior)
    assert mean.item() == pytest.approx(np.average(points, weights=weights))
    assert variance.item() == pytest.approx(np.average(abs(points - mean[0]) ** 2, weights=weights))


def rounds_needed(modulation, alpha, count, ebn0_db, frames, rounds=20):
    """For each frame, the first round that is free of errors, or infinity."""
    w = sefdm.Waveform.preset("wlan", alpha=alpha, modulation=modulation)
    matrix, rng = reference.carrier_matrix(w), np.random.default_rng(0)
    noise_var = 2 * w.subcarriers / w.bits_per_symbol / 10 ** (ebn0_db / 10)
    needed = []
    for bits in rng.integers(0, 2, (frames, count)):
        coded = dsp.fec_encode("conv-1/2", bits)
        padded = np.append(coded, rng.integers(0, 2, -len(coded) % w.bits_per_symbol))
        y = reference.map_bits(modulation, padded).reshape(-1, w.subcarriers) @ matrix.T
        y += np.sqrt(noise_var) * gaussian(rng, *y.shape)
        tries = reference.iterate(matrix, y, noise_var, modulation, "conv-1/2", count, rounds)
        needed.append(next((k for k, got in enumerate(tries, 1) if (got == bits).all()), np.inf))
    return np.array(needed)


@pytest.mark.parametrize(
    ("modulation", "alpha", "ebn0_db"), [("qpsk", 0.5, 3.4), ("16qam", 2 / 3, 6.05)]
)
def test_the_loop_decodes_at_its_threshold_where_one_pass_cannot(modulation, alpha, ebn0_db):
    needed = rounds_needed(modulation, alpha, 1632, ebn0_db, 8)
    # About one frame in ten is lost here, so more than three would be a chance of 1 in 200.
    assert np.isinf(needed).sum() <= 3
    assert needed.min() > 2
    assert np.median(needed) <= 9


def test_nothing_decodes_below_shannons_limit_and_a_clean_frame_stays_decoded():
    assert np.isinf(rounds_needed("qpsk", 0.5, 500, 1.0, 1)).all()
    matrix = reference.carrier_matrix(sefdm.Waveform(7, 16, 0.8))
    y = reference.map_bits("qpsk", dsp.fec_encode("conv-1/2", [1])) @ matrix.T
    assert np.array(list(reference.iterate(matrix, y, 1e-6, "qpsk", "conv-1/2", 1, 40))).all()


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: reference.bcjr("ldpc-1/2", np.ones(80), 40), "fec is 'ldpc-1/2'"),
        (lambda: reference.bcjr("conv-1/2", np.ones(80), 40), "llr has shape"),
        (lambda: next(reference.iterate(np.eye(2), [1, 1], 1, "qpsk", "conv-1/2", 9)), "y holds 4"),
    ],
)
def test_bad_arguments_are_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()
