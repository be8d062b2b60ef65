# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP as a sink of bursts and a source of samples, each a flowgraph around a gr-uhd block."""

from __future__ import annotations

import collections
import contextlib
import queue
import threading
import time
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pmt
from gnuradio import gr

from ..stream import NO_SAMPLES, POLL_S, Samples
from ._usrp_settings import LENGTH_TAG, UsrpSettings, open_block, uhd_errors

_BUFFER_SAMPLES = 1 << 18  # rides out a pause in Python without an underflow or overflow
_PIECE_SAMPLES = 1 << 13
_SCHEDULING_LEAD_S = 1.0
_ACK_PATIENCE_S = 2.0


class _Feed(gr.sync_block):
    """Streams queued bursts, tagged as the sink wants them."""

    def __init__(self) -> None:
        super().__init__("sefdm_feed", in_sig=None, out_sig=[np.complex64])
        self.bursts: queue.SimpleQueue[tuple[Samples, float | None]] = queue.SimpleQueue()
        self._rest = NO_SAMPLES

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        if not self._rest.size:
            try:
                self._rest, start = self.bursts.get(timeout=POLL_S)
            except queue.Empty:
                return 0
            at = self.nitems_written(0)
            self.add_item_tag(0, at, pmt.intern(LENGTH_TAG), pmt.from_long(self._rest.size))
            if start is not None:
                value = pmt.make_tuple(pmt.from_uint64(int(start)), pmt.from_double(start % 1))
                self.add_item_tag(0, at, pmt.intern("tx_time"), value)
        count = min(self._rest.size, outputs[0].size)
        outputs[0][:count] = self._rest[:count]
        self._rest = self._rest[count:]
        return count


class _Events(gr.basic_block):
    """Counts the radio's reports by name."""

    def __init__(self) -> None:
        super().__init__("sefdm_events", in_sig=None, out_sig=None)
        self.counts: collections.Counter[str] = collections.Counter()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.count)

    def count(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        while pmt.is_pair(codes):
            self.counts[pmt.symbol_to_string(pmt.car(codes))] += 1
            codes = pmt.cdr(codes)


class _Tap(gr.sync_block):
    """Queues the samples, with None where the radio dropped some."""

    def __init__(self, rate: float) -> None:
        super().__init__("sefdm_tap", in_sig=[np.complex64], out_sig=None)
        self.set_output_multiple(_PIECE_SAMPLES)
        self.pieces: queue.Queue[Samples | None] = queue.Queue(64)
        self.closing = threading.Event()
        self.overflows = self.lost = 0
        self._rate = rate
        self._stamp: tuple[int, float] | None = None

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        samples, start = inputs[0][: 8 * _PIECE_SAMPLES], 0
        for tag in self.get_tags_in_window(0, 0, samples.size, pmt.intern("rx_time")):
            whole, fraction = pmt.to_python(tag.value)
            stamp, self._stamp = self._stamp, (tag.offset, whole + fraction)
            # A retune is tagged too, but leaves no gap in time.
            lost = stamp and round((whole + fraction - stamp[1]) * self._rate) - (
                tag.offset - stamp[0]
            )
            if lost:
                self.overflows += 1
                self.lost += max(lost, 0)
                at = tag.offset - self.nitems_read(0)
                self._put(samples[start:at].copy())
                self._put(None)
                start = at
        self._put(samples[start:].copy())
        return samples.size

    def _put(self, piece: Samples | None) -> None:
        while not self.closing.is_set() and (piece is None or piece.size):
            with contextlib.suppress(queue.Full):
                return self.pieces.put(piece, timeout=POLL_S)


class _Flowgraph:
    def __init__(self, settings: UsrpSettings, way: str, rate: float) -> None:
        self.block = open_block(settings, way, rate)
        self.sample_rate: float = self.block.get_samp_rate()
        self._settings, self._way = settings, way
        self._graph = gr.top_block()
        self._graph.handle_sigint = False

    def __enter__(self) -> Self:
        with uhd_errors(self._settings):
            self._graph.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._graph.stop()
        self._graph.wait()

    def facts(self) -> dict[str, Any]:
        return {
            "freq_hz": self.block.get_center_freq(0),
            f"{self._way}_gain_db": self.block.get_gain(0),
            f"{self._way}_antenna": self.block.get_antenna(0),
        }


class UsrpSink(_Flowgraph):
    """Each write is one burst. With `interval_s` they are timed, that far from start to start."""

    def __init__(
        self, settings: UsrpSettings, rate: float, interval_s: float | None = None
    ) -> None:
        super().__init__(settings, "tx", rate)
        self._interval_s = interval_s
        self._next_start = 0.0
        self._feed, self._events = _Feed(), _Events()
        self._bursts = self._samples = self._unconfirmed = 0
        self._busy_until = 0.0  # on the host's clock
        self._feed.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self._graph.connect(self._feed, self.block)
        self._graph.msg_connect(self.block, "async_msgs", self._events, "in")

    def write(self, samples: Samples) -> None:
        """Waits until the radio is ready for more."""
        lead = _SCHEDULING_LEAD_S
        while self._feed.bursts.qsize() > 1 and self._backlog > 2 * _BUFFER_SAMPLES:
            time.sleep(0.005)
        if self._interval_s is None:
            return self.submit(samples)
        now = self.block.get_time_now().get_real_secs()
        # After a pause in the input the schedule starts afresh.
        start = self._next_start if self._next_start > now + lead / 10 else now + lead
        self._next_start = start + max(self._interval_s, samples.size / self.sample_rate)
        time.sleep(max(0, start - now - lead))
        return self.submit(samples, start)

    def submit(self, samples: Samples, start: float | None = None) -> None:
        """Queues a burst without waiting. `start` is in seconds on the radio's clock."""
        self._bursts += 1
        self._samples += samples.size
        wait = 0 if start is None else max(0, start - self.block.get_time_now().get_real_secs())
        begins = max(self._busy_until, time.monotonic() + wait)
        self._busy_until = begins + samples.size / self.sample_rate
        self._feed.bursts.put((samples, start))

    @property
    def _backlog(self) -> int:
        return self._samples - self.block.nitems_read(0)

    def idle(self) -> bool:
        """Whether every burst has left the antenna. A radio may drop its acknowledgements."""
        if self._backlog:
            self._busy_until = max(self._busy_until, time.monotonic())
            return False
        counts = self._events.counts
        waiting = self._bursts - counts["burst_ack"] - counts["time_error"]
        if time.monotonic() > self._busy_until + _ACK_PATIENCE_S:
            self._unconfirmed = waiting
        return waiting <= self._unconfirmed

    def __exit__(self, *error: object) -> None:
        try:
            while error[0] is None and not self.idle():
                time.sleep(0.01)
        finally:
            super().__exit__(*error)

    def facts(self) -> dict[str, Any]:
        counts = self._events.counts
        return super().facts() | {
            "late_bursts": counts["time_error"],
            "underflows": counts["underflow"] + counts["underflow_in_packet"],
            "sequence_errors": counts["seq_error"] + counts["seq_error_in_burst"],
        }


class UsrpSource(_Flowgraph):
    def __init__(self, settings: UsrpSettings, rate: float) -> None:
        super().__init__(settings, "rx", rate)
        self.notes: list[str] = []
        self._tap = _Tap(self.sample_rate)
        self.block.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self._graph.connect(self.block, self._tap)

    def __iter__(self) -> Iterator[Samples | None]:
        while True:
            try:
                yield self._tap.pieces.get(timeout=POLL_S)
            except queue.Empty:
                yield NO_SAMPLES

    @property
    def captured(self) -> int:
        """Samples that the radio has handed over, whether or not they have been read."""
        return self.block.nitems_written(0)

    def __exit__(self, *error: object) -> None:
        self._tap.closing.set()
        super().__exit__(*error)

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"overflows": self._tap.overflows, "lost_samples": self._tap.lost}
