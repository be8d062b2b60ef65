# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the public surface of the installed gr-sefdm, whichever version that is.

Each part maps names to lists of words. pin.py stores a release's parts, and test_surface.py
looks for their words in the current ones.
"""

import dataclasses
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr, sefdm
from gnuradio.sefdm import dsp, radio
from support import command, netns
from support.flowgraphs import Mailbox, run

MODULES = ["", ".dsp", ".reference", ".sim", ".radio", ".radio.software_usrp", ".cli"]
SUBCOMMANDS = ["ber", "doctor", "grc", "inspect", "loopback", "measure", "reproduce", "rx", "tx"]
SOFTWARE_USRP = "--usrp type=sefdm-sim"
# In order: the first writes what the next reads.
JSON_COMMANDS = [
    "tx --in message --out recording",
    "rx --in recording --out copy",
    "rx --in recording --out copy --stream",
    "inspect recording",
    "ber --snr 10 --max-packets 2 --workers 1",
    "ber --exit-chart --fec conv-1/2 --ebn0 4",
    "loopback --packets 2",
    "ber --csi estimated --channel tdl-c --papr --spectrum --ebn0 4 --max-bits 1e3 --workers 1",
    "reproduce --list",
    "reproduce alignment-sefdm-fig4 --quick --workers 1",
    "grc",
    "doctor",
]
USRP_JSON_COMMANDS = [
    f"tx --in message {SOFTWARE_USRP} --freq 2e9",
    f"rx {SOFTWARE_USRP} --freq 2e9 --timeout 0.1",
    f"loopback {SOFTWARE_USRP} --freq 2e9 --packets 2",
    f"measure {SOFTWARE_USRP} --freq 2e9 --packets 2 --tx-gain 12 --alpha 0.9 --guard zp",
]
# In one process, since starting one takes far longer than printing.
_PRINT_HELPS = """
import contextlib, sys
from gnuradio.sefdm.cli import main
for name in sys.argv[1:]:
    sys.argv = ["sefdm", name, "--help"]
    with contextlib.suppress(SystemExit):
        main()
"""


def _arguments(function):
    """As in a `def`, with "*" before those that are passed only by keyword."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # pybind11 states a signature only in the docstring
        return re.findall(r"(\w+): ", function.__doc__.split("\n")[0])[1:]
    words = []
    for p in parameters:
        if p.kind == p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if p.name != "self" and not p.name.startswith("_"):
            words.append(str(p.replace(annotation=p.empty)))
    return words


def _members(cls):
    """The public names that a class has from this project, and not from GNU Radio."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("gnuradio.sefdm")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    protocols = {"__enter__", "__exit__", "__iter__", "__add__"}
    return sorted(name for name in names if name in protocols or not name.startswith("_"))


def _exported():
    for suffix in MODULES:
        module = importlib.import_module(f"gnuradio.sefdm{suffix}")
        for name in module.__all__:
            yield f"sefdm{suffix}", name, getattr(module, name)


def python_names():
    names = {}
    for module, name, value in _exported():
        names.setdefault(module, []).append(name)
        if inspect.isclass(value):
            names[f"{module}.{name}"] = _members(value)
    return names


def python_arguments():
    arguments = {}
    for module, name, value in _exported():
        if callable(value):
            arguments[f"{module}.{name}"] = _arguments(value)
        for member in _members(value) if inspect.isclass(value) else []:
            if callable(method := getattr(value, member, None)) and member[0] != "_":
                arguments[f"{module}.{name}.{member}"] = _arguments(method)
    return arguments


def presets():
    return {
        name: [f"{field}={value}" for field, value in sefdm.Waveform.preset(name).to_dict().items()]
        for name in sefdm.Waveform.presets()
    }


def grc_blocks():
    """Parameters with their defaults and options. GRC connects streams by their positions."""
    described = {}
    for path in sorted(Path(sys.prefix, "share/gnuradio/grc/blocks").glob("sefdm_*.yml")):
        block = yaml.safe_load(path.read_text())
        words = described[block["id"]] = []
        for p in block.get("parameters", []):
            words.append(f"{p['id']}={p.get('default', '')}")
            words += [f"{p['id']} may be {option}" for option in p.get("options", [])]
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            streams = [port for port in ports if port.get("domain") != "message"]
            words += [f"{side}[{i}] {port['dtype']}" for i, port in enumerate(streams)]
            words += [f"{side} {port['id']}" for port in ports if port not in streams]
    return described


def flags():
    """A flag that takes a value ends in "="."""
    described = {}
    program = [sys.executable, "-c", _PRINT_HELPS, *SUBCOMMANDS]
    helps = subprocess.check_output(program, stderr=subprocess.STDOUT, text=True)
    for name, text in zip(SUBCOMMANDS, helps.split("Usage: sefdm ")[1:], strict=True):
        found = re.findall(r"^  (?:-\w, )?(--[\w-]+)(?: / (--[\w-]+))?( [^ ])?", text, re.M)
        described[name] = [flag + "=" * bool(value) for flag, _, value in found]
        described[name] += [negative for _, negative, _ in found if negative]
    return described


def _key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in _key_paths(item, f"{prefix}[]")}
    if not isinstance(value, dict):
        return set()
    below = (_key_paths(item, f"{prefix}.{key}") for key, item in value.items())
    return {f"{prefix}.{key}" for key in value}.union(*below)


def json_keys(line, folder):
    (folder / "message").write_bytes(b"pinned")
    wrap = netns.isolated if SOFTWARE_USRP in line else list
    printed = command.sefdm_json(*line.split(), cwd=folder, status=(0, 1), wrap=wrap)
    return sorted(_key_paths(printed))


def dictionaries(folder):
    """The keys of counters, metadata and tags, and the attributes that only instances have."""
    w = sefdm.Waveform()
    graph, tx, rx = gr.top_block(), sefdm.packet_tx(w, start_time=1), sefdm.packet_rx(w)
    sync, sink = sefdm.schmidl_cox_sync(dsp.preamble(w)), blocks.vector_sink_c()
    graph.connect(tx, rx)
    graph.connect(tx, sync, sink)
    sent, heard = Mailbox(graph, tx, "sent"), Mailbox(graph, rx, "pdus")
    tx.send(b"pinned")
    tx.finish()
    run(graph)
    with radio.RecordingWriter(folder / "keys", w) as writer:
        writer.write(np.zeros(8, np.complex64))
    with radio.RecordingReader(folder / "keys") as reader:
        attributes = [name for name in dir(reader) if not name.startswith("_")]
    described = {
        "dsp.Receiver.counters": dsp.Receiver(w).counters,
        "packet_tx.counters": tx.counters(),
        "packet_rx.counters": rx.counters(),
        "link_meter.stats": sefdm.link_meter().stats(),
        "packet_tx sent": pmt.to_python(pmt.car(sent.messages()[0])),
        "packet_rx pdus": pmt.to_python(pmt.car(heard.messages()[0])),
        "tags": {str(tag.key) for tag in sink.tags()},
        "RecordingReader": attributes,
        "RecordingReader.facts": reader.facts(),
        "RecordingWriter.facts": writer.facts(),
    }
    return {name: sorted(keys) for name, keys in described.items()}
