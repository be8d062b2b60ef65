# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds the manual and its reference as a site in build/docs/html. `./run docs` runs this.

It uses no network. It fails on any warning, on a link that leads nowhere, and on a public name that
the reference lacks.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable

import reference
from reference import HEADERS, ROOT
from sphinx.application import Sphinx

OUT = ROOT / "build/docs"
SOURCE = OUT / "source"
MEASURED = "benchmarks/measured"
DOXYFILE = f"""
INPUT = "{HEADERS}"
RECURSIVE = YES
STRIP_FROM_INC_PATH = "{ROOT / "include"}"
EXTRACT_ALL = YES
AUTOLINK_SUPPORT = NO
GENERATE_HTML = NO
GENERATE_LATEX = NO
GENERATE_XML = YES
QUIET = YES
WARN_AS_ERROR = YES
"""


def _contents(caption: str, pages: Iterable[str], option: str = ":hidden:") -> str:
    return "\n".join(["", "```{toctree}", f":caption: {caption}", option, *pages, "```", ""])


def gather() -> None:
    """Copies the pages as they lie in the repository, so that their links hold in both places."""
    shutil.copytree(ROOT / "docs", SOURCE / "docs", ignore=shutil.ignore_patterns("*.py*"))
    shutil.copytree(ROOT / MEASURED, SOURCE / MEASURED)
    shutil.copy(ROOT / "LICENSE", SOURCE)
    for page in SOURCE.glob("docs/*.md"):
        page.write_text(page.read_text().replace(f"{MEASURED})", f"{MEASURED}/index.md)"))
    tables = sorted(page.name for page in (ROOT / MEASURED).glob("*.md"))
    index = "# Measurements\n" + _contents("Benchmarks", tables, ":maxdepth: 1")
    (SOURCE / MEASURED / "index.md").write_text(index)

    (SOURCE / "reference").mkdir()
    generated = {f"reference/{name}": text for name, text in reference.pages().items()}
    for name, text in generated.items():
        (SOURCE / name).write_text(f"{text}\n")

    readme = (ROOT / "README.md").read_text()
    manual = _contents("Manual", re.findall(r"^\| \[.*?\]\((docs/.*?)\)", readme, re.M))
    appendices = _contents("Reference", [*generated, f"{MEASURED}/index.md"])
    (SOURCE / "index.md").write_text(readme + manual + appendices)


def main() -> int:
    argparse.ArgumentParser(prog="./run docs", description=__doc__).parse_args()
    shutil.rmtree(OUT, ignore_errors=True)
    gather()
    if subprocess.run(["doxygen", "-"], input=DOXYFILE, text=True, cwd=OUT).returncode:
        return 1
    xml = {"breathe_projects": {"gr-sefdm": str(OUT / "xml")}}
    html, settings = OUT / "html", ROOT / "docs"
    site = Sphinx(
        SOURCE, settings, html, OUT / "doctrees", "html", xml, status=None, warningiserror=True
    )
    site.build()

    built = {
        found[0] for domain in ("py", "cpp") for found in site.env.domains[domain].get_objects()
    }
    if missing := sorted({*reference.python_names(), *reference.cpp_names()} - built):
        print(f"The reference lacks {', '.join(missing)}", file=sys.stderr)
    if missing or site.statuscode:
        return 1
    print(f"The manual is {html / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
