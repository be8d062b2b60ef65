# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated curve with an estimated channel against whole packets through dsp.Receiver."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp, sim
from support import air

SIZE = 50
TOLERANCE_DB = 0.5


def packet_errors(link, ebn0_db, count):
    """With an unknown delay, phase and offset, and the noise that the simulator would add."""
    w, rng = link.waveform, np.random.default_rng(3)
    coded_bits = dsp.fec_encode(w.fec, np.zeros(link.frame_bits, np.uint8)).size
    points = -(-coded_bits // w.bits_per_symbol) * w.subcarriers
    noise_var = points / link.frame_bits / 10 ** (ebn0_db / 10)
    scale = 0.25 * (w.symbol_len / w.subcarriers) ** 0.5  # as docs/formats.md has it
    tx, rx, lost = dsp.Transmitter(w), dsp.Receiver(w), 0
    for index, payload in enumerate(air.payloads(count, SIZE)):
        x = np.pad(tx.transmit(payload) / scale, 150)
        if link.channel != "awgn":
            x = dsp.TdlChannel(w, link.channel, link.delay_spread, seed=index).filter(x)
        x = air.shifted(w, dsp.fractional_delay(x, rng.random()), rng.uniform(-5e3, 5e3))
        packets = rx.receive(air.noisy(x, noise_var, rng)) + rx.flush()
        lost += [p.payload for p in packets] != [payload]
    return lost / count


@pytest.mark.parametrize(
    ("name", "fec", "channel", "ebn0_db", "count"),
    [
        ("wlan", "none", "awgn", 7.5, 600),
        ("wlan", "none", "tdl-c", 12, 2500),
        ("wlan", "conv-1/2", "awgn", 3, 400),
        ("wlan", "conv-1/2", "tdl-c", 5.5, 2500),
        ("wlan-half", "conv-1/2", "awgn", 3.2, 400),
        ("nb-iot", "none", "awgn", 7, 600),
        ("nb-iot", "conv-1/2", "awgn", 2.5, 400),
    ],
)
def test_the_simulator_predicts_packets(name, fec, channel, ebn0_db, count):
    # The counts make half a decibel more than three standard deviations.
    w = sefdm.Waveform.preset(name, fec=fec)
    link = sim.Link(w, channel=channel, csi="estimated", payload_len=SIZE)
    levels = [ebn0_db - TOLERANCE_DB, ebn0_db + TOLERANCE_DB]
    results = sim.sweep(link, levels, min_errors=1e9, max_bits=count * link.frame_bits, workers=1)
    worse, better = (point.per for point in results.curves[0].points)
    assert better < packet_errors(link, ebn0_db, count) < worse
