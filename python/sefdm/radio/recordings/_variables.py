# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples, their rate and their centre among the named arrays of a file."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._matlab import RATE_NAMES, plain_name
from ..stream import Samples, checked_rate
from ._input import MAX_CHANNELS, PIECE_SAMPLES, Contents, Reading
from ._sample_types import SampleType, scaled

# Names in lower case, without underscores.
_CENTRE_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq", "inputcenter")
_PERIOD_NAME = "xdelta"  # as signal analysers save it
_PAIR_NAMES = (("i", "q"), ("re", "im"), ("real", "imag"), ("idata", "qdata"))
_FEWEST_SAMPLES = 2 * MAX_CHANNELS  # less is a setting or a table, and too short for any frame


@dataclasses.dataclass(frozen=True)
class Variable:
    """A numeric array, with its axes of length 1 left out."""

    name: str
    shape: tuple[int, ...]
    component: np.dtype  # of a real number, or of half a complex one
    is_complex: bool
    #: Column k, in pieces of PIECE_SAMPLES. Time runs down the longer axis, and the other numbers
    #: the columns. The pieces stop early if the file does.
    column: Callable[[int], Iterator[np.ndarray]]

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @property
    def columns(self) -> int:
        return math.prod(self.shape) // max(self.length, 1)

    @property
    def key(self) -> str:
        return plain_name(self.name)


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(int(n) for n in shape if n != 1)


def component_of(dtype: np.dtype) -> tuple[np.dtype, bool] | None:
    """A number's real type and whether it is complex, which a record of two fields is too."""
    if dtype.names is not None:
        parts = {dtype[name] for name in dtype.names}
        if len(dtype.names) != 2 or len(parts) != 1 or dtype[0].kind not in "fiu":
            return None
        return dtype[0], True
    if dtype.kind == "c":
        return np.zeros(0, dtype).real.dtype, True
    return (dtype, False) if dtype.kind in "fiu" else None


def sliced(name: str, array: np.ndarray) -> Variable | None:
    """For an array in memory, or anything that slices like one. None if it is not numeric."""
    number = component_of(array.dtype)
    if number is None or array.shape is None:
        return None

    def column(k: int) -> Iterator[np.ndarray]:
        if not array.shape:
            yield np.atleast_1d(array[()])
            return
        length = max(array.shape)
        time_axis = array.shape.index(length)
        for start in range(0, length, PIECE_SAMPLES):
            index: list[int | slice] = [k if n > 1 else 0 for n in array.shape]
            index[time_axis] = slice(start, start + PIECE_SAMPLES)
            yield array[tuple(index)]

    return Variable(name, squeezed(array.shape), *number, column)


def from_variables(
    reading: Reading, container: str, variables: list[Variable], hint: str = ""
) -> Contents:
    """`hint` ends the message that says that there are no samples."""
    arrays = [
        v
        for v in variables
        if len(v.shape) in (1, 2) and v.length >= _FEWEST_SAMPLES and 0 < v.columns <= MAX_CHANNELS
    ]
    if not arrays and len(variables) == 1 and len(variables[0].shape) == 1:
        arrays = variables
    if not arrays:
        held = ", ".join(f"{v.name} {v.shape}" for v in variables[:8]) or "no numbers"
        raise ValueError(
            f"{reading.path} is a {container} file with no vector of samples; it holds {held:.300}"
            + hint
        )
    chosen, pieces, channels = _choose(reading, arrays)
    scalars = {v.key: v for v in variables if not v.shape and not v.is_complex}
    rate = _scalar(scalars, RATE_NAMES)
    if rate is None and (period := _scalar(scalars, (_PERIOD_NAME,))):
        rate = 1 / period
    if rate is not None:
        checked_rate(f"the rate in {reading.path}", rate)
    kind = SampleType.name_of(chosen.component)
    centre_hz = _scalar(scalars, _CENTRE_NAMES)
    return Contents(container, kind, pieces, rate, centre_hz, channels=channels)


def _scalar(scalars: dict[str, Variable], names: tuple[str, ...]) -> float | None:
    for name in names:
        for values in scalars[name].column(0) if name in scalars else ():
            if 0 < values[0] < math.inf:
                return float(values[0])
    return None


def _choose(reading: Reading, arrays: list[Variable]) -> tuple[Variable, Iterator[Samples], int]:
    """The complex arrays; else I and Q by name; else two columns; else I and Q in turn."""
    arrays = sorted(arrays, key=lambda v: -v.length)
    by_key = {v.key: v for v in reversed(arrays)}
    if complex_ones := [v for v in arrays if v.is_complex]:
        channels = [(v, k) for v in complex_ones for k in range(v.columns)][:MAX_CHANNELS]
        chosen, column = channels[reading.channel % len(channels)]  # the caller checks the number
        if names := ", ".join([v.name for v in complex_ones if v is not chosen][:8]):
            reading.note(f"has several complex arrays; reading {chosen.name}, and not {names}")
        parts = map(_split_complex, chosen.column(column))
        return chosen, _joined(reading, parts, chosen.length), len(channels)
    for i, q in _PAIR_NAMES:
        if i in by_key and q in by_key and by_key[i].shape == by_key[q].shape:
            pairs = zip(*(by_key[key].column(reading.channel) for key in (i, q)), strict=False)
            return by_key[i], _joined(reading, pairs, by_key[i].length), by_key[i].columns
    for chosen in arrays:
        if chosen.columns == 2:
            pairs = zip(chosen.column(0), chosen.column(1), strict=False)
            return chosen, _joined(reading, pairs, chosen.length), 1
    chosen = arrays[0]
    if chosen.columns != 1 or chosen.length % 2:
        raise ValueError(
            f"{reading.path} holds only real numbers, such as {chosen.name} {chosen.shape}; the "
            "receiver needs I and Q, as complex numbers or as two columns"
        )
    reading.note(f"holds only real numbers; taking those of {chosen.name} as I and Q in turn")
    in_turn = ((values[::2], values[1::2]) for values in chosen.column(0))
    return chosen, _joined(reading, in_turn, chosen.length // 2), 1


def _split_complex(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if values.dtype.names is None:
        return values.real, values.imag
    first, second = values.dtype.names
    return values[first], values[second]


def _joined(
    reading: Reading, parts: Iterator[tuple[np.ndarray, np.ndarray]], promised: int
) -> Iterator[Samples]:
    count = 0
    for i, q in parts:
        size = min(i.size, q.size)
        count += size
        if size:
            yield scaled(np.stack([i[:size], q[:size]], axis=1)).view(np.complex64).ravel()
    if count < promised:
        reading.cut(f"it holds {count} of the {promised} samples in its header")


def stored_column(
    read: Callable[[int], bytes],
    skip: Callable[[int], object],
    dtype: np.dtype,
    shape: tuple[int, ...],
    k: int,
) -> Iterator[np.ndarray]:
    """Column k of an array that comes next in a file, with its last axis the fastest."""
    length = max(shape, default=1)
    stride = shape[1] if len(shape) == 2 and shape[0] == length else 1
    if stride == 1:
        skip(k * length * dtype.itemsize)
    for start in range(0, length, PIECE_SAMPLES):
        row_size = stride * dtype.itemsize
        data = read(min(PIECE_SAMPLES, length - start) * row_size)
        if len(data) < row_size:
            return
        yield np.frombuffer(data, dtype, len(data) // row_size * stride)[k % stride :: stride]
