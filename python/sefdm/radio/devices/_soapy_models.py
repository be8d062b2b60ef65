# SPDX-License-Identifier: GPL-3.0-or-later
"""What a SoapySDR driver does not say of itself, from its source and its radio's manual."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

from ._settings import RadioSettings, check_frequency, device_argument

Ranges = Sequence[tuple[float, float]]
_HACKRF_TRANSFER = 131_072  # samples


@dataclasses.dataclass(frozen=True)
class Model:
    """The defaults are the cautious ones, for a driver that is not known."""

    name: str = "this radio"
    full_duplex: bool = True
    #: The lowest sample rate to choose unasked.
    least_rate: float = 0
    #: Where the driver's own range is too wide.
    tunes_hz: Ranges = ()
    #: For "tx" and "rx", the gain in dB above which the driver switches an RF amplifier on.
    amplifier_above_db: Mapping[str, float] = dataclasses.field(default_factory=dict)
    #: Whether the driver keeps the band clean by itself, so that its filter is left alone.
    sets_filter: bool = False
    obeys_lo_offset: bool = True
    #: Samples between the driver and the antenna. No driver is known to hold more than a HackRF's
    #: 19 whole transfers, and the one that it is filling.
    held_samples: int = 20 * _HACKRF_TRANSFER
    #: Samples that must be read in one piece, or the driver may put a later transfer among them.
    read_multiple: int = 1
    reports_overflows: bool = False
    #: The seconds that its time stamps count in a true second.
    clock_speed: float = 1


_MODELS = {
    "hackrf": Model(
        "a HackRF",
        full_duplex=False,
        least_rate=8e6,  # under that, its converter is outside its specification
        tunes_hz=[(1e6, 7.25e9)],
        amplifier_above_db={"tx": 23, "rx": 51},
        read_multiple=_HACKRF_TRANSFER,
        reports_overflows=True,
    ),
    "lime": Model("a LimeSDR", obeys_lo_offset=False),
    "plutosdr": Model("a Pluto"),
    # Its time stamps count bytes, of which a sample has two.
    "rtlsdr": Model("an RTL-SDR", full_duplex=False, reports_overflows=True, clock_speed=2),
    "uhd": Model("a USRP", sets_filter=True, held_samples=0, reports_overflows=True),
}
#: gr-soapy 3.10.5 does not say which driver answered, but the names of the gain stages do.
_GAIN_STAGES = {
    "AMP LNA VGA": "hackrf",
    "AMP VGA": "hackrf",
    "TUNER": "rtlsdr",
    "IF1 IF2 IF3 IF4 IF5 IF6 TUNER": "rtlsdr",
    "LNA PGA TIA": "lime",
    "IAMP PAD": "lime",
}


def model_of(args: str, gain_stages: Sequence[str] = ()) -> Model:
    """By the driver that the device arguments name, or else by the open radio's gain stages."""
    known = _MODELS.get(device_argument(args, "driver") or "")
    return known or _MODELS.get(_GAIN_STAGES.get(" ".join(sorted(gain_stages)), ""), Model())


def check_within(ranges: Ranges, settings: RadioSettings) -> None:
    """Some drivers take any frequency, and read it back unchanged. No ranges allow any."""
    wanted = settings.freq_hz or 0
    nearest = (min(max(wanted, low), high) for low, high in ranges)
    check_frequency(min(nearest, key=lambda hz: abs(hz - wanted), default=wanted), settings)


def check_carrier(settings: RadioSettings) -> None:
    """Refuses what is known to be out of range, without opening the radio."""
    check_within(model_of(settings.args).tunes_hz, settings)
