# SPDX-License-Identifier: GPL-3.0-or-later
"""The sphere decoder against brute force and against the maximum-likelihood error rates."""

import os
import signal
import threading

import numpy as np
import pytest
from gnuradio.sefdm import dsp, reference
from support.draws import noise
from support.problems import Problem, carriers

#: As many subcarriers as brute force can afford.
SMALL = [("bpsk", 12), ("qpsk", 6), ("16qam", 3), ("64qam", 2), ("256qam", 1)]


def faded(n):
    return carriers(n, 32, 0.7) * noise(n, 5) * np.logspace(0, -3, n)[::-1]


MATRICES = {
    "alpha 0.8": lambda n: carriers(n, 32, 0.8),
    "alpha 0.3": lambda n: carriers(n, 32, 0.3),
    "faded": faded,
    "random": lambda n: noise((n, n), 3) / np.sqrt(n),
    "too few rows": lambda n: noise((max(n // 2, 1), n), 4),
}


@pytest.mark.parametrize("ebn0_db", [-5, 8, 30])
@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize(("modulation", "n"), SMALL)
def test_decisions_equal_brute_force(modulation, n, kind, ebn0_db):
    p = Problem(MATRICES[kind](n), modulation, ebn0_db, 25)
    expected = reference.brute_force(p.matrix, p.y, modulation)
    np.testing.assert_allclose(p.detect("sphere"), expected, atol=1e-6)


@pytest.mark.parametrize("noise_var", [0, 1e-3, 1e3])
@pytest.mark.parametrize(("modulation", "n"), [("qpsk", 7), ("16qam", 4), ("256qam", 2)])
def test_a_wrong_noise_variance_changes_no_decision(modulation, n, noise_var):
    p = Problem(carriers(n, 8, 0.5), modulation, 5, 20)
    p.noise_var = noise_var
    expected = reference.brute_force(p.matrix, p.y, modulation)
    np.testing.assert_allclose(p.detect("sphere"), expected, atol=1e-6)


@pytest.mark.parametrize("modulation", ["qpsk", "256qam"])
def test_zero_columns_cost_nothing_and_change_no_other_decision(modulation):
    present = np.arange(40) % 20 == 7
    p = Problem(carriers(40, 64, 0.31) * present, modulation, 10, 20)
    expected = reference.brute_force(p.matrix[:, present], p.y, modulation)
    np.testing.assert_allclose(p.detect("sphere")[:, present], expected, atol=1e-6)


def test_equal_columns_give_one_of_the_best_answers():
    p = Problem(carriers(3, 16, 0.8)[:, [0, 1, 1, 2, 0]], "qpsk", 6, 50)
    best = reference.brute_force(p.matrix, p.y)
    np.testing.assert_allclose(p.cost(p.detect("sphere")), p.cost(best), rtol=1e-5)


@pytest.mark.parametrize(("n", "modulation", "ebn0_db"), [(24, "16qam", 12), (70, "qpsk", 10)])
def test_no_other_method_finds_a_closer_point_in_a_large_problem(n, modulation, ebn0_db):
    p = Problem(carriers(n, 128, 0.85), modulation, ebn0_db, 30)
    ours = p.cost(p.detect("sphere"))
    assert (ours <= p.cost(p.detect("kbest", survivors=64)) + 1e-5).all()
    assert (ours <= p.cost(reference.map_bits(modulation, p.bits)) + 1e-5).all()


@pytest.mark.parametrize(
    ("alpha", "ebn0_db", "expected"),
    [
        (0.9, 4, 1.34e-2),
        (0.8, 4, 1.63e-2),
        (0.7, 4, 2.57e-2),
        (0.5, 4, 9.22e-2),
        (0.8, 6, 2.68e-3),
        (0.7, 6, 4.35e-3),
        (0.6, 6, 1.49e-2),
        (0.6, 8, 1.94e-3),
        (0.5, 8, 1.08e-2),
        (0.8, 8, 1.98e-4),
    ],
)
@pytest.mark.parametrize("method", ["sphere", "auto"])
def test_error_rate_is_that_of_maximum_likelihood(method, alpha, ebn0_db, expected):
    # The rates are from a separate exact search, with at least 1800 errors each.
    square = np.linalg.qr(carriers(12, 128, alpha), "r")
    p = Problem(square, "qpsk", ebn0_db, min(int(3000 / expected / 24), 150_000))
    errors = (dsp.slice_bits("qpsk", p.detect(method)) != p.bits).sum(axis=1)
    # Errors come in bursts, so the spread is taken over symbols, for both measurements.
    spread = np.sqrt((errors**2).sum() / errors.sum() * (1 / errors.sum() + 1 / 1800))
    assert errors.sum() / p.bits.size == pytest.approx(expected, rel=3 * spread)


def test_a_budget_bounds_a_hopeless_search_and_more_of_it_does_no_harm():
    p = Problem(carriers(64, 64, 0.5), "16qam", 5, 20)
    costs = np.array([p.cost(p.detect("sphere", max_nodes=n)) for n in (1, 1000, 100_000)])
    assert (np.diff(costs, axis=0) <= 1e-5).all()
    assert costs[2].sum() < 0.99 * costs[0].sum()


def test_a_signal_ends_a_hopeless_search():
    def interrupt(*_):
        raise TimeoutError

    p = Problem(carriers(64, 64, 0.5), "256qam", 0, 1)
    detector = dsp.Detector(p.matrix, "256qam")
    previous = signal.signal(signal.SIGUSR1, interrupt)
    try:
        with pytest.raises(TimeoutError):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGUSR1)).start()
            detector.detect(p.y, p.noise_var)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert detector.detect(p.y[:0], p.noise_var).shape == (0, 64)
