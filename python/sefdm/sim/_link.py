# SPDX-License-Identifier: GPL-3.0-or-later
"""The one value that describes a simulated link."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, dsp
from .._convergence import check_convergence
from .._names import CHANNELS, canonical
from .._waveform import Waveform
from ..design import MatchedCode
from . import _user_code
from ._checks import number, whole
from ._curves import Parameters
from ._taps import Taps, as_taps
from ._user_detector import DetectorFunction, UserDetector, check_signature

_NAMES = {
    "csi": ("perfect", "estimated", "one-pilot"),
    "tx_csi": ("perfect", "estimated", "per-bin"),
    "alignment": ("mmse", "fft", "least-squares"),
    "pilot": ("chirp", "bpsk"),
}
_SYMBOLS_A_PILOT = 6
_CODEWORD_BITS = 4096  # long enough that the six tail bits cost under 0.02 dB
_CRC_BYTES = 4
_MAX_FRAME_SAMPLES = 1 << 22


@dataclasses.dataclass(frozen=True)
class Link:
    """A waveform, a channel and a receiver. A bad field raises a ValueError that names it.

    Each frame has a channel draw of its own. Every field but `code` is a flag of `sefdm ber` too.
    """

    waveform: Waveform = dataclasses.field(default_factory=Waveform)
    _: dataclasses.KW_ONLY
    #: `awgn` for white noise alone; a fading profile of 3GPP TR 38.901, `tdl-a` to `tdl-e`; or your
    #: own taps, as an array or a file.
    channel: str | Taps | ArrayLike | os.PathLike[str] = "awgn"
    #: The profile's RMS delay spread, in seconds. 0 is flat fading.
    delay_spread: float = 300e-9
    #: The largest Doppler shift, in Hz. With 0 the channel holds still for each frame.
    doppler: float = 0.0
    #: For `tdl-d` and `tdl-e`, the direct ray's power over all the others'. None is the profile's.
    k_factor_db: float | None = None
    #: Rounds each path's delay to a whole sample.
    sample_spaced: bool = False
    #: A built-in detector's name, or a `function(matrix, y, noise_var)` of your own.
    detector: str | DetectorFunction = dataclasses.field(default="auto", hash=False)
    #: The sphere decoder's budget for one symbol.
    max_nodes: int = 1_000_000
    #: `joint`, or the papers' `one-tap`, which equalises each subcarrier by itself.
    receiver: str = "joint"
    #: What the receiver knows of the channel:
    #:
    #: - `perfect`: the true one, at the middle of each symbol.
    #: - `estimated`: the packet receiver's own estimate, from the preamble, the header and the
    #:   pilots. Only the timing is given.
    #: - `one-pilot`: the papers' estimate, from the last pilot symbol alone.
    csi: str = "perfect"
    #: What an aligning transmitter knows: `perfect`; `estimated`, from the sounding symbol; or
    #: `per-bin`, from one BPSK symbol on `sounding_width` bins, as in Sun et al. None is `csi`.
    tx_csi: str | None = None
    #: `chirp`, the packets' own pilot symbol; or `bpsk`, as in the papers.
    pilot: str = "chirp"
    #: With guard `as`, the method of alignment: `mmse`, `fft` or `least-squares`.
    alignment: str = "mmse"
    #: How many samples of the alignment signal are kept at a symbol's edge. None keeps them all.
    alignment_length: int | None = None
    #: Fixes the receiver's window this many samples late, or early if negative. With None, the
    #: receiver places it.
    timing_offset: int | None = None
    #: Counts a cyclic prefix's energy in Eb.
    charge_guard: bool = False
    #: A frame's length in data symbols. By default it is 6, or about 4096 bits' worth with a code.
    frame_symbols: int | None = None
    #: Makes each frame as long as a packet of this many bytes, with its 4 bytes of CRC.
    payload_len: int | None = None
    #: The most rounds between detector and decoder. 1 is a single pass. With None the receiver
    #: chooses, and makes a single pass if you name a detector.
    iterations: int | None = None
    #: Confines the spectrum with the transmitter's filter. Eb is counted after it, and a `perfect`
    #: receiver knows it as part of the channel.
    shaped: bool = False
    #: Faults of the radios and the band: the keywords of `dsp.Impairments`, as a dictionary.
    impairments: dsp.ImpairmentSettings | Mapping[str, float] | None = None
    #: A matched code from `design.search_code`, in place of the one that the waveform's `fec` and
    #: modulation name. It runs against Eb/N0, since a packet's header could not name it.
    code: MatchedCode | None = None
    #: For whole packets. False leaves out the front end's filter for interference.
    reject_interference: bool = True

    def __post_init__(self) -> None:
        w = self.waveform
        if not isinstance(w, Waveform):
            raise TypeError(f"waveform is {w!r}; it must be a sefdm.Waveform")
        store = functools.partial(object.__setattr__, self)
        store("channel", _channel(self.channel, w))
        store("receiver", canonical("receiver", self.receiver))
        if callable(self.detector):
            check_signature(self.detector)
        else:
            store("detector", canonical("detector", self.detector))
        store("impairments", _impairments(w, self.impairments))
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
            ("iterations", whole, 1, 64, True),
        ):
            if not (optional and getattr(self, name) is None):
                store(name, check(name, getattr(self, name), low, high))
        for name in ("sample_spaced", "charge_guard", "shaped", "reject_interference"):
            store(name, bool(getattr(self, name)))
        self._check_combinations()
        _ = self.frame_bits  # the kernel checks the channel and the code
        if self.code is None:
            check_convergence(w)

    def _check_combinations(self) -> None:
        channel = "given taps" if isinstance(self.channel, Taps) else str(self.channel)
        if self.doppler and not channel.startswith("tdl"):
            raise ValueError(f"doppler is {self.doppler:g}; it needs a TDL channel, not {channel}")
        if self.k_factor_db is not None and channel not in ("tdl-d", "tdl-e"):
            raise ValueError(f"k_factor_db needs channel tdl-d or tdl-e, not {channel}")
        if callable(self.detector) and self.iterations not in (None, 1):
            raise ValueError(
                f"iterations is {self.iterations}; a detector of your own takes no priors, and so "
                "makes a single pass"
            )
        if self.alignment == "least-squares" and self.alignment_length is not None:
            raise ValueError("alignment_length needs alignment fft or mmse, not least-squares")
        if self.payload_len is not None and self.frame_symbols is not None:
            raise ValueError("payload_len and frame_symbols both set a frame's length; give one")
        w, code = self.waveform, self.code
        if not isinstance(code, MatchedCode | None):
            raise ValueError(f"code is {code!r}; it must be a design.MatchedCode")
        if code and (code.fec, code.modulation) != (w.fec, w.modulation):
            raise ValueError(
                f"code is for {code.modulation} with {code.fec}, but the waveform has "
                f"{w.modulation} with {w.fec}"
            )

    def replace(self, **changes: Any) -> Link:
        """A copy with some fields changed, the waveform's and the impairments included."""
        own, faults = (
            {f.name: changes.pop(f.name) for f in dataclasses.fields(kind) if f.name in changes}
            for kind in (self, dsp.ImpairmentSettings)
        )
        w = own["waveform"] = own.get("waveform", self.waveform).replace(**changes)
        if faults:
            before = _impairments(w, own.get("impairments", self.impairments))
            own["impairments"] = (before.given() if before else {}) | faults
        return dataclasses.replace(self, **own)

    def to_dict(self) -> Parameters:
        """Every field, the waveform's included, in one flat dictionary.

        Impairments and `code` appear only if they are set. Taps and a function appear as a name
        and a digest, and `code` as a digest.
        """
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        del fields["waveform"], fields["impairments"], fields["code"]
        if self.code:
            fields["code"] = hashlib.sha256(self.code.table.encode()).hexdigest()[:8]
        if isinstance(self.channel, Taps):
            fields |= {"channel": self.channel.name, "channel_digest": self.channel.digest}
        if callable(self.detector):
            fields["detector"] = _user_code.name_of(self.detector)
            fields["detector_digest"] = _user_code.digest(self.detector)
        return self.waveform.to_dict() | fields | self._faults.given()

    @property
    def _faults(self) -> dsp.ImpairmentSettings:
        given = self.impairments
        return given if isinstance(given, dsp.ImpairmentSettings) else dsp.ImpairmentSettings()

    @property
    def _kernel_faults(self) -> Any:
        """The kernel's points have unit energy, which sets the power that the faults count from."""
        w = self.waveform
        power = w.subcarriers / w.symbol_len
        return self._faults._for_kernel(w, power) if self.impairments else None

    @property
    def _timed_taps(self) -> tuple[NDArray[np.complex64], int]:
        """Given taps, and the delay of the first from the receiver's timing."""
        taps = as_taps(self.channel)
        if self.timing_offset is not None:
            return taps.rows, 0
        start = int(np.argmax(taps.rows.any(axis=0)))
        return taps.rows[:, start:], start - taps.first_path

    @property
    def _fades(self) -> bool:
        """Whether frames meet different channels."""
        if isinstance(self.channel, Taps):
            return len(self.channel.rows) > 1
        return self.channel != "awgn"

    @functools.cached_property
    def frame_bits(self) -> int:
        """Information bits in a frame."""
        return _native.frame_bits(self)

    @property
    def _fixed_bits(self) -> int | None:
        return None if self.payload_len is None else 8 * (self.payload_len + _CRC_BYTES)

    @property
    def _data_symbols(self) -> int:
        w = self.waveform
        if self.frame_symbols is not None:
            return self.frame_symbols
        if self._fixed_bits is not None:
            return math.ceil(_native.coded_len(w.fec, self._fixed_bits) / w.bits_per_symbol)
        if w.fec == "none":
            return _SYMBOLS_A_PILOT
        slots = math.ceil(_CODEWORD_BITS / w.bits_per_symbol / _SYMBOLS_A_PILOT)
        return min(slots * _SYMBOLS_A_PILOT, _MAX_FRAME_SAMPLES // w.symbol_period)


def as_link(link: Link | Waveform) -> Link:
    """A waveform stands for its link in white noise."""
    return link if isinstance(link, Link) else Link(link)


def _channel(value: Any, w: Waveform) -> str | Taps:
    if isinstance(value, str):
        if value.strip().lower() in CHANNELS:
            return value.strip().lower()
        if not (os.path.splitext(value)[1] or os.path.exists(value)):
            raise ValueError(
                f"channel is {value!r}; it must be one of {', '.join(CHANNELS)}, or a file of taps"
            )
    return as_taps(value, w)


def _impairments(w: Waveform, value: Any) -> dsp.ImpairmentSettings | None:
    if isinstance(value, dsp.ImpairmentSettings):
        value = value.given()
    if not isinstance(value, Mapping | None):
        raise ValueError(f"impairments is {value!r}; it must be like {{'leak_db': -20}}")
    if not value:
        return None
    settings = dsp.Impairments(w, **value).settings
    return settings if settings.given() else None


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
    pilot = bpsk_pilot(w) if link.pilot == "bpsk" else _native.pilot(w)
    detector = UserDetector(link.detector, w) if callable(link.detector) else None
    return _native.LinkSimulator(link, pilot, seed, detector)
