# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's snippets and commands work, its links lead somewhere, and it stays short."""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap

import pytest
from gnuradio.sefdm import Waveform
from gnuradio.sefdm._names import NAMES
from support.command import SEFDM, sefdm
from support.netns import isolated, run_isolated

from benchmarks.record import PAGES, ROOT, refreshed
from docs import reference

MOST_PAGES, MOST_WORDS = 14, 23_500
POINTER = rb"docs/[\w-]+\.md"


def fenced(page, language):
    blocks = re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text(), re.M | re.S)
    return list(map(textwrap.dedent, blocks))


def commands(page, language):
    """The arguments of each `./run`, but for those that are not the sefdm command's."""
    lines = "".join(fenced(page, language)).replace("\\\n", "").splitlines()
    split = (shlex.split(line.removeprefix("$ "), comments=True) for line in lines)
    others = ("setup", "test", "benchmarks", "docs")
    return [w[1:] for w in split if w[:1] == ["./run"] and w[1] not in others]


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
    for block in fenced(page, "python"):
        if named := re.match(r"# (\w+\.py)\n", block):  # a file that the reader is told to save
            (tmp_path / named[1]).write_text(block)
    for arguments in commands(page, "sh"):
        assert "--usrp" not in arguments
        sefdm(*arguments, cwd=tmp_path)


def test_the_tutorials_rehearsal(tmp_path):
    steps = commands(ROOT / "docs/tutorial.md", "console")
    loopback, rx, tx, near, far = ([*SEFDM, *step] for step in steps if "type=sefdm-sim" in step)
    shutil.copy(ROOT / "LICENSE", tmp_path)
    code = f"""
        from subprocess import DEVNULL, PIPE, run
        from support.sockets import running

        run({loopback}, check=True)
        with running(*{rx}, stderr=PIPE, text=True) as rx:
            while "listening" not in (line := rx.stderr.readline()):
                assert line
            run({tx}, check=True)
            rx.communicate(timeout=120)
        with running(*{near}, stdin=open("LICENSE")) as near:
            run({far}, stdin=DEVNULL, stdout=open("linked.txt", "w"), check=True, timeout=120)
            result = [rx.returncode, near.wait(timeout=120)]
    """
    assert run_isolated(code, tmp_path) == [0, 0]
    for copy in ("copy.txt", "linked.txt"):
        assert (tmp_path / copy).read_bytes() == (ROOT / "LICENSE").read_bytes()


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


def test_the_code_points_only_at_pages_that_exist():
    folders = ("benchmarks", "cmake", "examples", "grc", "include", "lib", "python", "tests", ".ci")
    files = [ROOT / "run", *(path for name in folders for path in (ROOT / name).rglob("*"))]
    texts = (
        (path, path.read_bytes()) for path in files if path.is_file() and path.suffix != ".pyc"
    )
    pointers = {(path, page) for path, text in texts for page in re.findall(POINTER, text)}
    assert pointers
    assert [(path, page) for path, page in pointers if not (ROOT / page.decode()).exists()] == []


def test_the_pages_name_only_files_that_exist():
    named = r"`((?:benchmarks|docs|examples|grc|include|lib|python|tests|\.ci)/[\w./-]+)`"
    paths = {path for page in PAGES for path in re.findall(named, page.read_text())}
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert linked == {page.name for page in PAGES[1:]}


@pages(lambda page: "<!-- benchmark" in page.read_text())
def test_measured_tables_are_those_of_the_last_run(page):
    assert page.read_text() == refreshed(page.read_text()), "run python -m benchmarks.record"


def test_the_manual_stays_short():
    assert len(PAGES) <= MOST_PAGES
    assert sum(len(page.read_text().split()) for page in PAGES) <= MOST_WORDS


def test_the_page_of_waveforms_has_every_preset_and_code():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/waveforms.md").read_text(), re.M)
    assert {*Waveform.presets(), *NAMES["fec"]} - set(re.findall("`(.*?)`", "".join(rows))) == set()


def test_the_reference_has_something_to_say_of_every_name():
    """`./run docs` checks that each is in the site."""
    exports = [pair for module in reference.modules() for pair in reference.exports(module).items()]
    assert len(exports) > 100
    assert [name for name, value in exports if callable(value) and not value.__doc__] == []
    commands = reference.subcommands().items()
    assert [(name, p.name) for name, each in commands for p in each.params if not p.help] == []
    assert [block["id"] for block in reference.blocks() if not block.get("documentation")] == []
