# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of the subcommands that use a radio, ZeroMQ or a recording."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ._flag_groups import flag_group

if TYPE_CHECKING:
    from .. import Waveform
    from ..radio.devices import RadioSettings, RadioSink, RadioSource


def _option(help: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


_HIGHEST_FREQ_HZ = 1e12
_GAIN = (
    "gain in dB.  [default: the middle of the radio's range; on a HackRF, short of its amplifier]"
)

Usrp = Annotated[
    str | None,
    _option("UHD's device arguments, such as type=b200. type=sefdm-sim needs no radio.", "ARGS"),
]
Soapy = Annotated[
    str | None, _option("SoapySDR's device arguments, such as driver=hackrf.", "ARGS")
]
Freq = Annotated[float | None, _option("Carrier frequency in Hz. A radio needs it.", "HZ")]
TxGain = Annotated[float | None, _option(f"Transmit {_GAIN}", "DB")]
RxGain = Annotated[float | None, _option(f"Receive {_GAIN}", "DB")]
Gain = Annotated[float | None, _option(f"The radio's {_GAIN}", "DB")]
TxAntenna = Annotated[str | None, _option("Transmit port, such as TX/RX.", "NAME")]
RxAntenna = Annotated[str | None, _option("Receive port, such as RX2.", "NAME")]
Antenna = Annotated[str | None, _option("The radio's port, such as TX/RX or RX2.", "NAME")]
LoOffset = Annotated[
    float | None,
    _option(
        "Tune the oscillator this far off, to move its leak out of the band.  "
        "[default: 0.75 sample rates on a USRP, otherwise 0]",
        "HZ",
    ),
]
ClockSource = Annotated[
    str | None,
    _option(
        "The reference: internal, external or gpsdo. A USRP gets 3 s to lock, or 60 s with gpsdo.",
        "NAME",
    ),
]
Subdev = Annotated[
    str | None,
    _option("A USRP's RF channel or slot: A:B is a B210's RF B, B:0 an X310's slot B.", "SPEC"),
]
Shaped = Annotated[bool, typer.Option(help="Filter each burst, to keep it within its band.")]
PubSub = Annotated[
    bool, typer.Option("--pub-sub", help="Use PUB and SUB sockets for --zmq, not PUSH and PULL.")
]
Format = Annotated[
    str | None,
    _option("A recording's sample type: cf32, sc16, or any of SigMF's.", "TYPE", "--format"),
]
StreamRate = Annotated[
    float | None,
    _option(
        "Sample rate of the recording, socket or radio.  [default: the waveform's, or the next "
        "one up that suits the radio, which on a HackRF is at least 8M]",
        "HZ",
    ),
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


def check_freq(freq: float | None) -> None:
    check_range("freq", freq, 0, _HIGHEST_FREQ_HZ)


@dataclasses.dataclass(frozen=True)
class RadioFlags:
    """The one-way radio that the flags of `tx` or `rx` name, if they name one."""

    usrp: Usrp = None
    soapy: Soapy = None
    freq: Freq = None
    gain: Gain = None
    antenna: Antenna = None
    lo_offset: LoOffset = None
    clock_source: ClockSource = None
    subdev: Subdev = None

    def __post_init__(self) -> None:
        check_freq(self.freq)
        only_with(
            "--usrp or --soapy",
            self.given,
            gain=self.gain,
            antenna=self.antenna,
            lo_offset=self.lo_offset or None,
            clock_source=self.clock_source,
        )
        only_with("--usrp", self.usrp is not None, subdev=self.subdev)

    @property
    def given(self) -> bool:
        return self.usrp is not None or self.soapy is not None

    @property
    def rate_cure(self) -> str:
        from ..radio.devices import RATE_CURE

        return RATE_CURE if self.soapy is None else "lower --sample-rate"

    def _settings(self) -> RadioSettings:
        from ..radio.devices import RadioSettings

        both_ways = (self.gain, self.gain, self.antenna, self.antenna)
        args = self.usrp or self.soapy or ""
        return RadioSettings(
            args, self.freq, *both_ways, self.lo_offset, self.clock_source, self.subdev
        )

    def source_for(
        self, w: Waveform, stream_rate: float | None, channel: int = 0, shift_hz: float = 0
    ) -> RadioSource:
        """`shift_hz` is how far from the radio's centre the signal is expected."""
        from ..radio.devices import SoapySource, UsrpSource

        if self.soapy is not None:
            return SoapySource(self._settings(), w, stream_rate, channel, shift_hz)
        if channel:
            raise ValueError(
                "--stream-channel does not apply to --usrp; --subdev picks its channel"
            )
        return UsrpSource(self._settings(), stream_rate or w.sample_rate)

    def sink_for(
        self, w: Waveform, stream_rate: float | None, interval_s: float | None, continuous: bool
    ) -> RadioSink:
        from ..radio.devices import SoapySink, UsrpSink

        if self.soapy is not None:
            return SoapySink(self._settings(), w, stream_rate)
        return UsrpSink(self._settings(), stream_rate or w.sample_rate, interval_s, continuous)


#: Gives a command those flags, which arrive in its parameter `radio: RadioFlags`.
one_way_radio_flags = flag_group("radio", RadioFlags)


def radio_rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """A radio's settings and faults, for `print_fields`."""
    if "freq_hz" not in facts:
        return []
    parts = [f"{facts['freq_hz'] / 1e6:g} MHz"] + [
        f"{way} gain {facts[f'{way}_gain_db']:g} dB on {facts[f'{way}_antenna']}"
        for way in ("tx", "rx")
        if f"{way}_gain_db" in facts
    ]
    if facts.get("lo_offset_hz"):
        parts.append(f"LO offset {facts['lo_offset_hz'] / 1e6:.4g} MHz")
    if facts.get("filter_hz"):
        parts.append(f"filter {facts['filter_hz'] / 1e6:.4g} MHz")
    names = ("overflows", "lost_samples", "late_bursts", "underflows", "sequence_errors")
    faults = [
        f"{name.replace('_', ' ')} {'unknown' if facts[name] is None else facts[name]}"
        for name in names
        if name in facts
    ]
    return [("Radio", ", ".join(parts))] + [("Faults", ", ".join(faults))] * bool(faults)
