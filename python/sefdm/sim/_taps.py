# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own channel: one impulse response, or several of which each frame draws one."""

from __future__ import annotations

import dataclasses
import hashlib
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._waveform import Waveform
from ._checks import number
from ._response import fitted_taps
from ._taps_doubts import axis_among, doubt_about
from ._taps_file import read_table
from ._taps_text import MAX_VALUES, Table

LAYOUTS = ("rows", "columns")
KINDS = ("taps", "response", "fft")
# A synchroniser locks to a strong path, and not to the faint taps that a filter puts before it.
_FIRST_PATH_DB = -10
_RATE_TOLERANCE = 1e-3  # a rate that was rounded when it was noted down is still the same

_log = logging.getLogger("gnuradio.sefdm")


@dataclasses.dataclass(frozen=True)
class Taps:
    """Channels as a link holds them: a row each, one tap a sample, with a mean energy of 1."""

    rows: NDArray[np.complex64] = dataclasses.field(compare=False, repr=False)
    name: str
    digest: str

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.rows.astype(dtype or self.rows.dtype)

    @property
    def first_path(self) -> int:
        """The column of the first strong path, averaged over the rows."""
        powers = np.mean(np.abs(self.rows) ** 2, axis=0)
        return int(np.argmax(powers >= powers.max() * 10 ** (_FIRST_PATH_DB / 10)))


def as_taps(channel: Taps | ArrayLike | os.PathLike[str], w: Waveform | None = None) -> Taps:
    """From an array, or from the name of a file."""
    if isinstance(channel, Taps):
        return channel
    if isinstance(channel, str | os.PathLike):
        return read_channel(channel, w)
    rows = _checked("channel", channel)
    doubt = doubt_about(rows, ask_layout=True, ask_kind=True)
    if reason := axis_among(rows) or (doubt and doubt.reason):
        _say(f"channel is taken for taps with a channel in each row, but {reason}")
    return _scaled("channel", rows, "taps")


def read_channel(
    path: str | os.PathLike[str],
    w: Waveform | None = None,
    *,
    layout: str | None = None,
    kind: str | None = None,
    spacing_hz: float | None = None,
) -> Taps:
    """The channels in a file, for `Link(channel=...)`. What was read is logged.

    The file is `.npy`, `.npz`, `.mat` or text. Where it has several arrays, `room.mat:h` names one.
    A vector is one channel. A matrix has a channel in each of its `rows`, or of its `columns`, as
    `layout` says. `kind` says what a channel's values are:

    - `taps`: one complex gain for each sample of delay, at the sample rate of `w`. They are never
      resampled, and a warning is logged if the file states another rate.
    - `response`: gains at evenly spaced frequencies, rising, with the carrier in the middle. They
      are `spacing_hz` apart, or as a column of frequencies says, or else they span the sample rate.
    - `fft`: gains across the sample rate in the order of an FFT, starting at the carrier.

    A response needs `w`, whose sample rate counts unless the file states one. Its points of exactly
    0 count as not measured, and Eb/N0 holds for the mean gain of the others. The taps that are
    fitted to it leave out its noise.

    Without `layout` and `kind`, the file is read as rows of taps. If it looks like something else
    it is refused, with a ValueError that names the argument that settles it.

    A file has at most 4,194,304 values. Text has at most 65,536 lines, each of at most 1 MB.
    """
    for name, value, allowed in (("layout", layout, LAYOUTS), ("kind", kind, KINDS)):
        if value is not None and value not in allowed:
            raise ValueError(f"channel {name} is {value!r}; it must be one of {', '.join(allowed)}")
    if spacing_hz is not None:
        number("channel spacing", spacing_hz, 1e-9, 1e12)
        if kind != "response":
            raise ValueError("a channel spacing applies only to the channel kind response")
    path = Path(path).expanduser()
    table = read_table(path, is_response=kind in KINDS[1:], has_layout=layout is not None)
    values = _checked(str(path), table.values)
    is_matrix = np.ndim(table.values) == 2
    if axis := axis_among(values):
        if layout is None:
            raise ValueError(f"{path}: {axis}; delete it, or give --channel-layout to keep it")
        table.remarks.append(f"{axis}, and it is kept")
    if is_matrix and (layout := layout or table.layout) == "columns":
        values = values.T
    ask_layout = is_matrix and layout is None
    if doubt := doubt_about(values, ask_layout=ask_layout, ask_kind=kind is None):
        raise ValueError(f"{path}: {doubt.reason}; {doubt.cure}")

    where = f", one in each {'column' if layout == 'columns' else 'row'}" * is_matrix
    if kind in (None, "taps"):
        taps = _scaled(str(path), values, path.name)
        read = f"{_counted(len(values), 'channel')} of {_counted(values.shape[1], 'tap')}{where}"
    elif w is None:
        raise ValueError("a frequency response needs the waveform, for its sample rate")
    else:
        _refuse_silence(str(path), values)
        try:
            spacing_hz = _spacing(table, spacing_hz, kind, values.shape[1], w)
            fit = fitted_taps(
                np.fft.fftshift(values, 1) if kind == "fft" else values, spacing_hz, w
            )
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        taps = _scaled(str(path), fit.rows, path.name)
        read = f"{_counted(len(values), 'frequency response')}{where}, {fit.description}"
    _say(f"{path}: read {'; '.join([read, *table.remarks])}")
    stated = table.sample_rate if kind in (None, "taps") else None
    if w is not None and stated and abs(stated / w.sample_rate - 1) > _RATE_TOLERANCE:
        _say(
            f"{path} states a sample rate of {stated / 1e6:.7g} MHz, but its taps are used at the "
            f"waveform's {w.sample_rate / 1e6:.7g} MHz, so every delay is "
            f"{stated / w.sample_rate:.3g} times what was measured; resample them, or give "
            f"--sample-rate {stated:.10g}"
        )
    return taps


def _say(text: str) -> None:
    _log.warning("%s", text)  # a lower level would not be shown by default


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _spacing(
    table: Table, given_hz: float | None, kind: str | None, points: int, w: Waveform
) -> float:
    if table.has_frequencies and kind == "fft":
        raise ValueError("it has a column of frequencies, so its channel kind is response")
    if table.has_frequencies and not (given_hz or table.spacing_hz):
        raise ValueError("its column of frequencies has no unit; give --channel-spacing")
    return given_hz or table.spacing_hz or (table.sample_rate or w.sample_rate) / points


def _checked(source: str, values: ArrayLike) -> NDArray[np.complex128]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{source} has rows of different lengths; pad them with zeros") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{source} must hold numbers, and holds {array.dtype}")
    if array.ndim not in (1, 2) or not 1 <= array.size <= MAX_VALUES:
        raise ValueError(
            f"{source} has shape {array.shape}; it must be (taps,) or (channels, taps), "
            f"with 1 to {MAX_VALUES:,} values"
        )
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{source} has {array[place]} at {list(place)}; every tap must be finite")
    return np.atleast_2d(array).astype(complex)


def _refuse_silence(source: str, rows: NDArray[np.complex128]) -> None:
    if not rows.any(axis=1).all():
        which = f" in row {np.argmin(rows.any(axis=1))}" if len(rows) > 1 else ""
        raise ValueError(f"{source} has only zeros{which}, so nothing would be received")


def _scaled(source: str, rows: NDArray[np.complex128], name: str) -> Taps:
    _refuse_silence(source, rows)
    rows = rows[:, : np.flatnonzero(rows.any(axis=0))[-1] + 1] / np.abs(rows).max()
    rows /= np.sqrt(np.sum(np.abs(rows) ** 2) / len(rows))
    scaled = np.ascontiguousarray(rows + 0.0, np.complex64)  # the sum turns -0.0 into 0.0
    scaled.flags.writeable = False
    digest = hashlib.sha256(repr(scaled.shape).encode() + scaled.tobytes()).hexdigest()[:16]
    return Taps(scaled, name, digest)
