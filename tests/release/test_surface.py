# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever release 0.1.0 made public is still there. Additions are free."""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import sefdm
from release import surface
from release.pin import DATA

PINNED = json.loads((DATA / "surface.json").read_text())


def missing(pinned, current):
    lost = {
        name: [word for word in words if word not in current[name]] if name in current else "gone"
        for name, words in pinned.items()
    }
    return {name: words for name, words in lost.items() if words}


def takes_the_same_calls(old, new):
    """Old arguments keep their names, positions and defaults, and no new one is required."""
    positional = list(itertools.takewhile(lambda word: word != "*", old))
    # An argument that was required may gain a default.
    new = [name if (name := word.partition("=")[0]) in old else word for word in new]
    added = [word for word in new if word not in old]
    return (
        new[: len(positional)] == positional
        and set(old) - {"*"} <= set(new)
        and all("=" in word or word.startswith("*") for word in added)
    )


@pytest.mark.parametrize(
    ("new", "same"),
    [
        ("w n=1 m=2 * k=0 j=1", True),
        ("w n=1 k=0", True),
        ("w=0 n=1 * k=0", True),
        ("w m=2 n=1 * k=0", False),
        ("w * n=1 k=0", False),
        ("w n=2 * k=0", False),
        ("w n=1 * k=0 j", False),
        ("w n=1", False),
    ],
)
def test_which_changes_of_arguments_count_as_breaks(new, same):
    assert takes_the_same_calls(["w", "n=1", "*", "k=0"], new.split()) == same


def test_python_arguments():
    # A default that is the installed version follows it.
    current = {
        name: [word.replace(repr(sefdm.__version__), "'0.1.0'") for word in words]
        for name, words in surface.python_arguments().items()
    }
    changed = {
        name: (old, current.get(name))
        for name, old in PINNED["python_arguments"].items()
        if name not in current or not takes_the_same_calls(old, current[name])
    }
    assert not changed


@pytest.mark.parametrize("part", ["python_names", "presets", "grc_blocks", "flags"])
def test_names(part):
    assert not missing(PINNED[part], getattr(surface, part)())


def test_counters_metadata_and_tags(tmp_path):
    assert not missing(PINNED["dictionaries"], surface.dictionaries(tmp_path))


@pytest.mark.parametrize(
    "lines", [surface.JSON_COMMANDS, surface.USRP_JSON_COMMANDS], ids=["no-radio", "usrp"]
)
def test_json_keys(lines, tmp_path):
    pinned = {line: PINNED["json_keys"][line] for line in lines}
    assert not missing(pinned, {line: surface.json_keys(line, tmp_path) for line in lines})


def test_a_program_written_against_the_released_headers(tmp_path):
    prefix, program = Path(sys.prefix), tmp_path / "program"
    runtime = subprocess.check_output(
        ["pkg-config", "--cflags", "--libs", "gnuradio-runtime", "spdlog"], text=True
    )
    compiler = [os.environ.get("CXX", "c++"), "-std=c++17", Path(__file__).with_name("program.cc")]
    paths = [f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
    libraries = ["-lgnuradio-sefdm", *runtime.split()]
    subprocess.run([*compiler, "-o", program, *paths, *libraries], check=True)
    subprocess.run([program], check=True, timeout=60)
