# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection with prior ratios, against brute force and closed forms, and searches cut short."""

import numpy as np
import pytest
from gnuradio.sefdm import dsp, reference
from support.draws import noise
from support.problems import DEPTHS, METHODS, Problem, carriers

SMALL = [("bpsk", 9), ("qpsk", 5), ("16qam", 3), ("64qam", 2)]
CANCELLING = ["matched", "mmse", "iterative", "sphere", "kbest", "auto"]


def brute_force(p, prior):
    return reference.brute_force_llr(p.matrix, p.y, p.noise_var, p.modulation, prior)


@pytest.mark.parametrize("spread", [2, 300])
@pytest.mark.parametrize("ebn0_db", [0, 15])
@pytest.mark.parametrize(("modulation", "n"), SMALL)
def test_the_sphere_decoder_is_exactly_max_log(modulation, n, ebn0_db, spread):
    p = Problem(carriers(n, 16, 0.6) * noise(n), modulation, ebn0_db, 15)
    prior = spread * noise(p.bits.shape, 5).real  # as often wrong as right
    prior[:, ::3] = 0
    np.testing.assert_allclose(p.llr("sphere", prior), brute_force(p, prior), rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize(("modulation", "n"), [("bpsk", 6), ("qpsk", 3)])
def test_so_is_k_best_while_its_list_holds_every_path(modulation, n, portable):
    p = Problem(carriers(n, 16, 0.5), modulation, 3, 30)
    prior = p.prior(2)
    found = p.llr("kbest", prior, survivors=64, _portable=portable)
    np.testing.assert_allclose(found, brute_force(p, prior), atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_so_are_all_methods_on_orthogonal_columns(method):
    p = Problem(carriers(2, 8, 1) * noise(2), "64qam", 5, 10)
    np.testing.assert_allclose(p.llr(method, p.prior(2)), brute_force(p, p.prior(2)), atol=2e-3)


def test_mmse_cancels_the_means_and_weighs_by_the_variances():
    p = Problem(carriers(7, 16, 0.6) * noise(7), "qpsk", 4, 10)
    prior, a = p.prior(2), p.matrix
    for y, ratios, found in zip(p.y, prior, p.llr("mmse", prior), strict=True):
        means = (-np.tanh(ratios / 2) / 2**0.5).view(complex)
        for k in range(7):
            others = np.arange(7) != k
            spread = a * (others * (1 - abs(means) ** 2)) @ a.conj().T + p.noise_var * np.eye(16)
            matched = a[:, k].conj() @ np.linalg.solve(spread, y - a @ (others * means))
            expected = -(8**0.5) * np.array([matched.real, matched.imag])
            np.testing.assert_allclose(found[2 * k : 2 * k + 2], expected, rtol=0.02, atol=0.02)


@pytest.mark.parametrize("method", ["matched", "mmse", "sphere", "kbest"])
@pytest.mark.parametrize(("modulation", "n"), [("qpsk", 100), ("16qam", 12)])
def test_certain_priors_leave_each_bit_alone_in_noise(modulation, n, method):
    p = Problem(carriers(n, 128, 0.6), modulation, 4, 4)
    expected = np.empty(p.bits.shape)
    for i in range(p.bits.shape[1]):
        with_0, with_1 = (np.where(np.arange(p.bits.shape[1]) == i, b, p.bits) for b in (0, 1))
        costs = [p.cost(reference.map_bits(modulation, bits)) for bits in (with_0, with_1)]
        expected[:, i] = (costs[0] - costs[1]) / p.noise_var
    found = p.llr(method, np.where(p.bits, np.inf, -np.inf))
    assert np.linalg.norm(found - expected) < 0.03 * np.linalg.norm(expected)


@pytest.mark.parametrize("method", CANCELLING)
@pytest.mark.parametrize(
    ("modulation", "n", "alpha"), [("bpsk", 12, 0.4), ("qpsk", 8, 0.5), ("16qam", 4, 0.65)]
)
def test_better_priors_give_more_but_no_more_than_the_optimum(modulation, n, alpha, method):
    """A detector whose output held a bit's own prior would beat the optimum."""
    p = Problem(carriers(n, 32, alpha), modulation, 2, 400)
    learnt = [p.information(p.llr(method, p.prior(sigma))) for sigma in (1, 2, 3, 10)]
    best = p.information(p.llr("sphere", p.prior(3)))
    assert learnt == sorted(learnt)
    assert best - 0.09 < learnt[2] < best + 0.015


@pytest.mark.parametrize("method", METHODS)
def test_a_prior_is_forgotten_and_zeros_are_no_prior(method):
    p = Problem(carriers(20, 32, 0.85), "qpsk", 9, 3)
    detector = dsp.Detector(p.matrix, "qpsk", method)
    plain = detector.llr(p.y, p.noise_var)
    detector.llr(p.y, p.noise_var, p.prior(3))
    np.testing.assert_array_equal(detector.llr(p.y, p.noise_var), plain)
    np.testing.assert_array_equal(detector.llr(p.y, p.noise_var, 0 * plain), plain)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("modulation", DEPTHS)
@pytest.mark.parametrize("noise_var", [0, 1e30])
def test_hostile_priors_give_finite_ratios(method, modulation, noise_var):
    p = Problem(carriers(5, 8, 0.5) * [1, 1, 0, 1, 1], modulation, 10, 4)
    p.y[0, 0] = np.nan
    prior = np.random.default_rng(0).choice([-np.inf, 0, 1e-30, 5, np.inf], p.bits.shape)
    found = dsp.Detector(p.matrix, modulation, method, 10_000).llr(p.y, noise_var, prior)
    assert np.isfinite(found).all()
    assert not found[0].any()


@pytest.mark.parametrize(
    ("prior", "cause"),
    [([0, 0, 0], "shape"), ([0, np.nan], "NaN"), ([1j, 0], "real"), ("a", "numbers")],
)
def test_a_bad_prior_is_refused(prior, cause):
    with pytest.raises(ValueError, match=f"^prior .*{cause}"):
        dsp.Detector([[1]]).llr([1], 1, prior)


def test_every_search_that_was_cut_short_is_counted():
    p = Problem(carriers(10, 16, 0.6), "16qam", 10, 200)
    exact, hurried = (dsp.Detector(p.matrix, "16qam", "sphere", nodes) for nodes in (None, 400))
    for y in p.y:
        before = hurried.inexact
        same = (hurried.detect(y, p.noise_var) == exact.detect(y, p.noise_var)).all()
        assert same or hurried.inexact == before + 1
    assert exact.inexact == 0
    assert 0 < hurried.inexact < 200

    before = hurried.inexact
    hurried.llr(p.y, p.noise_var)
    assert before < hurried.inexact - before <= 200  # ratios need more nodes than decisions


@pytest.mark.parametrize(("method", "counts"), [("auto", True), ("kbest", False)])
def test_only_a_budget_of_nodes_counts(method, counts):
    p = Problem(carriers(16, 32, 0.5), "16qam", 10, 20)
    detector = dsp.Detector(p.matrix, "16qam", method)
    detector.detect(p.y, p.noise_var)
    assert (detector.inexact > 0) == counts
