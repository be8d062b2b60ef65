# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each under a serialised PMT.

The headers lie between the segments or, if detached, together in a file named `NAME.hdr`.
"""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterator
from typing import Any

from ..stream import checked_rate
from ._input import Bytes, Contents, Reading
from ._sample_types import SampleType

_FIXED_BYTES = 149  # gr::blocks::METADATA_HEADER_SIZE; a dictionary of extras follows
_MAX_HEADER_BYTES = 1 << 24
# A dictionary's first entry and the start of its key. Before 3.9, a dictionary was a list of pairs.
_STARTS = (b"\x09\x07\x02\x00", b"\x07\x07\x02\x00")
# A serialised boolean, 32-bit integer, double or 64-bit integer, or a time in two parts.
_VALUE = rb"[\0\1]|\x03.{4}|[\x04\x0b\x0d].{8}|\x0c\0\0\0\x02\x0b.{8}\x04.{8}"
_COMPONENTS = {0: "i8", 1: "i16", 2: "i32", 3: "i32", 5: "f32", 6: "f64"}  # by gr_file_types
_SAME_RATE = 1e-4  # a radio reports a rate a little off the one that the block was given


@dataclasses.dataclass(frozen=True)
class _Segment:
    kind: SampleType
    rate: float
    size: int  # bytes; 0 if the flowgraph never came back to fill it in
    time_s: float  # of its first sample
    freq_hz: float | None


def starts_with_header(data: Bytes) -> bool:
    if not data.peek(4).startswith(_STARTS):
        return False
    start = data.peek(_FIXED_BYTES)[:_FIXED_BYTES]
    return b"strt" in start or b"rx_rate" in start


def open_file_meta(reading: Reading, headers: Bytes, data: Bytes | None = None) -> Contents:
    """`data` is given if the headers are detached."""
    first = _read_header(reading, headers)
    if first is None:
        raise ValueError(f"{reading.path} is from a File Meta Sink, but its header is cut or bad")
    attached = data is None
    # A tag on the very first sample can leave an empty segment, with the block's own settings.
    while not first.size and starts_with_header(headers):
        if (following := _read_header(reading, headers)) is None:
            break
        first = following
    chunks = _sample_bytes(reading, first, headers, headers if data is None else data, attached)
    pieces = reading.decode(chunks, first.kind)
    return Contents("File Meta Sink", first.kind.name, pieces, first.rate, first.freq_hz)


def _sample_bytes(
    reading: Reading, first: _Segment, headers: Bytes, data: Bytes, attached: bool
) -> Iterator[bytes]:
    segment, gaps, retuned = first, 0, False
    while True:
        found = 0
        for chunk in data.chunks(segment.size):
            found += len(chunk)
            yield chunk
        if found < segment.size:
            reading.cut(f"its last segment holds {found} of {segment.size} bytes")
            break
        if not headers.peek(1) or (attached and not segment.size and not starts_with_header(data)):
            yield from data.chunks()  # the last segment of a flowgraph that was killed
            break
        following = _read_header(reading, headers)
        if following is None:
            reading.cut("a header between its segments is cut or damaged")
            break
        if not math.isclose(following.rate, first.rate, rel_tol=_SAME_RATE):
            reading.note(f"changes its rate to {following.rate:.7g}; reading only up to there")
            reading.ends_early = True
            break
        samples_apart = (following.time_s - segment.time_s) * segment.rate
        # A time in one double is good to about a microsecond.
        slack = 1 + 1e-6 * segment.rate
        gaps += bool(found) and samples_apart > found / first.kind.size + slack
        retuned |= following.freq_hz != first.freq_hz
        segment = following
    if gaps:
        reading.note(f"has jumps in its time stamps, where samples were lost: {gaps} in all")
    if retuned:
        reading.note("was retuned while it was made; its centre is taken to be the first")


def _read_header(reading: Reading, headers: Bytes) -> _Segment | None:
    """None if it is cut short or damaged."""
    if not starts_with_header(headers):
        return None
    names = ("strt", "bytes", "rx_rate", "rx_time", "type", "size", "cplx")
    try:
        fields = _fields(headers.read(_FIXED_BYTES), names)
        length, size, item_size = int(fields["strt"]), int(fields["bytes"]), int(fields["size"])
        rate, time_s = float(fields["rx_rate"]), float(sum(fields["rx_time"]))
        component, is_complex = _COMPONENTS[fields["type"]], fields["cplx"]
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    if not _FIXED_BYTES <= length <= _MAX_HEADER_BYTES:
        return None
    extras = headers.read(length - _FIXED_BYTES)
    if len(extras) < length - _FIXED_BYTES:
        return None
    kind = SampleType.parse(f"c{component}")
    # Integers that are not marked complex are I and Q in turn, as GNU Radio's converters make them.
    if component.startswith("f") and item_size != kind.size and not is_complex:
        raise ValueError(f"{reading.path} holds real samples; the receiver needs I and Q")
    freq_hz = _fields(extras, ("rx_freq",)).get("rx_freq")
    known = isinstance(freq_hz, int | float) and math.isfinite(freq_hz)
    rate = checked_rate(f"the rate in {reading.path}", rate)
    return _Segment(kind, rate, size, time_s, float(freq_hz or 0) if known else None)


def _fields(serialised: bytes, names: tuple[str, ...]) -> dict[str, Any]:
    """Those of `names` that a serialised dictionary has, as numbers or time stamps.

    PMT is given only these values. Given the whole of a damaged header, it may take some bytes for
    a vector's length and allocate gigabytes.
    """
    import pmt

    fields = {}
    for name in names:
        key = re.escape(pmt.serialize_str(pmt.intern(name)))
        if found := re.search(key + b"(" + _VALUE + b")", serialised, re.S):
            fields[name] = pmt.to_python(pmt.deserialize_str(found[1]))
    return fields
