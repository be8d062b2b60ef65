# SPDX-License-Identifier: GPL-3.0-or-later
"""The loops of `sefdm tx` and `sefdm rx`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ..diagnosis import Witness
from ..stream import POLL_S, BurstMaker, Listener, Samples, Sink, Source
from ._assembly import Assembler
from ._live import LiveAssembler

if TYPE_CHECKING:
    from ..devices.zeromq import ReportPublisher, ReportSubscriber


_REPLAY_WAIT_S = 30  # past a transfer's end, for a listener that has no timeout of its own


def send(
    payloads: Iterable[bytes], maker: BurstMaker, sink: Sink, reports: ReportSubscriber | None
) -> None:
    for payload in payloads:
        if reports is not None and (report := reports.newest()) is not None:
            maker.set_report(report)
        sink.write(maker.make(payload))


def _flushed_on_error(source: Source) -> Iterator[Samples | None]:
    """The pieces. A failure comes after a gap, which hands on the frames that were under way."""
    try:
        yield from source
    except (Exception, KeyboardInterrupt):
        yield None
        raise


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
    report: Callable[[str], None] = lambda _: None,
) -> None:
    """Reads a recording (`timeout_s` None) to its end, and a live source until all is there.

    A live source is also left after `timeout_s` without a wanted packet, unless that is 0. The
    time is that of the samples, so a slow host does not cut the wait short. Packets that are
    missing at a transfer's end are waited for too, as the sender may be a recording in a loop.
    """

    def take(packets: list) -> bool:
        wanted = [assembler.add(p.payload, p.sequence) for p in packets if p.crc_ok]
        return any(wanted)

    quiet_s, awaits_replay = 0.0, False
    for piece in _flushed_on_error(source):
        if piece is not None:
            quiet_s += piece.size / rate or POLL_S
            witness.see(piece)
        try:
            if recorder is not None and piece is not None:
                recorder.write(piece)
        except OSError:
            take(listener.hear(piece) + listener.hear(None))
            raise
        if take(listener.hear(piece)):
            quiet_s = 0
        if reports is not None and (channel := listener.new_report()):
            reports.send(channel)
        if timeout_s is None:
            continue
        if assembler.done or 0 < timeout_s <= quiet_s:
            break
        if assembler.ended and not awaits_replay:
            timeout_s, awaits_replay = timeout_s or _REPLAY_WAIT_S, True
            report(f"packets are missing; listening {timeout_s:g} s for them to be sent again")
    if timeout_s is None or not assembler.done:
        take(listener.hear(None))
