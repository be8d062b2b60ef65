# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a channel from a table in text, as NumPy, pandas, MATLAB and spreadsheets write them.

What could be read in two ways is refused, with the way to settle it.
"""

from __future__ import annotations

import dataclasses
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._taps_cells import decoded, delimiter_of, is_comment, parse_cell, split_cells
from ._taps_pasted import parse_pasted
from ._taps_rate import HZ, rate_in_text

MAX_VALUES = 1 << 22
_MAX_LINES = 1 << 16  # which take about a second to read
_MAX_LINE_BYTES = 1 << 20
# What a column holds, by a word of its head. The first role that fits is taken.
_ROLES = {
    "polar": {"mag", "magnitude", "abs", "phase", "angle", "db", "power", "deg", "rad"},
    "real": {"re", "real", "inphase"},
    "imaginary": {"im", "imag", "imaginary", "quadrature", "q"},
    "time": {"s", "ms", "us", "μs", "ns", "sec", "seconds", "time"},
    "frequency": {*HZ, "freq", "frequency", "subcarrier"},
    "delay": {"delay", "lag"},
    "index": {"index", "idx", "n", "k", "no", "sample", "unnamed"},
}
_UNIT = re.compile(
    r"|-|[\[(].*[\])]|[mμu]?v|volts?|a\.?u\.?|lin(ear)?|samples?|[mμun]?s|[kmg]?hz|dbm?|deg|rad",
    re.I,
)
_HOW = "give one column of complex numbers, or two columns headed re and im"
_MAX_DELAY = 1 << 16
_GRID_TOLERANCE = 0.1  # of a step, for frequencies that were rounded

Values = NDArray[np.complex128]


class _Line(NamedTuple):
    number: int
    cells: list[str]


@dataclasses.dataclass
class Table:
    """One channel as a vector, or several as a matrix, with what else the file says of them."""

    values: NDArray[Any]
    remarks: list[str] = dataclasses.field(default_factory=list)  # on how it was read
    layout: str | None = None
    sample_rate: float | None = None
    has_frequencies: bool = False  # whether a column gives them
    spacing_hz: float | None = None


def parse_text(data: bytes, *, is_response: bool, has_layout: bool) -> Table:
    _check_size(data)
    text = re.sub(r"\r\n?", "\n", decoded(data))
    rate = rate_in_text(text)
    if (pasted := parse_pasted(text)) is not None:
        return Table(_as_matrix(pasted, has_layout), sample_rate=rate)
    texts = text.split("\n")
    delimiter = delimiter_of(texts)
    lines = [_Line(k, split_cells(text, delimiter)) for k, text in enumerate(texts, 1)]
    lines = [line for line in lines if any(line.cells)]
    start = next((k for k, line in enumerate(lines) if _has_numbers(line)), None)
    if start is None:
        with_digits = (line for line in lines if re.search(r"\d", "".join(line.cells)))
        if near := next((line for line in with_digits if not is_comment(line.cells[0])), None):
            raise ValueError(
                f"line {near.number} ({texts[near.number - 1].strip()[:40]}) is neither a row of "
                f"numbers nor one array in brackets; {_HOW}"
            )
        raise ValueError(f"it holds no numbers in rows or columns; {_HOW}")
    body = [line for line in lines[start:] if not is_comment(line.cells[0])]
    head, remarks = _head(lines[:start]), []
    if not any(map(role_of, head)) and _numbers_the_columns(body):
        remarks.append(f"line {body[0].number} is taken for pandas' column numbers")
        head, body = [], body[1:]
    if delimiter == "," and all(_may_be_one_decimal(texts[line.number - 1]) for line in body):
        unclear = len(body) > 1 and len(head) < 2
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
    if _is_pandas_head(head) and len(used) > 1:
        head, used, values = [], used[1:], values[:, 1:]  # pandas numbered the rows and columns
    if len(head) == width - 1 > 1:  # R leaves the row names without a head
        head = ["", *head]
    parts = [k for k, name in enumerate(head) if role_of(name) in ("real", "imaginary")]
    if parts and not written_complex and (len(used) == 1 or parts[-1] > used[-1]):
        found = "only one column has" if len(used) == 1 else f"{head[parts[-1]]} has no"
        raise ValueError(f"its head is {', '.join(head)[:80]}, but {found} numbers")
    if len(head) in (used[-1] + 1, width):
        named = _by_names(values, [head[k] for k in used], written_complex, is_response)
        if named is not None:
            return dataclasses.replace(named, sample_rate=rate)
    return Table(_by_shape(values, written_complex, has_layout, remarks), remarks, sample_rate=rate)


def _check_size(data: bytes) -> None:
    """Before anything is parsed, so that samples that were given by mistake are refused at once."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    if lines > _MAX_LINES or max(map(len, data.splitlines())) > _MAX_LINE_BYTES:
        raise ValueError(
            f"it is too long for a channel in text, which has at most {_MAX_LINES:,} lines of "
            "1 MB. A channel's taps span at most 256 samples; if these are a signal's samples, "
            "`sefdm inspect --taps` finds their channel, and very many channels go in a .npy"
        )


def _head(above: list[_Line]) -> list[str]:
    """The columns' names, each with its unit if a row of units follows them."""
    parts = [line for line in above if line.cells[1:] and "imaginary" in map(role_of, line.cells)]
    if is_sure := bool(parts) and not is_comment(parts[-1].cells[0]):
        below = above[above.index(parts[-1]) :]
        above = [line for line in below if not is_comment(line.cells[0])][:2]
    if len(above) > 1 and (is_sure or all(map(_UNIT.fullmatch, above[-1].cells))):
        names, units = above[-2].cells, above[-1].cells
        if len(names) >= len(units) and any(map(role_of, names)):
            units = [unit if role_of(unit) != "index" else "" for unit in units]
            units += [""] * (len(names) - len(units))
            return [
                f"{name} ({unit.strip('[()]')})" if role_of(unit) else name
                for name, unit in zip(names, units, strict=True)
            ]
    return above[-1].cells if above else []


def _is_pandas_head(cells: list[str]) -> bool:
    """An empty cell above the rows' numbers, and then the columns' numbers."""
    counts = (["", *map(str, range(start, start + len(cells) - 1))] for start in (0, 1))
    return len(cells) > 1 and cells in counts


def _numbers_the_columns(body: list[_Line]) -> bool:
    """Whether the first line is 0,1,..., with which pandas heads columns that have no names."""
    first, cells = body[0].cells, [cell for line in body[1:] for cell in line.cells]
    start = int(first[:2] == ["1", "2"])  # people count from 1
    is_counting = first == [str(start + k) for k in range(len(first))]
    if not (is_counting and cells and len(body[1].cells) == len(first)):
        return False
    # pandas writes no value as a bare whole number. A lone 0 over real taps may be a tap.
    if all(re.search("[.,ej]" if first[1:] else "j", cell, re.I) for cell in cells):
        return True
    are_delays = all(line.cells[0].isdigit() for line in body)
    if first[2:] or (first == ["0", "1"] and not are_delays):
        raise ValueError(
            f"line {body[0].number} could be pandas' column numbers, or taps; delete it, or write "
            "it with decimal points"
        )
    return False


def _has_numbers(line: _Line) -> bool:
    """Whether the line belongs to the table, and not to the titles and the head above it."""
    cells = [cell for cell in line.cells if cell]
    if is_comment(cells[0]):
        return False
    if _is_pandas_head(line.cells):
        return False
    # A cell that is almost a number is a damaged tap, unless it is a date.
    starts = re.match(r"[-+(\['~≈<>]*[.,]?\d|(about|approx\S*|ca\.?) -?\d", " ".join(cells))
    starts = None if re.match(r"\d+[-/.]\d+[-/.]", cells[0]) else starts
    if len(cells) > 1 and not starts and parse_cell(cells[-1]) is not None:
        return not re.search("[a-z]{2}", cells[0]) or parse_cell(cells[0]) is not None
    return bool(starts) or parse_cell(cells[0]) is not None or cells[0].startswith("#")


def _may_be_one_decimal(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", text.strip()))


def _is_used(body: list[_Line], column: int) -> bool:
    """False for a column that is empty, or that holds only words, such as remarks."""
    cells = [line.cells[column] for line in body if column < len(line.cells)]
    words = (cell[:1].isalpha() and parse_cell(cell) is None for cell in cells if cell)
    return not all(words) or (column == 0 and any(cells))


def _value(line: _Line, column: int) -> complex:
    cell = line.cells[column] if column < len(line.cells) else ""
    value = parse_cell(cell)
    if value is None or not np.isfinite(value):
        found = f"is {cell[:40]!r}" if cell else "is empty"
        raise ValueError(
            f"line {line.number}, column {column + 1} {found}; it must be a finite number, "
            "such as 0.5 or 0.5-0.1j"
        )
    return value


def _words(name: str) -> list[str]:
    name = re.sub("(?i)[kmg]?hz", lambda unit: unit[0].capitalize(), name)
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
    return [*words, "".join(words)]


def role_of(name: str) -> str:
    words = _words(name)
    return next((role for role, keys in _ROLES.items() if keys.intersection(words)), "")


def _counts_up(column: Values) -> bool:
    return column[0] in (0, 1) and bool(np.all(np.diff(column) == 1))


def _may_be_delays(column: Values) -> bool:
    starts_right = column[0] == 0 or bool(np.all(column.real % 1 == 0))
    return starts_right and not column.imag.any() and bool(np.all(np.diff(column.real) > 0))


def _by_names(
    values: Values, names: list[str], written_complex: bool, is_response: bool
) -> Table | None:
    """The channel, if the head says what the columns are."""
    roles = [role_of(name) for name in names]
    letters = [name.strip("#% ").lower()[-2:].lstrip("_ ") for name in names]
    if "real" not in roles and "imaginary" in roles and "i" in letters:  # I and Q
        roles[letters.index("i")] = "real"
    rectangular = roles.count("real") == roles.count("imaginary") == 1 and not written_complex
    for role, name in zip(roles, names, strict=True):
        if role == "time":
            raise ValueError(f"column {name!r} is a time; give one tap a sample")
        if role == "frequency" and not is_response:
            raise ValueError(
                f"column {name!r} is a frequency; give one tap a sample, or declare a frequency "
                "response with --channel-kind response (kind= in sim.read_channel)"
            )
        if role == "polar" and not rectangular:
            raise ValueError(f"column {name!r} is a magnitude, a power or a phase; {_HOW}")
    for k, role in enumerate(roles[:-1]):
        if not role and _counts_up(values[:, k]) and (len(values) > 2 or not names[k]):
            roles[k] = "index"
    placing = ("frequency", "delay", "index")
    places = [k for role in placing for k in range(len(roles)) if roles[k] == role]
    others = [k for k in range(len(roles)) if k not in places]
    if rectangular:
        if not {"delay", "frequency"} & set(roles):
            _refuse_unknown_axes(values, names, roles)
        taps = values[:, roles.index("real")] + 1j * values[:, roles.index("imaginary")]
    elif len(others) == 1:
        taps = values[:, others[0]]
    elif written_complex and others and places and roles[places[0]] != "index":
        taps = values[:, others]
    elif written_complex or (len(values) == 1 and "imaginary" not in roles):
        return None
    else:
        raise ValueError(f"the columns are headed {', '.join(names)[:80]}; {_HOW}")
    table = Table(taps, layout="columns")
    if places:
        name, positions = names[places[0]], values[:, places[0]]
        if roles[places[0]] == "frequency":
            positions, step = _on_a_grid(positions.real, name)
            unit = next((HZ[word] for word in _words(name) if word in HZ), None)
            table.has_frequencies, table.spacing_hz = True, unit and unit * step
        table.values = _placed(taps, positions, name)
    return table


def _refuse_unknown_axes(values: Values, names: list[str], roles: list[str]) -> None:
    """Beside the two parts, a column that rises may place the taps, or number several channels."""
    for name, role, steps in zip(names, roles, np.diff(values.real, axis=0).T, strict=True):
        if not role and steps.any() and steps.min() >= 0 and (steps != 1).any():
            raise ValueError(
                f"column {name!r} rises, so it may place the taps or number several channels; head "
                "it delay (in samples) or frequency (Hz), or delete it. Several channels go in "
                "rows of complex numbers"
            )


def _on_a_grid(frequencies: NDArray[np.float64], name: str) -> tuple[Values, float]:
    """Each frequency as a whole number of steps, and the step."""
    offsets = frequencies - frequencies.min()
    gaps = np.diff(np.unique(offsets))
    steps = np.round(gaps / gaps.min()).sum() if gaps.size else 0
    if not 0 < steps <= _MAX_DELAY:
        raise ValueError(f"column {name!r} must have 2 to {_MAX_DELAY} evenly spaced values")
    step = offsets.max() / steps
    if np.abs(offsets / step - np.round(offsets / step)).max() > _GRID_TOLERANCE:
        raise ValueError(f"column {name!r} must be evenly spaced")
    return np.round(offsets / step).astype(complex), float(step)


def _placed(taps: Values, delays: Values, name: str) -> Values:
    """Each tap at its delay from the earliest."""
    whole = np.round(delays.real - delays.real.min())
    if np.any(delays != np.round(delays.real)) or whole.max() > _MAX_DELAY:
        raise ValueError(f"column {name!r} must count whole samples, up to {_MAX_DELAY}")
    if len(set(whole)) < len(whole):
        raise ValueError(f"column {name!r} repeats a value; give several channels as complex rows")
    placed = np.zeros((int(whole.max()) + 1, *taps.shape[1:]), complex)
    placed[whole.astype(int)] = taps
    return placed


def _by_shape(
    values: Values, written_complex: bool, has_layout: bool, remarks: list[str]
) -> Values:
    rows, columns = values.shape
    if columns > 1 and rows > (1 if written_complex else 2) and _counts_up(values[:, 0]):
        values, columns = values[:, 1:], columns - 1
        remarks.append("its first column is taken for row numbers")
    elif columns == 2 and rows > 2 and _may_be_delays(values[:, 0]):
        raise ValueError(
            "its first column rises, and so could be delays; head the columns re,im or, for "
            "delays in whole samples and linear gains, delay,tap"
        )
    if columns == 2 and rows > 1 and not written_complex:
        remarks.append("its two columns are taken for the real and imaginary parts")
        return values[:, 0] + 1j * values[:, 1]
    return _as_matrix(values if written_complex else values.real, has_layout)


def _as_matrix(values: NDArray[Any], has_layout: bool) -> NDArray[Any]:
    if 1 in values.shape:
        return values.ravel()
    if values.dtype.kind == "c" or (has_layout and 2 not in values.shape):
        return values
    rows, columns = values.shape
    raise ValueError(
        f"its {rows} rows of {columns} real numbers could be read in several ways; {_HOW}, "
        "or a row of complex numbers for each channel"
        + " (for channels of real taps, give --channel-layout)"
        * (2 not in values.shape)
    )
