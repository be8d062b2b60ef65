# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector block around the user's own function."""

from __future__ import annotations

import logging
import math
import traceback
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .._waveform import Waveform
from ..dsp._arrays import Samples, as_complex, require_waveform
from ..dsp._modem import demodulate, map_bits, modulate
from ..dsp._scalars import as_real
from ._kept_alive import KeptAlive

_WORK_DONE = -1
# Whitening divides by Phi's singular values. Below this one, it would show float32's rounding.
_LEAST_SINGULAR_VALUE = 1e-4
_POINTS_TO_JUDGE = 400
_REVERSED = -0.3  # their correlation with the input, which by chance is 0 within 0.04

_log = logging.getLogger("gnuradio.sefdm")


def _whitening(phi: Samples) -> tuple[Samples, Samples]:
    """With Phi = U S V^H, a symbol Phi^H r times S^-1 V^H is U^H r: S V^H s and white noise."""
    _, values, rows = np.linalg.svd(phi.astype(complex), full_matrices=False)
    kept = values > _LEAST_SINGULAR_VALUE
    scales, rows = values[kept, None], rows[kept]
    return (rows * scales).astype(np.complex64), (rows / scales).astype(np.complex64)


class python_detector(KeptAlive, gr.sync_block):
    """Takes the place of `detector`, and calls `function(y, matrix, noise_var)`.

    `y` holds n equalised symbols as (n, N), and `matrix` is Gamma: each row of `y` is
    `matrix @ s + noise`. That noise is coloured: its covariance is `noise_var * matrix`. The
    function returns the (n, N) points that it decides on.

    With `whitened`, the call is the simulator's, `function(matrix, y, noise_var)`: the noise is
    white, `matrix` has at most N rows, and the result may also be (n, N * bits) real LLRs, positive
    for 1.

    If the function raises or returns another shape, the error is logged and kept in `error`, and
    the block's stream ends.
    """

    def __init__(
        self,
        w: Waveform,
        function: Callable[[Samples, Samples, float], ArrayLike],
        noise_var: float = 0.01,
        whitened: bool = False,
    ) -> None:
        n = require_waveform(w).subcarriers
        if not callable(function):
            raise ValueError(f"function is {function!r}; it must be callable")
        vectors = [(np.complex64, (n,))]
        super().__init__("python_detector", vectors, vectors)
        self.error: Exception | None = None
        self._function = function
        self._w = w
        self._judged, self._agreement = 0, 0.0
        carriers = modulate(w, np.eye(n))
        self._whitener: Samples | None = None
        if whitened:
            self._matrix, self._whitener = _whitening(carriers.T)
        else:
            self._matrix = np.ascontiguousarray(demodulate(w, carriers).T)
        self._matrix.flags.writeable = False
        self.set_noise_var(noise_var)

    def set_noise_var(self, noise_var: float) -> None:
        """From the next call of the function."""
        if not 0 <= as_real("noise_var", noise_var) < math.inf:
            raise ValueError(f"noise_var is {noise_var}; it must be finite and 0 or more")
        self._noise_var = float(noise_var)

    def _detect(self, y: Samples) -> Samples:
        if self._whitener is None:
            # A copy, because the function may keep or change it and the buffer is the scheduler's.
            result = self._function(y.copy(), self._matrix, self._noise_var)
        else:
            result = self._function(self._matrix, y @ self._whitener.T, self._noise_var)
            llr_shape = (len(y), self._w.bits_per_symbol)
            if np.isrealobj(result) and np.shape(result) == llr_shape:
                result = map_bits(self._w.modulation, np.asarray(result) > 0)
                self._check_sign(result, y)
        points = as_complex("the result", result)
        if points.shape != y.shape:
            raise ValueError(f"the result has shape {points.shape}; it must be {y.shape}")
        return points

    def _check_sign(self, points: Samples, y: Samples) -> None:
        """Warns once if the first points that LLRs gave face away from what was received."""
        if self._judged >= _POINTS_TO_JUDGE or not y.any():
            return
        self._judged += y.size
        scale = np.linalg.norm(points) * np.linalg.norm(y)
        self._agreement += y.size * float(np.vdot(points, y).real / scale)
        if self._judged >= _POINTS_TO_JUDGE and self._agreement < _REVERSED * self._judged:
            _log.warning(
                "python_detector: the function decides for the opposite of what was received, so "
                "its LLRs probably have their sign reversed; they must be positive for 1"
            )

    def work(self, input_items: Sequence[Samples], output_items: Sequence[Samples]) -> int:
        y = input_items[0].reshape(-1, self._w.subcarriers)
        try:
            points = self._detect(y)
        except Exception as error:  # escaping, it would end this thread and hang the others
            self.error = error
            gr.log.error(f"python_detector: the function failed\n{traceback.format_exc()}")
            return _WORK_DONE
        output_items[0][:] = points.reshape(output_items[0].shape)
        return len(y)
