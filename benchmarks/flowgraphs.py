# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks under GNU Radio's scheduler: ours, and the stock OFDM ones with 64 bins and QPSK."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, sefdm

from .harness import Samples, timed

LENGTH_TAG = "packet_len"
#: Wires blocks after a source, and returns what will count their packets.
Wiring = Callable[[gr.top_block, gr.basic_block], Callable[[], int]]


class Playback:
    """A trial that plays samples into some blocks. The file is cheaper than a vector_source."""

    def __init__(self, samples: Samples, wire: Wiring) -> None:
        self._samples, self._wire = samples, wire
        self.delivered = 0

    def __call__(self) -> float:
        with tempfile.NamedTemporaryFile() as file:
            self._samples.tofile(file.name)
            graph = gr.top_block()
            count = self._wire(graph, blocks.file_source(gr.sizeof_gr_complex, file.name))
            seconds = timed(graph.run)()
        self.delivered = count()
        return seconds


def source_alone(graph: gr.top_block, source: gr.basic_block) -> Callable[[], int]:
    graph.connect(source, blocks.null_sink(source.output_signature().sizeof_stream_item(0)))
    return lambda: 0


def our_sync(graph: gr.top_block, source: gr.basic_block) -> Callable[[], int]:
    sync = sefdm.schmidl_cox_sync(sefdm.dsp.preamble(sefdm.Waveform.preset("nb-iot")))
    graph.connect(source, sync)
    return source_alone(graph, sync)


def stock_sync(graph: gr.top_block, source: gr.basic_block) -> Callable[[], int]:
    sync = digital.ofdm_sync_sc_cfb(128, 10)
    graph.connect(source, sync)
    graph.connect((sync, 1), blocks.null_sink(gr.sizeof_char))
    return source_alone(graph, sync)


def our_rx(w: sefdm.Waveform) -> Wiring:
    def wire(graph: gr.top_block, source: gr.basic_block) -> Callable[[], int]:
        rx, store = sefdm.packet_rx(w), blocks.message_debug()
        graph.connect(source, rx)
        graph.msg_connect(rx, "pdus", store, "store")
        return store.num_messages

    return wire


def stock_rx(payload_len: int) -> Wiring:
    gr.logging().set_default_level(gr.log_levels.off)  # ofdm_rx logs every bad header

    def wire(graph: gr.top_block, source: gr.basic_block) -> Callable[[], int]:
        rx = digital.ofdm_rx(packet_length_tag_key=LENGTH_TAG, bps_payload=2, scramble_bits=True)
        sink = blocks.vector_sink_b()
        graph.connect(source, rx, sink)
        return lambda: len(sink.data()) // payload_len

    return wire


def _tagged_bytes(sent: Sequence[bytes]) -> gr.basic_block:
    size = len(sent[0])
    key, value = pmt.intern(LENGTH_TAG), pmt.from_long(size)
    tags = [
        gr.python_to_tag({"offset": k * size, "key": key, "value": value}) for k in range(len(sent))
    ]
    return blocks.vector_source_b(list(b"".join(sent)), tags=tags)


def _stock_tx() -> gr.hier_block2:
    return digital.ofdm_tx(packet_length_tag_key=LENGTH_TAG, bps_payload=2, scramble_bits=True)


def stock_bursts(sent: Sequence[bytes]) -> list[Samples]:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(_tagged_bytes(sent), _stock_tx(), sink)
    graph.run()
    return np.split(np.array(sink.data(), np.complex64), len(sent))


def time_stock_tx(sent: Sequence[bytes], with_tx: bool) -> float:
    graph, last = gr.top_block(), _tagged_bytes(sent)
    if with_tx:
        source, last = last, _stock_tx()
        graph.connect(source, last)
    source_alone(graph, last)
    return timed(graph.run)()


def time_our_tx(w: sefdm.Waveform, sent: Sequence[bytes]) -> float:
    """Nothing is subtracted: this includes queueing the payloads from Python."""
    graph, tx = gr.top_block(), sefdm.packet_tx(w)
    source_alone(graph, tx)

    def work() -> None:
        for payload in sent:
            tx.send(payload)
        tx.finish()
        graph.run()

    return timed(work)()
