# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs packet_tx, a channel, packet_rx and link_meter under GNU Radio's scheduler."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, filter, gr

from ... import Waveform, dsp, link_meter, packet_rx, packet_tx, tdl_channel
from ...radio.stream import running
from .job import Job, Outcome

_CHANNELS = ("awgn", "tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e")
_INTERPOLATOR_HALF_LEN = 16  # at least that of dsp.fractional_delay
_ALIGNMENT_SLACK = 64  # GNU Radio's SIMD blocks keep back what does not fill a vector
_WINDOW = 64  # packets that may wait at the transmitter or at the meter
_PLOT_POINTS = 20_000
_STALL_S = 120


@dataclasses.dataclass(frozen=True)
class Impairments:
    """What lies between the transmitter and the receiver. `delay` is in samples."""

    snr_db: float
    cfo_hz: float
    delay: float
    channel: str
    delay_spread: float
    k_factor_db: float | None
    doppler_hz: float

    def check(self, w: Waveform) -> None:
        if not self.snr_db >= -100:
            raise ValueError(f"snr is {self.snr_db}; it must be from -100 dB to inf")
        if not abs(self.cfo_hz) <= w.sample_rate / 2:
            raise ValueError(
                f"cfo is {self.cfo_hz}; it must be within half the sample rate, "
                f"{w.sample_rate / 2:g} Hz, of zero"
            )
        if not 0 <= self.delay <= 1000:
            raise ValueError(f"delay is {self.delay}; it must be from 0 to 1000 samples")
        if self.channel not in _CHANNELS:
            raise ValueError(
                f"channel is {self.channel!r}; it must be one of {', '.join(_CHANNELS)}"
            )
        if self.channel == "awgn" and (self.doppler_hz or self.k_factor_db is not None):
            raise ValueError("doppler and k-factor need a fading channel, such as --channel tdl-d")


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


def _burst_power(w: Waveform, payload_len: int) -> float:
    """The mean sample power of frames with random payloads, preamble and guards included."""
    transmitter, rng = dsp.Transmitter(w), np.random.default_rng(0)
    count = min(32, 1 + 2**20 // transmitter.frame_len(payload_len))
    frames = (transmitter.transmit(rng.bytes(payload_len)) for _ in range(count))
    return float(np.mean([np.mean(np.abs(frame) ** 2) for frame in frames]))


class _Channel:
    """A chain of blocks that keeps back up to `held` samples, and lengthens a burst by `spread`."""

    def __init__(self, w: Waveform, impairments: Impairments, power: float, seed: int) -> None:
        self.chain: list[Any] = []
        self.held, self.spread = _ALIGNMENT_SLACK, 0
        if impairments.channel != "awgn":
            model = {
                "profile": impairments.channel,
                "delay_spread": impairments.delay_spread,
                "k_factor_db": impairments.k_factor_db,
                "doppler_hz": impairments.doppler_hz,
                "seed": seed,
            }
            kernel = dsp.TdlChannel(w, **model)  # type: ignore[arg-type]
            self.held += kernel.latency
            self.spread += len(kernel.taps)
            self.chain.append(tdl_channel(w, **model))  # type: ignore[arg-type]
        if impairments.delay:
            taps = dsp.fractional_delay([1], _INTERPOLATOR_HALF_LEN + impairments.delay)
            self.spread += len(taps)
            self.chain.append(filter.fir_filter_ccf(1, taps.real.tolist()))
        self.chain.append(blocks.rotator_cc(2 * math.pi * impairments.cfo_hz / w.sample_rate))
        self.chain.append(blocks.add_cc())
        amplitude = math.sqrt(power) * 10 ** (-impairments.snr_db / 20)
        # GNU Radio takes a seed of 0 from the clock.
        self.noise = analog.noise_source_c(analog.GR_GAUSSIAN, amplitude, seed % (2**31 - 1) + 1)


def _wait_for(condition: Callable[[], bool], progress: Callable[[], int]) -> None:
    last, since = progress(), time.monotonic()
    while not condition():
        time.sleep(0.0005)
        if (now := progress()) != last:
            last, since = now, time.monotonic()
        elif time.monotonic() - since > _STALL_S:
            raise TimeoutError(f"the flowgraph has stood still for {_STALL_S} s")


def simulate(job: Job, impairments: Impairments, keep_symbols: bool = False) -> Outcome:
    """Sends random payloads. With guard `as`, each waits for the report on the one before it."""
    w = job.w
    impairments.check(w)
    channel = _Channel(w, impairments, _burst_power(w, job.payload_len), job.seed)
    closed_loop = w.guard == "as"

    pad_after = 2 * w.symbol_len + channel.spread + channel.held
    # Wall-clock time means nothing here, and would make a run depend on the computer's load.
    tx = packet_tx(w, pad_after=pad_after, report_lifetime=math.inf)
    rx = packet_rx(w, job.detector, job.receiver)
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
    with running(graph):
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
