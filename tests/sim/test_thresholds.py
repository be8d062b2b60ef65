# SPDX-License-Identifier: GPL-3.0-or-later
"""With a known channel, coded frames of about 1632 bits arrive at their thresholds."""

import pytest
from gnuradio.sefdm import Waveform, sim


def per(link, ebn0_db, frames):
    found = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=frames * link.frame_bits, workers=1)
    return found.curves[0].points[0].per


@pytest.mark.parametrize(
    ("modulation", "fec", "alpha", "symbols", "ebn0_db"),
    [
        ("qpsk", "conv-1/2", 0.5, 34, 3.7),
        ("16qam", "conv-1/2", 0.667, 17, 6.05),
        ("16qam", "ldpc-1/2", 1, 17, 3.6),
    ],
)
def test_nine_frames_in_ten_arrive(modulation, fec, alpha, symbols, ebn0_db):
    w = Waveform.preset("wlan", modulation=modulation, fec=fec, alpha=alpha)
    link = sim.Link(w, frame_symbols=symbols)
    assert 1626 <= link.frame_bits <= 1632  # a convolutional code's tail takes six
    assert per(link, ebn0_db, 1000) <= 0.1 < per(link, ebn0_db - 1.5, 50)
