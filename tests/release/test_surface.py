# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever a release made public is still there. Additions are free."""

import itertools
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from release import surface
from release.pin import DATA

from benchmarks.release.common import RELEASES

PINS = {release: json.loads((DATA / release / "surface.json").read_text()) for release in RELEASES}


def missing(part, current, only=None):
    """The words of that part of each release's surface that `current` lacks."""
    lost = {
        (release, name): set(words) - set(current[name]) if name in current else "gone"
        for release, pins in PINS.items()
        for name, words in pins[part].items()
        if only is None or name in only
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


def unstamped(words):
    """Two defaults say which version made a result, and so they follow the installed one."""
    return [re.sub(r"^(software_version|revision)=.*", r"\1=current", word) for word in words]


@pytest.mark.parametrize("release", RELEASES)
def test_python_arguments(release):
    current = surface.python_arguments()
    changed = {
        name: (old, current.get(name))
        for name, old in PINS[release]["python_arguments"].items()
        if name not in current or not takes_the_same_calls(unstamped(old), unstamped(current[name]))
    }
    assert not changed


@pytest.mark.parametrize("part", ["python_names", "presets", "grc_blocks", "flags"])
def test_names(part):
    assert not missing(part, getattr(surface, part)())


def test_counters_metadata_and_tags(tmp_path):
    assert not missing("dictionaries", surface.dictionaries(tmp_path))


@pytest.mark.parametrize(
    "lines", [surface.JSON_COMMANDS, surface.USRP_JSON_COMMANDS], ids=["no-radio", "usrp"]
)
def test_json_keys(lines, tmp_path):
    current = {line: surface.json_keys(line, tmp_path) for line in lines}
    assert not missing("json_keys", current, only=lines)


def test_every_pinned_command_is_run():
    pinned = {line for pins in PINS.values() for line in pins["json_keys"]}
    assert pinned == {*surface.JSON_COMMANDS, *surface.USRP_JSON_COMMANDS}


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
