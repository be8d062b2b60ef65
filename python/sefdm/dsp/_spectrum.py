# SPDX-License-Identifier: GPL-3.0-or-later
"""The one measurer of spectra, for plots, diagnoses and emission figures."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def power_density(
    rows: NDArray[Any], bins: int | None = None, *, tapered: bool = True
) -> NDArray[np.float64]:
    """The periodogram of each row, or of one vector, from -1/2 cycle a sample upwards.

    White noise reads as its variance. Rows are padded with zeros to `bins`. They are `tapered` with
    a Hann window, which is needless if their ends are the signal's own, as a whole burst's are.
    """
    from scipy import fft

    length = rows.shape[-1]
    window = np.hanning(length + 2)[1:-1] if tapered else np.ones(length)
    window = (window / np.linalg.norm(window)).astype(np.float32)
    return fft.fftshift(np.abs(fft.fft(rows * window, bins)).astype(float) ** 2, axes=-1)
