# SPDX-License-Identifier: GPL-3.0-or-later
"""What every method of dsp.Detector shares, and the linear ones against the reference."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.sefdm import dsp, reference
from support.draws import noise
from support.problems import DEPTHS, METHODS, Problem, carriers

MATRIX = carriers(10, 16, 0.8)


def assert_on_constellation(points, modulation):
    distance = abs(points[..., None] - reference.constellation(modulation)).min(axis=-1)
    assert (distance < 1e-6).all()


@pytest.mark.parametrize("method", ["matched", "zf", "mmse"])
@pytest.mark.parametrize("modulation", DEPTHS)
@pytest.mark.parametrize("n", [3, 21])
def test_linear_methods_equal_the_reference(n, modulation, method):
    p = Problem(carriers(n, 32, 0.85) * noise(n), modulation, 10, 100)
    expected = reference.linear_detect(p.matrix, p.y, p.noise_var, modulation, method)
    assert np.mean(abs(p.detect(method) - expected) > 1e-6) < 1e-3  # ties, to a float


def test_the_iterative_method_lies_between_mmse_and_maximum_likelihood():
    p = Problem(carriers(12, 32, 0.7), "qpsk", 6, 2000)
    assert p.ber("sphere") < p.ber("iterative") < p.ber("mmse") / 2


def test_the_iterative_method_does_not_diverge_where_plain_cancellation_would():
    p = Problem(carriers(12, 32, 0.4), "qpsk", 20, 300)
    assert p.ber("iterative") < p.ber("matched")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_scale_changes_nothing(method, scale):
    p = Problem(MATRIX, "16qam", 12, 20)
    detector = dsp.Detector(scale * MATRIX, "16qam", method)
    y, noise_var = scale * p.y, scale**2 * p.noise_var
    np.testing.assert_array_equal(detector.detect(y, noise_var), p.detect(method))
    np.testing.assert_allclose(detector.llr(y, noise_var), p.llr(method), rtol=0.01, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_a_row_that_is_not_finite_is_an_erasure_and_harms_no_other(method, bad):
    p = Problem(MATRIX, "16qam", 12, 3)
    points, llr = p.detect(method), p.llr(method)
    p.y[1, 4] = bad
    np.testing.assert_array_equal(p.detect(method)[::2], points[::2])
    np.testing.assert_array_equal(p.llr(method), llr * [[1], [0], [1]])
    assert_on_constellation(p.detect(method), "16qam")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "64qam"])
@pytest.mark.parametrize("noise_var", [0, 0.1, 1e30])
@pytest.mark.parametrize(
    "matrix",
    [np.zeros((4, 3)), np.ones((1, 3)), MATRIX * (np.arange(10) % 2), carriers(70, 70, 0.3)],
    ids=["zero", "one row", "zero columns", "singular"],
)
def test_degenerate_problems_give_points_and_finite_ratios(matrix, noise_var, modulation, method):
    detector = dsp.Detector(matrix, modulation, method, max_nodes=1000)
    y = noise((4, len(matrix))) * [[0], [1e-6], [1], [1e6]]
    assert_on_constellation(detector.detect(y, noise_var), modulation)
    assert np.isfinite(detector.llr(y, noise_var)).all()


@pytest.mark.parametrize("method", METHODS)
def test_an_absent_subcarrier_has_no_opinion(method):
    llr = Problem(MATRIX * (np.arange(10) != 4), "qpsk", 8, 10).llr(method)
    assert abs(llr[:, 8:10]).max() < 1e-2


def test_threads_with_different_noise_levels_share_one_detector():
    p = Problem(carriers(80, 128, 0.8), "qpsk", 4, 50)
    detector, levels = dsp.Detector(p.matrix, method="kbest"), [0.1, 0.2, 0.4] * 8
    alone = {v: dsp.Detector(p.matrix, method="kbest").llr(p.y, v) for v in set(levels)}
    with ThreadPoolExecutor(4) as pool:
        for v, llr in zip(levels, pool.map(lambda v: detector.llr(p.y, v), levels), strict=True):
            np.testing.assert_array_equal(llr, alone[v])


def test_arrays_may_come_in_any_form():
    p = Problem(MATRIX, "qpsk", 8, 6)
    expected = p.detect("sphere")
    detector = dsp.Detector(MATRIX.tolist(), "QPSK", "Sphere", max_nodes=1e6)
    assert expected.dtype == np.complex64
    np.testing.assert_array_equal(detector.detect(np.asfortranarray(p.y), p.noise_var), expected)
    np.testing.assert_array_equal(detector.detect(p.y[::2], np.float32(0.1)), expected[::2])
    np.testing.assert_array_equal(detector.detect(list(p.y[0]), 0), expected[:1])
    assert detector.llr([], 1).shape == (0, 20)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"matrix": [1, 2]}, "matrix"),
        ({"matrix": np.zeros((4, 0))}, "matrix"),
        ({"matrix": np.zeros((1, 2049))}, "matrix"),
        ({"matrix": [[np.nan]]}, "matrix"),
        ({"matrix": [[1e-30]]}, "matrix"),
        ({"matrix": [["a"]]}, "matrix"),
        ({"modulation": "8psk"}, "modulation"),
        ({"modulation": 4}, "modulation"),
        ({"method": "ml"}, "method"),
        ({"max_nodes": 0}, "max_nodes"),
        ({"max_nodes": 1.5}, "max_nodes"),
        ({"survivors": 5}, "survivors"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        dsp.Detector(**{"matrix": MATRIX, **arguments})


@pytest.mark.parametrize("noise_var", [-1, np.nan, np.inf, 1j, "0.1", None, [1, 2]])
def test_a_bad_noise_variance_is_named(noise_var):
    with pytest.raises(ValueError, match="noise_var"):
        dsp.Detector(MATRIX).detect(np.zeros((1, 16)), noise_var)


def test_rows_of_the_wrong_length_are_named():
    with pytest.raises(ValueError, match=r"y has shape \(2, 10\).*16"):
        dsp.Detector(MATRIX).llr(np.zeros((2, 10)), 1)
