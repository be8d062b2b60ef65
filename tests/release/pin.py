# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes data/ from the installed gr-sefdm. Run it only with a release's own interpreter:

PYTHONPATH=tests RELEASE/.venv/bin/python -m release.pin
"""

import itertools
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.sefdm import Waveform, dsp
from support import command

from . import surface

DATA = Path(__file__).with_name("data")
PAYLOAD = b"stored by 0.1.0"
FILE = bytes(range(256)) + PAYLOAD
REPORT = {"taps": [0.8, 0.48j, -0.36], "noise_var": 0.0625, "sequence": 513}
SWEEP = "ber --alpha 1,0.8 --channel tdl-c --csi estimated --ebn0 6,60 --max-bits 2e4 --papr"
FULL_SCALE = 32767


def write_surface(folder):
    lines = surface.JSON_COMMANDS + surface.USRP_JSON_COMMANDS
    parts = {
        "python_names": surface.python_names(),
        "python_arguments": surface.python_arguments(),
        "presets": surface.presets(),
        "grc_blocks": surface.grc_blocks(),
        "flags": surface.flags(),
        "json_keys": {line: surface.json_keys(line, folder) for line in lines},
        "dictionaries": surface.dictionaries(folder),
    }
    # One name a line, to be read.
    texts = (
        ",\n".join(f"  {json.dumps(name)}: {json.dumps(words)}" for name, words in part.items())
        for part in parts.values()
    )
    body = ",\n".join(
        f' "{name}": {{\n{text}\n }}' for name, text in zip(parts, texts, strict=True)
    )
    (DATA / "surface.json").write_text(f"{{\n{body}\n}}\n")


def write_frames():
    """A frame for each preset and guard, taking the modulations and codes in turn."""
    modulations = itertools.cycle(["bpsk", "qpsk", "16qam", "64qam", "256qam", "qpsk", "16qam"])
    codes = itertools.cycle(["none", "conv-1/2", "conv-3/4"])
    frames = {}
    for preset, guard in itertools.product(Waveform.presets(), ["cp", "zp", "as", "none"]):
        w = Waveform.preset(preset, guard=guard, modulation=next(modulations), fec=next(codes))
        samples = dsp.Transmitter(w).transmit(PAYLOAD).view(np.float32)
        frames[json.dumps(w.to_dict())] = np.round(FULL_SCALE * samples).astype(np.int16)
    np.savez_compressed(DATA / "frames.npz", **frames)


def write_files(folder):
    (DATA / "channel-report.bin").write_bytes(dsp.ChannelReport(**REPORT).to_bytes())
    (folder / "file").write_bytes(FILE)
    flags = "--preset wlan --fec conv-3/4 --payload-len 100 --format sc16 --freq 2.45e9"
    command.sefdm("tx", "--in", folder / "file", "--out", DATA / "transfer.sigmf", *flags.split())
    command.sefdm(*SWEEP.split(), "--out", DATA / "sweep.json", "--overwrite")
    command.sefdm("ber", "--load", DATA / "sweep.json", "--out", DATA / "sweep.csv", "--overwrite")
    shutil.make_archive(DATA / "examples", "zip", Path(sys.prefix, "share/gnuradio/examples/sefdm"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_surface(Path(scratch))
        write_frames()
        write_files(Path(scratch))
