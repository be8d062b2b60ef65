# SPDX-License-Identifier: GPL-3.0-or-later
"""The loops of `sefdm tx` and `sefdm rx`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..diagnosis import Witness
from ..stream import POLL_S, BurstMaker, Listener, Sink, Source
from ._assembly import Assembler
from ._live import LiveAssembler

if TYPE_CHECKING:
    from ..devices.zeromq import ReportPublisher, ReportSubscriber


def send(
    payloads: Iterable[bytes], maker: BurstMaker, sink: Sink, reports: ReportSubscriber | None
) -> None:
    for payload in payloads:
        if reports is not None and (report := reports.newest()) is not None:
            maker.kernel.set_report(report)
        sink.write(maker.make(payload))


def receive(
    source: Source,
    listener: Listener,
    assembler: Assembler | LiveAssembler,
    witness: Witness,
    *,
    rate: float,
    timeout_s: float | None,
    reports: ReportPublisher | None,
    recorder: Sink | None,
) -> None:
    """Reads a recording (`timeout_s` None) to its end, and a live source until the transfer's.

    A live source is also left after `timeout_s` without a wanted packet, unless that is 0. The
    time is that of the samples, so a slow host does not cut the wait short.
    """

    def take(packets: list) -> bool:
        wanted = [assembler.add(p.payload, p.sequence) for p in packets if p.crc_ok]
        return any(wanted)

    quiet_s = 0.0
    for piece in source:
        if piece is not None:
            quiet_s += piece.size / rate or POLL_S
            if recorder is not None:
                recorder.write(piece)
            witness.see(piece)
        if take(listener.hear(piece)):
            quiet_s = 0
        if reports is not None and (report := listener.new_report()):
            reports.send(report)
        if timeout_s is not None and (assembler.done or 0 < timeout_s <= quiet_s):
            break
    if timeout_s is None or not assembler.done:
        take(listener.hear(None))
