# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries a stretch of samples with the usual mistakes put right, to see whether it then decodes."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ... import dsp
from ..._waveform import Waveform
from ..stream import Listener, Samples, Tuning, width_hz
from ._measurements import Band, Spectrum
from ._witness import Witness

_STEP = 1 << 15  # samples between looks at whether a trial is over
_MOST_SAMPLES = 1 << 20  # of the waveform, in one trial
_MOST_FAILURES = 12  # a trial that has lost this many frames is not going to work
_MOST_BANDS = 4
_MOST_SEARCHED = 1 << 25  # samples of another channel, in which its loudest stretch is sought
_WIDE_SEARCH = 12.0  # subcarrier spacings: the spectrum of a faded signal places it only so well
_ALPHAS = (1, 0.9, 0.85, 0.8, 0.75, 0.7, 2 / 3, 0.6, 0.5)
_DC_GAPS = range(9)
# Those of RTL-SDRs, Airspys, HackRFs and USRPs, in millions.
_COMMON_RATES = (0.25, 0.5, 1, 1.024, 1.4, 1.8, 1.92, 200 / 104, 2, 2.048, 2.4, 2.5, 2.56, 2.88,
                 3, 3.2, 3.84, 4, 5, 6, 6.25, 7.68, 8, 10, 12.5, 15.36, 16, 20, 25,
                 30.72)  # fmt: skip
_MULTIPLES = (0.5, 1, 2, 3, 4, 5, 8, 10)  # of the waveform's own rate
_WIDTH_TOLERANCE = 1.5  # the factor by which a measured width may miss the true one


def _heard(x: Samples, tuning: Tuning, max_offset: float) -> Iterator[dsp.Packet]:
    """The frames whose header decodes, lazily."""
    try:
        listener = tuning.listener(keep_failed=True, max_offset=max_offset)
    except ValueError:  # a rate or a shift that this waveform cannot have
        return
    x = x[: round(_MOST_SAMPLES * tuning.rate / tuning.waveform.sample_rate)]
    for start in range(0, x.size, _STEP):
        yield from listener.hear(x[start : start + _STEP])
        if listener.receiver.counters["crc_errors"] >= _MOST_FAILURES:
            return
    yield from listener.hear(None)


def header_decodes(x: Samples, tuning: Tuning) -> bool:
    return next(_heard(x, tuning, _WIDE_SEARCH), None) is not None


def _first_good(x: Samples, tuning: Tuning, max_offset: float) -> dsp.Packet | None:
    return next((packet for packet in _heard(x, tuning, max_offset) if packet.crc_ok), None)


def decodes_with_rejection(x: Samples, listener: Listener) -> bool:
    """Whether all that was wrong is that the rejection of interference was turned off."""
    if listener.reject_interference:
        return False
    return _first_good(x, listener.tuning, listener.max_offset) is not None


def find_cure(
    x: Samples, spectrum: Spectrum, listener: Listener, rate_known: bool
) -> tuple[Tuning, str] | None:
    """A tuning with which a payload passes its CRC, and the flags that name its waveform."""
    given, max_offset = listener.tuning, listener.max_offset
    band = spectrum.strongest()
    for tuning, flags, most_bands in _alternatives(given, band, rate_known):
        centres = spectrum.centres(width_hz(tuning.waveform) / tuning.rate, most_bands)
        for placed in _placements(tuning, centres, max_offset):
            cure = None
            if placed.shift_hz != given.shift_hz:
                cure = _centred(x, placed, given.shift_hz, max_offset)
            elif placed != given and _first_good(x, placed, max_offset):
                cure = placed
            if cure is not None and cure != given:
                return cure, flags
    return None


def find_channel(
    others: Iterable[tuple[int, Iterable[Samples]]], listener: Listener, rate_known: bool
) -> tuple[Tuning, str] | None:
    """As `find_cure`, for a signal that is in another channel of the recording."""
    given = listener.tuning
    for channel, pieces in others:
        witness = Witness(given.rate / given.waveform.sample_rate)
        for piece in pieces:
            witness.see(piece)
            if witness.samples >= _MOST_SEARCHED:
                break
        x, flag = witness.finish(), f"--stream-channel {channel}"
        if _first_good(x, given, listener.max_offset):
            return given, flag
        has_signal = witness.energy and (spectrum := Spectrum(x)).strongest()
        if has_signal and (cure := find_cure(x, spectrum, listener, rate_known)):
            return cure[0], f"{flag} {cure[1]}".strip()
    return None


def _alternatives(
    given: Tuning, band: Band | None, rate_known: bool
) -> Iterator[tuple[Tuning, str, int]]:
    """Each with its waveform's flags, and the number of bands in which to look for it."""
    w = given.waveform

    def both_ways(tuning: Tuning, flags: str, bands: int) -> Iterator[tuple[Tuning, str, int]]:
        yield tuning, flags, bands
        yield dataclasses.replace(tuning, swap_iq=not given.swap_iq), flags, bands

    yield from both_ways(given, "", _MOST_BANDS)
    for name in Waveform.presets():
        other = Waveform.preset(name)
        # The header names the modulation, the code and the pilots, so they need no trial.
        if other.replace(modulation=w.modulation, fec=w.fec, pilot_spacing=w.pilot_spacing) != w:
            rate = given.rate if rate_known else other.sample_rate
            tuning = dataclasses.replace(given, waveform=other, rate=rate)
            yield from both_ways(tuning, f"--preset {name}", 1)
    changes: list[tuple[str, str | float]] = [("guard", guard) for guard in ("cp", "zp", "none")]
    if band is not None and not band.is_tone:
        changes += [("alpha", alpha) for alpha in _ALPHAS] + [("dc_gap", n) for n in _DC_GAPS]
        rates = {1e6 * r for r in _COMMON_RATES} | {k * w.sample_rate for k in _MULTIPLES}
        misfit = {r: abs(math.log(band.width * r / width_hz(w))) for r in rates - {given.rate}}
        for rate in sorted(misfit, key=misfit.__getitem__):
            if misfit[rate] < math.log(_WIDTH_TOLERANCE):
                yield from both_ways(dataclasses.replace(given, rate=rate), "", 1)
    for field, value in changes:
        with contextlib.suppress(ValueError):  # not every waveform allows every value
            if value != getattr(w, field):
                text = value if isinstance(value, str) else f"{value:.4g}"
                tuning = dataclasses.replace(given, waveform=w.replace(**{field: value}))
                yield tuning, f"--{field.replace('_', '-')} {text}", 1


def _reach_hz(w: Waveform, max_offset: float) -> float:
    return max_offset * w.sample_rate / w.symbol_len


def _placements(tuning: Tuning, centres: list[float], max_offset: float) -> Iterator[Tuning]:
    """The bands that the spectrum shows come first, so that no faint alias of one is preferred."""
    sign = -1 if tuning.swap_iq else 1
    for shift_hz in (sign * centre * tuning.rate for centre in centres):
        if abs(shift_hz - tuning.shift_hz) > _reach_hz(tuning.waveform, max_offset) / 2:
            yield dataclasses.replace(tuning, shift_hz=shift_hz)
    yield tuning


def _centred(x: Samples, rough: Tuning, given_hz: float, max_offset: float) -> Tuning | None:
    """`rough`, with the shift that a decoded frame shows, and tried again as the user would."""
    packet = _first_good(x, rough, max(max_offset, _WIDE_SEARCH))
    if packet is None:
        return None
    exact_hz = rough.shift_hz + packet.cfo_hz
    shifts = [given_hz] * (abs(exact_hz - given_hz) < _reach_hz(rough.waveform, max_offset))
    digits = -math.floor(math.log10(_reach_hz(rough.waveform, 0.1)))  # a tenth of a spacing
    shifts.append(float(np.clip(round(exact_hz, digits), -rough.rate / 2, rough.rate / 2)))
    tunings = (dataclasses.replace(rough, shift_hz=shift_hz) for shift_hz in shifts)
    return next((tuning for tuning in tunings if _first_good(x, tuning, max_offset)), None)
