# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of the subcommands that use a USRP, ZeroMQ or a recording."""

from __future__ import annotations

import math
from typing import Annotated, Any

import typer


def _option(help: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


_GAIN = "gain in dB.  [default: the middle of the radio's range]"

Usrp = Annotated[
    str | None,
    _option("UHD's device arguments, such as type=b200. type=sefdm-sim needs no radio.", "ARGS"),
]
Freq = Annotated[float | None, _option("Carrier frequency in Hz. A USRP needs it.", "HZ")]
TxGain = Annotated[float | None, _option(f"Transmit {_GAIN}", "DB")]
RxGain = Annotated[float | None, _option(f"Receive {_GAIN}", "DB")]
Gain = Annotated[float | None, _option(f"The USRP's {_GAIN}", "DB")]
TxAntenna = Annotated[str | None, _option("Transmit port, such as TX/RX.", "NAME")]
RxAntenna = Annotated[str | None, _option("Receive port, such as RX2.", "NAME")]
Antenna = Annotated[str | None, _option("The USRP's port, such as TX/RX or RX2.", "NAME")]
LoOffset = Annotated[
    float, _option("Tune the oscillator this far off, to move its leak out of the band.", "HZ")
]
ClockSource = Annotated[str | None, _option("internal, external or gpsdo.", "NAME")]
PubSub = Annotated[
    bool, typer.Option("--pub-sub", help="Use PUB and SUB sockets for --zmq, not PUSH and PULL.")
]
Format = Annotated[
    str | None,
    _option("A recording's sample type: cf32, sc16, or any of SigMF's.", "TYPE", "--format"),
]
StreamRate = Annotated[
    float | None,
    _option("Sample rate of the recording, socket or radio, if not the waveform's.", "HZ"),
]


def exactly_one(**choices: object) -> None:
    given = [name for name, value in choices.items() if value is not None]
    if len(given) != 1:
        flags = ", ".join(f"--{name.rstrip('_')}" for name in choices)
        raise ValueError(f"give exactly one of {flags}")


def only_with(flag: str, present: bool, **others: object) -> None:
    """Refuses flags that would be ignored."""
    for name, value in others.items():
        if not present and value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} applies only with {flag}")


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (low <= value <= high and math.isfinite(value)):
        raise ValueError(f"{name} is {value}; it must be from {low:g} to {high:g}")


def radio_rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """A USRP's settings and faults, for `print_fields`."""
    if "freq_hz" not in facts:
        return []
    parts = [f"{facts['freq_hz'] / 1e6:g} MHz"] + [
        f"{way} gain {facts[f'{way}_gain_db']:g} dB on {facts[f'{way}_antenna']}"
        for way in ("tx", "rx")
        if f"{way}_gain_db" in facts
    ]
    names = ("overflows", "lost_samples", "late_bursts", "underflows", "sequence_errors")
    faults = [f"{name.replace('_', ' ')} {facts[name]}" for name in names if name in facts]
    return [("Radio", ", ".join(parts)), ("Faults", ", ".join(faults))]
