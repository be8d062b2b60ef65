# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' receiver: a pilot gives each subcarrier's gain, which the data are divided by."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._waveform import Waveform
from ._modulation import Array, correlation_matrix, rows


def insert_pilots(symbols: ArrayLike, pilot: ArrayLike, pilot_spacing: int = 7) -> Array:
    """Puts the pilot before every `pilot_spacing - 1` data symbols."""
    data = rows(symbols)
    return np.insert(data, np.arange(0, len(data), pilot_spacing - 1), rows(pilot), axis=0)


def estimate_gains(w: Waveform, values: ArrayLike, pilot: ArrayLike) -> Array:
    """lambda = r / (Gamma p), from demodulated pilots ([ZP] eq. 3 and 6)."""
    return np.asarray(values, complex) / (correlation_matrix(w) @ np.asarray(pilot, complex))


def equalize(w: Waveform, values: ArrayLike, pilot: ArrayLike, pilot_spacing: int = 7) -> Array:
    """r / lambda for each data symbol, with the gains of the pilot before it ([ZP] eq. 4 and 7).

    `values` are demodulated symbols, pilots included. The result is Gamma s + noise.
    """
    r = rows(values)
    index = np.arange(len(r))
    gains = estimate_gains(w, r[index - index % pilot_spacing], pilot)
    return (r / gains)[index % pilot_spacing != 0]
