# SPDX-License-Identifier: GPL-3.0-or-later
"""Labelled symbols, for training a detector."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from .._waveform import Waveform
from ..dsp._arrays import Samples
from ._checks import checked_level, checked_seed, level_key, whole
from ._link import Link, as_link, simulator
from ._whitening import Whitening, white_noise

_MAX_BYTES = 2 << 30


@dataclasses.dataclass(frozen=True, eq=False)
class Dataset:
    """For frame f and symbol k, y[f, k] = matrix[f] @ points[f, k] + white noise."""

    matrix: Samples  #: (frames, N, N)
    y: Samples  #: (frames, symbols, N)
    points: Samples  #: (frames, symbols, N), as they were sent
    bits: NDArray[np.uint8]  #: (frames, symbols, N * bits): the points' bits, after any code
    noise_var: float  #: of one complex value of y, in every frame


def dataset(
    link: Link | Waveform,
    ebn0_db: float = 8,
    frames: int = 100,
    seed: int = 0,
    *,
    observed: bool = False,
) -> Dataset:
    """The channels and symbols of a sweep's first frames, in the form that its detector gets them.

    y follows the model exactly. With `observed` it is what the receiver took from the samples, and
    so also holds what the model leaves out: stray echoes, estimation errors and impairments.
    """
    link = as_link(link)
    if link.impairments and not observed:
        raise ValueError("impairments are not part of the model; pass observed=True to have them")
    w, level, seed = link.waveform, checked_level("ebn0_db", ebn0_db), checked_seed(seed)
    n, symbols = w.subcarriers, link._data_symbols
    frame_bytes = 8 * n * (n + 2 * symbols) + symbols * w.bits_per_symbol
    count = whole("frames", frames, 1, _MAX_BYTES // frame_bytes)

    kernel = simulator(link, seed)
    noise_var = kernel.noise_var(level)
    matrix = np.empty((count, n, n), np.complex64)
    y, points = (np.empty((count, symbols, n), np.complex64) for _ in range(2))
    bits = np.empty((count, symbols, w.bits_per_symbol), np.uint8)
    random = np.random.default_rng([seed, level_key(level)])
    gram, model = np.empty(0), None
    for frame in range(count):
        seen = kernel.observe(level, frame)
        if (
            model is None
            or model.noise_var != seen["noise_var"]
            or not np.array_equal(gram, seen["gram"])
        ):
            gram, model = seen["gram"], Whitening(seen["gram"], seen["noise_var"])
        # A frame that was charged for an alignment signal gets less signal, and not more noise.
        scale = np.sqrt(noise_var / model.noise_var)
        matrix[frame], points[frame] = scale * model.matrix, seen["points"]
        bits[frame] = seen["bits"].reshape(symbols, -1)
        if not observed:
            noise = white_noise(random, (symbols, n), noise_var)
            y[frame] = points[frame] @ matrix[frame].T + noise
        elif seen["steady"]:
            y[frame] = scale * model.apply(seen["z"])
        else:
            raise ValueError(
                "observed needs one matrix a frame, and this link's changes within a frame; "
                "set frame_symbols=1"
            )
    return Dataset(matrix, y, points, bits, noise_var)
