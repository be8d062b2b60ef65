# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads taps from text, as NumPy, pandas, MATLAB and spreadsheets write them.

What could be read in two ways is refused, with the way to settle it.
"""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# What a column holds, by a word of its head. The first role that fits is taken.
_ROLES = {
    "polar": {"mag", "magnitude", "abs", "phase", "angle", "db", "power", "deg", "rad"},
    "real": {"re", "real", "inphase"},
    "imaginary": {"im", "imag", "imaginary", "quadrature", "q"},
    "time": {"s", "ms", "us", "μs", "ns", "sec", "seconds", "time", "hz", "freq", "frequency"},
    "delay": {"delay", "lag"},
    "index": {"index", "idx", "n", "k", "no", "sample", "unnamed"},
}
_HOW = "give one column of complex numbers, or two columns headed re and im"
_MAX_DELAY = 1 << 16

Values = NDArray[np.complex128]


class _Line(NamedTuple):
    number: int
    cells: list[str]


def parse_taps(data: bytes) -> Values:
    """One channel as a vector, or several as rows."""
    texts = re.split(r"\r\n|\r|\n", _decode(data))
    delimiter = _delimiter(texts)
    lines = [_Line(k, _split(text, delimiter)) for k, text in enumerate(texts, 1)]
    lines = [line for line in lines if any(line.cells)]
    start = next((k for k, line in enumerate(lines) if _has_numbers(line)), None)
    if start is None:
        raise ValueError(f"it holds no numbers; {_HOW}")
    body = [line for line in lines[start:] if not _is_comment(line.cells[0])]
    if delimiter == "," and all(_may_be_one_decimal(texts[line.number - 1]) for line in body):
        unclear = len(body) > 1 and not (start and len(lines[start - 1].cells) > 1)
        if unclear:
            raise ValueError(
                f"line {body[0].number} ({texts[body[0].number - 1].strip()}) could be a number "
                "with a decimal comma, or two numbers; write decimal points, or head the columns "
                "re,im"
            )
    width = max(len(line.cells) for line in body)
    used = [k for k in range(width) if _is_used(body, k)]
    values = np.array([[_value(line, k) for k in used] for line in body])
    written_complex = any(re.search("[ij]", line.cells[k], re.I) for line in body for k in used)
    head = lines[start - 1].cells if start else []
    if len(head) == width - 1 > 1:  # R leaves the row names without a head
        head = ["", *head]
    parts = {_role(name) for name in head} & {"real", "imaginary"}
    if parts and len(used) == 1 and not written_complex:
        raise ValueError(f"its head is {', '.join(head)[:80]}, but only one column has numbers")
    if len(head) in (used[-1] + 1, width):
        named = _by_names(values, [head[k] for k in used], written_complex)
        if named is not None:
            return named
    return _by_shape(values, written_complex)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # only a title can need a code page, so any will do
        text = data.decode("cp1252", "replace")
    text = text.rstrip("\x1a\0")
    if re.search("[\0-\x08\x0e-\x1f]", text):
        raise ValueError("it is not text, and not a .npy or .mat file")
    text = unicodedata.normalize("NFKC", text)  # wide digits, and spaces that do not break
    return re.sub("[\ufeff\u200b]", "", re.sub("[\u2212\u2013]", "-", text))


def _is_comment(text: str) -> bool:
    """A spreadsheet's errors, such as #N/A, are not comments."""
    return bool(re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A|###)|%|//|```)", text))


def _delimiter(texts: list[str]) -> str:
    """That of the lines that hold only numbers. A space stands for any run of blanks."""
    plain = (re.sub('"[^"]*"', "0", text.partition("#")[0]).strip() for text in texts)
    numeric = [t for t in plain if re.fullmatch(r"[\d\s.,;|()\[\]+*eij-]+", t, re.I)]
    sample = "\n".join(numeric or texts)
    for delimiter in ";\t|":
        if delimiter in sample:
            return delimiter
    spaced_decimal_commas = re.search(r"\d,\d+(e[-+]?\d+)? +[-+]?\d+,\d", sample, re.I)
    if "," in sample and not spaced_decimal_commas:
        return ","
    # One column of a table whose other cells are empty, such as 0.5;
    return next((d for d in ";\t" if numeric and any(d in text for text in texts)), " ")


def _split(text: str, delimiter: str) -> list[str]:
    if not _is_comment(text):
        text = re.sub(r"(?<=[\dij)])\s+[#%]\s.*", "", text)  # a comment after the numbers
    if delimiter == " ":
        text = re.sub(r"(?<=[\d.])\s*([-+])\s*(?=[\d.]+(?:[eE][-+]?\d+)?[ij])", r"\1", text)
        text = " ".join(re.sub(r"^\s*[#%]+\s+", "#", text).split())
    try:
        (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise ValueError(f"it is not a table of numbers ({error})") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> complex | None:
    text = cell.lower().strip("'[] ")
    if text.endswith(("i)", "j)")):  # brackets round a real number may be an accountant's minus
        text = text.strip("() ")
    text = re.sub(r"\s*([-+*])\s*", r"\1", text).replace("+-", "-")
    text = re.sub(r"(?<=[\d+-])\*?i$", "j", text.replace(",", "."))
    if re.search("[_(]|^j$", text):  # Python would read these
        return None
    try:
        return complex(text)
    except ValueError:
        return None


def _has_numbers(line: _Line) -> bool:
    """Whether the line belongs to the table, and not to the titles and the head above it."""
    cells = [cell for cell in line.cells if cell]
    if _is_comment(cells[0]):
        return False
    if not line.cells[0] and cells == [str(k) for k in range(len(cells))]:  # pandas' head
        return False
    # A cell that is almost a number is a damaged tap, unless it is a date.
    starts = re.match(r"[-+(\['~≈<>]*[.,]?\d|(about|approx\S*|ca\.?) -?\d", " ".join(cells))
    starts = None if re.match(r"\d+[-/.]\d+[-/.]", cells[0]) else starts
    if len(cells) > 1 and not starts and _number(cells[-1]) is not None:
        return not re.search("[a-z]{2}", cells[0]) or _number(cells[0]) is not None
    return bool(starts) or _number(cells[0]) is not None or cells[0].startswith("#")


def _may_be_one_decimal(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", text.strip()))


def _is_used(body: list[_Line], column: int) -> bool:
    """False for a column that is empty, or that holds only words, such as remarks."""
    cells = [line.cells[column] for line in body if column < len(line.cells)]
    words = (cell[:1].isalpha() and _number(cell) is None for cell in cells if cell)
    return not all(words) or (column == 0 and any(cells))


def _value(line: _Line, column: int) -> complex:
    cell = line.cells[column] if column < len(line.cells) else ""
    value = _number(cell)
    if value is None or not np.isfinite(value):
        found = f"is {cell[:40]!r}" if cell else "is empty"
        raise ValueError(
            f"line {line.number}, column {column + 1} {found}; it must be a finite number, "
            "such as 0.5 or 0.5-0.1j"
        )
    return value


def _role(name: str) -> str:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
    words += ["".join(words)]
    return next((role for role, keys in _ROLES.items() if keys.intersection(words)), "")


def _counts_up(column: Values) -> bool:
    return column[0] in (0, 1) and bool(np.all(np.diff(column) == 1))


def _may_be_delays(column: Values) -> bool:
    return column[0] == 0 and not column.imag.any() and bool(np.all(np.diff(column.real) > 0))


def _by_names(values: Values, names: list[str], written_complex: bool) -> Values | None:
    """The taps, if the head says what the columns are."""
    roles = [_role(name) for name in names]
    letters = [name.strip("#% ").lower()[-2:].lstrip("_ ") for name in names]
    if "real" not in roles and "imaginary" in roles and "i" in letters:  # I and Q
        roles[letters.index("i")] = "real"
    rectangular = roles.count("real") == roles.count("imaginary") == 1 and not written_complex
    for role, name in zip(roles, names, strict=True):
        if role == "time":
            raise ValueError(f"column {name!r} is a time or a frequency; give one tap a sample")
        if role == "polar" and not rectangular:
            raise ValueError(f"column {name!r} is a magnitude, a power or a phase; {_HOW}")
    for k, role in enumerate(roles[:-1]):
        if not role and _counts_up(values[:, k]) and (len(values) > 2 or not names[k]):
            roles[k] = "index"
    places = [k for role in ("delay", "index") for k in range(len(roles)) if roles[k] == role]
    others = [k for k in range(len(roles)) if k not in places]
    if rectangular:
        taps = values[:, roles.index("real")] + 1j * values[:, roles.index("imaginary")]
    elif len(others) == 1:
        taps = values[:, others[0]]
    elif written_complex or (len(values) == 1 and "imaginary" not in roles):
        return None
    else:
        raise ValueError(f"the columns are headed {', '.join(names)[:80]}; {_HOW}")
    return _placed(taps, values[:, places[0]], names[places[0]]) if places else taps


def _placed(taps: Values, delays: Values, name: str) -> Values:
    """Each tap at its delay from the earliest."""
    whole = np.round(delays.real - delays.real.min())
    if np.any(delays != np.round(delays.real)) or whole.max() > _MAX_DELAY:
        raise ValueError(f"column {name!r} must count whole samples, up to {_MAX_DELAY}")
    if len(set(whole)) < len(whole):
        raise ValueError(f"column {name!r} repeats a value; give several channels as complex rows")
    placed = np.zeros(int(whole.max()) + 1, complex)
    placed[whole.astype(int)] = taps
    return placed


def _by_shape(values: Values, written_complex: bool) -> Values:
    rows, columns = values.shape
    if columns > 1 and rows > (1 if written_complex else 2) and _counts_up(values[:, 0]):
        values, columns = values[:, 1:], columns - 1
    elif columns == 2 and rows > 2 and _may_be_delays(values[:, 0]):
        raise ValueError(
            "its first column rises from 0, and so could be delays; head the columns re,im or, for "
            "delays in whole samples and linear gains, delay,tap"
        )
    if 1 in values.shape:
        return values.ravel()
    if written_complex:
        return values
    if columns == 2:
        return values[:, 0] + 1j * values[:, 1]
    raise ValueError(
        f"its {rows} rows of {columns} real numbers could be read in several ways; {_HOW}, "
        "or a row of complex numbers for each channel"
    )
