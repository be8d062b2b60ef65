# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a vector or a matrix that was pasted from NumPy, Python or MATLAB."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._taps_cells import parse_cell

_LITERAL = re.compile(
    r"(?P<name>[\w.]+ *=\s*)?(?:[\w.]*(?:array|tensor)\(\s*)?\[(?P<inside>[^=]*)\]"
    r"(?P<turn>\.?')?(?:,\s*[a-z\"'][^\[]*)?\)?\s*;?"
)
# What comes along with an array from a terminal or a script.
_SURROUNDINGS = re.compile(
    r"""[#%].* | ^[ ]*(
        ```.* | (import|from)[ ].*
        | (>>>?|In[ ]\[\d+\]:)[ ]*([\w.()]*[ ]*$)? | Out\[\d+\]:  # prompts
        | \w+[ ]*=[ ]*[\d.e+-]+[ ;]*$  # settings
        | \d+[x\u00d7]\d+[ ][a-z ]+$ | [\d.]+e[-+]\d+[ ]\*[ ]*$  # MATLAB's size and scale factor
    )""",
    re.M | re.X,
)
_TUPLE = re.compile(r"([\w.]+ *=\s*)?[({](.*)[)}];?")
_DISPLAY_NAME = re.compile(r"[\w.]+ *=\s*\n")
_DISPLAY_BLOCK = re.compile(r"^ *Columns? \d+(?: (?:through|and) \d+)?:? *$", re.M)
_REAL = r"[\d.]+(?:[eE][-+]?\d+)?"

Rows = list[list[str]]


def parse_pasted(text: str) -> NDArray[Any] | None:
    """A matrix, which is real unless it was written as complex. None for any other text."""
    is_scaled = re.search(r"(?m)^ *[\d.]+e[-+]\d+ \* *$", text)
    text = _SURROUNDINGS.sub("", text).strip()
    listed = _TUPLE.fullmatch(text)
    if listed and "," in text and not re.match(r"[^(]*\)", listed[2]):  # not (1+2j),(3+4j)
        text = f"{listed[1] or ''}[{listed[2]}]"
    if literal := _LITERAL.fullmatch(text):
        inside = re.sub(r"(?:np|numpy)\.\w+\(([^()]*)\)", r"\1", literal["inside"])
        if "[" in inside and not inside.lstrip().startswith("["):
            return None  # each line has brackets of its own
        values = _matrix(_literal_rows(inside, is_assigned=bool(literal["name"])))
        return {None: values, ".'": values.T, "'": values.T.conj()}[literal["turn"]]
    name = _DISPLAY_NAME.match(text)
    if name or is_scaled or _DISPLAY_BLOCK.search(text):
        parts = _DISPLAY_BLOCK.split(text[name.end() if name else 0 :])
        blocks = [_matrix(_lines(part)) for part in parts if part.strip()]
        if len({len(block) for block in blocks}) != 1:
            raise ValueError("it is part of what MATLAB displayed; paste all of it")
        return np.hstack(blocks)
    return None


def _literal_rows(inside: str, is_assigned: bool) -> Rows:
    if re.search(r"\.\.\.,|\.\.\. +[^\s]|\]\s+\.\.\.", inside):
        raise ValueError("NumPy has left values out, where it shows ...; write it with numpy.save")
    inside = re.sub(r"\.\.\. *\n", " ", inside)  # MATLAB's line goes on
    if "[" in inside:
        if "[[" in inside.replace(" ", ""):
            raise ValueError("it has more than two dimensions")
        return [_cells(row) for row in re.findall(r"\[([^\]]*)\]", inside)]
    if re.search(r"[;i]", inside):  # in MATLAB a new line starts a row
        return _lines(inside.replace(";", "\n"))
    lines = _lines(inside)
    is_table = len(lines) > 1 and len({len(line) for line in lines}) == 1 and len(lines[0]) > 1
    if is_table and not re.search(r",\s*\n", inside) and (is_assigned or "j" not in inside):
        raise ValueError(
            "its lines could be the rows of a matrix, or one vector; end each row with a "
            "semicolon, or put the vector on one line"
        )
    return [[cell for line in lines for cell in line]]


def _lines(text: str) -> Rows:
    return [cells for line in text.split("\n") if (cells := _cells(line))]


def _cells(text: str) -> list[str]:
    if "," in text:
        return [cell.strip() for cell in text.split(",") if cell.strip()]
    text = re.sub(r"(?<=[\d.]) +j", "j", text)  # NumPy pads an imaginary part too
    text = re.sub(r"\s+([-+])\s+", r"\1", text)
    # NumPy pads a real part, as in `1.  -0.5j`. In MATLAB `1 -0.5i` is two numbers.
    return re.sub(rf"(\.\d*(?:e[-+]\d+)?)\s+(?=[-+] *{_REAL}j)", r"\1", text).split()


def _matrix(rows: Rows) -> NDArray[Any]:
    if len({len(row) for row in rows}) != 1 or not rows[0]:
        raise ValueError("its rows are empty, or have different lengths; pad them with zeros")
    values = [[parse_cell(cell) for cell in row] for row in rows]
    for row, parsed in zip(rows, values, strict=True):
        if None in parsed:
            raise ValueError(
                f"it has {row[parsed.index(None)][:40]!r}, which must be a number such as 0.5 or "
                "0.5-0.1j"
            )
    matrix = np.array(values, complex)
    return matrix if any(re.search("[ij]", "".join(row)) for row in rows) else matrix.real
