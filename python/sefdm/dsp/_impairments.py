# SPDX-License-Identifier: GPL-3.0-or-later
"""What two radios and a shared band do to a signal."""

from __future__ import annotations

import dataclasses
import threading
from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from .._waveform import Waveform
from ._arrays import Samples, as_vector, require_waveform
from ._scalars import as_real, as_whole

FRAME_POWER = 0.25**2  #: the mean sample power of a transmitter's frames
# In widths of the waveform's band: the next channel up, and a place between two subcarriers.
_NEIGHBOUR_OFFSET, _TONE_OFFSET = 1.25, 0.21


@dataclasses.dataclass(frozen=True, kw_only=True)
class ImpairmentSettings:
    """A set of faults. Each is off unless it is set, and they apply in the order of these fields.

    Levels are in dB over a burst's mean power. A width is the band of the waveform's subcarriers.
    No thermal noise is added.

    - IQ imbalance comes from equal errors of gain and phase.
    - The amplifier follows Rapp's model with smoothness 2, and does not turn the phase.
    - Phase noise is a random walk, whose variance grows by 2 pi times the linewidth each second.
    - The neighbour is flat over 0.9 of its width, and 80 dB down outside 1.16 of it. It must fit in
      the sample rate, so a wide waveform needs a narrower neighbour or a faster stream.
    - An impulse is Gaussian noise on a single sample.
    """

    iq_imbalance_db: float | None = None  #: the mirror image's level
    leak_db: float | None = None  #: the transmitter's carrier, which also leaks between bursts
    backoff_db: float | None = None  #: the level at which the amplifier saturates
    phase_noise_hz: float = 0.0  #: the oscillators' 3 dB linewidth
    cfo_hz: float = 0.0  #: the frequency offset
    neighbour_db: float | None = None  #: Gaussian noise in another channel
    neighbour_offset_hz: float | None = None  #: by default 1.25 widths above the carrier
    neighbour_width_hz: float | None = None  #: by default the waveform's own width
    tone_db: float | None = None  #: a steady tone
    tone_offset_hz: float | None = None  #: by default 0.21 widths, which is inside the band
    impulses_db: float | None = None  #: the mean level of a sample that is hit
    impulse_share: float = 1e-3  #: the chance that a sample is hit

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, as_real(field.name, value))

    def given(self) -> dict[str, float]:
        """The fields that differ from their defaults, ready for JSON. Empty if all is off."""
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {field.name: value for field, value in values if value != field.default}

    def _for_kernel(
        self, w: Waveform, signal_power: float = FRAME_POWER, sample_rate: float | None = None
    ) -> Any:
        """C++'s `impairment_settings`, with defaults taken from the waveform and ranges checked."""
        positions = require_waveform(w).subcarriers + w.dc_gap
        width_hz = positions * w.sample_rate / w.dft_len
        settings = _native.ImpairmentSettings()
        settings.signal_power = as_real("signal_power", signal_power)
        settings.sample_rate = (
            w.sample_rate if sample_rate is None else as_real("sample_rate", sample_rate)
        )
        settings.neighbour_offset_hz = _NEIGHBOUR_OFFSET * width_hz
        settings.neighbour_width_hz = width_hz
        settings.tone_offset_hz = _TONE_OFFSET * width_hz
        for name, value in self.given().items():
            setattr(settings, name, value)
        settings.validate()
        return settings


class Impairments:
    """Applies faults to a stream. The keywords in `faults` are the fields of `ImpairmentSettings`.

    Levels are counted from `signal_power`, by default that of a transmitter's frames.
    `sample_rate` is the stream's, if it is not the waveform's. The result depends on `seed`, and
    not on how the stream is chunked.
    """

    def __init__(
        self,
        w: Waveform,
        *,
        signal_power: float = FRAME_POWER,
        sample_rate: float | None = None,
        seed: int = 0,
        **faults: float | None,
    ) -> None:
        self.settings = settings_from(faults)
        self._kernel = _native.Impairments(
            self.settings._for_kernel(w, signal_power, sample_rate),
            as_whole("seed", seed, 0, 2**64 - 1),
        )
        self._lock = threading.Lock()  # the kernel runs without the GIL

    def apply(self, samples: ArrayLike) -> Samples:
        """The next samples of the stream, impaired."""
        x = as_vector("samples", samples)
        with self._lock:
            return self._kernel.apply(x)


def settings_from(faults: dict[str, Any]) -> ImpairmentSettings:
    known = [field.name for field in dataclasses.fields(ImpairmentSettings)]
    for name in faults:
        if name not in known:
            raise TypeError(f"{name!r} is not an impairment; they are {', '.join(known)}")
    return ImpairmentSettings(**faults)
