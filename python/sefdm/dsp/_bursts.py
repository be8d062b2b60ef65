# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads to bursts that a radio can send, by the kernel that is inside `packet_tx`."""

from __future__ import annotations

import dataclasses
import logging
import threading

from .. import _native
from .._waveform import Waveform
from ._arrays import Samples, require_waveform
from ._link import frame_mode
from ._scalars import as_positive, as_real, as_whole

_log = logging.getLogger("gnuradio.sefdm")


@dataclasses.dataclass(frozen=True, eq=False)
class Burst:
    """Zeros, a frame, zeros. Lengths are in samples of the stream."""

    samples: Samples
    frame_start: int  #: the sample that a receiver gives as the packet's index
    frame_len: int  #: all but the zeros
    sequence: int
    aligned: bool


class BurstMaker:
    """Whole bursts at `stream_rate`, with `pad_s` seconds of zeros (100 us) on each side.

    With guard `as`, a channel report is used for `report_lifetime` seconds (1).
    """

    def __init__(
        self,
        w: Waveform,
        stream_rate: float | None = None,
        *,
        shaped: bool = False,
        pad_s: float | None = None,
        report_lifetime: float | None = None,
    ) -> None:
        self._kernel = _native.BurstMaker(
            require_waveform(w),
            bool(shaped),
            0.0 if stream_rate is None else as_positive("stream_rate", stream_rate),
            None if pad_s is None else as_real("pad_s", pad_s),
            None if report_lifetime is None else as_real("report_lifetime", report_lifetime),
        )
        self._lock = threading.Lock()
        self.frames = self.aligned = self.samples = 0  #: counts of what has been made

    def make(self, payload: bytes) -> Samples:
        """One burst's samples."""
        return self.burst(payload).samples

    def burst(
        self,
        payload: bytes,
        modulation: str | None = None,
        fec: str | None = None,
        pilot_spacing: int | None = None,
    ) -> Burst:
        """One burst. The other arguments are as for `Transmitter.transmit`."""
        mode = frame_mode(modulation, fec, pilot_spacing)
        with self._lock:
            *fields, report_error = self._kernel.make(bytes(payload), mode)
            made = Burst(*fields)
            self.frames += 1
            self.aligned += made.aligned
            self.samples += made.samples.size
        if report_error:
            _log.warning("sending unaligned: %s", report_error)
        return made

    def set_report(self, report: bytes | None) -> None:
        """Aligns from the next burst. After None or a malformed report, bursts go out unaligned."""
        with self._lock:
            self._kernel.clear_report()
            try:
                if report is not None:
                    self._kernel.set_report(bytes(report))
            except ValueError as error:
                _log.warning("sending unaligned: %s", error)

    @property
    def max_payload(self) -> int:
        return self._kernel.frames().max_payload(frame_mode())

    @property
    def sequence(self) -> int:
        """The 16-bit number that the next frame carries."""
        return self._kernel.frames().sequence

    @sequence.setter
    def sequence(self, value: int) -> None:
        with self._lock:
            self._kernel.frames().sequence = as_whole("sequence", value, 0, 0xFFFF)
