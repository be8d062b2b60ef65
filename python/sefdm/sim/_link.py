# SPDX-License-Identifier: GPL-3.0-or-later
"""The one value that describes a simulated link."""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, dsp
from .._waveform import Waveform
from ._results import Parameters

_NAMES = {
    "channel": ("awgn", "tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e"),
    "detector": ("auto", "matched", "zf", "mmse", "iterative", "sphere", "kbest"),
    "receiver": ("joint", "one-tap"),
    "csi": ("perfect", "estimated", "one-pilot"),
    "tx_csi": ("perfect", "estimated", "per-bin"),
    "alignment": ("mmse", "fft", "least-squares"),
    "pilot": ("chirp", "bpsk"),
}
_SYMBOLS_A_PILOT = 6
_CODEWORD_BITS = 4096  # long enough that the six tail bits cost under 0.02 dB
_CRC_BYTES = 4
_MAX_FRAME_SAMPLES = 1 << 22


def number(name: str, value: object, low: float, high: float) -> float:
    """The value as a float, or a ValueError that names it."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} is {value!r}; it must be a number")
    if not (value <= high and not value < low):
        raise ValueError(f"{name} is {value}; it must be from {low:g} to {high:g}")
    return float(value)


def whole(name: str, value: Any, low: float, high: float) -> int:
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} is {value}; it must be a whole number")
    return int(value)


@dataclasses.dataclass(frozen=True)
class Link:
    """A waveform, a channel and a receiver. A bad field raises a ValueError that names it.

    Each frame has a channel draw of its own. docs/simulation.md describes every field.
    """

    waveform: Waveform = dataclasses.field(default_factory=Waveform)
    _: dataclasses.KW_ONLY
    channel: str = "awgn"
    delay_spread: float = 300e-9  # RMS, in seconds
    doppler: float = 0.0  # the largest shift, in Hz
    k_factor_db: float | None = None  # None is the profile's own
    sample_spaced: bool = False
    detector: str = "auto"
    max_nodes: int = 1_000_000
    receiver: str = "joint"
    csi: str = "perfect"
    tx_csi: str | None = None  # None is the same as csi
    pilot: str = "chirp"
    alignment: str = "mmse"
    alignment_length: int | None = None
    timing_offset: int | None = None  # samples late; None lets the receiver place its window
    charge_guard: bool = False
    frame_symbols: int | None = None
    payload_len: int | None = None  # bytes; a frame holds them and a CRC's 4
    iterations: int | None = None  # None lets the receiver choose; 1 is a single pass

    def __post_init__(self) -> None:
        w = self.waveform
        if not isinstance(w, Waveform):
            raise TypeError(f"waveform is {w!r}; it must be a sefdm.Waveform")
        store = functools.partial(object.__setattr__, self)
        for name, allowed in _NAMES.items():
            value = getattr(self, name)
            if value is None and name == "tx_csi":
                continue
            if not isinstance(value, str) or value.strip().lower() not in allowed:
                raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(allowed)}")
            store(name, value.strip().lower())
        for name, check, low, high, optional in (
            ("delay_spread", number, 0, 1e6, False),
            ("doppler", number, 0, w.sample_rate / 10, False),
            ("k_factor_db", number, -40, 40, True),
            ("max_nodes", whole, 1, 1e8, False),
            ("alignment_length", whole, 1, w.symbol_len, True),
            ("timing_offset", whole, -(w.symbol_len // 2), w.symbol_len // 2, True),
            ("frame_symbols", whole, 1, min(8192, _MAX_FRAME_SAMPLES // w.symbol_period), True),
            ("payload_len", whole, 1, 4096, True),
            ("iterations", whole, 1, 100, True),
        ):
            if not (optional and getattr(self, name) is None):
                store(name, check(name, getattr(self, name), low, high))
        for name in ("sample_spaced", "charge_guard"):
            store(name, bool(getattr(self, name)))
        if self.channel == "awgn" and self.doppler:
            raise ValueError(f"doppler is {self.doppler:g}; it needs a TDL channel, not awgn")
        if self.k_factor_db is not None and self.channel not in ("tdl-d", "tdl-e"):
            raise ValueError(f"k_factor_db needs channel tdl-d or tdl-e, not {self.channel}")
        if self.alignment == "least-squares" and self.alignment_length is not None:
            raise ValueError("alignment_length needs alignment fft or mmse, not least-squares")
        if self.payload_len is not None and self.frame_symbols is not None:
            raise ValueError("payload_len and frame_symbols both set a frame's length; give one")
        _ = self.frame_bits  # the kernel checks the channel and the code

    def replace(self, **changes: Any) -> Link:
        """A copy with some fields changed, the waveform's included."""
        own = {field.name for field in dataclasses.fields(self)}
        waveform = changes.pop("waveform", self.waveform)
        waveform = waveform.replace(**{k: v for k, v in changes.items() if k not in own})
        mine = {k: v for k, v in changes.items() if k in own}
        return dataclasses.replace(self, waveform=waveform, **mine)

    def to_dict(self) -> Parameters:
        """Every field, the waveform's included, in one flat dictionary."""
        fields = dataclasses.asdict(self)
        return fields.pop("waveform") | fields

    @functools.cached_property
    def frame_bits(self) -> int:
        """Information bits in a frame."""
        return _native.frame_bits(self)

    @property
    def _data_symbols(self) -> int:
        w = self.waveform
        if self.frame_symbols is not None:
            return self.frame_symbols
        if self.payload_len is not None:
            coded = _native.coded_len(w.fec, 8 * (self.payload_len + _CRC_BYTES))
            return math.ceil(coded / w.bits_per_symbol)
        if w.fec == "none":
            return _SYMBOLS_A_PILOT
        slots = math.ceil(_CODEWORD_BITS / w.bits_per_symbol / _SYMBOLS_A_PILOT)
        return min(slots * _SYMBOLS_A_PILOT, _MAX_FRAME_SAMPLES // w.symbol_period)


@functools.lru_cache(maxsize=64)
def bpsk_pilot(w: Waveform) -> NDArray[np.complex64]:
    """The BPSK pilot, of those tried, whose least element of Gamma p is largest.

    The one-tap receiver divides by Gamma p. Ties, as at alpha 1, go to the lowest peak power.
    """
    n = w.subcarriers
    if n <= 12:
        signs = np.arange(2 ** (n - 1))[:, None] >> np.arange(n) & 1
    else:
        signs = np.random.RandomState(0).randint(2, size=(64, n))
        signs[0] = np.arange(n) % 2  # a pulse at V / 2, which is sent if alpha is above 0.5
    pilots = (1 - 2 * signs).astype(np.complex64)
    blocks = dsp.modulate(w, pilots)
    least = np.abs(dsp.demodulate(w, blocks)).min(axis=1)
    peaks = np.abs(blocks).max(axis=1).round(3)
    return pilots[np.argmin(np.where(least > least.max() - 1e-3, peaks, np.inf))]


def simulator(link: Link, seed: int) -> Any:
    """The kernel that runs a link's frames. One thread may use it at a time."""
    w = link.waveform
    return _native.LinkSimulator(
        link, bpsk_pilot(w) if link.pilot == "bpsk" else _native.pilot(w), seed
    )
