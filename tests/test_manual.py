# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's snippets and commands work, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support.command import SEFDM, sefdm
from support.netns import isolated

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page, language):
    """The arguments of each `./run`, but for those that are not the sefdm command's."""
    lines = "".join(fenced(page, language)).replace("\\\n", "").splitlines()
    split = (shlex.split(line.removeprefix("$ "), comments=True) for line in lines)
    return [w[1:] for w in split if w[:1] == ["./run"] and w[1] not in ("setup", "test")]


def pages(has):
    return pytest.mark.parametrize("page", list(filter(has, PAGES)), ids=lambda page: page.stem)


@pages(lambda page: fenced(page, "python"))
def test_snippets(page, tmp_path):
    code = "\n".join(fenced(page, "python"))
    command = [sys.executable, "-c", code]
    command = isolated(command) if "sefdm-sim" in code else command
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr


@pages(lambda page: commands(page, "sh"))
def test_commands(page, tmp_path):
    for arguments in commands(page, "sh"):
        assert "--usrp" not in arguments
        sefdm(*arguments, cwd=tmp_path)


def test_the_tutorials_rehearsal():
    (arguments,) = [
        a for a in commands(ROOT / "docs/tutorial.md", "console") if "type=sefdm-sim" in a
    ]
    result = subprocess.run(isolated([*SEFDM, *arguments]), capture_output=True, timeout=120)
    assert result.returncode == 0, result.stderr


def test_commands_that_need_a_second_terminal_or_a_radio_have_real_flags():
    flags = {}
    for page in PAGES:
        for name, *arguments in commands(page, "console"):
            flags.setdefault(name, set()).update(a for a in arguments if a.startswith("--"))
    for name, used in flags.items():
        assert used <= set(re.findall(r"--[\w-]+", sefdm(name, "--help").stdout)), name


@pages(bool)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
