# SPDX-License-Identifier: GPL-3.0-or-later
"""Each impairment against its closed form."""

import math

import numpy as np
import pytest
from gnuradio import blocks, gr, sefdm
from gnuradio.sefdm import Waveform, dsp
from scipy import signal, stats
from support.draws import noise
from support.flowgraphs import run

W = Waveform()
RATE, WIDTH, COUNT = W.sample_rate, 144e3, 1 << 18
EVERYTHING = {
    "iq_imbalance_db": -25,
    "leak_db": -15,
    "backoff_db": 6,
    "phase_noise_hz": 100,
    "cfo_hz": 3e3,
    "neighbour_db": 10,
    "tone_db": 0,
    "impulses_db": 30,
}


def impaired(x, **faults):
    return dsp.Impairments(W, signal_power=1, **faults).apply(x).astype(complex)


def turning(hz):
    return np.exp(2j * np.pi * hz / RATE * np.arange(COUNT))


def level_db(y, hz):
    return 20 * np.log10(abs(np.vdot(turning(hz), y)) / COUNT + 1e-15)


def test_with_no_fault_nothing_changes_and_the_input_never_does():
    x = noise(1000).astype(np.complex64)
    kept = x.copy()
    np.testing.assert_array_equal(dsp.Impairments(W).apply(x), kept)
    dsp.Impairments(W, **EVERYTHING).apply(x)
    np.testing.assert_array_equal(x, kept)


def test_the_leak_arrives_at_the_frequency_offset_and_is_counted_from_a_frames_power():
    frame = dsp.Transmitter(W.replace(guard="cp")).transmit(bytes(500))
    y = dsp.Impairments(W, leak_db=-10, cfo_hz=7500).apply(np.zeros(COUNT))
    frame_db = 10 * np.log10(np.mean(abs(frame) ** 2))
    assert level_db(y, 7500) - frame_db == pytest.approx(-10, abs=0.2)
    assert level_db(y, 0) < -100


def test_the_offset_is_exact():
    np.testing.assert_allclose(
        impaired(np.ones(COUNT), cfo_hz=-1234.5), turning(-1234.5), atol=1e-6
    )


def test_iq_imbalance_makes_a_mirror_image():
    y = impaired(turning(30e3), iq_imbalance_db=-25)
    assert (level_db(y, 30e3), level_db(y, -30e3)) == pytest.approx((0, -25), abs=0.01)


def test_the_amplifier_follows_rapps_curve_and_keeps_the_phase():
    drive, saturation = np.logspace(-2, 2, 41), 10 ** (3 / 20)
    expected = drive / (1 + (drive / saturation) ** 4) ** 0.25
    np.testing.assert_allclose(impaired(drive * 1j, backoff_db=3), expected * 1j, rtol=1e-5)


@pytest.mark.parametrize("lag", [1, 30, 300])
def test_phase_noise_has_a_lorentzians_autocorrelation(lag):
    y = impaired(np.ones(COUNT), phase_noise_hz=2000)
    np.testing.assert_allclose(abs(y), 1, atol=1e-6)
    # At the longest lag there are 870 independent terms.
    expected = math.exp(-math.pi * 2000 * lag / RATE)
    assert 1 - np.mean(y[lag:] * y[:-lag].conj()).real == pytest.approx(1 - expected, rel=0.1)


@pytest.mark.parametrize(
    ("options", "centre", "width"),
    [
        ({}, 1.25 * WIDTH, WIDTH),
        ({"neighbour_offset_hz": -5e5, "neighbour_width_hz": 7e5}, -5e5, 7e5),
    ],
)
def test_the_neighbour_is_gaussian_and_stays_in_its_channel(options, centre, width):
    y = impaired(np.zeros(COUNT), neighbour_db=30, **options)
    hz, density = signal.welch(y, RATE, ("kaiser", 12), 4096, detrend=False, return_onesided=False)
    away = abs(hz - centre) / width
    assert np.mean(abs(y) ** 2) == pytest.approx(1000, rel=0.03)
    assert density[away < 0.45].mean() == pytest.approx(1000 / width, rel=0.05)
    assert density[away > 0.58].sum() < 1e-8 * density.sum()
    assert stats.kstest(y.real[::50] / math.sqrt(500), "norm").pvalue > 0.001


def test_the_tone_has_its_level_and_frequency():
    y = impaired(np.zeros(COUNT), tone_db=12, tone_offset_hz=-4e5)
    assert level_db(y, -4e5) == pytest.approx(12, abs=1e-3)
    assert level_db(impaired(np.zeros(COUNT), tone_db=0), 0.21 * WIDTH) == pytest.approx(
        0, abs=1e-3
    )


def test_impulses_have_their_share_and_level():
    y = impaired(np.zeros(COUNT), impulses_db=40, impulse_share=0.01)
    hits = y[y != 0]
    assert stats.binomtest(len(hits), COUNT, 0.01).pvalue > 0.001
    assert stats.kstest(abs(hits) ** 2 / 1e4, "expon").pvalue > 0.001


def test_the_result_depends_on_the_seed_and_not_on_chunks():
    x = noise(20_000) / 4
    whole = dsp.Impairments(W, seed=5, **EVERYTHING).apply(x)
    kernel = dsp.Impairments(W, seed=5, **EVERYTHING)
    pieces = [kernel.apply(piece) for piece in np.split(x, [0, 1, 2, 9, 4105, 4106])]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    assert not np.allclose(dsp.Impairments(W, seed=6, **EVERYTHING).apply(x), whole, atol=0.1)


def test_the_block_is_the_kernel_and_can_be_changed():
    x = noise(20_000) / 4
    block = sefdm.impairments(W, seed=5, **EVERYTHING | {"tone_db": None})
    block.set(tone_db=0)
    with pytest.raises(ValueError, match="cfo_hz"):
        block.set(cfo_hz=1e9)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(x), block, sink)
    run(graph, 777)
    np.testing.assert_array_equal(sink.data(), dsp.Impairments(W, seed=5, **EVERYTHING).apply(x))


@pytest.mark.parametrize(
    "faults",
    [
        {"leak_db": math.nan},
        {"iq_imbalance_db": 3},
        {"phase_noise_hz": -1},
        {"cfo_hz": None},
        {"neighbour_offset_hz": 9.5e5, "neighbour_db": 0},
        {"neighbour_width_hz": 0, "neighbour_db": 0},
        {"tone_offset_hz": 1e6, "tone_db": 0},
        {"impulse_share": 2},
        {"signal_power": 0},
        {"backoff_db": "3"},
        {"hum_db": 3},
    ],
    ids=str,
)
def test_bad_settings_are_refused_by_name(faults):
    with pytest.raises((ValueError, TypeError), match=next(iter(faults))):
        dsp.Impairments(W, **faults)
