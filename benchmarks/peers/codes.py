# SPDX-License-Identifier: GPL-3.0-or-later
"""Other decoders of our codes. Each returns its CPU seconds and the number of blocks lost.

The codes are linear, so every block is the codeword of zeros, which needs no encoder or
interleaver. `llr` has a block a row, and is positive for 1.
"""

from __future__ import annotations

import ctypes

import numpy as np
from gnuradio import blocks, fec, gr
from numpy.typing import NDArray

from ..harness import timed
from . import _load

Ratios = NDArray[np.float64]

#: The generators 133 and 171 (octal), with the newest input in bit 0.
_TAPS = [0o155, 0o117]


def gr_fec_viterbi(llr: Ratios) -> tuple[float, int]:
    """It is handed bytes, so it is spared the quantising.

    Its rounding does not treat 0 and 1 alike, so the ratios are moved onto a random codeword.
    """
    count = llr.shape[1] // 2 - 6
    bits = np.random.default_rng(0).integers(0, 2, count)
    streams = [np.convolve(bits, taps >> np.arange(7) & 1) % 2 for taps in _TAPS]
    llr = llr * (1 - 2 * np.ravel(streams, "F"))
    levels = np.clip(128 + 48 * llr / abs(llr).mean(), 0, 255).astype(np.uint8)
    code = fec.cc_decoder.make(count, 7, 2, _TAPS, 0, -1, fec.CC_TERMINATED, False)
    graph, sink = gr.top_block(), blocks.vector_sink_b(1, len(llr) * count)
    graph.connect(blocks.vector_source_b(levels.ravel().tolist()), fec.decoder(code, 1, 1), sink)
    seconds = timed(graph.run)()
    return seconds, int((np.reshape(sink.data(), (-1, count)) != bits).any(axis=1).sum())


def itpp_bcjr(llr: Ratios) -> tuple[float, int]:
    seconds = ctypes.c_double()
    decode = _load("itpp_codes", "itpp").itpp_bcjr
    lost = decode(llr.ctypes, llr.shape[1], len(llr), ctypes.byref(seconds))
    return seconds.value, lost


def itpp_ldpc(llr: Ratios) -> tuple[float, int]:
    """For 1760 bits at rate 1/2: twelve rows of base graph 2, lifted by 176 with no filler."""
    from py3gpp.nrLDPCEncode import _load_basegraph

    lifting, lifting_set, rows, columns = 176, 5, 12, 22
    shifts = _load_basegraph(lifting_set, 2)[:rows, :columns]
    shifts = np.where(shifts < 0, -1, shifts % lifting).astype(np.intc)
    words = np.pad(-llr, ((0, 0), (2 * lifting, 0)))
    seconds = ctypes.c_double()
    decode = _load("itpp_codes", "itpp").itpp_ldpc
    lost = decode(
        shifts.ctypes, rows, columns, lifting, words.ctypes, len(words), ctypes.byref(seconds)
    )
    return seconds.value, lost
