# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchroniser on real USRP captures of 802.11 frames, which are not ours to ship."""

from __future__ import annotations

import json
import os
from pathlib import Path

import numpy as np
from gnuradio.sefdm import dsp

from .harness import Effort, Samples, Table, Unavailable, benchmark

SAMPLE_RATE = 20e6
#: A detection within this many samples of a listed frame is that frame.
NEAR = 8


def long_training_field() -> Samples:
    """IEEE 802.11's, on subcarriers -26 to 26."""
    signs = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
    bins = np.zeros(64)
    bins[np.arange(-26, 27)] = ["-0+".index(sign) - 1 for sign in signs]
    return np.tile(np.fft.ifft(bins), 2).astype(np.complex64)


@benchmark("captures", slow=True)
def synchronise(effort: Effort) -> Table:
    """The synchroniser on four USRP captures of 802.11 frames, from OpenOFDM's `testing_inputs`.

    An 802.11 frame's long training field is two identical halves, like our preamble, so the
    synchroniser can search for it. The captures are not ours to ship. Put them in the folder that
    `SEFDM_RECORDINGS` names, as 16-bit I and Q, with a `frames.json` that gives each file's name a
    list of `{"index": ..., "cfo_hz": ...}`. Our lists came from a matched filter, keeping the
    frames whose SIGNAL field decodes. They are complete only for the captures made through a cable.
    """
    if "SEFDM_RECORDINGS" not in os.environ:
        raise Unavailable("set SEFDM_RECORDINGS to the folder of captures")
    folder, sync = Path(os.environ["SEFDM_RECORDINGS"]), dsp.Synchronizer(long_training_field())
    header = ["Capture", "Listed frames", "Found", "Worst timing, samples", "Worst offset, kHz"]
    table = Table([*header, "Other detections"], timed=False)
    for name, listed in json.loads((folder / "frames.json").read_text()).items():
        found = sync.find(np.fromfile(folder / name, "<i2").astype(np.float32).view(np.complex64))
        errors = [
            (abs(each.index - frame["index"]), abs(each.cfo * SAMPLE_RATE - frame["cfo_hz"]))
            for frame in listed
            for each in found
            if abs(each.index - frame["index"]) <= NEAR
        ]
        timing, offset_hz = np.max(errors, axis=0) if errors else (np.nan, np.nan)
        counts = (len(listed), len(errors))
        worst = f"{timing:.0f}", f"{offset_hz / 1e3:.1f}"
        table.add(f"`{name}`", *map(str, counts), *worst, str(len(found) - len(errors)))
    return table
