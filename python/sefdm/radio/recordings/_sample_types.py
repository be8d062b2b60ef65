# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples as files store them, and the names by which files say so."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path

import numpy as np

from ..stream import Samples

# What GNU Radio, UHD, SoapySDR and others call SigMF's types.
_ALIASES = {"fc32": "cf32", "cfile": "cf32", "fc64": "cf64", "sc16": "ci16", "cs16": "ci16"}
_ALIASES |= {"sc8": "ci8", "cs8": "ci8", "cs32": "ci32"}
_PATTERN = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


@dataclasses.dataclass(frozen=True)
class SampleType:
    name: str  # SigMF's
    component: np.dtype

    @classmethod
    def parse(cls, name: object, what: str = "format") -> SampleType:
        text = name.strip().lower() if isinstance(name, str) else ""
        kind, underscore, order = text.partition("_")
        match = _PATTERN.fullmatch(_ALIASES.get(kind, kind) + underscore + order)
        if not match:
            raise ValueError(
                f"{what} is {name!r:.40}; it must be a sample type such as cf32, sc16 or ci16_be"
            )
        if match[1] == "r":
            raise ValueError(f"{what} is {text!r}, which is real; the receiver needs I and Q")
        size, order = int(match[2][1:]) // 8, match[3] or "l"
        component = np.dtype(f"{'<' if order == 'l' else '>'}{match[2][0]}{size}")
        return cls(f"c{match[2]}" + (f"_{order}e" if size > 1 else ""), component)

    @classmethod
    def from_suffix(cls, path: Path) -> SampleType | None:
        try:
            return cls.parse(path.suffix[1:])
        except ValueError:
            return None

    @property
    def size(self) -> int:
        """Bytes a sample."""
        return 2 * self.component.itemsize

    @property
    def _full_scale(self) -> int:
        return 1 << (8 * self.component.itemsize - 1)

    def decode(self, data: bytes) -> Samples:
        """Whole samples, with integers scaled to +-1."""
        with np.errstate(all="ignore"):
            values = np.frombuffer(data, self.component).astype(np.float32, copy=False)
        if self.component.kind != "f":
            values /= self._full_scale
        if self.component.kind == "u":
            values -= 1
        return values.view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.component.kind == "f":
            return values.astype(self.component, copy=False).tobytes()
        scale = self._full_scale
        codes = np.clip(np.rint(np.nan_to_num(values).astype(float) * scale), -scale, scale - 1)
        return (codes + scale * (self.component.kind == "u")).astype(self.component).tobytes()


def guess_sample_type(data: bytes) -> str | None:
    """Floats are told from the rest, which is taken as sc16. None if there are only zeros."""
    words = np.frombuffer(data, "<u4", len(data) // 4)
    if not (words & 0x7FFFFFFF).any():
        return None
    # A double's upper word reads as a float of about its size.
    for name, part in (("cf32", words), ("cf32_be", words.byteswap()), ("cf64", words[1::2])):
        # Anything else, read as floats, is spread over all exponents.
        exponents = (part[(part & 0x7FFFFFFF) != 0] >> 23) & 0xFF
        if exponents.size and np.mean((exponents > 127 - 70) & (exponents < 127 + 24)) > 0.9:
            return name
    return "sc16"
