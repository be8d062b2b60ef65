# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes data/VERSION from the installed gr-sefdm. Run it only with a release's own interpreter:

PYTHONPATH=tests:. RELEASE/.venv/bin/python -m release.pin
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

from benchmarks.release.common import GUARDS, folder_to_write

from . import surface

DATA = Path(__file__).with_name("data")
REPORT = {"taps": [0.8, 0.48j, -0.36], "noise_var": 0.0625, "sequence": 513}
SWEEP = "ber --alpha 1,0.8 --channel tdl-c --csi estimated --ebn0 6,60 --max-bits 2e4 --papr"
PACKET_SWEEP = "ber --preset wlan --fec ldpc-1/2 --snr 2,20 --max-packets 20"
FULL_SCALE = 32767


def payload(release):
    return f"stored by {release}".encode()


def file(release):
    return bytes(range(256)) + payload(release)


def write_surface(pins, scratch):
    lines = surface.JSON_COMMANDS + surface.USRP_JSON_COMMANDS
    parts = {
        "python_names": surface.python_names(),
        "python_arguments": surface.python_arguments(),
        "presets": surface.presets(),
        "grc_blocks": surface.grc_blocks(),
        "flags": surface.flags(),
        "json_keys": {line: surface.json_keys(line, scratch) for line in lines},
        "dictionaries": surface.dictionaries(scratch),
    }
    # One name a line, to be read.
    texts = (
        ",\n".join(f"  {json.dumps(name)}: {json.dumps(words)}" for name, words in part.items())
        for part in parts.values()
    )
    body = ",\n".join(
        f' "{name}": {{\n{text}\n }}' for name, text in zip(parts, texts, strict=True)
    )
    (pins / "surface.json").write_text(f"{{\n{body}\n}}\n")


def write_frames(pins):
    """A frame for each preset and guard, taking the other settings in turn."""
    turns = {
        "modulation": ["bpsk", "qpsk", "16qam", "64qam", "256qam", "qpsk", "16qam"],
        "fec": ["ldpc-1/3", "ldpc-1/2", "conv-1/2", "ldpc-2/3", "none", "ldpc-3/4", "conv-3/4",
                "ldpc-5/6", "ldpc-1/2"],
        "dc_gap": [0, 0, 0, 0, 2],
    }  # fmt: skip
    frames = {}
    for turn, (preset, guard) in enumerate(itertools.product(Waveform.presets(), GUARDS)):
        changes = {name: values[turn % len(values)] for name, values in turns.items()}
        if preset == "wlan-half":  # so narrow that nothing denser is received
            changes |= {"modulation": "qpsk", "fec": ["conv-1/2", "ldpc-1/3"][turn % 2]}
        w = Waveform.preset(preset, guard=guard, **changes)
        samples = dsp.Transmitter(w).transmit(payload(pins.name)).view(np.float32)
        frames[json.dumps(w.to_dict())] = np.round(FULL_SCALE * samples).astype(np.int16)
    np.savez_compressed(pins / "frames.npz", **frames)


def write_files(pins, scratch):
    (pins / "channel-report.bin").write_bytes(dsp.ChannelReport(**REPORT).to_bytes())
    (scratch / "file").write_bytes(file(pins.name))
    flags = "--preset wlan --fec ldpc-3/4 --payload-len 100 --format sc16 --freq 2.45e9"
    for name in ("transfer.sigmf", "transfer.wav"):
        command.sefdm("tx", "--in", scratch / "file", "--out", pins / name, *flags.split())
    for name, line in {"sweep": SWEEP, "packets": PACKET_SWEEP}.items():
        results = pins / f"{name}.json"
        command.sefdm(*line.split(), "--out", results, "--overwrite")
        command.sefdm("ber", "--load", results, "--out", pins / f"{name}.csv", "--overwrite")
    shutil.make_archive(pins / "examples", "zip", Path(sys.prefix, "share/gnuradio/examples/sefdm"))


if __name__ == "__main__":
    folder = folder_to_write(DATA)
    with tempfile.TemporaryDirectory() as temporary:
        write_surface(folder, Path(temporary))
        write_frames(folder)
        write_files(folder, Path(temporary))
