# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads as a packet capture, in libpcap's format with times in nanoseconds."""

from __future__ import annotations

import struct
from typing import IO

#: What a payload is, to libpcap's LINKTYPE_USER0, LINKTYPE_RAW and LINKTYPE_ETHERNET.
LINK_TYPES = {"user": 147, "ip": 101, "ethernet": 1}
_NANOSECOND_MAGIC = 0xA1B23C4D
_LONGEST_PACKET = 65535


class PcapWriter:
    def __init__(self, file: IO[bytes], link_type: str) -> None:
        self._file = file
        header = (_NANOSECOND_MAGIC, 2, 4, 0, 0, _LONGEST_PACKET, LINK_TYPES[link_type])
        file.write(struct.pack("<IHHiIII", *header))

    def write(self, payload: bytes, time_s: float) -> None:
        seconds, nanoseconds = divmod(round(max(time_s, 0) * 1e9), 10**9)
        self._file.write(struct.pack("<4I", seconds, nanoseconds, len(payload), len(payload)))
        self._file.write(payload)
