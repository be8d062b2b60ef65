# SPDX-License-Identifier: GPL-3.0-or-later
"""A flag for each fault of two radios and a shared band, for every subcommand that simulates."""

from __future__ import annotations

import inspect
from typing import Annotated

import typer

from ..dsp import ImpairmentSettings
from ._flag_groups import flag_group, optional_flag

# Each flag's field of ImpairmentSettings, its unit and its help.
_FLAGS = {
    "leak": ("leak_db", "DB", "The transmitter's carrier leak, over the signal's power."),
    "phase_noise": ("phase_noise_hz", "HZ", "The oscillators' linewidth."),
    "iq_imbalance": ("iq_imbalance_db", "DB", "The mirror image's level, such as -25."),
    "backoff": ("backoff_db", "DB", "How far above the signal's power the amplifier saturates."),
    "cfo": ("cfo_hz", "HZ", "Frequency offset."),
    "neighbour": ("neighbour_db", "DB", "The level of a signal in another channel."),
    "neighbour_offset": ("neighbour_offset_hz", "HZ", "Its centre.  [default: 1.25 band widths]"),
    "neighbour_width": ("neighbour_width_hz", "HZ", "Its width.  [default: the signal's]"),
    "tone": ("tone_db", "DB", "The level of a steady tone."),
    "tone_offset": ("tone_offset_hz", "HZ", "Its frequency.  [default: 0.21 band widths]"),
    "impulses": ("impulses_db", "DB", "The level of impulses, each one sample long."),
    "impulse_share": ("impulse_share", "RATIO", "The share of samples hit.  [default: 0.001]"),
}
_NEEDS = {
    "neighbour_offset": "neighbour",
    "neighbour_width": "neighbour",
    "tone_offset": "tone",
    "impulse_share": "impulses",
}
_UNIT_TEXT = {"DB": " dB", "HZ": " Hz", "RATIO": ""}


def _option(name: str) -> inspect.Parameter:
    _, unit, text = _FLAGS[name]
    option = typer.Option(help=text, metavar=unit, show_default=False)
    return optional_flag(name, Annotated[float | None, option])


def _settings(**values: float | None) -> ImpairmentSettings:
    given = {name: value for name, value in values.items() if value is not None}
    for name, level in _NEEDS.items():
        if name in given and level not in given:
            raise ValueError(f"--{name.replace('_', '-')} needs --{level}, which gives the level")
    return ImpairmentSettings(**{_FLAGS[name][0]: value for name, value in given.items()})


#: Gives a command the flags, which arrive in its parameter `impairments: ImpairmentSettings`.
impairment_flags = flag_group("impairments", _settings, map(_option, _FLAGS))


def describe_impairments(settings: ImpairmentSettings) -> str:
    """The faults that are on, in one line, which is empty if none is."""
    given = settings.given()
    return ", ".join(
        f"{name.replace('_', ' ')} {given[field]:g}{_UNIT_TEXT[unit]}"
        for name, (field, unit, _) in _FLAGS.items()
        if field in given
    )
