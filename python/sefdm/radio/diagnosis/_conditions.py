# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver's front end and observer met in the band, in words."""

from __future__ import annotations

from typing import NamedTuple

from ..stream import Listener

_NOTABLE_LEAK_DB = -25  # a radio that has been calibrated does better
_NOTABLE_SAMPLES = 10  # fewer may be peaks that touch full scale by chance


class Condition(NamedTuple):
    text: str
    advice: str


def conditions_met(listener: Listener) -> list[Condition]:
    """The receiver counters all of these itself, so they matter only when frames are lost."""
    counters = listener.receiver.counters
    met = []

    def share(name: str) -> str:
        return f"{100 * counters[name] / counters['samples']:.3g} % of the samples"

    def interferer(name: str) -> str:
        return (
            f"at {counters[f'{name}_hz'] / 1e3:+.4g} kHz, {counters[f'{name}_db']:.0f} dB over "
            "the noise"
        )

    if listener.leak_db > _NOTABLE_LEAK_DB:
        text = f"a carrier leak of {listener.leak_db:.0f} dB"
        met.append(Condition(text, "give the transmitter --lo-offset, or calibrate it"))
    if counters["filtered_samples"]:
        text = f"interference outside the band {interferer('interference')}"
        met.append(Condition(text, "move further from it, or filter it out before the radio"))
    if counters["tone_samples"]:
        text = f"a tone {interferer('tone')}"
        met.append(Condition(text, "move further from it, or add --fec at the sender"))
    if counters["blanked_samples"] >= _NOTABLE_SAMPLES:
        text = f"impulses in {share('blanked_samples')}"
        met.append(Condition(text, "add --fec at the sender"))
    if counters["clipped_samples"] >= _NOTABLE_SAMPLES:
        text = f"clipping in {share('clipped_samples')}"
        met.append(Condition(text, "lower the gain at either end, or add attenuation"))
    return met
