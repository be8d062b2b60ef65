# SPDX-License-Identifier: GPL-3.0-or-later
"""The one value that describes a link's signal."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._names import canonical

# The fields in order, up to sample_rate.
_PRESETS = {
    "nb-iot": (12, 128, 0.8, "zp", 10, "qpsk", "none", 1.92e6),
    "nb-iot-30k": (12, 64, 0.8, "as", 16, "qpsk", "none", 1.92e6),
    "cp-free-ofdm": (64, 256, 1.0, "as", 18, "64qam", "none", 3.84e6),
    "wlan": (48, 64, 0.8, "zp", 16, "qpsk", "none", 5e6),
    "lte-5mhz": (300, 512, 0.8, "zp", 36, "qpsk", "none", 7.68e6),
    "wlan-half": (48, 64, 0.5, "zp", 16, "qpsk", "conv-1/2", 5e6),
    "wlan-matched": (48, 64, 0.8, "zp", 16, "16qam", "matched-3/5", 5e6),
}


def _coerce(name: str, kind: object, value: object) -> str | int | float:
    """The value as the field's plain Python type. Ranges are checked by the kernels' waveform."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if kind == "str":
        return canonical(name, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} is {value!r}; it must be a number")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is far too large") from None
    if kind == "float":
        return number
    if not number.is_integer():
        raise ValueError(f"{name} is {value!r}; it must be a whole number")
    if abs(number) >= 2**31:
        raise ValueError(f"{name} is {value!r}; that is far out of range")
    return int(number)


@dataclasses.dataclass(frozen=True)
class Waveform:
    """Everything that the two ends of a link must agree on. Lengths are in samples.

    A frame's header names the modulation, the code and the pilot spacing, so a receiver need not
    be told these three.

    Names are stored in one spelling: "QAM16" and "16-QAM" become "16qam".
    A value outside its range raises a ValueError that names the field.
    """

    #: N, the subcarriers that carry data: from 1 to Q, and at most 2048.
    subcarriers: int = 12
    #: Q, the samples in a symbol without its guard: at most 8192.
    symbol_len: int = 128
    #: The subcarrier spacing as a fraction of OFDM's: from 0.3 to 1.
    alpha: float = 0.8
    #: What separates symbols: a cyclic prefix, `cp`; zero padding, `zp`; an alignment signal, `as`;
    #: or `none`.
    guard: str = "zp"
    #: The guard's samples, from 0 to Q. With `as` and `none`, the longest echo that is modelled.
    guard_len: int = 10
    #: `bpsk`, `qpsk`, `16qam`, `64qam` or `256qam`.
    modulation: str = "qpsk"
    #: The error-correcting code and its rate:
    #:
    #: - `none`.
    #: - `conv-1/2` or `conv-3/4`: the convolutional code of 802.11a.
    #: - `ldpc-1/3`, `ldpc-3/8`, `ldpc-1/2`, `ldpc-2/3`, `ldpc-3/4` or `ldpc-5/6`: 5G's code.
    #: - `matched-3/10`, `matched-2/5`, `matched-8/15`, `matched-3/5` or `matched-4/5`: LDPC codes
    #:   that are designed for the iterative detector at alpha 0.8.
    fec: str = "none"
    #: In Hz.
    sample_rate: float = 1.92e6
    #: With guard `as`, the band in which the channel is measured, in OFDM subcarrier spacings: from
    #: N to Q. 0 means Q.
    sounding_width: int = 0
    #: Subcarrier positions left empty at the centre, for a receiver with a notch at 0 Hz: from 0 to
    #: Q - N. They are besides the N, so they widen the band.
    dc_gap: int = 0
    #: Data symbols between pilots: 6, or 24 for a channel that changes slowly.
    pilot_spacing: int = 6

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = _coerce(field.name, field.type, getattr(self, field.name))
            object.__setattr__(self, field.name, value)
        _native.dft_len(self)  # passing it to the kernels validates it

    @classmethod
    def preset(cls, name: str, **overrides: Any) -> Waveform:
        """A named waveform, with any fields overridden."""
        values = _PRESETS.get(name.strip().lower()) if isinstance(name, str) else None
        if values is None:
            raise ValueError(f"preset is {name!r}; it must be one of {', '.join(_PRESETS)}")
        names = (field.name for field in dataclasses.fields(cls))
        return cls.from_dict(dict(zip(names, values, strict=False)) | overrides)

    @staticmethod
    def presets() -> tuple[str, ...]:
        """The names that `preset` takes."""
        return tuple(_PRESETS)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Waveform:
        """The inverse of `to_dict`. Fields that are left out take their defaults."""
        known = [field.name for field in dataclasses.fields(cls)]
        for name in values:
            if name not in known:
                raise ValueError(f"{name!r} is not a waveform field; they are {', '.join(known)}")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON."""
        return dataclasses.asdict(self)

    def replace(self, **changes: Any) -> Waveform:
        """A copy with some fields changed."""
        return self.from_dict(self.to_dict() | changes)

    @property
    def dft_len(self) -> int:
        """V = ceil(Q / alpha)."""
        return _native.dft_len(self)

    @property
    def effective_alpha(self) -> float:
        """Q / V, the compression that is really sent."""
        return self.symbol_len / self.dft_len

    @property
    def symbol_period(self) -> int:
        """Samples from one symbol's start to the next."""
        return _native.symbol_period(self)

    @property
    def bits_per_symbol(self) -> int:
        """Coded bits in one symbol."""
        return self.subcarriers * _native.bits_per_point(self.modulation)
