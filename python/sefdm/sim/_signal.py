# SPDX-License-Identifier: GPL-3.0-or-later
"""Properties of the transmitted signal: peak power, spectrum and out-of-band power."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._waveform import Waveform
from ._link import Link, number, simulator, whole
from ._results import Curve

Values = NDArray[np.float64]

PAPR_GRID_DB = np.arange(0, 401) / 20
_CHUNK_SAMPLES = 1 << 18
_DEFAULT_SAMPLES = 1 << 23


@dataclasses.dataclass(frozen=True)
class Papr:
    """The share `ccdf` of symbols whose peak over mean power is above each of `papr_db`."""

    papr_db: Values
    ccdf: Values

    def at(self, share: float) -> float:
        """The PAPR in dB that this share of symbols exceeds."""
        return float(np.interp(-np.log(share), -np.log(self.ccdf + 1e-12), self.papr_db))


@dataclasses.dataclass(frozen=True)
class Spectrum:
    """Power density, with 0 dB as its mean in the band, and the power outside over that inside.

    The band is N subcarrier spacings wide.
    """

    frequency_hz: Values
    density_db: Values
    out_of_band_db: float


def bursts(link: Link, ebn0_db: float, seed: int, frames: range) -> Iterator[NDArray[np.complex64]]:
    """The data symbols of frames as they are sent, one frame a row, in pieces of bounded size."""
    kernel = simulator(link, seed)
    step = max(1, _CHUNK_SAMPLES // (link._data_symbols * link.waveform.symbol_period))
    for start in range(frames.start, frames.stop, step):
        yield kernel.transmit(ebn0_db, np.arange(start, min(start + step, frames.stop)))


def count_peaks(w: Waveform, samples: NDArray[np.complex64]) -> NDArray[np.int64]:
    """How many symbols exceed each level of PAPR_GRID_DB. Zero padding is left out."""
    periods = samples.reshape(-1, w.symbol_period)
    power = np.abs(periods[:, : w.symbol_len] if w.guard == "zp" else periods) ** 2
    ratios = np.sort(power.max(axis=1) / power.mean(axis=1))
    return len(ratios) - np.searchsorted(ratios, 10 ** (PAPR_GRID_DB / 10), side="right")


def periodograms(w: Waveform, samples: NDArray[np.complex64]) -> Values:
    """The power spectrum of each row, from -rate/2 up, in 8 bins a subcarrier spacing."""
    from scipy import fft

    size = 8 * w.dft_len
    # Rows hold whole symbols, so a cut adds no edge that the signal does not have already.
    keep = min(samples.shape[1], size // w.symbol_period * w.symbol_period)
    return fft.fftshift(np.abs(fft.fft(samples[:, :keep], size)).astype(float) ** 2, axes=1)


def out_of_band(w: Waveform, power: Values) -> Values:
    """The power outside the band over that inside, for each periodogram."""
    inside = power @ _band(w)
    return np.maximum(power.sum(axis=-1) - inside, 0) / inside


def _band(w: Waveform) -> Values:
    """The share of each periodogram bin that lies within half a spacing of a subcarrier."""
    n, size = w.subcarriers, 8 * w.dft_len
    first = size // 2 - 8 * (n // 2) - 4
    bins = np.arange(first, first + 8 * n)
    return (
        np.bincount(bins % size, minlength=size) + np.bincount((bins + 1) % size, minlength=size)
    ) / 2


def to_spectrum(w: Waveform, power: Values) -> Spectrum:
    band = _band(w)
    frequency = (np.arange(len(power)) / len(power) - 0.5) * w.sample_rate
    density = 10 * np.log10(power / (power @ band / band.sum()) + 1e-15)
    return Spectrum(frequency, density, float(10 * np.log10(out_of_band(w, power) + 1e-15)))


def smoothed(spectrum: Spectrum, bins: int) -> tuple[Values, Values]:
    """Frequency and density, with the power averaged over groups of bins."""
    count = len(spectrum.density_db) // bins * bins
    hz, power = spectrum.frequency_hz[:count], 10 ** (spectrum.density_db[:count] / 10)
    return hz.reshape(-1, bins).mean(axis=1), 10 * np.log10(power.reshape(-1, bins).mean(axis=1))


def _checked(
    link: Link, ebn0_db: float, seed: int, frames: int | None
) -> Iterator[NDArray[np.complex64]]:
    if frames is None:
        frames = max(1, _DEFAULT_SAMPLES // (link._data_symbols * link.waveform.symbol_period))
    count = whole("frames", frames, 1, 1e8)
    level = number("ebn0_db", ebn0_db, -50, 100)
    return bursts(link, level, whole("seed", seed, 0, 2**64 - 1), range(count))


def papr(link: Link, *, ebn0_db: float = 20, frames: int | None = None, seed: int = 0) -> Papr:
    """The distribution of each symbol's peak-to-average power ratio, at the waveform's own rate.

    `ebn0_db` matters only to an alignment signal. By default 8 million samples are used.
    """
    above, symbols = np.zeros(len(PAPR_GRID_DB)), 0
    for samples in _checked(link, ebn0_db, seed, frames):
        above += count_peaks(link.waveform, samples)
        symbols += samples.size // link.waveform.symbol_period
    return Papr(PAPR_GRID_DB.copy(), above / symbols)


def spectrum(
    link: Link, *, ebn0_db: float = 20, frames: int | None = None, seed: int = 0
) -> Spectrum:
    """The spectrum of the data symbols, averaged over frames. The arguments are as for `papr`."""
    w = link.waveform
    power = np.zeros(8 * w.dft_len)
    for samples in _checked(link, ebn0_db, seed, frames):
        power += periodograms(w, samples).sum(axis=0)
    return to_spectrum(w, power)


def add_traces(
    curve: Curve, link: Link, ebn0_db: float, seed: int, with_papr: bool, with_spectrum: bool
) -> None:
    if with_papr:
        peaks = papr(link, ebn0_db=ebn0_db, seed=seed)
        seen = peaks.ccdf > 0
        curve.extra["papr_db"] = peaks.at(1e-3)
        curve.traces["papr"] = peaks.papr_db[seen].tolist(), peaks.ccdf[seen].tolist()
    if with_spectrum:
        power = spectrum(link, ebn0_db=ebn0_db, seed=seed)
        hz, db = smoothed(power, 8 * -(-link.waveform.dft_len // 1024))
        curve.extra["out_of_band_db"] = power.out_of_band_db
        curve.traces["spectrum"] = hz.tolist(), db.round(3).tolist()
