# SPDX-License-Identifier: GPL-3.0-or-later
"""Properties of the transmitted signal: peak power, spectrum and out-of-band power."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .._waveform import Waveform
from ..dsp._spectrum import power_density
from ._checks import checked_level, checked_seed, number, whole
from ._curves import Curve
from ._link import Link, as_link, simulator

Values = NDArray[np.float64]
Band = tuple[float, float]  # its edges, in Hz

PAPR_GRID_DB = np.arange(0, 401) / 20
_BINS_A_SPACING = 8
_TRACE_POINTS = 1024  # of a spectrum in a result file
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
    """Power density, and the power outside a reference band over that inside.

    0 dB is the mean density in that band.
    """

    frequency_hz: Values
    density_db: Values
    out_of_band_db: float

    @property
    def occupied_hz(self) -> float:
        """The width that holds 99 % of the power, and leaves as much on each side."""
        power = np.cumsum(10 ** (self.density_db / 10))
        low, high = np.interp([0.005, 0.995], power / power[-1], self.frequency_hz)
        return float(high - low)


def own_band(w: Waveform) -> Band:
    """From half a spacing below the first subcarrier to half a spacing above the last."""
    positions, spacing = w.subcarriers + w.dc_gap, w.sample_rate / w.dft_len
    low = -(positions // 2 + 0.5) * spacing
    return low, low + positions * spacing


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


def periodograms(link: Link, samples: NDArray[np.complex64]) -> Values:
    """The power spectrum of each row, from -rate/2 up, in 8 bins a subcarrier spacing."""
    w = link.waveform
    size = _BINS_A_SPACING * w.dft_len
    # Rows hold whole symbols, so a cut adds no edge that the signal does not have already. A shaped
    # signal has no edges, and is tapered.
    rows = samples[:, : size // w.symbol_period * w.symbol_period]
    return rows.shape[1] * power_density(rows, size, tapered=link.shaped)


def out_of_band(w: Waveform, power: Values, band: Band | None = None) -> Values:
    """The power outside the band over that inside, for each periodogram."""
    inside = power @ _shares(w, band)
    return np.maximum(power.sum(axis=-1) - inside, 0) / inside


def _frequencies(w: Waveform) -> Values:
    size = _BINS_A_SPACING * w.dft_len
    return (np.arange(size) / size - 0.5) * w.sample_rate


def _shares(w: Waveform, band: Band | None) -> Values:
    """The share of each periodogram bin that lies in the band, or in one of its aliases."""
    low, high = band or own_band(w)
    hz = _frequencies(w) + w.sample_rate * np.array([[-1], [0], [1]])
    step = w.sample_rate / hz.shape[1]
    overlaps = np.minimum(hz + step / 2, high) - np.maximum(hz - step / 2, low)
    return np.minimum(np.maximum(overlaps / step, 0).sum(axis=0), 1)


def to_spectrum(w: Waveform, power: Values, band: Band | None = None) -> Spectrum:
    shares = _shares(w, band)
    density = 10 * np.log10(power / (power @ shares / shares.sum()) + 1e-15)
    outside = 10 * np.log10(out_of_band(w, power, band) + 1e-15)
    return Spectrum(_frequencies(w), density, float(outside))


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
    return bursts(link, checked_level("ebn0_db", ebn0_db), checked_seed(seed), range(count))


def papr(
    link: Link | Waveform, *, ebn0_db: float = 20, frames: int | None = None, seed: int = 0
) -> Papr:
    """The distribution of each symbol's peak-to-average power ratio, at the waveform's own rate.

    `ebn0_db` matters only to an alignment signal. By default 8 million samples are used.
    """
    link = as_link(link)
    above, symbols = np.zeros(len(PAPR_GRID_DB)), 0
    for samples in _checked(link, ebn0_db, seed, frames):
        above += count_peaks(link.waveform, samples)
        symbols += samples.size // link.waveform.symbol_period
    return Papr(PAPR_GRID_DB.copy(), above / symbols)


def spectrum(
    link: Link | Waveform,
    *,
    ebn0_db: float = 20,
    frames: int | None = None,
    seed: int = 0,
    band_hz: Band | None = None,
) -> Spectrum:
    """The spectrum of the data symbols, averaged over frames.

    `band_hz` is the two edges of the reference band. By default it is the link's own, which ends
    half a spacing past the outermost subcarriers. The other arguments are as for `papr`.
    The curves of a sweep share one band, the narrowest that holds all of theirs.
    """
    link = as_link(link)
    w = link.waveform
    if band_hz is not None:
        if np.shape(band_hz) != (2,):
            raise ValueError(f"band_hz is {band_hz!r}; it must be the band's two edges")
        low = number("band_hz[0]", band_hz[0], -1e12, w.sample_rate / 2)
        number("band_hz[1]", band_hz[1], max(low, -w.sample_rate / 2) + 1e-6, 1e12)
    power = np.zeros(_BINS_A_SPACING * w.dft_len)
    for samples in _checked(link, ebn0_db, seed, frames):
        power += periodograms(link, samples).sum(axis=0)
    return to_spectrum(w, power, band_hz)


def add_traces(
    curves: Sequence[Curve],
    links: Sequence[Link],
    ebn0_db: float,
    seed: int,
    with_papr: bool,
    with_spectrum: bool,
) -> None:
    """Every spectrum is measured against one band, which holds all the links' own."""
    edges = [edge for link in links for edge in own_band(link.waveform)]
    low, high = min(edges), max(edges)
    for curve, link in zip(curves, links, strict=True):
        if with_papr:
            peaks = papr(link, ebn0_db=ebn0_db, seed=seed)
            seen = peaks.ccdf > 0
            curve.extra["papr_db"] = peaks.at(1e-3)
            curve.traces["papr"] = peaks.papr_db[seen].tolist(), peaks.ccdf[seen].tolist()
        if with_spectrum:
            power = spectrum(link, ebn0_db=ebn0_db, seed=seed, band_hz=(low, high))
            hz, db = smoothed(power, -(-len(power.density_db) // _TRACE_POINTS))
            curve.extra |= {
                "out_of_band_db": power.out_of_band_db,
                "occupied_hz": power.occupied_hz,
                "reference_band_hz": high - low,
                "reference_centre_hz": (low + high) / 2,
            }
            curve.traces["spectrum"] = hz.tolist(), db.round(3).tolist()
