# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's `.sdriq`: a header of 32 bytes, then 16-bit values, or 24-bit values in 32 bits."""

from __future__ import annotations

import struct
import zlib

from ._input import Bytes, Contents, Reading
from ._sample_types import SampleType

HEADER = struct.Struct("<IQQIII")  # rate, centre, start time, bits, filler, CRC-32 of those


def is_sdrangel(start: bytes) -> bool:
    if len(start) < HEADER.size:
        return False
    rate, _, _, bits, _, crc = HEADER.unpack_from(start)
    return rate > 0 and bits in (16, 24) and crc == zlib.crc32(start[: HEADER.size - 4])


def open_sdrangel(reading: Reading, data: Bytes) -> Contents:
    rate, freq_hz, _, bits, _, _ = HEADER.unpack(data.read(HEADER.size))
    kind, gain = (SampleType.parse("ci16"), 1) if bits == 16 else (SampleType.parse("ci32"), 256)
    pieces = (piece * gain for piece in reading.decode(data.chunks(), kind))
    return Contents("SDRangel", kind.name, pieces, rate, float(freq_hz) or None)
