# SPDX-License-Identifier: GPL-3.0-or-later
"""Converts between a waveform's sample rate and a radio's or a recording's."""

from __future__ import annotations

import threading

from numpy.typing import ArrayLike

from .. import _native
from ._arrays import Samples, as_vector
from ._scalars import as_real, as_whole


class Resampler:
    """Changes a stream's sample rate by any ratio up to 1024, up or down.

    It has no delay: output k is the input at time k / `out_rate`. The output does not depend on how
    the input is chunked. `passband` is the share of the lower rate, around 0 Hz, in which errors
    and aliases are 75 dB down.
    """

    def __init__(self, in_rate: float, out_rate: float, *, passband: float = 0.84) -> None:
        self._kernel = _native.Resampler(
            as_real("in_rate", in_rate),
            as_real("out_rate", out_rate),
            as_real("passband", passband),
        )
        self._lock = threading.Lock()

    def process(self, samples: ArrayLike) -> Samples:
        """The outputs that these samples complete."""
        chunk = as_vector("samples", samples)
        with self._lock:
            return self._kernel.process(chunk)

    def flush(self) -> Samples:
        """The rest of the output, as if zeros followed. The next sample starts a new stream."""
        with self._lock:
            return self._kernel.flush()

    def output_len(self, input_len: int) -> int:
        """The outputs of a whole, flushed stream: `input_len` out_rate / in_rate, rounded up."""
        return self._kernel.output_len(as_whole("input_len", input_len, 0, 2**52))

    @property
    def lookahead(self) -> int:
        """The inputs that must follow an output's instant before `process` returns it."""
        return self._kernel.lookahead

    @property
    def active(self) -> bool:
        """Whether the rates differ. If not, samples are copied."""
        return self._kernel.active
