# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares what a receiver delivers with what was sent."""

from __future__ import annotations

import collections
import dataclasses
import heapq
import math
import threading
import time
from typing import Any

import pmt
from gnuradio import gr

from ._numbering import Numbering

_SENT, _PDUS, _FAILED, _STATS, _SYSTEM = map(
    pmt.intern, ("sent", "pdus", "failed", "stats", "system")
)
_KEYS = {
    name: pmt.intern(name) for name in ("sequence", "index", "frame_len", "sample_rate", "snr_db")
}
_KEPT = 4096  # frames that are remembered, so that the ports may lag each other by as many
_RECENT = 100  # frames behind the `recent_` figures
_PUBLISH_INTERVAL_S = 0.25


@dataclasses.dataclass(slots=True)
class _Frame:
    sequence: int = -1  # as it was sent
    sent: bytes | None = None
    heard: bytes | None = None
    delivered: bool = False
    snr_db: float = math.nan
    bits: int = 0
    bit_errors: int = 0


def _payload(message: Any) -> bytes | None:
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        return None
    vector = pmt.cdr(message)
    serialised = pmt.serialize_str(vector)  # much faster than a list of the elements
    return serialised[len(serialised) - pmt.length(vector) :]


def _number(message: Any, name: str) -> float:
    """A finite value from a PDU's metadata, or NaN."""
    try:
        value = pmt.dict_ref(pmt.car(message), _KEYS[name], pmt.PMT_NIL)
        number = pmt.to_uint64(value) if pmt.is_uint64(value) else pmt.to_double(value)
    except (ValueError, RuntimeError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else math.nan


class link_meter(gr.basic_block):
    """Delivery, bit error rate, SNR and data rate of a link.

    Connect `packet_rx`'s `pdus` and `failed`, and if the transmitter is at hand, `packet_tx`'s
    `sent`. Without that, losses are told from gaps in the frames' numbers, which may wrap or
    restart. Read the figures from `stats()`, or as a dictionary on the port `stats`.
    """

    def __init__(self) -> None:
        super().__init__("link_meter", None, None)
        self._lock = threading.Lock()
        self._published_at = -math.inf
        self._expects_transmitter_end = False
        self._transmitter_ended = False
        self.reset()
        for port, handler in ((_SENT, self._on_sent), (_PDUS, self._on_delivered),
                              (_FAILED, self._on_failed)):  # fmt: skip
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.message_port_register_out(_STATS)
        self.set_msg_handler(_SYSTEM, self._on_system)

    def reset(self) -> None:
        """Starts counting afresh."""
        with self._lock:
            self._frames: collections.OrderedDict[int, _Frame] = collections.OrderedDict()
            self._totals: dict[str, Any] = collections.defaultdict(int)
            self._latest: int | None = None
            self._heard: tuple[int, int] | None = None  # the lowest and highest frame numbers
            self._sent_numbering, self._heard_numbering = Numbering(), Numbering()
            self._unheard: dict[int, list[int]] = {}  # the numbers of sent frames, by sequence
            self._last_index = math.nan
            self._first_delivery_s = self._last_delivery_s = math.nan

    def stats(self) -> dict[str, Any]:
        """The figures so far. One that cannot be known yet is NaN."""
        with self._lock:
            totals = self._totals.copy()
            span = self._heard[1] - self._heard[0] + 1 if self._heard else 0
            recent = self._recent_frames()
            elapsed_s = self._last_delivery_s - self._first_delivery_s
        sent = max(totals["sent"] or span, totals["delivered"] + totals["failed"])
        snrs = [frame.snr_db for frame in recent if math.isfinite(frame.snr_db)]
        return {
            "sent": sent,
            **{key: totals[key] for key in ("delivered", "failed", "wrong", "bits", "bit_errors")},
            "delivery": _ratio(totals["delivered"], sent),
            "ber": _ratio(totals["bit_errors"], totals["bits"]),
            "snr_db": _ratio(totals["snr_sum"], totals["snr_count"]),
            "goodput_bps": _ratio(totals["delivered_bits"], totals["airtime_s"]),
            "throughput_bps": _ratio(totals["delivered_bits"] - totals["last_bits"], elapsed_s),
            "recent_delivery": _ratio(sum(frame.delivered for frame in recent), len(recent)),
            "recent_ber": _ratio(sum(f.bit_errors for f in recent), sum(f.bits for f in recent)),
            "recent_snr_db": _ratio(sum(snrs), len(snrs)),
        }

    def _recent_frames(self) -> list[_Frame]:
        """Leaves out frames that may still be on their way: up to as many again."""
        if self._latest is None:
            return []
        last = max(self._heard[1] if self._heard else -math.inf, self._latest - _RECENT)
        first = min(self._frames)
        numbers = range(max(first, int(last) - _RECENT + 1), int(last) + 1)
        return [self._frames.get(number) or _Frame() for number in numbers]

    def _frame(self, number: int) -> _Frame:
        self._latest = number if self._latest is None else max(self._latest, number)
        frame = self._frames.setdefault(number, _Frame())
        if len(self._frames) > _KEPT:
            oldest, gone = self._frames.popitem(last=False)
            self._forget_sent(oldest, gone)
        return frame

    def _forget_sent(self, number: int, frame: _Frame) -> None:
        waiting = self._unheard.get(frame.sequence, [])
        if number in waiting:
            waiting.remove(number)
            if not waiting:
                del self._unheard[frame.sequence]

    def _number_heard(self, sequence: int, payload: bytes, index: float) -> int:
        """That of the frame that was sent, if the transmitter told of one."""
        later, self._last_index = index > self._last_index, index
        waiting = self._unheard.get(sequence)
        if not waiting:
            return self._heard_numbering.take(sequence, later)
        # After a restart, several frames have this sequence. They arrive in order, if at all.
        newest = self._heard[1] if self._heard else -math.inf
        number = min(waiting, key=lambda n: (n < newest, self._frames[n].sent != payload, n))
        self._forget_sent(number, self._frames[number])
        return self._heard_numbering.tie(number, sequence)

    def _compare(self, frame: _Frame) -> None:
        if frame.sent is None or frame.heard is None:
            return
        if len(frame.sent) == len(frame.heard):
            frame.bits = 8 * len(frame.sent)
            difference = int.from_bytes(frame.sent) ^ int.from_bytes(frame.heard)
            frame.bit_errors = difference.bit_count()
            self._totals["bits"] += frame.bits
            self._totals["bit_errors"] += frame.bit_errors
        self._totals["wrong"] += frame.delivered and frame.sent != frame.heard
        frame.sent = frame.heard = None

    def _on_sent(self, message: Any) -> None:
        if (payload := _payload(message)) is None:
            return
        self._expects_transmitter_end = True
        with self._lock:
            self._totals["sent"] += 1
            self._totals["airtime_s"] += _ratio(
                _number(message, "frame_len"), _number(message, "sample_rate")
            )
            if math.isfinite(sequence := _number(message, "sequence")):
                number = self._sent_numbering.take(int(sequence), surely_later=True)
                frame = self._frame(number)
                frame.sequence, frame.sent = int(sequence), payload
                if frame.heard is None:
                    self._unheard.setdefault(frame.sequence, []).append(number)
                self._compare(frame)
        self._publish_if_due()

    def _on_delivered(self, message: Any) -> None:
        self._take_in_order([(message, True)])

    def _on_failed(self, message: Any) -> None:
        self._take_in_order([(message, False)])

    def _take_in_order(self, heard: list[tuple[Any, bool]]) -> None:
        """Takes all that waits, in the order of the stream, which separate ports do not keep."""
        while len(heard) < _KEPT and (self.nmsgs(_PDUS) or self.nmsgs(_FAILED)):
            for port in (_PDUS, _FAILED):
                if self.nmsgs(port):
                    heard.append((self.delete_head_nowait(port), port is _PDUS))
        for _ in range(self.nmsgs(_SENT)):
            self._on_sent(self.delete_head_nowait(_SENT))
        delivered, failed = ([item for item in heard if item[1] is ok] for ok in (True, False))
        for item in heapq.merge(delivered, failed, key=lambda item: _number(item[0], "index")):
            self._on_heard(*item)

    def _on_heard(self, message: Any, delivered: bool) -> None:
        if (payload := _payload(message)) is None:
            return
        snr_db = _number(message, "snr_db")
        with self._lock:
            self._totals["delivered" if delivered else "failed"] += 1
            if math.isfinite(snr_db):
                self._totals["snr_sum"] += snr_db
                self._totals["snr_count"] += 1
            if delivered:
                self._count_delivery(message, 8 * len(payload))
            if math.isfinite(sequence := _number(message, "sequence")):
                number = self._number_heard(int(sequence), payload, _number(message, "index"))
                frame = self._frame(number)
                low, high = self._heard or (number, number)
                self._heard = min(low, number), max(high, number)
                frame.heard, frame.delivered, frame.snr_db = payload, delivered, snr_db
                self._compare(frame)
        self._publish_if_due()

    def _count_delivery(self, message: Any, bits: int) -> None:
        self._totals["delivered_bits"] += bits
        self._totals["last_bits"] = bits
        self._last_delivery_s = _ratio(_number(message, "index"), _number(message, "sample_rate"))
        if math.isnan(self._first_delivery_s):
            self._first_delivery_s = self._last_delivery_s

    def _on_system(self, message: Any) -> None:
        """A block ends with the first of its senders, but the receiver outlives the transmitter."""
        for port, handler in self.msg_handlers.items():
            while port is not _SYSTEM and self.nmsgs(port):
                handler(self.delete_head_nowait(port))
        if self._expects_transmitter_end and not self._transmitter_ended:
            self._transmitter_ended = True
            return
        self._publish()
        self.system_handler(message)

    def start(self) -> bool:
        self._expects_transmitter_end = self._transmitter_ended = False
        return True

    def _publish_if_due(self) -> None:
        if time.monotonic() - self._published_at >= _PUBLISH_INTERVAL_S:
            self._publish()

    def _publish(self) -> None:
        self._published_at = time.monotonic()
        self.message_port_pub(_STATS, pmt.to_pmt(self.stats()))
