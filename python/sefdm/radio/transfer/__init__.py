# SPDX-License-Identifier: GPL-3.0-or-later
"""A file or a pipe as numbered packets, and the loops that send and receive them."""

from ._assembly import Assembler
from ._format import HEADER_LEN, MAGIC, MAX_PAYLOAD, Piece, read_pieces, split
from ._jobs import receive, send
from ._live import LiveAssembler

__all__ = [
    "HEADER_LEN",
    "MAGIC",
    "MAX_PAYLOAD",
    "Assembler",
    "LiveAssembler",
    "Piece",
    "read_pieces",
    "receive",
    "send",
    "split",
]
