# SPDX-License-Identifier: GPL-3.0-or-later
"""What keeps symbols apart: guards, or alignment signals and the circularity receiver."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._waveform import Waveform
from ._arrays import Samples, as_rows, as_vector, require_waveform
from ._scalars import as_name, as_real, as_whole


def insert_guard(w: Waveform, blocks: ArrayLike) -> Samples:
    """(n, Q) samples to (n, symbol period), with the waveform's prefix, zeros or nothing."""
    return _native.insert_guard(w, as_rows("blocks", blocks, require_waveform(w).symbol_len))


def remove_guard(w: Waveform, periods: ArrayLike) -> Samples:
    """(n, symbol period) samples to (n, Q), without the guard."""
    rows = as_rows("periods", periods, require_waveform(w).symbol_period)
    start = w.guard_len if w.guard == "cp" else 0
    return rows[:, start : start + w.symbol_len].copy()


def overlap_add(w: Waveform, periods: ArrayLike) -> Samples:
    """(n, any length) samples to (n, V): padded with zeros, or folded onto the start."""
    return _native.fold(require_waveform(w), as_rows("periods", periods))


def channel_arguments(
    taps: ArrayLike, first_delay: int, noise_var: float
) -> tuple[Samples, int, float]:
    return (
        as_vector("taps", taps),
        as_whole("first_delay", first_delay, -8192, 8192),
        as_real("noise_var", noise_var),
    )


def method_arguments(method: str, length: int | None) -> tuple[str, int]:
    return as_name("method", method), 0 if length is None else as_whole("length", length, 1)


def align(
    w: Waveform,
    blocks: ArrayLike,
    taps: ArrayLike,
    method: str = "mmse",
    noise_var: float = 0.0,
    length: int | None = None,
    *,
    first_delay: int = 0,
) -> tuple[Samples, int]:
    """Joins (n, Q) symbols with no guard and adds their alignment signals.

    Returns the samples and `lead`: symbol k starts at lead + k * Q, and so does its window at the
    receiver. The signal reaches max(Q, 256) samples either side of a symbol's edge, unless `length`
    keeps only the strongest stretch of that many samples that touches the edge.

    `taps` is the channel, including any filter that follows, and may reach as far from delay 0.
    `first_delay` is the delay of taps[0], negative if there are precursors. A drift in gain or
    phase is harmless, but the receiver must undo any change in timing.

    `method` chooses the inverse of the channel, whose frequency response is H:

    - "mmse" is `conj(H) / (abs(H)**2 + 3 * noise_var)`, where `noise_var` is that of a received
      sample.
    - "fft" is `1 / H`. Neither divides by a gain more than 30 dB below the channel's mean.
    - "least-squares" is the pseudo-inverse of the convolution matrix, for at most 513 taps.

    The signal's mean power is at most half that of the symbols, or all of it with "least-squares".
    If it would be more, the inverse is computed as if there were more noise. Nothing is clipped, so
    leave headroom for peaks at the symbols' edges.
    """
    rows = as_rows("blocks", blocks, require_waveform(w).symbol_len)
    channel = channel_arguments(taps, first_delay, noise_var)
    samples, lead, _ = _native.align(w, rows, *channel, *method_arguments(method, length))
    return samples, lead


def alignment_power(
    w: Waveform,
    taps: ArrayLike,
    method: str = "mmse",
    noise_var: float = 0.0,
    length: int | None = None,
    *,
    first_delay: int = 0,
) -> float:
    """The mean power of what `align` adds, over that of the symbols, for random data."""
    no_rows = np.empty((0, require_waveform(w).symbol_len), np.complex64)
    channel = channel_arguments(taps, first_delay, noise_var)
    return _native.align(w, no_rows, *channel, *method_arguments(method, length))[2]


def restore_circularity(
    w: Waveform, blocks: ArrayLike, taps: ArrayLike, noise_var: float = 0.0, *, first_delay: int = 0
) -> Samples:
    """(n, Q) aligned windows to (n, V), with the echo that alignment cancelled put back.

    It equalises each window with a DFT of length V, passes that estimate of the symbol through the
    channel again, and appends the echo. This is exact if there is no noise, the channel is
    minimum-phase, and its inverse dies out within V - Q samples.

    At alpha 1 the transmitter has made the windows circular, and they are returned as they are.
    """
    rows = as_rows("blocks", blocks, require_waveform(w).symbol_len)
    return _native.restore_circularity(w, rows, *channel_arguments(taps, first_delay, noise_var))
