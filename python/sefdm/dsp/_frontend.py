# SPDX-License-Identifier: GPL-3.0-or-later
"""What stands between a radio's or a recording's samples and a waveform's."""

from __future__ import annotations

import threading

from numpy.typing import ArrayLike

from .. import _native
from .._waveform import Waveform
from ._arrays import Samples, as_vector, require_waveform
from ._scalars import as_real, as_whole


class Resampler:
    """Changes a stream's sample rate by any ratio up to 1024, up or down.

    It has no delay: output k is the input at time k / `out_rate`. The output does not depend on how
    the input is chunked. `passband` is the share of the lower rate, around 0 Hz, in which errors
    and aliases are 75 dB down. The filter is a Kaiser-windowed sinc, and only the `lookahead`
    samples that it needs are held back until `flush`.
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


class FrontEnd:
    """The first stage of `Receiver` on its own, to see what that does to a stream.

    It gives finite samples at the waveform's rate, with the signal at the centre. The arguments are
    `Receiver`'s. Unless `reject_interference` is false, it also removes:

    - impulses, which are short pulses at least 15 dB above the power around them;
    - up to eight tones, inside the band or outside it, but not DC;
    - neighbours, which are other signals outside the band. They are turned down to the noise.

    A clean stream passes unchanged and at once. With interference, up to a few symbols are held
    back. The output does not depend on how the input is chunked. One thing differs from `Receiver`:
    with no frames to tell it the sender's frequency, it takes a carrier leak that lasts between
    bursts for a tone.
    """

    def __init__(
        self,
        w: Waveform,
        *,
        stream_rate: float | None = None,
        shift_hz: float = 0,
        reject_interference: bool = True,
    ) -> None:
        self._kernel = _native.FrontEnd(
            require_waveform(w),
            0 if stream_rate is None else as_real("stream_rate", stream_rate),
            as_real("shift_hz", shift_hz),
            bool(reject_interference),
        )

    def process(self, samples: ArrayLike) -> Samples:
        """The output that these samples make ready."""
        return self._kernel.process(as_vector("samples", samples))

    def flush(self) -> Samples:
        """The rest of the output. The next sample starts a new stream."""
        return self._kernel.flush()

    @property
    def counters(self) -> dict[str, int]:
        """As `Receiver.counters`, in which those of frames stay at 0."""
        return self._kernel.counters()
