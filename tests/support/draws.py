# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded random arrays."""

import numpy as np
from gnuradio.sefdm import reference


def noise(shape, seed=1):
    """Complex Gaussian, of unit variance."""
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_points(w, count, seed=2):
    """`count` symbols of the waveform's constellation."""
    points = reference.constellation(w.modulation)
    return np.random.default_rng(seed).choice(points, (count, w.subcarriers))
