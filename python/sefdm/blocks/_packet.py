# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of a packet link."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from .._convergence import check_convergence
from .._waveform import Waveform
from ..dsp._arrays import as_vector, require_waveform
from ..dsp._scalars import as_name, as_positive, as_real, as_whole
from ._settable import Settable


class packet_tx(Settable, _native.packet_tx):
    """Sends each payload as a burst: zeros, a frame, zeros. In GRC it is `sefdm_packet_tx`, whose
    documentation describes the ports, the metadata and the tags.

    - `shaped`: a filter confines the spectrum. Use it on a radio.
    - `stream_rate`: the radio's sample rate, if it is not the waveform's. Each burst is resampled
      whole, and lengths, indices and times count the stream's samples.
    - `continuous`: zeros fill the time between bursts, and 131,072 follow the last. They push a
      burst out of a sink that sends only whole buffers, and let transmitters be added together.
      They come as fast as they are taken, so a flowgraph with no radio needs a throttle.
    - `pad_before`, `pad_after`: zeros around each frame, in samples of the stream. The default is
      100 us, which covers a radio's start-up and flushes its filters.
    - `length_tag`: the key of the tag with each burst's length. It must match the USRP sink's.
    - `start_time`: the first burst's time on the radio's clock, in seconds. Every burst then
      carries `tx_time`, at least `burst_interval` seconds after the last. After a pause, the next
      is timed as far ahead of the wall clock as the first was.
    - `alignment`: how the alignment signal is computed: "mmse", "fft" or "least-squares".
    - `report_lifetime`: seconds for which a channel report is used, for at most 256 frames.
    - `max_queued`: bytes of payloads that may wait, counting 256 more for each.
    - `when_full`: "wait" holds senders back, which suits a file. A payload is then dropped only if
      the output has stood still for 5 s, or if it came through `_post`, which cannot wait. "drop"
      drops the oldest payload, which suits a live source: set `max_queued` to the bytes that the
      link carries in the delay that you can accept.

    `set` changes any of them from the next frame.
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
        check_convergence(require_waveform(w))
        super().__init__(locals())

    @staticmethod
    def _arguments(given: SimpleNamespace) -> tuple[Any, ...]:
        def pad(name: str) -> int | None:
            value = getattr(given, name)
            return None if value is None else as_whole(name, value, 0, 2**24)

        return require_waveform(given.w), _native.PacketTxOptions(
            pad("pad_before"),
            pad("pad_after"),
            as_name("length_tag", given.length_tag),
            None if given.start_time is None else as_real("start_time", given.start_time),
            as_real("burst_interval", given.burst_interval),
            as_name("alignment", given.alignment),
            as_real("report_lifetime", given.report_lifetime),
            as_whole("max_queued", given.max_queued, 1, 2**40),
            bool(given.shaped),
            _stream_rate(given.stream_rate),
            bool(given.continuous),
            as_name("when_full", given.when_full),
        )

    def send(self, payload: bytes) -> None:
        """Queues 1 to 4096 bytes, waiting while a full queue drains."""
        super().send(memoryview(payload).tobytes())

    def finish(self) -> None:
        """Ends the stream after what is queued."""
        super().finish()

    def queued(self) -> int:
        """The number of payloads whose bursts have not begun."""
        return super().queued()

    def set_waveform(self, w: Waveform) -> None:
        """From the next frame."""
        self.set(w=w)

    def set_start_time(self, seconds: float) -> None:
        """Times the next burst, and all after it, from this time on the radio's clock."""
        super().set_start_time(seconds)

    def counters(self) -> dict[str, int]:
        """Every payload is `queued()`, or is in one of the first three.

        - `sent`: its burst has begun. `aligned` counts those with an alignment signal.
        - `rejected`: it was malformed, or too long for a frame.
        - `dropped`: the queue was full, or the stream had ended.
        - `resent`: bursts sent again, because GNU Radio emptied its buffers at `start()` or
          `unlock()` before the next block had taken them.
        - `reports`, `bad_reports`: channel reports.
        - `samples`: in the bursts begun so far, padding included.
        """
        return super().counters()


class packet_rx(Settable, _native.packet_rx):
    """Finds frames in a stream and delivers their payloads. In GRC it is `sefdm_packet_rx`, whose
    documentation describes the ports, the metadata and the tags.

    The arguments are those of `dsp.Receiver`. With `threads`, the packets and their order do not
    change, and none is held back when the input pauses.

    `set` changes any argument from the next frame. An earlier waveform or stream rate is received
    too, until a frame comes that only a later one can decode, for at most 2**22 samples, and an
    earlier shift for 2**16. So changing both ends of a link loses nothing that is in the buffers
    between them, if those hold frames of at most 32 settings.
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
        reject_interference: bool = True,
        live: bool = False,
    ) -> None:
        check_convergence(require_waveform(w))
        super().__init__(locals())

    @staticmethod
    def _arguments(given: SimpleNamespace) -> tuple[Any, ...]:
        return require_waveform(given.w), _native.PacketRxOptions(
            as_name("detector", given.detector or "auto"),
            as_name("receiver", given.receiver),
            as_real("max_offset", given.max_offset),
            0 if given.iterations is None else as_whole("iterations", given.iterations, 1),
            as_whole("threads", given.threads, 1),
            _stream_rate(given.stream_rate),
            as_real("shift_hz", given.shift_hz),
            bool(given.reject_interference),
            bool(given.live),
        )

    def set_waveform(self, w: Waveform) -> None:
        """From the next frame."""
        self.set(w=w)

    def counters(self) -> dict[str, int]:
        """Those of `dsp.Receiver`, but a detection is counted only when its frame has ended.

        `gaps` counts the places where samples were lost: to an overflow that an `rx_time` tag
        showed, or to a restart of the flowgraph, at which GNU Radio empties its buffers.
        """
        return super().counters()


class schmidl_cox_sync(Settable, _native.schmidl_cox_sync):
    """`packet_rx`'s synchroniser, for receivers of your own.

    Every sample and tag passes unchanged at its own index. Each preamble's first sample gains the
    tag `frame_start`, a dictionary of `cfo` (cycles a sample), `amplitude` and `snr_db`.

    `preamble` is any signal with two identical halves, and `dsp.preamble(w)` is that of the packet
    link. In rich multipath, use halves of at least 64 samples. `max_cfo` is the largest frequency
    offset to search, in cycles a sample; the default is four cycles over one half. In a chirp that
    fills the band, a shift in frequency looks like one in time, so it is searched to half a cycle.
    """

    def __init__(self, preamble: ArrayLike, max_cfo: float | None = None) -> None:
        super().__init__(locals())

    @staticmethod
    def _arguments(given: SimpleNamespace) -> tuple[Any, ...]:
        max_cfo = given.max_cfo
        if max_cfo is not None and not 0 <= as_real("max_cfo", max_cfo) <= 0.5:
            raise ValueError(f"max_cfo is {max_cfo!r}; it must be from 0 to 0.5")
        return as_vector("preamble", given.preamble), -1.0 if max_cfo is None else max_cfo


def _stream_rate(rate: float | None) -> float:
    return 0.0 if rate is None else as_positive("stream_rate", rate)
