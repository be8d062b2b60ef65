# SPDX-License-Identifier: GPL-3.0-or-later
"""Known payloads out of a USRP and back into it, with the errors counted."""

from __future__ import annotations

import contextlib
import dataclasses
import secrets
from collections.abc import Iterator
from typing import Any

from ... import Waveform, dsp
from ..devices import RATE_CURE, UsrpSettings, UsrpSink, UsrpSource
from ..stream import Listener, check_rates, checked_rate
from ._exchange import Exchange
from ._result import LinkResult


class Duplex:
    """A running sink and source."""

    def __init__(self, sink: UsrpSink, source: UsrpSource) -> None:
        self.sink, self.source = sink, source
        self._sequence = 0  # runs on, so that no frame is taken for one of an earlier exchange

    def exchange(
        self,
        w: Waveform,
        packets: int,
        payload_len: int,
        seed: int,
        shaped: bool = False,
        **options: Any,
    ) -> LinkResult:
        """`options` go to the receiver."""
        exchange = Exchange(self.sink, self.source, w, shaped, options)
        exchange.maker.sequence = self._sequence
        result = exchange.run(packets, payload_len, seed)
        self._sequence = exchange.maker.sequence
        result.radio = self.facts()
        return result

    def facts(self) -> dict[str, Any]:
        return {"sample_rate": self.source.sample_rate} | self.sink.facts() | self.source.facts()


def check_job(
    w: Waveform, packets: int, payload_len: int, seed: int, shaped: bool = False, **options: Any
) -> None:
    """Refuses a bad job before a radio is opened."""
    most = dsp.Transmitter(w, shaped=shaped).max_payload
    Listener(w, w.sample_rate, **options)
    if not 1 <= packets <= 10**7:
        raise ValueError(f"packets is {packets}; it must be from 1 to 10000000")
    if not 1 <= payload_len <= most:
        raise ValueError(f"payload_len is {payload_len}; it must be from 1 to {most}")
    if seed < 0:
        raise ValueError(f"seed is {seed}; it must not be negative")


@contextlib.contextmanager
def open_duplex(
    w: Waveform,
    settings: UsrpSettings,
    rx_args: str | None = None,
    stream_rate: float | None = None,
) -> Iterator[Duplex]:
    """One radio in full duplex, or two if `rx_args` names the receiving one."""
    if settings.is_software and rx_args is None and "air=" not in settings.args:
        # Two rehearsals on one machine should not jam each other.
        settings = dataclasses.replace(settings, args=f"{settings.args},air={secrets.token_hex(8)}")
    receiving = settings if rx_args is None else dataclasses.replace(settings, args=rx_args)
    rate = w.sample_rate if stream_rate is None else checked_rate("stream_rate", stream_rate)
    sink, source = UsrpSink(settings, rate), UsrpSource(receiving, rate)
    for end in (sink, source):
        check_rates(w, end.sample_rate, "the radio's", RATE_CURE)
    # The source closes first: a software radio's sink would wait for it to be read.
    with sink, source:
        yield Duplex(sink, source)


def usrp_loopback(
    w: Waveform,
    settings: UsrpSettings,
    packets: int = 100,
    payload_len: int = 100,
    seed: int = 0,
    detector: str | None = None,
    receiver: str = "joint",
    shaped: bool = False,
    iterations: int | None = None,
    threads: int = 1,
    stream_rate: float | None = None,
) -> LinkResult:
    """Sends random packets from a USRP to itself. Keeps some samples and symbols for plots."""
    options: dict[str, Any] = {"detector": detector, "receiver": receiver, "keep_symbols": True}
    options |= {"shaped": shaped, "iterations": iterations, "threads": threads}
    check_job(w, packets, payload_len, seed, **options)
    with open_duplex(w, settings, stream_rate=stream_rate) as duplex:
        return duplex.exchange(w, packets, payload_len, seed, **options)
