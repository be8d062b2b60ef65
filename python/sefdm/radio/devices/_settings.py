# SPDX-License-Identifier: GPL-3.0-or-later
"""What is asked of any radio, and the checks against what a driver would change silently."""

from __future__ import annotations

import dataclasses
import math

_TUNING_TOLERANCE_HZ = 1e3


@dataclasses.dataclass(frozen=True)
class RadioSettings:
    """`args` are the driver's device arguments.

    A gain of None is the middle of the radio's range. An `lo_offset_hz` of None puts the
    oscillator just outside the sampled band, where the radio can do that. `subdev` picks a USRP's
    RF channel or slot, in UHD's notation: "A:B" is a B210's RF B, and "B:0" an X310's slot B.
    """

    args: str
    freq_hz: float | None
    tx_gain_db: float | None = None
    rx_gain_db: float | None = None
    tx_antenna: str | None = None
    rx_antenna: str | None = None
    lo_offset_hz: float | None = 0.0
    clock_source: str | None = None
    subdev: str | None = None

    def __post_init__(self) -> None:
        if self.freq_hz is None:
            raise ValueError(
                "a radio needs a frequency: give --freq in Hz, and transmit only where you are "
                "licensed to, or into a cable with an attenuator"
            )
        for name in ("freq_hz", "tx_gain_db", "rx_gain_db", "lo_offset_hz"):
            value = getattr(self, name)
            if value is not None and not math.isfinite(value):
                raise ValueError(f"{name} is {value}; it must be a finite number")

    @property
    def is_software(self) -> bool:
        return device_argument(self.args, "type") == "sefdm-sim"


def device_argument(args: str, key: str) -> str | None:
    """The value of one key in a driver's arguments, such as "driver=hackrf, serial=1f"."""
    pairs = (item.partition("=") for item in args.split(","))
    return {name.strip(): value.strip() for name, _, value in pairs}.get(key)


def gain_within(low: float, high: float, way: str, gain_db: float | None) -> float:
    if gain_db is None:
        # The B200's manual advises at least half the range, so the middle is rounded up.
        return min(high, math.ceil((low + high) / 2))
    if not low <= gain_db <= high:
        raise ValueError(f"{way} gain is {gain_db:g} dB; this radio's is from {low:g} to {high:g}")
    return gain_db


def is_tuned(actual_hz: float, settings: RadioSettings) -> bool:
    return abs(actual_hz - (settings.freq_hz or 0)) <= _TUNING_TOLERANCE_HZ


def check_frequency(actual_hz: float, settings: RadioSettings) -> None:
    """Out of range, drivers take the nearest frequency, where one may have no right to transmit."""
    if not is_tuned(actual_hz, settings):
        raise ValueError(
            f"freq is {settings.freq_hz:g} Hz, but the nearest that this radio tunes to"
            f"{' with that LO offset' if settings.lo_offset_hz else ''} is {actual_hz:g} Hz "
            "(2.4 GHz is written 2.4e9 or 2.4G)"
        )


def choose(what: str, wanted: str, options: list[str]) -> str:
    for option in options:
        if option.lower() == wanted.strip().lower():
            return option
    has = ", ".join(options) or "none to choose from, so leave that flag out"
    raise ValueError(f"{what} is {wanted!r}; this radio has {has}")
