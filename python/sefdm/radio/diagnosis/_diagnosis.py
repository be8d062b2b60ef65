# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what a stream held and why frames were lost, naming only causes that were checked.

The checks run on the stream's loudest stretch. Flags are advised only if a payload passed its CRC
with them: the trials cover the other channels, presets, guards, alphas and DC gaps, common sample
rates, I and Q swapped, and the bands that stand out in the spectrum. Clipping and a DC notch are
measured. A leak, interference and impulses are what the receiver met as it ran. Failing all those,
the counters show how far the frames got.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from ..stream import Listener, Samples, Tuning, width_hz
from ._conditions import conditions_met
from ._measurements import Spectrum, clipped_share, notch_half_width
from ._trials import decodes_with_rejection, find_channel, find_cure
from ._witness import Witness

_MOST_INVALID = 0.01  # the share of samples beyond which they are not a glitch but the wrong type
# A filter's notch still turns the phase where it has almost stopped taking power.
_GAP_OVER_NOTCH = 2.5


def diagnose(
    witness: Witness,
    listener: Listener,
    *,
    rate_known: bool,
    type_in_doubt: bool = False,
    tuned_hz: float = 0.0,
    others: Iterable[tuple[int, Iterable[Samples]]] = (),
) -> list[str]:
    """Notes for the user; none if no frame was lost, other than for the host's lack of time.

    `rate_known` says that the rate was stated and not assumed. `tuned_hz` is the part of the
    listener's shift that came from `--freq`, and so is left out of the `--shift` that is advised.
    `others` are the recording's other channels, with their numbers.
    """
    counters = listener.receiver.counters
    if listener.failed_frames == counters["given_up"] and counters["detections"]:
        return []
    excerpt = witness.finish()
    if counters["delivered"]:
        return _with_conditions(_damage(excerpt, listener), listener)
    notes = ["no packet was decoded"]
    if not witness.samples:
        return [*notes, "there were no samples at all"]
    if cure := find_channel(others, listener, rate_known):
        return [*notes, _describe_cure(*cure, listener.tuning, rate_known, tuned_hz)]
    seen = f"saw {witness.samples} samples ({witness.samples / listener.tuning.rate:.3g} s)"
    if witness.invalid > _MOST_INVALID * witness.samples:
        return [
            *notes,
            f"{seen}, of which {witness.invalid} are NaN or absurdly large",
            "the sample type or byte order is probably wrong: see --format",
        ]
    if not witness.energy:
        return [*notes, f"{seen}, all of them zero", "nothing was connected or sent"]
    level_db = 10 * math.log10(witness.energy / witness.samples)
    notes.append(
        f"{seen} at {level_db:.0f} dBFS with a peak of {witness.peak:.2g}, "
        f"{counters['detections']} preambles, {counters['header_errors']} bad headers, "
        f"{counters['crc_errors']} bad payloads and {counters['truncated']} frames cut short"
    )
    if decodes_with_rejection(excerpt, listener):
        return [*notes, "it decodes without --no-reject-interference"]
    spectrum = Spectrum(excerpt)
    if cure := find_cure(excerpt, spectrum, listener, rate_known):
        return [*notes, _describe_cure(*cure, listener.tuning, rate_known, tuned_hz)]
    if type_in_doubt:
        return [*notes, "the sample type is probably wrong: see --format"]
    band = spectrum.strongest()
    if band is not None and band.is_tone and not counters["detections"]:
        hz = band.centre * listener.tuning.rate
        return [*notes, f"there is only a tone, at {hz / 1e3:+.1f} kHz from the centre"]
    causes = _damage(excerpt, listener) or [_how_far_it_got(spectrum, listener)]
    return notes + _with_conditions(causes, listener)


def _with_conditions(causes: list[str], listener: Listener) -> list[str]:
    """Adds what the receiver met, unless the same advice has been given already."""
    return causes + [
        f"the receiver met {met.text}: {met.advice}"
        for met in conditions_met(listener)
        if not any(met.advice in cause for cause in causes)
    ]


def _describe_cure(
    cure: Tuning, waveform_flags: str, given: Tuning, rate_known: bool, tuned_hz: float
) -> str:
    flags, reasons = [waveform_flags] * bool(waveform_flags), []
    assumed_rate = given.rate if rate_known else cure.waveform.sample_rate
    if cure.rate != assumed_rate:
        flags.append(f"--stream-rate {cure.rate:.8g}")
    if cure.swap_iq != given.swap_iq:
        flags += ["--swap-iq"] * cure.swap_iq
        reasons.append(
            "it has I and Q swapped, which inverts the spectrum"
            if cure.swap_iq
            else "I and Q are the right way round"
        )
    if cure.shift_hz != given.shift_hz:
        flags.append(f"--shift {cure.shift_hz - tuned_hz + 0.0:.10g}")
        reasons.append(f"the signal lies {cure.shift_hz / 1e3:+.7g} kHz from the centre")
    ways = [f"with {' '.join(flags)}"] * bool(flags)
    ways += ["without --swap-iq"] * (given.swap_iq and not cure.swap_iq)
    return f"it decodes {' and '.join(ways)}" + (f" ({'; '.join(reasons)})" if reasons else "")


def _damage(excerpt: Samples, listener: Listener) -> list[str]:
    """What the receiving hardware can be seen to have done to the samples."""
    notes = []
    if share := clipped_share(excerpt):
        notes.append(
            f"the signal is clipped, with {100 * share:.2g} % of its values at the limits in the "
            "loudest stretch: lower the gain at either end, or add attenuation"
        )
    tuning = listener.tuning
    w = tuning.waveform
    if listener.receiver.counters["detections"] and not w.dc_gap:
        centre = tuning.signal_hz / tuning.rate
        half = width_hz(w) / 2 / tuning.rate
        if notch := notch_half_width(excerpt, centre - half, centre + half):
            notch_hz, spacing_hz = notch * tuning.rate, w.sample_rate / w.dft_len
            gap = 2 * math.ceil(_GAP_OVER_NOTCH * notch_hz / spacing_hz) + 1
            cure = "tune further off" if tuning.shift_hz else f"give both ends --dc-gap {gap}"
            notes.append(
                f"there is a DC notch about {2 * notch_hz / 1e3:.3g} kHz wide, where this waveform "
                f"has subcarriers: remove the DC blocker, or {cure} (dc_gap in a Waveform)"
            )
    return notes


def _how_far_it_got(spectrum: Spectrum, listener: Listener) -> str:
    counters, tuning = listener.receiver.counters, listener.tuning
    if counters["unsupported"]:
        return "the frames are of a newer format: upgrade gr-sefdm"
    if counters["crc_errors"]:
        snr_db, _ = listener.medians()
        return (
            f"headers decode but payloads fail, at {snr_db:.0f} dB SNR: raise the gain, shorten "
            "the packets or add --fec at the sender, and check that the waveforms match"
        )
    if counters["truncated"] > counters["header_errors"]:
        return (
            "the frames were cut short: the recording ends too soon, or samples are being dropped"
        )
    if counters["detections"]:
        return (
            "preambles are found but no header decodes: the waveforms differ, or the SNR is too low"
        )
    band = spectrum.strongest()
    if band is None:
        return "no signal stands out of the noise: check the frequency, gain, antenna and cables"
    return (
        f"there is a signal about {band.width * tuning.rate / 1e3:.4g} kHz wide at "
        f"{band.centre * tuning.rate / 1e3:+.4g} kHz, but not this waveform, which is "
        f"{width_hz(tuning.waveform) / 1e3:.4g} kHz wide: check the waveform's flags and "
        "--stream-rate"
    )
