# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a link, between a radio or two sockets and its traffic."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from typing import Any, NamedTuple

from gnuradio import gr

from ... import Waveform, station
from ...radio.devices import RATE_CURE, RadioSettings, open_two_way_block
from ...radio.devices.zeromq import endpoint
from ...radio.stream import check_rates, running
from .status import StatusLine
from .traffic import Traffic

_LOOK_S = 0.25
# The scheduler lets a source that has timed out sleep on, so this outlasts an idle link's pauses.
_ZMQ_TIMEOUT_MS = 1000
# When a message does not fit at once, the source keeps its end until the next one comes.
_ZMQ_BUFFER = 1 << 20
_ZMQ_MESSAGES = 16  # that may wait for a peer


class Ends(NamedTuple):
    source: Any
    sink: Any
    options: dict[str, Any]  #: of the station, which suit the two


def open_radio(
    w: Waveform, settings: RadioSettings, rx_freq: float, stream_rate: float | None, soapy: bool
) -> Ends:
    sink, tx_rate = open_two_way_block(settings, "tx", w, stream_rate, soapy)
    receiving = dataclasses.replace(settings, freq_hz=rx_freq)
    source, rx_rate = open_two_way_block(receiving, "rx", w, stream_rate, soapy)
    for rate in (tx_rate, rx_rate):
        check_rates(w, rate, "the radio's", "lower --sample-rate" if soapy else RATE_CURE)
    options = {"stream_rate": rx_rate, "tx_stream_rate": tx_rate, "continuous": soapy}
    return Ends(source, sink, options)


def open_sockets(serve: str, connect: str, stream_rate: float | None) -> Ends:
    from gnuradio import zeromq

    def block(kind: Any, address: str, verb: str) -> Any:
        try:
            return kind(
                gr.sizeof_gr_complex, 1, endpoint(address), _ZMQ_TIMEOUT_MS, False, _ZMQ_MESSAGES
            )
        except RuntimeError as error:
            raise OSError(f"cannot {verb} {address}: {error}") from None

    source = block(zeromq.pull_source, connect, "connect to")
    source.set_min_output_buffer(0, _ZMQ_BUFFER)
    sink = block(zeromq.push_sink, serve, "listen on")
    return Ends(source, sink, {"stream_rate": stream_rate, "live": False})


def run(
    w: Waveform, ends: Ends, options: dict[str, Any], traffic: Traffic, duration: float
) -> dict[str, Any]:
    """Until the traffic is over, the time is up, or Ctrl-C. Returns the station's statistics."""
    graph, block = gr.top_block(), station(w, **options, **ends.options)
    graph.connect(ends.source, block, ends.sink)
    status, start = StatusLine(), time.monotonic()
    with running(graph, (block, ends)), contextlib.suppress(KeyboardInterrupt):
        traffic.start(block)
        while (now := time.monotonic()) < start + duration:
            status.show(stats := block.stats(), now)
            if traffic.is_over(stats, now):
                break
            time.sleep(min(_LOOK_S, start + duration - now))
    status.clear()
    return traffic.without_framing(block.stats()) | {"seconds": time.monotonic() - start}
