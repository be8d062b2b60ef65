# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns taps that were fitted within a band into a channel that a sweep can run on.

The simulator counts Eb/N0 from the taps' energy, which is their mean gain over the whole sampled
band. A frame or a measured response shows the channel only within its own band. Outside it the
fitted taps show filters, or nothing, and so hold too little energy: a sweep on them would be up to
10 dB too good. The response there is therefore replaced by a flat one.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

_Complex = NDArray[np.complex128]
_Real = NDArray[np.float64]

_HARMLESS_GAIN_DB = 0.1  # less than a curve shows, so such taps are kept as they were fitted
_LEAST_FREQUENCIES = 64  # at which a response is matched; long taps need one each
_SHIFTS = np.linspace(-1, 1, 65)  # in samples, searched for the strongest path
_LEVELS = np.linspace(0, 2, 201)  # of the response outside the band, searched for unit gain
# The price of the strongest tap's energy, in squared error within the band. A closer match would be
# bought with large taps that cancel each other there.
_TAP_PRICE = 1e-3


def without_filters(taps: NDArray[np.complex64], low: float, width: float) -> NDArray[np.complex64]:
    """Taps of unit energy that have the same response in a band, at a mean gain of 1.

    The band starts at `low`. Both that and its `width` are in cycles a sample.
    """
    reach = math.ceil(1 / width - 1e-9)  # the delay that this band can just resolve
    padded = np.pad(taps, reach)
    delays = np.arange(padded.size) - np.argmax(np.abs(padded))
    count = max(_LEAST_FREQUENCIES, padded.size)
    band = low + width * (np.arange(count) + 0.5) / count
    transform = np.exp(-2j * np.pi * np.outer(band, delays))
    response = transform @ padded
    gain = np.mean(np.abs(response) ** 2)
    if abs(10 * np.log10(gain / np.vdot(taps, taps).real)) < _HARMLESS_GAIN_DB:
        return taps

    # New taps are cheap where the fitted ones are strong, and within reach of the strongest.
    strengths = np.abs(padded / np.abs(taps).max()) ** 2 + np.exp(-2 * np.abs(delays) / reach)
    normal = strengths[:, None] * (transform.conj().T @ transform) / count
    fit = np.linalg.solve(normal + _TAP_PRICE * np.eye(delays.size), np.diag(strengths))
    fit = fit @ transform.conj().T / count  # from a response within the band, to taps

    in_band = fit @ _timed_to_strongest_path(response / np.sqrt(gain), band)
    out_of_band = (delays == 0) - fit @ np.ones(count)  # one tap, less its part within the band
    candidates = in_band[:, None] + np.outer(out_of_band, _LEVELS)
    candidates /= np.linalg.norm(candidates, axis=0)
    gains = np.mean(np.abs(transform @ candidates) ** 2, axis=0)
    return candidates[:, np.argmin(np.abs(gains - 1))].astype(np.complex64)


def _timed_to_strongest_path(response: _Complex, band: _Real) -> _Complex:
    """The response, shifted and turned so that its strongest path has no delay and no phase."""
    shifted = response * np.exp(2j * np.pi * np.outer(_SHIFTS, band))
    paths = shifted.mean(axis=1)
    best = np.argmax(np.abs(paths))
    return shifted[best] * np.exp(-1j * np.angle(paths[best]))
