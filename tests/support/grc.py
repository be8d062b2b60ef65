# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles GRC flowgraphs with grcc, and runs what it generates."""

import json
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
_XVFB = ["xvfb-run", "-a", "-s", "-screen 0 1600x900x24 -nolisten tcp"]

# GRC's Random Source has no seed of its own, and draws from NumPy's global generator.
_SEED = "import numpy; numpy.random.seed(0)"
_RUN_MAIN = """
import os, runpy, sys
del sys.argv[0]
sys.path[0] = os.path.dirname(sys.argv[0])
runpy.run_path(sys.argv[0], run_name="__main__")
"""
_DRIVER = """
import json, os, sys, time
from {name} import {name} as flowgraph
app = None
if {qt}:
    from PyQt5 import Qt
    app = Qt.QApplication([])

def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        if app:
            app.processEvents()
        time.sleep(0.02)

def reading(panel, caption):
    return panel.widget.findChild(Qt.QLabel, caption).text()

def start(graph):
    graph.start()
    # From GRC 3.10.12, function probes wait for this event, which the generated main() sets.
    if hasattr(graph, "flowgraph_started"):
        graph.flowgraph_started.set()
    return graph

result = None
{body}
with open("result.json", "w") as file:
    json.dump(result, file)
sys.stdout.flush()
os._exit(0)  # Qt and the scheduler do not agree on an order of destruction
"""


def environment(home):
    """Finds this checkout's blocks, and keeps GRC's caches and settings out of the user's home."""
    names = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR")
    return os.environ | dict.fromkeys(names, str(home)) | {"GRC_BLOCKS_PATH": str(ROOT / "grc")}


def grcc(paths, directory):
    """The finished grcc process. Start-up dominates its time, so give it many files at once."""
    command = [sys.executable, shutil.which("grcc"), "-o", str(directory), *map(str, paths)]
    return subprocess.run(
        command, env=environment(directory), capture_output=True, text=True, timeout=200
    )


def compile_flowgraph(path, directory):
    """The script generated from a .grc file, named by its path or relative to examples/."""
    path = EXAMPLES / path
    result = grcc([path], directory)
    assert result.returncode == 0, result.stdout + result.stderr
    return _script(path, directory)


def compile_examples(names, directory):
    """The script generated from each of these examples, by its name."""
    result = grcc([EXAMPLES / f"{name}.grc" for name in names], directory)
    assert result.returncode == 0, result.stdout + result.stderr
    return {name: _script(EXAMPLES / f"{name}.grc", directory) for name in names}


def _script(path, directory):
    name = yaml.safe_load(path.read_text())["options"]["parameters"]["id"]
    return Path(directory) / f"{name}.py"


def draw_canvases(paths, pictures, home):
    """Draws each flowgraph as GRC does, into the folder `pictures`. Returns its faults, by name."""
    canvas = Path(__file__).with_name("canvas.py")
    command = [*_XVFB, sys.executable, canvas, Path(home, "faults.json"), pictures, *paths]
    process = subprocess.run(
        command, env=environment(home), capture_output=True, text=True, timeout=200
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return json.loads(Path(home, "faults.json").read_text())


def seeded(script):
    """The command that runs a generated script as a user would, but with the same random bits."""
    return [sys.executable, "-c", _SEED + _RUN_MAIN, script]


def drive(script, body, prefix=(), env=None, timeout=200):
    """Runs `body` in a new process beside a generated script, and returns the `result` it sets.

    `body` sees `flowgraph` (the generated class), `start(graph)`, which starts one as its `main`
    would, `wait_until(condition)`, which keeps Qt's events flowing, and `reading(panel, caption)`,
    a status panel's text. Qt flowgraphs get their own Xvfb. `prefix` goes before the whole command.
    """
    qt = "PyQt5" in script.read_text()
    code = _SEED + _DRIVER.format(name=script.stem, qt=qt, body=textwrap.dedent(body))
    display = _XVFB if qt else []
    process = subprocess.run(
        [*prefix, *display, sys.executable, "-c", code],
        cwd=script.parent,
        env=environment(script.parent) | (env or {}),
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return json.loads((script.parent / "result.json").read_text())


def write_flowgraph(path, blocks, connections=()):
    """Writes a flowgraph without a GUI. `blocks` maps each name to (block id, parameters)."""
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {"id": path.stem, "generate_options": "no_gui", "run_options": "run"}
    document = {
        "options": {"parameters": options, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": parameters, "states": dict(states)}
            for name, (kind, parameters) in blocks.items()
        ],
        "connections": [[str(part) for part in connection] for connection in connections],
        "metadata": {"file_format": 1},
    }
    path.write_text(yaml.safe_dump(document))
    return path
