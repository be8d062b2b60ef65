# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares what a receiver delivers with what was sent."""

from __future__ import annotations

import collections
import heapq
import threading
import time
from typing import Any

import pmt
from gnuradio import gr

from ._frame import Frame, read_frame
from ._kept_alive import KeptAlive
from ._ledger import KEPT
from ._link_tally import LinkTally

_SENT, _PDUS, _FAILED, _STATS, _SYSTEM = map(
    pmt.intern, ("sent", "pdus", "failed", "stats", "system")
)
_PUBLISH_INTERVAL_S = 0.25


class link_meter(KeptAlive, gr.basic_block):
    """Delivery, bit error rate, SNR, level and data rate of a link, while it runs.

    Connect `pdus` and `failed` from `packet_rx`, and `sent` from `packet_tx` if that is at hand.
    Read the figures from `stats()`. The port `stats` publishes the same dictionary four times a
    second, and at the end.

    Without `sent`, lost frames are counted from gaps in the frames' numbers. When a number goes
    down and cannot have wrapped, the sender is taken to have restarted, and counting goes on.
    Frames lost on either side of a restart, or after the last that arrived, leave no gap and are
    not counted.
    """

    def __init__(self) -> None:
        super().__init__("link_meter", None, None)
        self._lock = threading.Lock()  # guards the tally
        self._tally = LinkTally()
        self._stopped_at_s: float | None = None
        self._stopping = threading.Event()
        self._publisher: threading.Thread | None = None
        self._expects_transmitter_end = self._transmitter_ended = False
        for port, handler in ((_SENT, self._on_sent), (_PDUS, self._on_delivered),
                              (_FAILED, self._on_failed)):  # fmt: skip
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.message_port_register_out(_STATS)
        self.set_msg_handler(_SYSTEM, self._on_system)

    def reset(self) -> None:
        """Starts counting afresh."""
        with self._lock:
            self._tally = LinkTally()

    def stats(self) -> dict[str, Any]:
        """The figures so far. A number that cannot be known is NaN, and a name is empty.

        Since the start:

        - `sent`, `delivered`, `failed`: frames. `delivery` is the share of `sent` that arrived.
        - `wrong`: delivered payloads that differ from what was sent under their number.
        - `bits`, `bit_errors`, `ber`: over frames whose header decoded. They need the port `sent`.
        - `snr_db`: the mean over frames whose header decoded.
        - `goodput_bps`: delivered bits over the duration of all frames sent, without padding. It
          needs the port `sent`.
        - `throughput_bps`: delivered bits over the receiver's stream time from the first delivery
          to the last, pauses included.
        - `several_senders`: whether the frames' numbers show senders that take turns. Gaps then
          say nothing, so `sent` and the deliveries are NaN, unless the port `sent` tells.

        Over the last 100 frames: `recent_delivery`, `recent_ber`, `recent_snr_db`,
        `recent_level_dbfs` and `recent_throughput_bps`. While the link is `silent` they are NaN,
        with two exceptions: the throughput is 0, and so is the delivery if the port `sent` shows
        that frames still leave. Once the flowgraph has stopped, they stay as they were then.

        Of the last frame whose header decoded:

        - `last_frame_age_s`: by the wall clock.
        - `silent`: whether there is none, or its age is over both 2 s and five of the usual gaps.
        - `modulation`, `fec`, `aligned`, `sample_rate`: as in its metadata.
        """
        if self._stopped_at_s is not None and self._take_waiting():
            # GNU Radio ends a block with the first of its senders, and others may have gone on.
            self._stopped_at_s = self._stopped_at_s and time.monotonic()  # unless it restarted
        with self._lock:
            now_s, tally = time.monotonic(), self._tally
            recent = tally.recent(self._stopped_at_s or now_s)
            return tally.totals() | recent | tally.last_frame(now_s)

    def _on_sent(self, message: Any) -> None:
        self._take_waiting(_SENT, message)

    def _on_delivered(self, message: Any) -> None:
        self._take_waiting(_PDUS, message)

    def _on_failed(self, message: Any) -> None:
        self._take_waiting(_FAILED, message)

    def _take_waiting(self, port: Any = None, message: Any = None) -> bool:
        """Takes this message and all that wait, in the order of the stream, which separate ports
        do not keep. Returns whether there were any."""
        delivered, failed, sent = ([message] * (port is p) for p in (_PDUS, _FAILED, _SENT))
        while self.nmsgs(_PDUS) or self.nmsgs(_FAILED):
            delivered += self._pop_all(_PDUS)
            failed += self._pop_all(_FAILED)
        sent += self._pop_all(_SENT)
        untold = collections.deque(_frames(sent, True))
        self._expects_transmitter_end |= bool(untold)
        heard = _frames(delivered, True), _frames(failed, False)
        for frame in heapq.merge(*heard, key=lambda frame: frame.index):
            with self._lock:
                # A backlog is taken in step, since only so many sent frames are remembered.
                while untold and self._tally.ledger.unanswered < KEPT // 2:
                    self._tally.add_sent(untold.popleft(), time.monotonic())
                self._tally.add_heard(frame, time.monotonic())
        with self._lock:
            for frame in untold:
                self._tally.add_sent(frame, time.monotonic())
        return bool(delivered or failed or sent)

    def _pop_all(self, port: Any) -> list[Any]:
        popped = (self.delete_head_nowait(port) for _ in range(self.nmsgs(port)))
        return [message for message in popped if message is not None]

    def _on_system(self, message: Any) -> None:
        """A block ends with the first of its senders, but the receiver outlives the transmitter."""
        for port, handler in self.msg_handlers.items():
            while port is not _SYSTEM and self.nmsgs(port):
                handler(self.delete_head_nowait(port))
        if self._expects_transmitter_end and not self._transmitter_ended:
            self._transmitter_ended = True
            return
        self._stop_publishing()
        self._publish()
        self.system_handler(message)

    def start(self) -> bool:
        """Called by the scheduler."""
        self._expects_transmitter_end = self._transmitter_ended = False
        self._stopped_at_s = None
        if not pmt.is_null(self.message_subscribers(_STATS)):
            # A dead link sends no message that could prompt this.
            self._stopping.clear()
            self._publisher = threading.Thread(target=self._keep_publishing, daemon=True)
            self._publisher.start()
        return True

    def stop(self) -> bool:
        """Called by the scheduler."""
        self._stop_publishing()
        self._stopped_at_s = time.monotonic()
        return True

    def _keep_publishing(self) -> None:
        while not self._stopping.wait(_PUBLISH_INTERVAL_S):
            self._publish()

    def _stop_publishing(self) -> None:
        if self._publisher is not None:
            self._stopping.set()
            self._publisher.join()
            self._publisher = None

    def _publish(self) -> None:
        self.message_port_pub(_STATS, pmt.to_pmt(self.stats()))


def _frames(messages: list[Any], crc_ok: bool) -> list[Frame]:
    frames = (read_frame(message, crc_ok) for message in messages)
    return [frame for frame in frames if frame is not None]
