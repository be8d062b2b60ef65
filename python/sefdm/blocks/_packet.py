# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of a packet link."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _native
from .._convergence import check_convergence
from .._waveform import Waveform
from ..dsp._arrays import as_vector, require_waveform
from ..dsp._scalars import as_name, as_positive, as_real, as_whole


class packet_tx(_native.packet_tx):
    """PDUs on `pdus` to bursts tagged with their length. Takes channel reports on `channel`.

    `pad_before` and `pad_after` are zeros around each frame, in samples; the default is 100 us.
    With `start_time`, in seconds on the radio's clock, every burst carries `tx_time`, at least
    `burst_interval` seconds after the last. A channel report is used for `report_lifetime` seconds.
    When more than `max_queued` bytes wait, `when_full` is "wait" to hold senders back, or "drop" to
    drop the oldest payload. `shaped` confines the spectrum. `stream_rate` is the radio's sample
    rate, if it is not the waveform's. `continuous` fills the time between bursts with zeros.
    """

    def __init__(
        self,
        w: Waveform,
        pad_before: int | None = None,
        pad_after: int | None = None,
        length_tag: str = "packet_len",
        start_time: float | None = None,
        burst_interval: float = 0.0,
        alignment: str = "mmse",
        report_lifetime: float = 1.0,
        max_queued: int = 64 << 20,
        shaped: bool = False,
        stream_rate: float | None = None,
        continuous: bool = False,
        when_full: str = "wait",
    ) -> None:
        super().__init__(
            check_convergence(require_waveform(w)),
            None if pad_before is None else as_whole("pad_before", pad_before, 0, 2**24),
            None if pad_after is None else as_whole("pad_after", pad_after, 0, 2**24),
            as_name("length_tag", length_tag),
            None if start_time is None else as_real("start_time", start_time),
            as_real("burst_interval", burst_interval),
            as_name("alignment", alignment),
            as_real("report_lifetime", report_lifetime),
            as_whole("max_queued", max_queued, 1, 2**40),
            bool(shaped),
            0.0 if stream_rate is None else as_positive("stream_rate", stream_rate),
            bool(continuous),
            as_name("when_full", when_full),
        )

    def send(self, payload: bytes) -> None:
        """Queues 1 to 4096 bytes, waiting while a full queue drains."""
        super().send(memoryview(payload).tobytes())


class packet_rx(_native.packet_rx):
    """Samples to PDUs on `pdus`, or on `failed` if their CRC is bad.

    Publishes channel reports on `channel`, and points for a constellation plot on `symbols`.
    The arguments are as in `dsp.Receiver`.
    """

    def __init__(
        self,
        w: Waveform,
        detector: str | None = None,
        receiver: str = "joint",
        max_offset: float = 4.0,
        iterations: int | None = None,
        threads: int = 1,
        stream_rate: float | None = None,
        shift_hz: float = 0.0,
    ) -> None:
        super().__init__(
            check_convergence(require_waveform(w)),
            as_name("detector", detector or "auto"),
            as_name("receiver", receiver),
            as_real("max_offset", max_offset),
            0 if iterations is None else as_whole("iterations", iterations, 1),
            as_whole("threads", threads, 1),
            0.0 if stream_rate is None else as_positive("stream_rate", stream_rate),
            as_real("shift_hz", shift_hz),
        )


class schmidl_cox_sync(_native.schmidl_cox_sync):
    """Passes every sample at its own index, and tags each preamble's first with `frame_start`.

    `preamble` has two identical halves. `max_cfo`, in cycles a sample, is the largest frequency
    offset to search for; the default is four bins of a half.
    """

    def __init__(self, preamble: ArrayLike, max_cfo: float | None = None) -> None:
        if max_cfo is not None and not 0 <= as_real("max_cfo", max_cfo) <= 0.5:
            raise ValueError(f"max_cfo is {max_cfo!r}; it must be from 0 to 0.5")
        super().__init__(as_vector("preamble", preamble), -1.0 if max_cfo is None else max_cfo)
