# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep on the channel that a recording showed gives the errors of the true channel."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, radio, sim

ECHO = [1, 0, 0, 0.5j]


def record(path, w, shaped, taps, delay):
    random, transmitter = np.random.default_rng(0), dsp.Transmitter(w, shaped=shaped)
    sent = np.concatenate([np.pad(transmitter.transmit(random.bytes(20)), 800) for _ in range(4)])
    arrived = dsp.fractional_delay(np.convolve(sent, taps), delay)
    with radio.RecordingWriter(path, w) as writer:
        writer.write(arrived + random.normal(0, 0.005, 2 * arrived.size).view(complex))


def gain_db(w, taps):
    """At the subcarriers, for taps of unit energy."""
    bins = np.arange(w.subcarriers) - w.subcarriers // 2
    response = np.fft.fft(taps, w.dft_len)[..., bins] / np.linalg.norm(taps, axis=-1, keepdims=True)
    return 10 * np.log10(np.mean(np.abs(response) ** 2, axis=-1))


def ber(w, taps, ebn0_db):
    results = sim.sweep(sim.Link(w, channel=taps), ebn0_db, min_errors=2000, workers=1)
    return results.curves[0].points[0].ber


@pytest.mark.parametrize(
    ("preset", "shaped", "taps", "delay"),
    [
        ("nb-iot", True, [1], 0),
        ("nb-iot", True, ECHO, 0.3),
        ("wlan", False, [1], 0.5),
        ("wlan", True, ECHO, 0.3),
        ("lte-5mhz", True, ECHO, 0.5),
    ],
)
def test_filters_and_timing_do_not_flatter_a_sweep(preset, shaped, taps, delay, tmp_path):
    w = Waveform.preset(preset)
    record(tmp_path / "r", w, shaped, taps, delay)
    saved = radio.channel_taps(tmp_path / "r")
    assert np.linalg.norm(saved, axis=1) == pytest.approx([1] * 4, abs=1e-3)
    assert gain_db(w, saved) == pytest.approx([0] * 4, abs=0.1)
    assert ber(w, saved, 4) == pytest.approx(ber(w, taps, 4 - gain_db(w, taps)), rel=0.15)
