# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's figures, from its frames and the times at which they came."""

from __future__ import annotations

import collections
import math
import statistics
from collections.abc import Iterable
from typing import Any, NamedTuple

from ._frame import Frame
from ._ledger import Ledger
from ._numbering import RECENT, Numbering

_LEAST_PATIENCE_S = 2.0  # longer than a flowgraph's buffers or a busy host delay a frame
_PATIENCE_GAPS = 5  # of random traffic's gaps, 3 % are longer than this many medians


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else math.nan


def _mean(values: Iterable[float]) -> float:
    known = [value for value in values if math.isfinite(value)]
    return _ratio(sum(known), len(known))


class _Pace:
    """When frames come, by the wall clock, and so when their absence means something."""

    def __init__(self) -> None:
        self.last_s = math.nan
        self._gaps_s: collections.deque[float] = collections.deque(maxlen=RECENT)

    def tick(self, now_s: float) -> None:
        if not math.isnan(self.last_s):
            self._gaps_s.append(now_s - self.last_s)
        self.last_s = now_s

    def patience_s(self) -> float:
        return max(_LEAST_PATIENCE_S, _PATIENCE_GAPS * statistics.median_low(self._gaps_s or [0]))

    def silent(self, now_s: float) -> bool:
        age_s = now_s - self.last_s
        return not (age_s <= _LEAST_PATIENCE_S or age_s <= self.patience_s())


class _Arrival(NamedTuple):
    stream_s: float
    delivered_bits: int
    snr_db: float
    level_dbfs: float


class LinkTally:
    """The figures are described at `link_meter.stats`."""

    def __init__(self) -> None:
        self.ledger = Ledger()
        self._numbering = Numbering()
        self._sending, self._hearing = _Pace(), _Pace()
        self._delivered = self._failed = self._delivered_bits = 0
        self._snr_sum, self._snr_count = 0.0, 0
        self._last = Frame()
        self._arrivals: collections.deque[_Arrival] = collections.deque(maxlen=RECENT)
        self._stream_s, self._stream_index = 0.0, math.nan
        self._deliveries: tuple[_Arrival, _Arrival] | None = None  # the first and the last

    def add_sent(self, frame: Frame, now_s: float) -> None:
        self._sending.tick(now_s)
        self.ledger.add_sent(frame, now_s)

    def add_heard(self, frame: Frame, now_s: float) -> None:
        if self._hearing.silent(now_s):
            self._arrivals.clear()  # what came before a silence is not recent
        self._hearing.tick(now_s)
        bits = 8 * len(frame.payload) * frame.crc_ok
        arrival = _Arrival(self._stream_time(frame), bits, frame.snr_db, frame.level_dbfs)
        self._arrivals.append(arrival)
        if frame.crc_ok:
            self._delivered += 1
            self._delivered_bits += bits
            self._deliveries = (self._deliveries or [arrival])[0], arrival
        else:
            self._failed += 1
        if math.isfinite(frame.snr_db):
            self._snr_sum += frame.snr_db
            self._snr_count += 1
        if frame.sequence is not None:
            self._numbering.take(frame.sequence, frame.crc_ok, frame.index > self._last.index)
        self.ledger.add_heard(frame, self._numbering.several_senders)
        self._last = frame

    def _stream_time(self, frame: Frame) -> float:
        """Summed from frame to frame, since the stream's rate may change."""
        if not (math.isfinite(frame.index) and frame.sample_rate > 0):
            return math.nan
        if not math.isnan(self._stream_index):
            self._stream_s += (frame.index - self._stream_index) / frame.sample_rate
        self._stream_index = frame.index
        return self._stream_s

    def totals(self) -> dict[str, Any]:
        ledger, several = self.ledger, self._numbering.several_senders
        sent: float
        if ledger.sent:
            sent, delivered = ledger.sent, min(ledger.delivered, ledger.sent)
        else:
            sent = (
                math.nan if several else max(self._numbering.span, self._delivered + self._failed)
            )
            delivered = self._delivered
        throughput_bps = math.nan
        if self._deliveries:
            first, last = self._deliveries
            bits = self._delivered_bits - last.delivered_bits
            throughput_bps = _ratio(bits, last.stream_s - first.stream_s)
        return {
            "sent": sent,
            "delivered": self._delivered,
            "failed": self._failed,
            "wrong": ledger.damaged + (0 if several else ledger.unlike),
            "bits": ledger.bits,
            "bit_errors": ledger.bit_errors,
            "delivery": _ratio(delivered, sent),
            "ber": _ratio(ledger.bit_errors, ledger.bits),
            "snr_db": _ratio(self._snr_sum, self._snr_count),
            "goodput_bps": _ratio(ledger.delivered_bits, ledger.airtime_s),
            "throughput_bps": throughput_bps,
            "several_senders": several,
        }

    def recent(self, now_s: float) -> dict[str, float]:
        silent = self._hearing.silent(now_s)
        entries = [] if silent else self.ledger.recent()
        arrivals = [] if silent else list(self._arrivals)
        throughput_bps = 0.0 if silent else math.nan
        if timed := [arrival for arrival in arrivals if math.isfinite(arrival.stream_s)]:
            bits = sum(arrival.delivered_bits for arrival in timed[:-1])
            throughput_bps = _ratio(bits, timed[-1].stream_s - timed[0].stream_s)
        if silent:
            delivery = 0.0 if self._sent_in_vain(now_s) else math.nan
        elif self.ledger.sent:
            delivery = _mean(entry.delivered for entry in entries)
        else:
            delivery = self._numbering.recent_delivery()
        return {
            "recent_delivery": delivery,
            "recent_ber": _ratio(sum(e.bit_errors for e in entries), sum(e.bits for e in entries)),
            "recent_snr_db": _mean(arrival.snr_db for arrival in arrivals),
            "recent_level_dbfs": _mean(arrival.level_dbfs for arrival in arrivals),
            "recent_throughput_bps": throughput_bps,
        }

    def _sent_in_vain(self, now_s: float) -> bool:
        """Tells a dead link from an idle one."""
        overdue_s = now_s - _LEAST_PATIENCE_S
        return not self._sending.silent(now_s) and self.ledger.lost_since_last_heard(overdue_s)

    def last_frame(self, now_s: float) -> dict[str, Any]:
        return {
            "last_frame_age_s": now_s - self._hearing.last_s,
            "silent": self._hearing.silent(now_s),
            "modulation": self._last.modulation,
            "fec": self._last.fec,
            "aligned": self._last.aligned,
            "sample_rate": self._last.sample_rate,
        }
