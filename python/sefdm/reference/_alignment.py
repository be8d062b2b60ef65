# SPDX-License-Identifier: GPL-3.0-or-later
"""Alignment signals and the circularity receiver.

The kernels also raise the ridge when the signal would be too strong; these functions do not.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._waveform import Waveform
from ._channel import channel_matrix, frequency_response, spanning_zero
from ._modulation import Array, fold, rows


def _responses(blocks: Array, h: Array) -> Array:
    """Each symbol's whole convolution with the taps."""
    return blocks @ channel_matrix(h, blocks.shape[1]).T


def wanted_windows(w: Waveform, blocks: ArrayLike, taps: ArrayLike, first_delay: int = 0) -> Array:
    """What the receiver's window of Q samples holds when alignment is perfect.

    At alpha 1 it is the circular convolution. Below 1 it is the linear one, cut to the window.
    """
    h, early = spanning_zero(taps, first_delay)
    y = _responses(rows(blocks), h)
    if w.dft_len == w.symbol_len:
        return fold(y, w.symbol_len, -early)
    return y[:, early : early + w.symbol_len]


def _inverse(h: Array, early: int, size: int, noise_var: float) -> Array:
    """conj(H) / (|H|^2 + ridge) on `size` bins. The divisor stays above -30 dB."""
    gains = frequency_response(h, np.arange(size) / size, -early)
    ridge = max(3 * noise_var, 1e-3 * np.sum(abs(h) ** 2) - np.min(abs(gains) ** 2))
    return gains.conj() / (abs(gains) ** 2 + ridge)


def _through_inverse(lacking: Array, early: int, inverse: Array, length: int | None) -> Array:
    """[EA] eq. 9 with the edge in the middle of the DFT. Column `early` of `lacking` is the edge.

    The ends are faded out, and `length` keeps the strongest run of samples that touches the edge.
    """
    half = len(inverse) // 2
    signal = np.fft.ifft(np.fft.fft(fold(lacking, 2 * half, half - early)) * inverse)
    fade = np.sin(np.pi / 2 * (np.arange(half // 4) + 0.5) / (half // 4)) ** 2
    signal *= np.concatenate([fade, np.ones(2 * (half - len(fade))), fade[::-1]])
    if length is not None and length < 2 * half:
        power = np.sum(abs(signal) ** 2, axis=0)
        starts = range(max(half - length, 0), min(half, 2 * half - length) + 1)
        start = max(starts, key=lambda k: power[k : k + length].sum())
        signal[:, :start] = signal[:, start + length :] = 0
    return signal


def align(
    w: Waveform,
    blocks: ArrayLike,
    taps: ArrayLike,
    method: str = "mmse",
    noise_var: float = 0.0,
    length: int | None = None,
    *,
    first_delay: int = 0,
) -> tuple[Array, int]:
    """The symbols end to end with their alignment signals added, and the first symbol's index."""
    x, q = rows(blocks), w.symbol_len
    h, early = spanning_zero(taps, first_delay)

    # What each symbol's response lacks ([EA] eq. 4, [AS] eq. 8). Column `early` is time 0.
    lacking = -_responses(x, h)
    lacking[:, early : early + q] += wanted_windows(w, x, taps, first_delay)

    if method == "least-squares":  # [EA] eq. 5, [AS] eq. 8
        return (x + lacking @ np.linalg.pinv(channel_matrix(h, q)).T).ravel(), 0
    if method not in ("fft", "mmse"):
        raise ValueError(f"method is {method!r}; it must be one of least-squares, fft, mmse")

    # The part around a symbol's start and the part around its end are inverted separately.
    middle = (q + len(h) - 1) // 2
    at_start, at_end = lacking.copy(), lacking.copy()
    at_start[:, middle:] = at_end[:, :middle] = 0
    reach = max(q, 256)
    inverse = _inverse(h, early, 2 * reach, noise_var if method == "mmse" else 0)
    first = _through_inverse(at_start, early, inverse, length)
    second = _through_inverse(at_end, early + q, inverse, length)

    samples = np.pad(x.ravel(), reach)
    for k in range(len(x)):
        samples[k * q : k * q + 2 * reach] += first[k]
        samples[(k + 1) * q : (k + 1) * q + 2 * reach] += second[k]
    return samples, reach


def restore_circularity(
    w: Waveform, blocks: ArrayLike, taps: ArrayLike, noise_var: float = 0.0, *, first_delay: int = 0
) -> Array:
    """(n, Q) aligned windows to (n, V), with the echo that alignment cancelled put back."""
    r, q, v = rows(blocks), w.symbol_len, w.dft_len
    if v == q:
        return r  # the transmitter has supplied circularity
    h, early = spanning_zero(taps, first_delay)
    sent = np.fft.ifft(np.fft.fft(r, v) * _inverse(h, early, v, noise_var))[:, :q]  # [AS] eq. 10
    response = _responses(sent, h)  # eq. 11
    response[:, early : early + q] = r  # eq. 12
    return fold(response, v, -early)
