# SPDX-License-Identifier: GPL-3.0-or-later
"""Bare samples, whose type must come from the user, the file's name or the bytes themselves."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ..stream import Samples
from ._input import PIECE_BYTES, Bytes, Contents, Reading
from ._sample_types import SampleType

#: Given samples and the rate that their file states, whether a frame's header decodes in them.
Check = Callable[[Samples, float | None], bool]

# Each with a handicap in bits a byte, so that a near tie goes to the commoner.
_INTEGER_TYPES = {"ci16": 0, "ci8": 0.05, "cu8": 0.05, "ci16_be": 0.1, "cu16": 0.1, "ci32": 0.1}
_BLOCK_BYTES = 256  # short enough that a burst's level is steady within one
_STATISTICS_BYTES = 1 << 18
_CLEAR_MARGIN_BITS = 0.3  # a byte; random bytes cost the same as any type, to within 0.15
_CHECKED_BYTES = 1 << 22  # of a file's start; a million 16-bit samples
_PIPE_BYTES = 512  # enough to judge by, and less than the shortest frame
_GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_([1-9]\d{3,9})_fc\.raw")


def open_raw(
    reading: Reading, data: Bytes, name: Path, given: SampleType | None, check: Check | None
) -> Contents:
    kind = given or SampleType.from_suffix(name)
    freq_hz = rate = None
    if gqrx := _GQRX_NAME.fullmatch(name.name):
        kind, freq_hz, rate = kind or SampleType.parse("cf32"), float(gqrx[1]), float(gqrx[2])
    silence = 0
    all_there = data.is_plain_file or reading.path.is_file()  # so looking ahead holds nothing up
    if kind is None or all_there:
        silence = _skip_silence(data)
        start = data.peek(_CHECKED_BYTES if all_there else _PIPE_BYTES)

        def decodes(candidate: SampleType) -> bool:
            whole = start[: len(start) - len(start) % candidate.size]
            return check is not None and check(candidate.decode(whole), rate)

        kind = _settle(reading, kind, _costs(start), decodes)
    chunks = itertools.chain(_zeros(silence), data.chunks())
    return Contents("raw", kind.name, reading.decode(chunks, kind), rate, freq_hz)


def _settle(
    reading: Reading,
    named: SampleType | None,
    costs: dict[SampleType, float],
    decodes: Callable[[SampleType], bool],
) -> SampleType:
    """The type to read, which is the named one if there is one. Says what was found out."""
    likely = sorted(costs, key=costs.__getitem__)
    if not likely or named == likely[0]:
        return named or SampleType.parse("cf32")
    if named is None:
        # Floats cannot be mistaken, so they need no check.
        checked = next(filter(decodes, likely), None) if len(likely) > 1 else None
        evidence = "as which it decodes" if checked else "which it most looks like"
        kind = checked or likely[0]
        reading.note(
            f"does not name its sample type; reading it as {kind.short_name}, {evidence} "
            "(--format overrides this)"
        )
        return kind
    if decodes(named):
        return named
    if checked := next(filter(decodes, (kind for kind in likely if kind != named)), None):
        reading.note(f"is not {named.short_name}: it decodes with --format {checked.short_name}")
        reading.type_in_doubt = True
    elif costs.get(named, math.inf) > costs[likely[0]] + _CLEAR_MARGIN_BITS:
        reading.note(f"does not look like {named.name}; try --format {likely[0].short_name}")
        reading.type_in_doubt = True
    return named


def _skip_silence(data: Bytes) -> int:
    """Reads past zero bytes, which show nothing of their type, and counts them."""
    count, longest_sample = 0, 16
    while True:
        ahead = data.peek(longest_sample)
        zeros = len(ahead) - len(ahead.lstrip(b"\0"))
        if not (zeros := zeros - zeros % longest_sample):
            return count
        data.skip(zeros)
        count += zeros


def _zeros(count: int) -> Iterator[bytes]:
    for start in range(0, count, PIECE_BYTES):
        yield bytes(min(PIECE_BYTES, count - start))


def _costs(data: bytes) -> dict[SampleType, float]:
    """The types that these bytes may be, each with a cost that is least for the likeliest."""
    words = np.frombuffer(data, "<u4", min(len(data), _STATISTICS_BYTES) // 4)
    if not (words & 0x7FFFFFFF).any():
        return {}
    if floats := _float_type(words):
        return {floats: 0}
    handicaps = {SampleType.parse(name): bits for name, bits in _INTEGER_TYPES.items()}
    blocks = np.frombuffer(data, np.uint8, len(data) - len(data) % _BLOCK_BYTES)
    blocks = blocks.reshape(-1, _BLOCK_BYTES)
    blocks = blocks[(blocks[:, 8:] != blocks[:, :-8]).any(axis=1)]  # silence shows nothing
    if not blocks.size:
        return handicaps
    spread = blocks[:: -(-blocks.size // _STATISTICS_BYTES)].tobytes()
    return {kind: _bits_a_byte(spread, kind) + bits for kind, bits in handicaps.items()}


def _float_type(words: np.ndarray) -> SampleType | None:
    """Signals lie within 2^-70 to 2^24, while other bytes read as floats have any exponent."""
    # A double's upper word reads as a float of about its size.
    for name, part in (("cf32", words), ("cf32_be", words.byteswap()), ("cf64", words[1::2])):
        exponents = (part[(part & 0x7FFFFFFF) != 0] >> 23) & 0xFF
        if exponents.size and np.mean((exponents > 127 - 70) & (exponents < 127 + 24)) > 0.9:
            return SampleType.parse(name)
    return None


def _bits_a_byte(data: bytes, kind: SampleType) -> float:
    """The entropy of the bytes, if they are Gaussian values of this type, with a level a block.

    The wrong type mixes high bytes with low ones, or moves values near zero to both ends of the
    range. Either makes the values spread further, so the right type needs the fewest bits.
    """
    values = np.frombuffer(data, kind.component).astype(np.int64)
    used_bits = int(np.bitwise_or.reduce(values - values[0]))
    step = max(used_bits & -used_bits, 1)  # 16 for a 12-bit converter that fills the upper bits
    blocks = values.reshape(-1, _BLOCK_BYTES // kind.size, 2)
    # A constant costs no bits, and a Gaussian log2(sqrt(2 pi e) sigma). I and Q share a sigma.
    gaussian = 0.5 * np.log2(1 + math.tau * math.e * (blocks / step).var(axis=1).mean(axis=1))
    # An overdriven block is cheaper to describe by a bit that says whether a value is at an end
    # of the range, and another that says which.
    limits = np.iinfo(kind.component)
    ends = (blocks <= limits.min + step, blocks >= limits.max - step)
    at_ends = 2 * np.minimum(*(end.mean(axis=(1, 2)) for end in ends))
    overdriven = 1 + at_ends + (1 - at_ends) * gaussian
    return float(np.minimum(gaussian, overdriven).mean()) / kind.component.itemsize
