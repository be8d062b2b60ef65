# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts from Python into any driver's sink block."""

from __future__ import annotations

import queue
import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..stream import NO_SAMPLES, POLL_S, Samples
from ._radio import BUFFER_SAMPLES, Radio

LENGTH_TAG = "packet_len"
_BACKLOG_SAMPLES = BUFFER_SAMPLES // 2
_SILENCE_AHEAD_S = 0.04  # queued between the bursts of a continuous stream; it delays the next one
_LEAD_S = 0.25  # of zeros before the first burst; at 8 Msps they fill the queue of a HackRF
_DRAIN_S = 1.25  # to play out a driver's own buffers, where their size is not known
_STALL_S = 30.0  # far beyond any driver's own timeouts and any pause of a busy host


class _Feed(gr.sync_block):
    """Streams queued bursts: tagged, or after `lead` zeros and with up to `silence` between."""

    def __init__(
        self, closing: threading.Event, lead: int, silence: int, driver: Any, rate: float
    ) -> None:
        super().__init__("sefdm_feed", in_sig=None, out_sig=[np.complex64])
        self.bursts: queue.SimpleQueue[tuple[Samples, float | None]] = queue.SimpleQueue()
        self.taken = 0  # samples of bursts that have gone into the stream
        self.end = 0  # where in the stream the last of them ends
        self.ends_at = 0.0  # the soonest that it can have left the antenna, on the host's clock
        self._closing, self._lead, self._silence = closing, lead, silence
        self._driver, self._rate = driver, rate
        self._plays_until = 0.0
        self._rest = NO_SAMPLES

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        out, at = outputs[0], self.nitems_written(0)
        # This waits here, because the scheduler lets a source that returns nothing sleep on.
        while not self._rest.size:
            if self._closing.is_set():
                return -1
            room = self._silence - (at - self._driver.nitems_read(0))
            room = max(room, self._lead - at)
            is_idle = self._silence and 2 * room >= self._silence and self.bursts.empty()
            if is_idle or at < self._lead:
                out[:room] = 0
                self._reckon(min(room, out.size))
                return min(room, out.size)
            self._next_burst(at)
        count = min(self._rest.size, out.size)
        out[:count] = self._rest[:count]
        self._rest = self._rest[count:]
        self.end = at + count
        self.ends_at = self._reckon(count)
        self.taken += count
        return count

    def _reckon(self, count: int) -> float:
        """When these samples will have been played. A radio may hold seconds of earlier zeros."""
        self._plays_until = max(self._plays_until, time.monotonic()) + count / self._rate
        return self._plays_until

    def _next_burst(self, at: int) -> None:
        try:
            wait_s = _SILENCE_AHEAD_S / 8 if self._silence else POLL_S
            self._rest, start = self.bursts.get(timeout=wait_s)
        except queue.Empty:
            return
        if not self._silence:
            self.add_item_tag(0, at, pmt.intern(LENGTH_TAG), pmt.from_long(self._rest.size))
        if start is not None:
            value = pmt.make_tuple(pmt.from_uint64(int(start)), pmt.from_double(start % 1))
            self.add_item_tag(0, at, pmt.intern("tx_time"), value)


class RadioSink(Radio):
    """Each write is one burst. A `continuous` sink sends zeros between them.

    Radios that send only whole buffers need that, or a short burst would wait for the next. A
    driver drops what it holds when it is closed, so the last burst is followed by at least
    `held_samples` of those zeros. Zeros also fill it before the first burst, because while it is
    empty any pause of the host puts a hole in the signal.
    """

    def __init__(
        self, block: Any, sample_rate: float, continuous: bool, held_samples: int = 0
    ) -> None:
        super().__init__(block, "tx", sample_rate)
        self.continuous, self._held_samples = continuous, held_samples
        silence = max(2, round(_SILENCE_AHEAD_S * sample_rate)) if continuous else 0
        lead = min(held_samples, round(_LEAD_S * sample_rate))
        self._feed = _Feed(self._closing, lead, silence, block, sample_rate)
        self._samples = 0
        self._busy_until = -_DRAIN_S  # on the host's clock
        self._read = 0  # by the driver, when it was last seen to move
        self._stalls_at = 0.0
        self._feed.set_min_output_buffer(0, BUFFER_SAMPLES)
        self._graph.connect(self._feed, block)

    def write(self, samples: Samples) -> None:
        """Waits until the radio is ready for more."""
        self._await_room()
        self.submit(samples)

    def submit(self, samples: Samples, start: float | None = None) -> None:
        """Queues a burst without waiting. `start` is in seconds on the radio's clock."""
        self._samples += samples.size
        self._busy_until = max(self._busy_until, time.monotonic()) + samples.size / self.sample_rate
        self._stalls_at = self._busy_until + _STALL_S
        self._feed.bursts.put((samples, start))

    def idle(self) -> bool:
        """Whether every burst has left the antenna."""
        quiet_s = self._seconds_quiet()
        if self._samples and self.block.nitems_read(0) < self._feed.end + self._held_samples:
            self._require_progress()
            return False
        return quiet_s > _DRAIN_S

    def _seconds_quiet(self) -> float:
        """Since the last burst should have ended; not positive until the driver has taken it."""
        now = time.monotonic()
        if self._backlog:
            self._require_progress()
            self._busy_until = max(self._busy_until, now)
        return now - max(self._busy_until, self._feed.ends_at)

    @property
    def _backlog(self) -> int:
        queued = self._samples - self._feed.taken
        return queued + max(0, self._feed.end - self.block.nitems_read(0))

    def _await_room(self) -> None:
        while self._backlog > _BACKLOG_SAMPLES:
            self._require_progress()
            time.sleep(0.005)

    def _require_progress(self) -> None:
        now, read = time.monotonic(), self.block.nitems_read(0)
        if read != self._read:
            self._read, self._stalls_at = read, max(self._stalls_at, now + _STALL_S)
        elif now > self._stalls_at:
            raise OSError(
                f"the radio has taken no samples for {_STALL_S:g} s; check its cable and its power"
            )

    def __exit__(self, *error: object) -> None:
        try:
            while error[0] is None and not self.idle():
                time.sleep(0.01)
        finally:
            super().__exit__(*error)
