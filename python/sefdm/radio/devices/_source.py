# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples from any driver's source block into Python, with the gaps marked."""

from __future__ import annotations

import dataclasses
import queue
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..stream import NO_SAMPLES, POLL_S, Samples
from ._radio import BUFFER_SAMPLES, HOST_CURE, Radio

_PIECE_S = 4e-3  # the least that is worth a call into Python
_MAX_PIECE_SAMPLES = 1 << 16
_QUEUE_SAMPLES = 1 << 22


@dataclasses.dataclass(frozen=True)
class _Mark:
    """What the driver's tags say of the next sample."""

    time_s: float | None
    gap: bool
    lost: int | None = 0  # samples; None if the tags do not say


class _Tap(gr.sync_block):
    """Queues the samples, with a mark wherever the driver tagged one."""

    def __init__(self, rate: float, clock_speed: float, closing: threading.Event) -> None:
        super().__init__("sefdm_tap", in_sig=[np.complex64], out_sig=None)
        self.set_output_multiple(min(max(1, round(_PIECE_S * rate)), _MAX_PIECE_SAMPLES))
        self.items: queue.SimpleQueue[Samples | _Mark] = queue.SimpleQueue()
        self.read = 0  # samples that the queue's reader has taken
        self._rate, self._clock_speed, self._closing = rate, clock_speed, closing
        self._stamp: tuple[int, int, float] | None = None  # sample, seconds and their fraction

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        first = self.nitems_read(0)
        while first - self.read > _QUEUE_SAMPLES:
            if self._closing.wait(_PIECE_S):
                return -1
        samples, start = inputs[0][:_MAX_PIECE_SAMPLES], 0
        for offset, time in sorted(self._tagged(samples.size).items()):
            self._put(samples[start : offset - first])
            self.items.put(self._mark(offset, time))
            start = offset - first
        self._put(samples[start:])
        return samples.size

    def _tagged(self, count: int) -> dict[int, tuple[int, float] | None]:
        """Drivers tag the rate after each overflow, and the time too if the radio has a clock."""
        rates = self.get_tags_in_window(0, 0, count, pmt.intern("rx_rate"))
        times = self.get_tags_in_window(0, 0, count, pmt.intern("rx_time"))
        return {tag.offset: None for tag in rates} | {
            tag.offset: pmt.to_python(tag.value) for tag in times
        }

    def _mark(self, offset: int, time: tuple[int, float] | None) -> _Mark:
        if time is None:
            return _Mark(None, gap=offset > 0, lost=None)
        whole, fraction = time
        last, self._stamp = self._stamp, (offset, whole, fraction)
        # A retune is tagged too, but leaves no gap in time.
        lost = 0
        if last is not None:
            passed_s = (whole - last[1] + fraction - last[2]) / self._clock_speed
            lost = round(passed_s * self._rate) - (offset - last[0])
        time_s = (whole + fraction) / self._clock_speed
        return _Mark(time_s, gap=lost != 0, lost=lost if lost >= 0 else None)

    def _put(self, piece: Samples) -> None:
        if piece.size:
            self.items.put(piece.copy())


class RadioSource(Radio):
    """Yields pieces of the stream, with None where the host was too slow to take some.

    `clock_speed` is the seconds that the driver's time stamps count in a true second.
    """

    def __init__(
        self, block: Any, sample_rate: float, channel: int = 0, clock_speed: float = 1
    ) -> None:
        super().__init__(block, "rx", sample_rate, channel)
        self.overflows = 0  # in what has been read
        self.lost_samples: int | None = 0  # None after an overflow of unknown length
        self.time_s = 0.0  # of the next sample to be read, on the radio's clock
        self._tap = _Tap(sample_rate, clock_speed, self._closing)
        for port in range(channel + 1):
            block.set_min_output_buffer(port, BUFFER_SAMPLES)
        self._graph.connect((block, channel), self._tap)
        for unused in range(channel):  # a driver's block streams every channel up to the last
            self._graph.connect((block, unused), blocks.null_sink(gr.sizeof_gr_complex))

    def __iter__(self) -> Iterator[Samples | None]:
        while True:
            try:
                item = self._tap.items.get(timeout=POLL_S)
            except queue.Empty:
                item = NO_SAMPLES
            if not isinstance(item, _Mark):
                self._tap.read += item.size
                self.time_s += item.size / self.sample_rate
                yield item
                continue
            if item.time_s is not None:
                self.time_s = item.time_s
            if item.gap:
                self.overflows += 1
                if self.lost_samples is not None:
                    self.lost_samples = None if item.lost is None else self.lost_samples + item.lost
                yield None

    @property
    def captured(self) -> int:
        """Samples that the radio has handed over, whether or not they have been read."""
        return self.block.nitems_written(0)

    @property
    def notes(self) -> list[str]:
        if not self.overflows:
            return []
        cost = f", which cost {self.lost_samples} samples" if self.lost_samples else ""
        return [
            f"the host fell behind the radio: {self.overflows} overflows{cost}. Packets lost there "
            f"are not the link's fault; {HOST_CURE}"
        ]

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"overflows": self.overflows, "lost_samples": self.lost_samples}
