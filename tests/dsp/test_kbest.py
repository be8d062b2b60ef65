# SPDX-License-Identifier: GPL-3.0-or-later
"""K-best: close to exact where that is known, and close to OFDM where the band is wide."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp, reference, sim
from support.draws import noise
from support.problems import Problem, carriers

PATHS = pytest.mark.parametrize("portable", [False, True], ids=["fastest", "portable"])


@PATHS
@pytest.mark.parametrize(
    ("modulation", "n", "survivors"), [("bpsk", 4, 8), ("qpsk", 3, 16), ("qpsk", 4, 64)]
)
def test_a_list_that_holds_every_path_is_exact(modulation, n, survivors, portable):
    p = Problem(carriers(n, 16, 0.5) * noise(n), modulation, 0, 200)
    points = p.detect("kbest", survivors=survivors, _portable=portable)
    np.testing.assert_allclose(points, reference.brute_force(p.matrix, p.y, modulation), atol=1e-6)


@PATHS
@pytest.mark.parametrize(
    ("modulation", "ebn0_db"), [("bpsk", 3), ("qpsk", 5), ("16qam", 10), ("64qam", 16)]
)
def test_it_nearly_always_finds_the_sphere_decoders_answer(modulation, ebn0_db, portable):
    p = Problem(carriers(19, 32, 0.8), modulation, ebn0_db, 300)
    exact = p.detect("sphere")
    agreement = [
        np.mean((p.detect("kbest", survivors=k, _portable=portable) == exact).all(axis=1))
        for k in (1, 16, 64)
    ]
    assert agreement[0] < agreement[1] <= agreement[2]
    assert agreement[1] > 0.93
    assert agreement[2] > 0.98


@pytest.mark.parametrize("survivors", [8, 16, 64])
@pytest.mark.parametrize(("modulation", "ebn0_db"), [("qpsk", 4), ("16qam", 11)])
def test_the_portable_path_agrees_with_the_fastest(modulation, ebn0_db, survivors):
    p = Problem(carriers(101, 128, 0.8), modulation, ebn0_db, 40)
    fastest, portable = (p.llr("kbest", survivors=survivors, _portable=b) for b in (False, True))
    # They round differently, which now and then changes a path.
    assert np.mean(np.isclose(portable, fastest, rtol=0.01, atol=0.02)) > 0.99


def test_300_subcarriers_keep_the_error_rate_of_ofdm():
    square = np.linalg.qr(carriers(300, 512, 0.8), "r")
    assert 1.4e-4 < Problem(square, "qpsk", 8, 2500).ber("kbest") < 2.9e-4


def test_so_they_do_through_the_receivers_own_banded_model():
    link = sim.Link(sefdm.Waveform.preset("lte-5mhz"), detector="kbest")
    point = sim.sweep(link, 8, min_errors=1e9, max_bits=2e6, workers=1).curves[0].points[0]
    assert 1.4e-4 < point.ber < 2.9e-4


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 16, 17, 24, 25, 33, 64, 65, 96, 97, 130])
@pytest.mark.parametrize("survivors", [1, 8, 16, 64])
def test_every_size_round_trips(n, survivors):
    p = Problem(carriers(n, 160, 0.8), "qpsk", count=5)
    assert p.ber("kbest", survivors=survivors) == 0
    np.testing.assert_array_equal(p.llr("kbest", survivors=survivors) > 0, p.bits)


@pytest.mark.parametrize(
    ("n", "modulation", "alpha"),
    [
        (12, "256qam", 0.3),
        (48, "16qam", 0.3),
        (48, "256qam", 0.4),
        (300, "bpsk", 0.3),
        (300, "qpsk", 0.5),
        (300, "qpsk", 0.3),
        (300, "16qam", 0.8),
        (300, "16qam", 0.7),
        (300, "64qam", 0.9),
        (300, "256qam", 0.5),
    ],
)
def test_noiseless_symbols_decode(n, modulation, alpha):
    assert Problem(carriers(n, max(n, 64), alpha), modulation, count=30).ber("auto") == 0


def test_2048_subcarriers_round_trip_in_a_packet():
    w = sefdm.Waveform(2048, 2048, 0.8, modulation="16qam")
    rx, payload = dsp.Receiver(w), np.random.default_rng(0).bytes(4096)
    packets = rx.receive(dsp.Transmitter(w).transmit(payload)) + rx.flush()
    assert [packet.payload for packet in packets] == [payload]


def test_a_band_costs_little_on_a_fading_channel():
    gains = np.fft.fft(noise(12, 7), 320)[:200]
    p = Problem(
        carriers(200, 256, 0.8) * gains / np.sqrt(np.mean(abs(gains) ** 2)), "qpsk", 14, 300
    )
    ofdm = Problem(np.diag(np.linalg.norm(p.matrix, axis=0)), "qpsk", 14, 300)
    assert p.ber("kbest") < 1.6 * ofdm.ber("matched")


@pytest.mark.parametrize("kind", ["random", "far corner"])
def test_a_matrix_that_is_not_banded_is_taken_whole(kind):
    far = np.eye(120) + 0.95 * np.eye(120, k=60)
    matrix = noise((130, 120)) / np.sqrt(130) if kind == "random" else far
    assert Problem(matrix, "64qam", 40, 20).ber("kbest") == 0
