# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated curve predicts whole packets."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, sim

WLAN = Waveform.preset("wlan")


def per(link, ebn0_db, frames):
    found = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=frames * link.frame_bits, workers=1)
    return [point.per for point in found.curves[0].points]


def ebn0_of(link, snr_db):
    """Whole packets have the same noise, against the energy of their data symbols."""
    w, rng = link.waveform, np.random.default_rng(0)
    bursts = np.array([dsp.Transmitter(w).transmit(rng.bytes(link.payload_len)) for _ in range(20)])
    noise_var = np.mean(np.abs(bursts) ** 2) / 10 ** (snr_db / 10)
    point_energy = 0.25**2 * w.symbol_len / w.subcarriers
    bit_energy = point_energy * w.subcarriers * link._data_symbols / link.frame_bits
    return 10 * np.log10(bit_energy / noise_var)


@pytest.mark.parametrize(
    ("w", "channel", "snr_db", "packets"),
    [
        (WLAN, "awgn", 8, 400),
        (Waveform.preset("wlan-half"), "awgn", 1.2, 200),
        (WLAN, "tdl-c", 14, 600),
        (WLAN.replace(fec="conv-1/2"), "tdl-c", 3, 600),
    ],
    ids=["uncoded awgn", "coded awgn", "uncoded tdl-c", "coded tdl-c"],
)
def test_estimated_frames_are_within_half_a_decibel_of_whole_packets(w, channel, snr_db, packets):
    # Both meet the same channel draws, so a few hundred packets tell half a decibel even in fading.
    link = sim.Link(w, channel=channel, csi="estimated", payload_len=100)
    whole = sim.sweep_packets(link, snr_db, min_errors=1e9, max_packets=packets, workers=1)
    lost, level = whole.curves[0].points[0].per, ebn0_of(link, snr_db)
    worse, better = per(link, [level - 0.5, level + 0.5], packets)
    assert 0.05 < better < lost < worse < 0.95
