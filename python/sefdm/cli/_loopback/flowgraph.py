# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs packet_tx, a channel, packet_rx and link_meter under GNU Radio's scheduler."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import link_meter, packet_rx, packet_tx
from ...radio.stream import running
from .channel import Channel, ChannelModel
from .job import Job, Outcome

_WINDOW = 64  # packets that may wait at the transmitter or at the meter
_PLOT_POINTS = 20_000
_STALL_S = 120


class _PointCollector(gr.basic_block):
    """Keeps the first points from packet_rx's `symbols`."""

    def __init__(self) -> None:
        super().__init__("point_collector", None, None)
        self.points = np.zeros(0, np.complex64)
        self.message_port_register_in(pmt.intern("symbols"))
        self.set_msg_handler(pmt.intern("symbols"), self.on_symbols)

    def on_symbols(self, message: Any) -> None:
        if len(self.points) < _PLOT_POINTS:
            new = np.array(pmt.c32vector_elements(pmt.cdr(message)), np.complex64)
            self.points = np.concatenate([self.points, new])[:_PLOT_POINTS]


def _wait_for(condition: Callable[[], bool], progress: Callable[[], int]) -> None:
    last, since = progress(), time.monotonic()
    while not condition():
        time.sleep(0.0005)
        if (now := progress()) != last:
            last, since = now, time.monotonic()
        elif time.monotonic() - since > _STALL_S:
            raise TimeoutError(f"the flowgraph has stood still for {_STALL_S} s")


def simulate(job: Job, model: ChannelModel, keep_symbols: bool = False) -> Outcome:
    """Sends random payloads. With guard `as`, each waits for the report on the one before it."""
    w = job.w
    channel = Channel(job, model)
    closed_loop = w.guard == "as"

    pad_after = (
        math.ceil(2 * w.symbol_len * job.rate / w.sample_rate) + channel.spread + channel.held
    )
    # Wall-clock time means nothing here, and would make a run depend on the computer's load.
    tx = packet_tx(
        w,
        pad_after=pad_after,
        report_lifetime=math.inf,
        shaped=job.shaped,
        stream_rate=job.stream_rate,
    )
    rx = packet_rx(w, stream_rate=job.stream_rate, **job.receiving)
    meter, collector = link_meter(), _PointCollector()
    graph = gr.top_block()
    graph.connect(tx, *channel.chain, rx)
    graph.connect(channel.noise, (channel.chain[-1], 1))
    graph.msg_connect(tx, "sent", meter, "sent")
    graph.msg_connect(rx, "pdus", meter, "pdus")
    graph.msg_connect(rx, "failed", meter, "failed")
    if closed_loop:
        graph.msg_connect(rx, "channel", tx, "channel")
    if keep_symbols:
        graph.msg_connect(rx, "symbols", collector, "symbols")

    def received() -> int:
        return rx.counters()["samples"]

    def may_send() -> bool:
        if sum(meter.nmsgs(port) for port in meter.msg_handlers) > _WINDOW:
            return False
        if not closed_loop:
            return tx.queued() < _WINDOW
        begun = tx.counters()
        return begun["sent"] == count and received() >= begun["samples"] - channel.held

    rng = np.random.default_rng(job.seed)
    with running(graph, (meter, collector)):
        for count in range(job.packets):  # noqa: B007 (may_send reads it)
            _wait_for(may_send, received)
            tx.send(rng.bytes(job.payload_len))
        tx.finish()
        graph.wait()

    stats = meter.stats()
    measured = ("sent", "delivered", "wrong", "bits", "bit_errors", "ber", "snr_db", "goodput_bps")
    figures = {key: stats[key] for key in measured}
    figures |= {"aligned": tx.counters()["aligned"], "receiver": rx.counters()}
    return Outcome(figures, collector.points)
