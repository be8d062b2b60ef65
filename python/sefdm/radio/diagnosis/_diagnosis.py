# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what a stream held, and what is likely wrong, when no packet came out of it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ..._waveform import Waveform
from ..stream import NO_SAMPLES, Listener, Samples, check_rates, occupied_hz

_WINDOW = 1 << 18
_BINS = 256
_COMMON_RATES = (1e6, 2e6, 2.048e6, 2.4e6, 2.5e6, 4e6, 5e6, 8e6, 10e6, 20e6, 25e6, 200e6 / 104)


@dataclasses.dataclass
class _Band:
    centre: float  # cycles a sample
    width: float


class Witness:
    """Keeps a stream's levels and its loudest stretch, in bounded memory."""

    def __init__(self) -> None:
        self.samples = self.invalid = self.clipped = 0
        self.peak = self.energy = 0.0
        self._loudest, self._loudest_energy = NO_SAMPLES, -1.0
        self._window: list[Samples] = []
        self._window_size, self._window_energy = 0, 0.0

    def see(self, piece: Samples) -> None:
        if not piece.size:
            return
        with np.errstate(all="ignore"):
            values = np.ascontiguousarray(piece).view(np.float32)
            levels = np.abs(values)
            if not levels.max() < 1e12:
                bad = ~(levels < 1e12).reshape(-1, 2).all(axis=1)
                self.invalid += int(bad.sum())
                return self.see(np.where(bad, np.complex64(0), piece))
            energy = float(np.dot(values, values))
        self.samples += piece.size
        self.energy += energy
        self.peak = max(self.peak, float(levels.max()))
        self.clipped += int(np.count_nonzero(levels > 0.99))
        self._window.append(piece)
        self._window_size += piece.size
        self._window_energy += energy
        if self._window_size >= _WINDOW:
            self._close_window()

    def _close_window(self) -> None:
        # An earlier stretch is preferred: it is more likely to hold a frame's start.
        if self._window and self._window_energy > 1.5 * self._loudest_energy:
            self._loudest = np.concatenate(self._window)[: 2 * _WINDOW]
            self._loudest_energy = self._window_energy
        self._window, self._window_size, self._window_energy = [], 0, 0.0

    def excerpt(self) -> Samples:
        self._close_window()
        return self._loudest


def diagnose(
    witness: Witness, listener: Listener, w: Waveform, rate: float, rate_known: bool
) -> list[str]:
    """What was seen, then the likely cause."""
    if not witness.samples:
        return ["there were no samples at all"]
    seen = f"saw {witness.samples} samples ({witness.samples / rate:.3g} s)"
    if witness.invalid > witness.samples / 100:
        return [
            f"{seen}, of which {witness.invalid} are NaN or absurdly large",
            "the sample type or byte order is probably wrong: see --format",
        ]
    if not witness.energy:
        return [f"{seen}, all of them zero", "nothing was connected or sent"]
    counters = listener.receiver.counters
    level_db = 10 * math.log10(witness.energy / witness.samples)
    seen += (
        f" at {level_db:.0f} dBFS with a peak of {witness.peak:.2g}, {counters['detections']} "
        f"preambles, {counters['header_errors']} bad headers, {counters['crc_errors']} bad "
        f"payloads and {counters['truncated']} frames cut short"
    )
    return [seen, _cause(witness, listener, w, rate, rate_known)]


def _cause(witness: Witness, listener: Listener, w: Waveform, rate: float, rate_known: bool) -> str:
    counters = listener.receiver.counters
    excerpt = witness.excerpt()
    band = _find_band(excerpt)
    for samples, other, other_rate, cure in _guesses(excerpt, band, w, rate, rate_known):
        if _decodes(samples, other, other_rate):
            return cure
    if witness.peak <= 1.001 and witness.clipped > witness.samples / 100:
        return "the signal is clipped: lower the gain at either end, or add attenuation"
    if counters["unsupported"]:
        return "the frames are of a newer format: upgrade gr-sefdm"
    if counters["crc_errors"]:
        snr_db, _ = listener.medians()
        return (
            f"headers decode but payloads fail, at {snr_db:.0f} dB SNR: raise the gain, shorten "
            "the packets or add --fec at the sender, and check that the waveforms match"
        )
    if counters["truncated"]:
        return (
            "every frame was cut short: the recording ends too soon, or samples are being dropped"
        )
    if counters["detections"]:
        return (
            "preambles are found but no header decodes: the waveforms differ, or the SNR is too low"
        )
    if band is None:
        return "no signal stands out of the noise: check the frequency, gain, antenna and cables"
    if band.width < 4 / _BINS < occupied_hz(w) / rate:
        return f"there is only a tone, at {band.centre * rate / 1e3:+.1f} kHz from the centre"
    return (
        f"there is a signal about {band.width * rate / 1e3:.3g} kHz wide at "
        f"{band.centre * rate / 1e3:+.3g} kHz, but not this waveform, which is "
        f"{occupied_hz(w) / 1e3:.3g} kHz wide: check the waveform's flags and --stream-rate"
    )


def _guesses(
    x: Samples, band: _Band | None, w: Waveform, rate: float, rate_known: bool
) -> Iterator[tuple[Samples, Waveform, float, str]]:
    """The usual mistakes, each as something to decode and what to say if that works."""
    for name in Waveform.presets():
        other = Waveform.preset(name)
        if other != w:
            yield (
                x,
                other,
                rate if rate_known else other.sample_rate,
                f"it decodes with --preset {name}",
            )
    for guard in ("cp", "zp", "none"):
        if guard != w.guard:
            yield x, w.replace(guard=guard), rate, f"it decodes with --guard {guard}"
    yield x.conj(), w, rate, "it decodes with I and Q swapped: the spectrum is inverted"
    if band is None:
        return
    for alpha in (1, 0.9, 0.85, 0.8, 0.75, 0.7, 0.6, 0.5):
        if alpha != w.alpha:
            yield x, w.replace(alpha=alpha), rate, f"it decodes with --alpha {alpha:g}"
    shifted = (x * np.exp(-2j * np.pi * band.centre * np.arange(x.size))).astype(np.complex64)
    offset = f"{band.centre * rate / 1e3:+.3g} kHz"
    yield shifted, w, rate, f"it decodes about {offset} from the centre, too far to follow: retune"
    for other_rate in (*_COMMON_RATES, *(k * w.sample_rate for k in (0.5, 1, 2, 4))):
        plausible = 0.5 < band.width * other_rate / occupied_hz(w) < 2
        if other_rate != rate and plausible:
            yield x, w, other_rate, f"it decodes with --stream-rate {other_rate:.7g}"


def _decodes(samples: Samples, w: Waveform, rate: float) -> bool:
    try:
        check_rates(w, rate, "", "")
    except ValueError:
        return False
    listener = Listener(w, rate)
    samples = samples[: round(4 * _WINDOW * rate / w.sample_rate)]
    pieces = (samples[start : start + (1 << 15)] for start in range(0, samples.size, 1 << 15))
    return any(listener.hear(piece) for piece in (*pieces, None))


def _find_band(x: Samples) -> _Band | None:
    """Where the power that stands above the noise floor lies, DC aside."""
    rows = x.size // _BINS
    if rows < 4:
        return None
    blocks = (x - x.mean())[: rows * _BINS].reshape(rows, _BINS) * np.hanning(_BINS)
    power = np.fft.fftshift(np.mean(np.abs(np.fft.fft(blocks)) ** 2, axis=0))
    floor = np.quantile(power, 0.2)
    if power.max() <= floor * (1.5 + 8 / math.sqrt(rows)):
        return None
    inside = np.flatnonzero(power - floor > (power.max() - floor) / 4)
    low, high = inside[0], inside[-1]
    return _Band((low + high) / 2 / _BINS - 0.5, (high - low + 1) / _BINS)
