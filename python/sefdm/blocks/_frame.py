# SPDX-License-Identifier: GPL-3.0-or-later
"""What a PDU from a packet block says of its frame."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import pmt

_NUMBERS = ("index", "frame_len", "sample_rate", "snr_db", "level_dbfs")
_KEYS = {name: pmt.intern(name) for name in (*_NUMBERS, "sequence", "modulation", "fec", "aligned")}


@dataclasses.dataclass(slots=True, frozen=True)
class Frame:
    """What the metadata leaves out is NaN, None or empty."""

    payload: bytes = b""
    crc_ok: bool = False
    sequence: int | None = None
    modulation: str = ""
    fec: str = ""
    aligned: bool = False
    index: float = math.nan
    frame_len: float = math.nan
    sample_rate: float = math.nan
    snr_db: float = math.nan
    level_dbfs: float = math.nan


def _look_up(metadata: Any, name: str) -> Any:
    try:
        return pmt.dict_ref(metadata, _KEYS[name], pmt.PMT_NIL)
    except (ValueError, RuntimeError):
        return pmt.PMT_NIL


def _number(value: Any) -> float:
    if pmt.is_uint64(value):
        return pmt.to_uint64(value)
    number = pmt.to_double(value) if pmt.is_real(value) or pmt.is_integer(value) else math.nan
    return number if math.isfinite(number) else math.nan


def _name(value: Any) -> str:
    return pmt.symbol_to_string(value) if pmt.is_symbol(value) else ""


def read_frame(message: Any, crc_ok: bool) -> Frame | None:
    """None if the message is not a PDU of bytes."""
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        return None
    metadata, vector = pmt.car(message), pmt.cdr(message)
    serialised = pmt.serialize_str(vector)  # much faster than a list of the elements
    sequence = _number(_look_up(metadata, "sequence"))
    return Frame(
        serialised[len(serialised) - pmt.length(vector) :],
        crc_ok,
        None if math.isnan(sequence) else int(sequence),
        _name(_look_up(metadata, "modulation")),
        _name(_look_up(metadata, "fec")),
        pmt.eq(_look_up(metadata, "aligned"), pmt.PMT_T),
        **{name: _number(_look_up(metadata, name)) for name in _NUMBERS},
    )
