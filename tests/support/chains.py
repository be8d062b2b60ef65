# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs arrays through chains of blocks, under the scheduler."""

import numpy as np
from gnuradio import blocks, gr


def source(values, tags=()):
    """One row an item, or one element an item if `values` has one dimension."""
    array = np.asarray(values)
    kind = blocks.vector_source_b if array.dtype == np.uint8 else blocks.vector_source_c
    return kind(array.ravel().tolist(), False, array.shape[1] if array.ndim == 2 else 1, tags)


def sink_for(block, port=0, kind=blocks.vector_sink_c, size=8):
    return kind(block.output_signature().sizeof_stream_item(port) // size)


def rows(sink, size=8):
    return np.reshape(sink.data(), (-1, sink.input_signature().sizeof_stream_item(0) // size))


def run_chain(values, *chain, tags=(), max_items=None):
    """The sink at the end of the chain, once the flowgraph has ended by itself."""
    top, sink = gr.top_block(), sink_for(chain[-1])
    top.connect(source(values, tags), *chain, sink)
    top.run(*[max_items] if max_items else [])
    return sink


def through(values, *chain, **options):
    return rows(run_chain(values, *chain, **options))


def to_stream(length):
    return blocks.vector_to_stream(gr.sizeof_gr_complex, length)


def to_vectors(length):
    return blocks.stream_to_vector(gr.sizeof_gr_complex, length)
