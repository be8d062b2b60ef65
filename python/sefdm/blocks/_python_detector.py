# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector block around the user's own function."""

from __future__ import annotations

import math
import traceback
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .._waveform import Waveform
from ..dsp._arrays import Samples, as_complex, require_waveform
from ..dsp._modem import demodulate, modulate
from ..dsp._scalars import as_real

_WORK_DONE = -1

# A flowgraph holds no reference to a block written in Python, and crashes if the block is freed.
_connected: set[python_detector] = set()


class python_detector(gr.sync_block):
    """Takes the place of `detector`, and calls `function(y, matrix, noise_var)`.

    `y` holds n equalised symbols as (n, N), and `matrix` is Gamma: each row of `y` is
    `matrix @ s + noise`. The function returns the (n, N) points that it decides on. If it raises or
    returns another shape, the error is logged and kept in `error`, and the block's stream ends.
    """

    def __init__(
        self,
        w: Waveform,
        function: Callable[[Samples, Samples, float], ArrayLike],
        noise_var: float = 0.01,
    ) -> None:
        n = require_waveform(w).subcarriers
        if not callable(function):
            raise ValueError(f"function is {function!r}; it must be callable")
        vectors = [(np.complex64, (n,))]
        super().__init__("python_detector", vectors, vectors)
        self.error: Exception | None = None
        self._function = function
        self._matrix = np.ascontiguousarray(demodulate(w, modulate(w, np.eye(n))).T)
        self._matrix.flags.writeable = False
        self.set_noise_var(noise_var)

    def set_noise_var(self, noise_var: float) -> None:
        """From the next call of the function."""
        if not 0 <= as_real("noise_var", noise_var) < math.inf:
            raise ValueError(f"noise_var is {noise_var}; it must be finite and 0 or more")
        self._noise_var = float(noise_var)

    def to_basic_block(self) -> gr.basic_block:
        _connected.add(self)
        return super().to_basic_block()

    def work(self, input_items: Sequence[Samples], output_items: Sequence[Samples]) -> int:
        # A copy, because the function may keep or change it and the buffer is the scheduler's.
        y = input_items[0].reshape(-1, len(self._matrix)).copy()
        try:
            points = as_complex("the result", self._function(y, self._matrix, self._noise_var))
            if points.shape != y.shape:
                raise ValueError(f"the result has shape {points.shape}; it must be {y.shape}")
        except Exception as error:  # escaping, it would end this thread and hang the others
            self.error = error
            gr.log.error(f"python_detector: the function failed\n{traceback.format_exc()}")
            return _WORK_DONE
        output_items[0][:] = points.reshape(output_items[0].shape)
        return len(y)
