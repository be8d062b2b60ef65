# SPDX-License-Identifier: GPL-3.0-or-later
"""Diagnoses an installation.

This must work when nothing else does. So it uses only the standard library, the launcher can load
it without its package, and each probe runs in a process of its own, which may crash.
"""

import json
import os
import re
import runpy
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_HERE = Path(__file__).resolve().parent
_PIP = f"{sys.executable} -m pip"
_REBUILD = "delete the build folder, then build and install gr-sefdm again"
_REQUIRED = {"scipy": "scipy", "matplotlib": "matplotlib", "zmq": "pyzmq", "rich": "rich",
             "sigmf": "sigmf", "typer": "'typer>=0.12.4'", "soundfile": "soundfile",
             "h5py": "h5py"}  # fmt: skip

_PROBE_GNURADIO = """
import json, numpy, subprocess
from gnuradio import gr, blocks
status, pybind = subprocess.getstatusoutput("gnuradio-config-info --pybind")
print(json.dumps([gr.version(), "" if status else pybind, numpy.__version__]))
"""
_PROBE_PACKAGES = """
import importlib, json, gnuradio.sefdm
broken = {}
for name in %r:
    try:
        module = importlib.import_module(name)
        if name == "typer" and [int(n) for n in module.__version__.split(".")[:3]] < [0, 12, 4]:
            broken[name] = "version " + module.__version__ + " is too old"
    except Exception as error:
        broken[name] = str(error)
print(json.dumps(broken))
"""
_PROBE_LINK = """
from gnuradio import gr, sefdm
w = sefdm.Waveform()
graph, tx, rx = gr.top_block(), sefdm.packet_tx(w), sefdm.packet_rx(w)
graph.connect(tx, rx)
tx.send(b"doctor")
tx.finish()
graph.run()
assert rx.counters()["delivered"] == 1, "the packet was lost"
"""
_PROBE_GTK = """
import gi
gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")
gi.require_foreign("cairo", "Context")
"""
_PROBE_GRC_PATH = """
import json
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print(json.dumps(Config(gr.version(), prefs=gr.prefs()).block_paths))
"""
_PROBE_SOAPY = """
import json, gnuradio.soapy
from gnuradio.sefdm._soapy_modules import installed
print(json.dumps(installed()))
"""


class Finding(NamedTuple):
    check: str
    status: str  # ok; warning, if only an optional part is affected; or failed
    detail: str
    cure: str = ""


class _Probe:
    """Runs Python code in a new interpreter like this one."""

    def __init__(self, code: str) -> None:
        command = [sys.executable, "-P", "-c", code]
        try:
            run = subprocess.run(
                command, capture_output=True, text=True, errors="replace", timeout=120
            )
        except subprocess.TimeoutExpired:
            run = subprocess.CompletedProcess(command, 1, "", "it hung")
        self.ok = run.returncode == 0
        self.log = run.stderr
        self.output = (run.stdout.splitlines() or [""])[-1]
        errors = [line for line in run.stderr.splitlines() if "Error" in line and line[0] != " "]
        self.error = (errors or run.stderr.splitlines() or [f"status {run.returncode}"])[-1]


def _numpy_fault(detail: str) -> Finding:
    return Finding(
        "NumPy",
        "failed",
        f"GNU Radio was built for NumPy 1 and cannot use NumPy 2 ({detail})",
        f"`{_PIP} uninstall numpy` uncovers the system's; else `{_PIP} install 'numpy<2'`. "
        "pandas and dask[complete] bring NumPy 2 in; dask[distributed] does not",
    )


def _gnuradio() -> Finding:
    probe = _Probe(_PROBE_GNURADIO)
    if any(sign in probe.log for sign in ("_ARRAY_API", "compiled using NumPy 1", "multiarray")):
        return _numpy_fault(probe.error)
    if probe.ok:
        version, pybind, numpy = json.loads(probe.output)
        if int(numpy.split(".")[0]) >= 2 and re.match(r"2\.(\d|10|11)\.", pybind):
            return _numpy_fault(f"NumPy {numpy}, pybind11 {pybind}")
        detail = f"{version}, with pybind11 {pybind or 'unknown'} and NumPy {numpy}"
        if not version.lstrip("v").startswith("3.10"):
            return Finding("GNU Radio", "failed", detail, "install GNU Radio 3.10")
        return Finding("GNU Radio", "ok", detail)
    if any(any(Path(folder).glob("*gr_sefdm*editable*")) for folder in sys.path if folder):
        cause = "an editable install of gr-sefdm hides the rest of the gnuradio package"
        cure = f"`{_PIP} uninstall gr-sefdm`, then install it without -e"
    else:
        cause = f"it does not import in {sys.executable}"
        cure = (
            "install it with `sudo apt install gnuradio`. It imports only in the system's Python, "
            "so make environments with `/usr/bin/python3 -m venv --system-site-packages`"
        )
    return Finding("GNU Radio", "failed", f"{cause} ({probe.error})", cure)


def _module() -> Finding:
    probe = _Probe("from gnuradio import sefdm; print(sefdm.__version__, 'in', *sefdm.__path__)")
    if probe.ok:
        return Finding("gr-sefdm", "ok", probe.output)
    if "unknown base type" in probe.log:
        cause = "it was built with another pybind11 than GNU Radio was"
        cure = f"`{_PIP} uninstall pybind11`, `sudo apt install pybind11-dev`, {_REBUILD}"
    elif "cannot open shared object" in probe.log or "undefined symbol" in probe.log:
        cause = "a library that it was built against has gone or changed"
        cure = f"after an upgrade of GNU Radio, {_REBUILD}; check LD_LIBRARY_PATH for an old copy"
    elif "_native" in probe.log and not any(_HERE.glob(f"_native.{sys.implementation.cache_tag}*")):
        cause = "its compiled part is missing, or was built for another Python"
        cure = _REBUILD
    elif "cannot import name 'sefdm'" in probe.log:
        cause = "Python does not look where it is installed"
        cure = f"export PYTHONPATH={_HERE.parents[1]}"
    else:
        cause, cure = "it does not import", _REBUILD
    return Finding("gr-sefdm", "failed", f"{cause} ({probe.error})", cure)


def _packages() -> Finding:
    probe = _Probe(_PROBE_PACKAGES % (tuple(_REQUIRED),))
    broken = json.loads(probe.output) if probe.ok else dict.fromkeys(_REQUIRED, probe.error)
    if not broken:
        return Finding("Python packages", "ok", ", ".join(_REQUIRED))
    return Finding(
        "Python packages",
        "failed",
        "; ".join(f"{name}: {problem}" for name, problem in broken.items()),
        f"`{_PIP} install {' '.join(_REQUIRED[name] for name in broken)}`, in a virtual "
        "environment made with --system-site-packages. The blocks work without them",
    )


def _grc_blocks() -> Finding:
    share = runpy.run_path(str(_HERE / "_installation.py"))["share_dir"]()
    if share is None:
        return Finding("GRC blocks", "failed", "the block files are not installed", _REBUILD)
    folder = share / "grc/blocks"
    probe = _Probe(_PROBE_GRC_PATH)
    searched = json.loads(probe.output) if probe.ok else []
    if any(folder.is_relative_to(os.path.realpath(path)) for path in searched):
        return Finding("GRC blocks", "ok", str(folder))
    return Finding(
        "GRC blocks",
        "warning",
        "gnuradio-companion and grcc do not look where they are installed",
        f"start GRC with `sefdm grc`, or export GRC_BLOCKS_PATH={folder} and run GRC with "
        f"{sys.executable}",
    )


def _soapy() -> Finding:
    if not (probe := _Probe(_PROBE_SOAPY)).ok:
        return Finding("SoapySDR", "warning", probe.error, "install GNU Radio with gr-soapy")
    if not (modules := json.loads(probe.output)):
        detail = "no driver module is installed, so --soapy finds no radio"
        cure = (
            "`sudo apt install soapysdr-module-NAME`, where NAME is hackrf, rtlsdr, bladerf, lms7 "
            "for a LimeSDR, or all"
        )
        return Finding("SoapySDR", "warning", detail, cure)
    return Finding("SoapySDR", "ok", f"the driver modules are {', '.join(modules)}")


def _simple(check: str, code: str, meaning: str, cure: str, status: str = "warning") -> Finding:
    probe = _Probe(code)
    if probe.ok:
        return Finding(check, "ok", meaning)
    return Finding(check, status, probe.error, cure)


def diagnose() -> Iterator[Finding]:
    """Stops at a fault that would make every later check fail."""
    for check in (_gnuradio, _module):
        yield (finding := check())
        if finding.status == "failed":
            return
    yield _packages()
    yield _simple("Link", _PROBE_LINK, "a packet crosses a flowgraph", _REBUILD, "failed")
    yield _grc_blocks()
    yield _simple("GRC window", _PROBE_GTK, "GTK 3 loads", "`sudo apt install gir1.2-gtk-3.0`")
    yield _simple(
        "UHD", "import gnuradio.uhd", "the USRP blocks load", "install GNU Radio with gr-uhd"
    )
    for fields in runpy.run_path(str(_HERE / "_doctor_radio.py"))["diagnose"]():
        yield Finding(*fields)
    yield _simple(
        "Software USRP",
        f"import ctypes; ctypes.CDLL({str(_HERE / 'radio/uhd-modules/libsefdm-sim.so')!r})",
        "the device type=sefdm-sim loads",
        f"`sudo apt install libuhd-dev`, {_REBUILD}",
    )
    yield _soapy()
    yield _simple(
        "Dask",
        "import gnuradio.sefdm, distributed",
        "`sefdm ber --scheduler` is available",
        # Debian's pip refuses to install into the system's Python.
        "`sudo apt install python3-distributed`"
        if sys.prefix == sys.base_prefix
        else f"`{_PIP} install 'dask[distributed]'`",
    )


def report(as_json: bool) -> int:
    """Prints the findings, and returns the exit status."""
    findings = []
    for finding in diagnose():
        findings.append(finding)
        if not as_json:
            print(f"{finding.status:<8} {finding.check:<16} {finding.detail}")
            if finding.cure:
                print(f"{'':<26}Cure: {finding.cure}.")
    healthy = all(finding.status != "failed" for finding in findings)
    if as_json:
        print(json.dumps({"ok": healthy, "checks": [finding._asdict() for finding in findings]}))
    return 0 if healthy else 1
