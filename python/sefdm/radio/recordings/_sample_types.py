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
_ALIASES |= {"sc8": "ci8", "cs8": "ci8", "cs32": "ci32", "c16": "ci16", "c8": "ci8"}
# Universal Radio Hacker counts the bits of I and Q together.
_ALIASES |= {"complex": "cf32", "complex16s": "ci8", "complex16u": "cu8", "complex32s": "ci16"}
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

    @staticmethod
    def name_of(component: np.dtype) -> str:
        """SigMF's name for pairs of `component`, by its pattern if SigMF has no such type."""
        order = "" if component.itemsize == 1 else "_be" if component.str[0] == ">" else "_le"
        return f"c{component.kind}{8 * component.itemsize}{order}"

    @property
    def short_name(self) -> str:
        """As a user would type it."""
        return "sc16" if self.name == "ci16_le" else self.name.removesuffix("_le")

    @property
    def size(self) -> int:
        """Bytes a sample."""
        return 2 * self.component.itemsize

    @property
    def _full_scale(self) -> int:
        return 1 << (8 * self.component.itemsize - 1)

    def decode(self, data: bytes) -> Samples:
        """Whole samples, with integers scaled to +-1."""
        return scaled(np.frombuffer(data, self.component)).view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.component.kind == "f":
            return values.astype(self.component, copy=False).tobytes()
        scale = self._full_scale
        codes = np.clip(np.rint(np.nan_to_num(values).astype(float) * scale), -scale, scale - 1)
        return (codes + scale * (self.component.kind == "u")).astype(self.component).tobytes()


def scaled(values: np.ndarray) -> np.ndarray:
    """Real values as float32, with the range of an integer type mapped to +-1."""
    with np.errstate(all="ignore"):
        floats = values.astype(np.float32, copy=False)
    if values.dtype.kind != "f":
        floats /= np.float32(2.0 ** (8 * values.dtype.itemsize - 1))
    if values.dtype.kind == "u":
        floats -= 1
    return floats
