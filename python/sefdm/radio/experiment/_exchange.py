# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of known payloads through a radio, with the host's faults kept out of the count."""

from __future__ import annotations

import collections
import dataclasses
import math
import time
from typing import Any

import numpy as np

from ... import Waveform, dsp
from ...dsp._bursts import Burst, BurstMaker
from ..devices import UsrpSink, UsrpSource
from ..stream import Listener, Samples
from ._result import LinkResult, score

_BATCH_SAMPLES = 1 << 20
_BATCH_FRAMES = 256
_ALIGNED_BATCH_FRAMES = 16  # so that the channel report stays fresh
_MAX_SPOILED_BATCHES = 64  # in a row; that outlasts some seconds in which another program is busy
_WARM_UP_SAMPLES = 1 << 16  # of the empty band, from which the receiver learns what is in it
_SETTLE_SAMPLES = 1 << 17  # from the last acknowledgement until the receiver must have answered
_STALE_S = 0.5  # older samples from between batches are not worth decoding
_KEPT_SAMPLES = 1 << 18
_STALL_S = 30.0
_HOST_FAULTS = ("overflows", "underflows", "late_bursts", "sequence_errors")
_FRAME_COUNTERS = (
    "detections",
    "delivered",
    "header_errors",
    "crc_errors",
    "truncated",
    "unsupported",
)


@dataclasses.dataclass
class _Batch:
    """Frames that are sent together. The dictionaries' keys are frame numbers."""

    payloads: dict[int, bytes] = dataclasses.field(default_factory=dict)
    bursts: list[Burst] = dataclasses.field(default_factory=list)
    heard: dict[int, dsp.Packet] = dataclasses.field(default_factory=dict)

    @property
    def flawless(self) -> bool:
        return sum(packet.crc_ok for packet in self.heard.values()) == len(self.payloads)


class Exchange:
    """Frames go out in batches, each heard before the next leaves.

    A batch during which the host dropped samples is sent again, in smaller parts. The whole batch
    is, because sending only its lost frames again would flatter the link.
    """

    def __init__(
        self, sink: UsrpSink, source: UsrpSource, w: Waveform, shaped: bool, options: dict[str, Any]
    ) -> None:
        self._sink, self._source, self._w = sink, source, w
        self.maker = BurstMaker(
            w, shaped=shaped, stream_rate=sink.sample_rate, report_lifetime=math.inf
        )
        self._listener = Listener(w, source.sample_rate, keep_failed=True, **options)
        self._pieces = iter(source)
        self._result = LinkResult()
        self._uncounted: collections.Counter[str] = collections.Counter()
        self._measures: collections.deque[tuple[float, float]] = collections.deque(maxlen=10_000)

    def run(self, packets: int, payload_len: int, seed: int) -> LinkResult:
        """Closes the loop for guard `as`."""
        result, random = self._result, np.random.default_rng(seed)
        closed_loop = self._w.guard == "as"
        most = _ALIGNED_BATCH_FRAMES if closed_loop else _BATCH_FRAMES
        size, spoiled = 1 if closed_loop else most, 0
        waiting: list[bytes] = []
        self._catch_up(_WARM_UP_SAMPLES / self._w.sample_rate)
        while result.sent < packets and spoiled < _MAX_SPOILED_BATCHES:
            while len(waiting) < min(size, packets - result.sent):
                waiting.append(random.bytes(payload_len))
            batch = self._make(waiting[:size])
            if self._try(batch):
                self._count(batch)
                del waiting[: len(batch.bursts)]
                size, spoiled = min(most, 2 * size) if result.resent else most, 0
            else:
                result.resent += len(batch.bursts)
                size, spoiled = max(1, len(batch.bursts) // 2), spoiled + 1
            if closed_loop and (report := self._listener.new_report()):
                self.maker.set_report(report)
        result.unjudged = packets - result.sent
        if self._measures:
            result.snr_db, result.cfo_hz = np.median(np.array(self._measures), axis=0).tolist()
        counters = self._listener.receiver.counters
        result.counters = {name: count - self._uncounted[name] for name, count in counters.items()}
        return result

    def _make(self, payloads: list[bytes]) -> _Batch:
        batch, samples = _Batch(), 0
        for payload in payloads:
            burst = self.maker.burst(payload)
            batch.payloads[burst.sequence] = payload
            batch.bursts.append(burst)
            if (samples := samples + burst.samples.size) >= _BATCH_SAMPLES:
                break
        return batch

    def _try(self, batch: _Batch) -> bool:
        """Sends the batch and listens for it. Returns whether the host kept up."""
        self._catch_up()
        faults, before = self._host_faults(), self._listener.receiver.counters
        for burst in batch.bursts:
            self._sink.submit(burst.samples)
        self._listen(batch)
        # The radio reports an underflow before it acknowledges the burst.
        while not batch.flawless and not self._sink.idle():
            time.sleep(0.005)
        if self._host_faults() == faults:
            return True
        after = self._listener.receiver.counters
        self._uncounted.update({name: after[name] - before[name] for name in _FRAME_COUNTERS})
        return False

    def _host_faults(self) -> int:
        facts = self._sink.facts() | self._source.facts()
        return sum(facts[name] for name in _HOST_FAULTS)

    def _catch_up(self, extra_s: float = 0.0) -> None:
        """Reads up to the present, so that an earlier overflow is not blamed on the next batch."""
        end_s = self._source.now_s() + extra_s
        while self._source.time_s < end_s:
            piece = self._read()
            self._listener.hear(piece if self._source.time_s > end_s - _STALE_S else None)

    def _listen(self, batch: _Batch) -> None:
        """Until the batch's last frame is heard, or must have gone by.

        That is judged by the radio's clock, since a deep socket buffer can hold seconds.
        """
        last, end_s, result = batch.bursts[-1].sequence, math.inf, self._result
        while last not in batch.heard:
            if end_s == math.inf and self._sink.idle():
                end_s = self._source.now_s() + _SETTLE_SAMPLES / self._w.sample_rate
            over = self._source.time_s >= end_s
            piece = None if over else self._read()
            for packet in self._listener.hear(piece):
                if len(batch.payloads.get(packet.sequence, b"")) == len(packet.payload):
                    batch.heard.setdefault(packet.sequence, packet)
            if over:
                return
            if piece is not None and batch.heard and result.samples.size < _KEPT_SAMPLES:
                result.samples = np.concatenate((result.samples, piece))

    def _read(self) -> Samples | None:
        deadline = time.monotonic() + _STALL_S
        while (piece := next(self._pieces)) is not None and not piece.size:
            if time.monotonic() > deadline:
                raise OSError(f"the USRP has delivered no samples for {_STALL_S:g} s")
        return piece

    def _count(self, batch: _Batch) -> None:
        result = self._result
        result.sent += len(batch.bursts)
        result.aligned += sum(burst.aligned for burst in batch.bursts)
        stream_samples = sum(burst.frame_len for burst in batch.bursts)
        result.air_samples += round(stream_samples * self._w.sample_rate / self._sink.sample_rate)
        for sequence, packet in batch.heard.items():
            score(result, batch.payloads[sequence], packet)
            self._measures.append((packet.snr_db, packet.cfo_hz))
