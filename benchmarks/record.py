# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps each benchmark's last table in benchmarks/measured, and copies tables into the manual.

A page asks for a table with these two lines. `rows` is optional, and keeps those that match it.

    <!-- benchmark: NAME; rows: REGULAR EXPRESSION -->
    <!-- end -->

Every copy comes from the one record, so two pages cannot show different runs.
"""

from __future__ import annotations

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
MEASURED = ROOT / "benchmarks/measured"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
_MARKED = re.compile(
    r"(<!-- benchmark: ([\w-]+)(?:; rows: ([^\n]+))? -->\n).*?(<!-- end -->)", re.S
)


def save(name: str, *paragraphs: str) -> None:
    text = "\n\n".join([f"# {name}", *filter(None, paragraphs)])
    (MEASURED / f"{name}.md").write_text(f"{text}\n")


def _excerpt(name: str, wanted: str | None) -> str:
    lines = (MEASURED / f"{name}.md").read_text().splitlines(keepends=True)
    header, rule, *rows = (line for line in lines if line.startswith("|"))
    rows = [row for row in rows if re.search(wanted or "", row)]
    if not rows:
        raise ValueError(f"no row of the table {name} matches {wanted!r}")
    machine = [f"\n{line}" for line in lines if line.startswith("Measured on ")]
    return "".join([header, rule, *rows, *machine])


def refreshed(text: str) -> str:
    """A page's text, with the recorded tables between its markers."""
    return _MARKED.sub(lambda found: found[1] + _excerpt(found[2], found[3]) + found[4], text)


def refresh_manual() -> None:
    for page in PAGES:
        page.write_text(refreshed(page.read_text()))


if __name__ == "__main__":
    refresh_manual()
