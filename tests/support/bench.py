# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends test signals through the software USRP. Import it only inside a network namespace."""

import contextlib
import time

import numpy as np
from gnuradio.sefdm.radio import UsrpSettings
from gnuradio.sefdm.radio.devices import UsrpSink, UsrpSource

CLEAN = {"echoes": "none", "cfo": 0, "ppm": 0, "dc": 0, "startup_us": 0, "noise": -200, "loss": 70}


def settings(freq_hz=1e9, radio=(), **device):
    args = ",".join(f"{key}={value}" for key, value in (CLEAN | device).items())
    return UsrpSettings(f"type=sefdm-sim,{args}", freq_hz, **dict(radio))


@contextlib.contextmanager
def bench(tx, rx=None, rate=1e6):
    with UsrpSink(tx, rate) as sink, UsrpSource(rx or tx, rate) as source:
        while not source.captured:
            time.sleep(0.005)
        yield sink, source


def capture(sink, source):
    """What the radio hears until the sink's bursts have gone by."""
    pieces, end, count = [], None, 0
    for piece in source:
        pieces.append(piece)
        count += piece.size
        if end is None and sink.idle():
            end = source.captured + 60_000
        if end is not None and count >= end:
            return np.concatenate(pieces)


def through(burst, tx, rx=None):
    """The received burst, from its first sample that is not zero to its last."""
    with bench(tx, rx) as (sink, source):
        sink.write(np.asarray(burst, np.complex64))
        heard = capture(sink, source)
    return np.trim_zeros(heard)
