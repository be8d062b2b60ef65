# SPDX-License-Identifier: GPL-3.0-or-later
"""Empty subcarrier positions at the centre, and the notch that they are for."""

import functools

import numpy as np
import pytest
from gnuradio import blocks, gr, sefdm
from gnuradio.sefdm import Waveform, dsp, reference
from scipy.signal import oaconvolve
from support import air, draws, frame_spec
from support.draws import noise

WAVEFORMS = [
    Waveform.preset("wlan", dc_gap=7),
    Waveform.preset("wlan", alpha=1, guard="cp", dc_gap=16),
    Waveform(alpha=0.7, guard="none", dc_gap=4),  # V = 183 takes the chirp transform
    Waveform(13, 64, 0.9, "as", 16, sounding_width=16, dc_gap=3),
    Waveform(1, 8, 0.75, "zp", 2, dc_gap=2),
]
each_waveform = pytest.mark.parametrize("w", WAVEFORMS, ids=range(len(WAVEFORMS)))


def test_the_gap_is_centred_and_adds_to_the_subcarriers():
    w = Waveform(4, 16, 1, dc_gap=3)
    spectrum = np.fft.fft(dsp.modulate(w, np.eye(4))) / 4
    np.testing.assert_allclose(spectrum, np.eye(16)[[-3, -2, 2, 3]], atol=1e-6)


@each_waveform
def test_the_modem_is_the_reference(w):
    s, y = noise((3, w.subcarriers)), noise((3, w.symbol_len + 5))
    np.testing.assert_allclose(dsp.modulate(w, s), reference.modulate(w, s), atol=1e-5)
    np.testing.assert_allclose(dsp.demodulate(w, y), reference.demodulate(w, y), atol=1e-5)


@each_waveform
def test_frames_are_as_documented(w):
    (payload,) = air.payloads(1, 80)
    expected = frame_spec.frame(w, payload)
    np.testing.assert_allclose(dsp.Transmitter(w).transmit(payload), expected, atol=1e-5)
    assert air.received(w, expected) == [payload]


def test_a_stored_waveform_without_the_field_has_no_gap():
    stored = {name: value for name, value in Waveform().to_dict().items() if name != "dc_gap"}
    assert Waveform.from_dict(stored).dc_gap == 0


@pytest.mark.parametrize("alpha", [0.7, 1])
def test_the_detector_block_knows_the_gap(alpha):
    w = Waveform(alpha=alpha, modulation="16qam", dc_gap=3)
    s = draws.random_points(w, 20)
    graph, sink = gr.top_block(), blocks.vector_sink_c(12)
    source = blocks.vector_source_c((s @ reference.correlation_matrix(w).T).ravel(), False, 12)
    graph.connect(source, sefdm.detector(w, "sphere", 1e-4), sink)
    graph.run()
    np.testing.assert_allclose(sink.data(), s.ravel(), atol=1e-6)


def delivered_behind_a_notch(w, length, count=8):
    """The notch is that of GNU Radio's DC Blocker: a delay, less four moving averages."""
    average = np.ones(length) / length
    taps = -functools.reduce(np.convolve, [average] * 4)
    taps[2 * length - 2] += 1
    rng, sent = np.random.default_rng(0), air.payloads(count, 200)
    x = np.concatenate([air.impaired(w, b, 30, rng, gap=4 * length) for b in air.frames(w, sent)])
    return len(set(air.received(w, oaconvolve(x, taps))) & set(sent)) / count


@pytest.mark.parametrize("guard", air.GUARDS)
@pytest.mark.parametrize(
    ("preset", "gap", "length"),
    [
        ("wlan", 7, 32),
        ("wlan", 7, 128),
        ("wlan-half", 11, 32),
        ("nb-iot", 3, 256),
        ("lte-5mhz", 7, 256),
    ],
)
def test_a_gap_passes_a_notch(preset, gap, length, guard):
    assert delivered_behind_a_notch(Waveform.preset(preset, guard=guard, dc_gap=gap), length) == 1


def test_the_same_notch_stops_a_link_without_one():
    assert delivered_behind_a_notch(Waveform.preset("wlan", modulation="16qam"), 32) < 0.5
