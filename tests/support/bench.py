# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends test signals through the software USRP. Import it only inside a network namespace."""

import contextlib
import time

import numpy as np
from gnuradio.sefdm.radio import UsrpSettings
from gnuradio.sefdm.radio.devices import UsrpSink, UsrpSource

CLEAN = {"echoes": "none", "cfo": 0, "ppm": 0, "dc": 0, "startup_us": 0, "noise": -200, "loss": 70}
CLEAN |= {"leak": "none", "phase_noise": 0}


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def settings(freq_hz=1e9, radio=(), **device):
    args = ",".join(f"{key}={value}" for key, value in (CLEAN | device).items())
    return UsrpSettings(f"type=sefdm-sim,{args}", freq_hz, **dict(radio))


@contextlib.contextmanager
def bench(tx, rx=None, rate=1e6):
    with UsrpSink(tx, rate) as sink, UsrpSource(rx or tx, rate) as source:
        wait_until(lambda: source.captured)
        yield sink, source


def capture(sink, source):
    """What the radio hears until the sink's bursts have gone by."""
    pieces, end, count = [], None, 0
    for piece in source:
        assert piece is not None
        pieces.append(piece)
        count += piece.size
        if end is None and sink.idle():
            end = source.captured + 60_000
        if end is not None and count >= end:
            return np.concatenate(pieces)


def trimmed(samples):
    """NumPy's trim_zeros, which before version 2.2 takes a microsecond a sample."""
    kept = np.flatnonzero(samples)
    return samples[kept[0] : kept[-1] + 1] if kept.size else samples[:0]


def through(burst, tx, rx=None):
    """The received burst, from its first sample that is not zero to its last."""
    with bench(tx, rx) as (sink, source):
        sink.write(np.asarray(burst, np.complex64))
        heard = capture(sink, source)
    return trimmed(heard)
