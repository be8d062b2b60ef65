# SPDX-License-Identifier: GPL-3.0-or-later
"""Known payloads out of a USRP and back into it, with the errors counted."""

from __future__ import annotations

import contextlib
import dataclasses
import secrets
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._waveform import Waveform
from ..devices import RATE_CURE, UsrpSettings, UsrpSink, UsrpSource
from ..stream import NO_SAMPLES, BurstMaker, Listener, Samples, check_rates

_BATCH_SAMPLES = 1 << 20
_BATCH_FRAMES = 256
_ALIGNED_BATCH_FRAMES = 16  # so that the channel report stays fresh
_SETTLE_SAMPLES = 1 << 17  # from the last acknowledgement until the burst must have been captured
_STALL_S = 30.0
_KEPT_SAMPLES, _KEPT_SYMBOLS = 1 << 18, 1 << 13


@dataclasses.dataclass
class LinkResult:
    """`bits` and `bit_errors` cover the frames whose header decoded, whatever their CRC."""

    sent: int = 0
    delivered: int = 0
    bits: int = 0
    bit_errors: int = 0
    frame_bit_errors: list[int] = dataclasses.field(default_factory=list)
    snr_db: float | None = None
    cfo_hz: float | None = None
    aligned: int = 0
    air_samples: int = 0
    counters: dict[str, int] = dataclasses.field(default_factory=dict)
    radio: dict[str, Any] = dataclasses.field(default_factory=dict)
    samples: Samples = dataclasses.field(default_factory=lambda: NO_SAMPLES)
    symbols: Samples = dataclasses.field(default_factory=lambda: NO_SAMPLES)


class Duplex:
    """A running sink and source. Frames go out in batches, each heard before the next leaves."""

    def __init__(self, sink: Any, source: Any) -> None:
        self.sink, self.source = sink, source
        self._pieces: Iterator[Samples | None] = iter(source)
        self._read = 0
        self._sequence = 0

    def exchange(
        self, w: Waveform, packets: int, payload_len: int, seed: int, **options: Any
    ) -> LinkResult:
        """Closes the loop for guard `as`. `options` go to the receiver."""
        maker = BurstMaker(w, self.sink.sample_rate)
        listener = Listener(w, self.source.sample_rate, keep_failed=True, **options)
        maker.transmitter.sequence = self._sequence
        random = np.random.default_rng(seed)
        result = LinkResult()
        limit = 1 if w.guard == "as" else _BATCH_FRAMES
        while maker.frames < packets:
            batch: dict[int, bytes] = {}
            full = maker.samples + _BATCH_SAMPLES
            while maker.frames < packets and len(batch) < limit and maker.samples < full:
                batch[maker.transmitter.sequence] = payload = random.bytes(payload_len)
                self.sink.submit(maker.make(payload))
            self._collect(batch, listener, result)
            if w.guard == "as":
                limit = _ALIGNED_BATCH_FRAMES
                if report := listener.new_report():
                    maker.transmitter.set_channel(report)
        self._sequence = maker.transmitter.sequence
        result.sent, result.aligned = maker.frames, maker.aligned
        result.air_samples = maker.frame_samples
        result.snr_db, result.cfo_hz = listener.medians()
        result.counters = listener.receiver.counters
        result.radio = self.facts()
        return result

    def facts(self) -> dict[str, Any]:
        return {"sample_rate": self.source.sample_rate} | self.sink.facts() | self.source.facts()

    def _collect(self, batch: dict[int, bytes], listener: Listener, result: LinkResult) -> None:
        """Listens until the batch's last frame is heard, or must have gone by."""
        last, end, active = next(reversed(batch)), None, time.monotonic()
        while last in batch and (end is None or self._read < end):
            if end is None and self.sink.idle():
                end = self.source.captured + _SETTLE_SAMPLES
            piece = next(self._pieces)
            if piece is not None and piece.size:
                self._read += piece.size
                active = time.monotonic()
            elif time.monotonic() > active + _STALL_S:
                raise OSError(f"the USRP has delivered no samples for {_STALL_S:g} s")
            packets = listener.hear(piece)
            if (
                piece is not None
                and result.samples.size < _KEPT_SAMPLES
                and (packets or result.bits)
            ):
                result.samples = np.concatenate((result.samples, piece))
            for packet in packets:
                _score(packet, batch, result)


def _score(packet: Any, batch: dict[int, bytes], result: LinkResult) -> None:
    sent = batch.get(packet.sequence)
    if sent is None or len(sent) != len(packet.payload):
        return
    del batch[packet.sequence]
    wrong = (int.from_bytes(sent) ^ int.from_bytes(packet.payload)).bit_count()
    result.frame_bit_errors.append(wrong)
    result.bits += 8 * len(sent)
    result.bit_errors += wrong
    result.delivered += packet.crc_ok and not wrong
    if result.symbols.size < _KEPT_SYMBOLS:
        result.symbols = np.concatenate((result.symbols, np.ravel(packet.symbols)))


def check_job(w: Waveform, packets: int, payload_len: int, seed: int, **options: Any) -> None:
    """Refuses a bad job before a radio is opened."""
    most = BurstMaker(w, w.sample_rate).transmitter.max_payload
    Listener(w, w.sample_rate, **options)
    if not 1 <= packets <= 10**7:
        raise ValueError(f"packets is {packets}; it must be from 1 to 10000000")
    if not 1 <= payload_len <= most:
        raise ValueError(f"payload_len is {payload_len}; it must be from 1 to {most}")
    if seed < 0:
        raise ValueError(f"seed is {seed}; it must not be negative")


@contextlib.contextmanager
def open_duplex(
    w: Waveform, settings: UsrpSettings, rx_args: str | None = None
) -> Iterator[Duplex]:
    """One radio in full duplex, or two if `rx_args` names the receiving one."""
    if settings.is_software and rx_args is None and "air=" not in settings.args:
        # Two rehearsals on one machine should not jam each other.
        settings = dataclasses.replace(settings, args=f"{settings.args},air={secrets.token_hex(8)}")
    receiving = settings if rx_args is None else dataclasses.replace(settings, args=rx_args)
    sink, source = UsrpSink(settings, w.sample_rate), UsrpSource(receiving, w.sample_rate)
    for end in (sink, source):
        check_rates(w, end.sample_rate, "the radio's", RATE_CURE)
    # The source closes first: a software radio's sink would wait for it to be read.
    with sink, source:
        deadline = time.monotonic() + _STALL_S
        while not source.captured:
            if time.monotonic() > deadline:
                raise OSError(f"the USRP has delivered no samples for {_STALL_S:g} s")
            time.sleep(0.01)
        yield Duplex(sink, source)


def usrp_loopback(
    w: Waveform,
    settings: UsrpSettings,
    packets: int = 100,
    payload_len: int = 100,
    seed: int = 0,
    detector: str | None = None,
    receiver: str = "joint",
) -> LinkResult:
    """Sends random packets from a USRP to itself. Keeps some samples and symbols for plots."""
    options = {"detector": detector, "receiver": receiver, "keep_symbols": True}
    check_job(w, packets, payload_len, seed, **options)
    with open_duplex(w, settings) as duplex:
        return duplex.exchange(w, packets, payload_len, seed, **options)
