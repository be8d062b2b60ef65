# SPDX-License-Identifier: GPL-3.0-or-later
"""Log-likelihood ratios: their value, sign and calibration, and what gr-fec makes of them."""

import numpy as np
import pytest
from gnuradio import blocks, fec, gr
from gnuradio.sefdm import dsp, reference
from scipy.special import expit
from support.draws import noise
from support.problems import DEPTHS, METHODS, Problem, carriers


@pytest.mark.parametrize("ebn0_db", [0, 15])
@pytest.mark.parametrize(
    ("modulation", "n"), [("bpsk", 9), ("qpsk", 5), ("16qam", 3), ("64qam", 2)]
)
def test_the_sphere_decoders_are_exactly_max_log(modulation, n, ebn0_db):
    p = Problem(carriers(n, 16, 0.6) * noise(n), modulation, ebn0_db, 15)
    expected = reference.brute_force_llr(p.matrix, p.y, p.noise_var, modulation)
    np.testing.assert_allclose(p.llr("sphere"), expected, rtol=1e-3, atol=5e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("modulation", DEPTHS)
def test_so_are_all_methods_on_orthogonal_columns(modulation, method):
    p = Problem(carriers(5, 8, 1) * noise(5), modulation, 5, 10)
    expected = [
        reference.brute_force_llr(column[:, None], p.y, p.noise_var, modulation)
        for column in p.matrix.T
    ]
    np.testing.assert_allclose(p.llr(method), np.hstack(expected), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("method", METHODS[:-1])
@pytest.mark.parametrize("modulation", DEPTHS)
def test_signs_are_the_hard_decisions(modulation, method):
    p = Problem(carriers(6, 16, 0.75), modulation, DEPTHS[modulation] * 2, 100)
    np.testing.assert_array_equal(p.llr(method) > 0, dsp.slice_bits(modulation, p.detect(method)))


@pytest.mark.parametrize(
    ("method", "n", "modulation", "ebn0_db"),
    [
        *((method, 12, "qpsk", 4) for method in METHODS),
        ("mmse", 12, "bpsk", 2),
        ("mmse", 12, "16qam", 10),
        ("sphere", 5, "16qam", 7),
        ("kbest", 48, "bpsk", 2),
        ("kbest", 48, "16qam", 9),
        ("kbest", 200, "qpsk", 4),
    ],
)
def test_they_predict_how_often_they_are_wrong(method, n, modulation, ebn0_db):
    p = Problem(carriers(n, max(n, 64), 0.8), modulation, ebn0_db, 25_000 // n)
    agreement = p.llr(method) * (2 * p.bits - 1)
    assert expit(-abs(agreement)).mean() == pytest.approx(np.mean(agreement < 0), rel=0.35)
    # Scaling calibrated ratios either way makes them a worse forecast.
    small, right, large = (np.logaddexp(0, -gain * agreement).mean() for gain in (0.5, 1, 2))
    assert right < min(small, large)


def through(source, block, sink):
    graph = gr.top_block()
    graph.connect(source, block, sink)
    graph.run()
    return np.array(sink.data())


def test_gr_fec_corrects_more_with_them_than_with_their_signs():
    size, code = 594, (7, 2, [109, 79], 0)
    bits = np.random.default_rng(0).integers(0, 2, size * 40)
    encoder = fec.cc_encoder_make(size, *code, fec.CC_TERMINATED)
    block = fec.extended_encoder(encoder, None, "11")
    coded = through(blocks.vector_source_b(bits.tolist()), block, blocks.vector_sink_b())

    matrix, noise_var = carriers(12, 32, 0.8), 0.35
    y = reference.map_bits("qpsk", coded.reshape(-1, 24)) @ matrix.T
    y += np.sqrt(noise_var) * noise(y.shape)
    llr = dsp.Detector(matrix, "qpsk", "kbest").llr(y, noise_var).ravel()

    def errors(soft):
        decoder = fec.cc_decoder.make(size, *code, -1, fec.CC_TERMINATED)
        block = fec.extended_decoder(decoder, None, ann=None, puncpat="11")
        return np.sum(through(blocks.vector_source_f(soft), block, blocks.vector_sink_b()) != bits)

    assert np.mean((llr > 0) != coded) > 0.05
    # gr-fec clips at about 2.7.
    assert errors(llr / 3) < min(0.01 * len(bits), errors(np.sign(llr)) / 3)
