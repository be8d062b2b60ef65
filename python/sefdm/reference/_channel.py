# SPDX-License-Identifier: GPL-3.0-or-later
"""A static multipath channel. `first_delay` is the delay of taps[0], in samples."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._modulation import Array


def spanning_zero(taps: ArrayLike, first_delay: int) -> tuple[Array, int]:
    """The taps, padded until delay 0 is among them, and how many come before it."""
    h = np.asarray(taps, complex)
    before, after = max(first_delay, 0), max(1 - first_delay - len(h), 0)
    return np.pad(h, (before, after)), max(-first_delay, 0)


def through_channel(samples: ArrayLike, taps: ArrayLike, first_delay: int = 0) -> Array:
    """y[k] = sum over d of h[d] x[k - d], at the times of the samples that were given."""
    x = np.asarray(samples, complex).ravel()
    h, early = spanning_zero(taps, first_delay)
    return np.convolve(x, h)[early : early + len(x)]


def channel_matrix(taps: ArrayLike, length: int) -> Array:
    """H, such that H @ x is the whole convolution of the taps with `length` samples."""
    return np.array([np.convolve(np.asarray(taps, complex), unit) for unit in np.eye(length)]).T


def frequency_response(taps: ArrayLike, frequencies: ArrayLike, first_delay: int = 0) -> Array:
    """The channel's gain at these frequencies, in cycles a sample."""
    h = np.asarray(taps, complex)
    delays = first_delay + np.arange(len(h))
    return np.exp(-2j * np.pi * np.outer(np.asarray(frequencies), delays)) @ h
