# SPDX-License-Identifier: GPL-3.0-or-later
"""3GPP TS 38.212's LDPC chain from py3gpp, with the choices that docs/formats.md states."""

import math
from fractions import Fraction

import numpy as np
import py3gpp
from py3gpp.nrDLSCHInfo import getBGNInfo, getZarray
from py3gpp.nrLDPCEncode import _encode_thangaraj, _load_basegraph

RATES = {f"ldpc-{rate}": Fraction(rate) for rate in ("1/3", "3/8", "1/2", "2/3", "3/4", "5/6")}


def codewords(blocks, graph):
    """A column a block, without the hidden bits, and with -1 for filler."""
    lifting = len(blocks) // (22 if graph == 1 else 10)
    if (graph, lifting) == (1, 104):
        # The quicker algorithm takes this size's shift of -1 for an empty entry.
        return py3gpp.nrLDPCEncode(blocks, graph, algo="sionna")
    if graph == 1 or lifting > 64:
        return py3gpp.nrLDPCEncode(blocks, graph, algo="thangaraj")
    # For short blocks nrLDPCEncode takes the shifts of another lifting size, so pick them here.
    shifts = _load_basegraph(next(i for i, row in enumerate(getZarray()) if lifting in row), graph)
    word = _encode_thangaraj(shifts, lifting, np.maximum(blocks[:, 0], 0))
    word[: len(blocks)] = blocks[:, 0]
    return word[2 * lifting :, None]


def rate_matched(bits, fec):
    """Each code block's sent bits, before the interleaver."""
    graph = getBGNInfo(len(bits) - 16, float(RATES[fec]))["BGN"]
    words = codewords(py3gpp.nrCodeBlockSegmentLDPC(np.array(bits, int), graph), graph)
    total = max(math.ceil(len(bits) / RATES[fec]), len(bits) + 8)
    stream = py3gpp.nrRateMatchLDPC(words, total, 0, "BPSK", 1).astype(int)
    count = words.shape[1]
    return np.split(stream, np.cumsum([(total + r) // count for r in range(count - 1)], dtype=int))
