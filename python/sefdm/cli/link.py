# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm link`: one end of a two-way link, or both through a simulated channel."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import Waveform
from . import _radio_options as radio
from . import _receiver_flags as receiver_flags
from ._flag_groups import flag_group
from ._output import JsonFlag, print_fields, print_json
from ._radio_options import check_freq, check_range, exactly_one, only_with
from ._waveform_flags import WaveformFlags, waveform_flags

if TYPE_CHECKING:
    from ._link.flowgraph import Ends

_SIMULATED = {"snr": 15.0, "channel": "tdl-c", "delay_spread": 100e-9, "doppler": 1.0, "seed": 0}
_SIMULATED_S = 3.0


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, show_default=False)


def _simulated(name: str, text: str, metavar: str | None = None) -> Any:
    return _option(f"With --simulate: {text}  [default: {_SIMULATED[name]}]", metavar)


@dataclasses.dataclass(frozen=True)
class _Radio:
    usrp: radio.Usrp = None
    soapy: radio.Soapy = None
    freq: Annotated[float | None, _option("The frequency that this end sends on.", "HZ")] = None
    rx_freq: Annotated[
        float | None, _option("In full duplex, the frequency that the peer sends on.", "HZ")
    ] = None
    tx_gain: radio.TxGain = None
    rx_gain: radio.RxGain = None
    tx_antenna: radio.TxAntenna = None
    rx_antenna: radio.RxAntenna = None
    lo_offset: radio.LoOffset = None
    clock_source: radio.ClockSource = None
    subdev: radio.Subdev = None

    def check(self, w: Waveform, half_duplex: bool) -> None:
        from ..radio.stream import width_hz

        given = self.usrp is not None or self.soapy is not None
        flags = dataclasses.asdict(self) | {"usrp": None, "soapy": None}
        only_with("--usrp or --soapy", given, **flags)
        only_with("--usrp", self.usrp is not None, subdev=self.subdev)
        only_with("full duplex", not half_duplex, rx_freq=self.rx_freq)
        check_freq(self.freq)
        check_freq(self.rx_freq)
        if half_duplex and self.soapy is not None:
            raise ValueError(
                "--half-duplex needs --usrp: a SoapySDR radio transmits without a pause. Give each "
                "direction a frequency, with --freq and --rx-freq"
            )
        if given and not half_duplex and self.freq is not None:
            if self.rx_freq is None:
                raise ValueError("give the peer's frequency as --rx-freq, or use --half-duplex")
            if abs(self.rx_freq - self.freq) < width_hz(w):
                raise ValueError(
                    f"--freq and --rx-freq must be at least {width_hz(w):g} Hz apart, the signal's "
                    "width, or this end drowns its peer. On one frequency, use --half-duplex"
                )

    def open(self, w: Waveform, stream_rate: float | None, half_duplex: bool) -> Ends:
        from ..radio.devices import RadioSettings
        from ._link.flowgraph import open_radio

        shared_port = "TX/RX" if half_duplex else None
        settings = RadioSettings(
            self.usrp or self.soapy or "",
            self.freq,
            *(self.tx_gain, self.rx_gain, self.tx_antenna, self.rx_antenna or shared_port),
            *(self.lo_offset, self.clock_source, self.subdev),
        )
        rx_freq = self.rx_freq or self.freq or 0.0
        return open_radio(w, settings, rx_freq, stream_rate, soapy=self.soapy is not None)


@dataclasses.dataclass(frozen=True)
class _Channel:
    snr: Annotated[float | None, _simulated("snr", "the mean SNR in dB.")] = None
    channel: Annotated[str | None, _simulated("channel", "awgn, or tdl-a to tdl-e.", "NAME")] = None
    delay_spread: Annotated[float | None, _simulated("delay_spread", "RMS, in seconds.")] = None
    doppler: Annotated[float | None, _simulated("doppler", "the fading's speed in Hz.")] = None
    seed: Annotated[int | None, _simulated("seed", "for the noise and the fading.")] = None


def _simulate(
    w: Waveform, options: dict[str, Any], duration: float, air: _Channel, plot: Path | None
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    from ..sim import check_plot_path
    from ._link import simulation
    from ._link.status import mode_name, summary_rows

    check_range("snr", air.snr, -100, 200)
    check_range("seed", air.seed, 0, 2**62)
    only_with("fading", air.channel != "awgn", delay_spread=air.delay_spread, doppler=air.doppler)
    if plot is not None:
        check_plot_path(plot)
    given = {name: value for name, value in dataclasses.asdict(air).items() if value is not None}
    settings: dict[str, Any] = _SIMULATED | given
    stats = simulation.simulate(w, options, duration, **settings)
    fading = "" if settings["channel"] == "awgn" else " fading at {doppler:g} Hz"
    title = ("{channel}" + fading + ", mean SNR {snr:g} dB").format(**settings)
    history = [point for point in stats["history"] if point["up"]]
    rows = [("Channel", title), ("Goodput", f"{stats['goodput_bps'] / 1e3:.0f} kbit/s")]
    if history:
        weakest, strongest = (pick(history, key=lambda p: p["snr_db"]) for pick in (min, max))
        spans = [
            f"{mode_name(point)} at {point['snr_db']:.0f} dB" for point in (weakest, strongest)
        ]
        rows.append(("Modes", "from {} to {}".format(*spans)))
    else:
        rows.append(("No link", stats["problem"]))
    rows += [row for row in summary_rows(stats) if row[0] != "Received"]
    if plot is not None:
        simulation.save_plot(plot, title, stats["history"])
        rows.append(("Wrote", str(plot)))
    return stats, rows


@waveform_flags
@flag_group("device", _Radio)
@flag_group("air", _Channel)
def command(
    flags: WaveformFlags,
    device: _Radio,
    air: _Channel,
    address: Annotated[int, typer.Option(help="This end's address. The other end has 2.")] = 1,
    peer: Annotated[
        int | None, _option("The other end's address.  [default: 2 for address 1, else 1]")
    ] = None,
    tun: Annotated[
        str | None, _option("Carry IP through a new TUN device of this name. Needs root.", "NAME")
    ] = None,
    tun_address: Annotated[
        str | None, _option("Bring the device up with this address, as in 192.0.2.1/24.", "CIDR")
    ] = None,
    half_duplex: Annotated[
        bool, typer.Option("--half-duplex", help="Take turns on one frequency and one port, TX/RX.")
    ] = False,
    turnaround: Annotated[
        float, typer.Option(metavar="SECONDS", help="To allow for the far end to answer.")
    ] = 0.002,
    length: Annotated[int | None, _option("Fix the most bytes in a frame, 64 to 4096.")] = None,
    queue_time: Annotated[
        float, typer.Option(metavar="SECONDS", help="The air time that may wait in the queue.")
    ] = 0.05,
    zmq_out: Annotated[
        str | None, _option("With no radio: serve samples on this PORT or address.", "ADDR")
    ] = None,
    zmq_in: Annotated[str | None, _option("With no radio: the peer's --zmq-out.", "ADDR")] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Run both ends here, through a simulated channel.")
    ] = False,
    plot: Annotated[
        Path | None, _option("With --simulate: save SNR, mode and goodput against time.", "FILE")
    ] = None,
    duration: Annotated[
        float | None,
        _option(f"Stop after this long.  [default: never; simulated, {_SIMULATED_S:g}]", "SECONDS"),
    ] = None,
    stream_rate: radio.StreamRate = None,
    threads: receiver_flags.Threads = 1,
    as_json: JsonFlag = False,
) -> None:
    """Run one end of a two-way link, which acknowledges, adapts and aligns by itself.

    It carries IP with --tun, and otherwise standard input to the peer's standard output, until
    both inputs have ended. The two ends need the same waveform. Each frame's modulation, code and
    pilot spacing follow the channel, unless their flags fix them. Nothing is encrypted or
    authenticated. --simulate needs no radio and no root.

    Exits with status 1 if the peer was never heard, or if part of standard input or output may
    have been lost. --json gives the keys of `station.stats()`, with `seconds` and `waveform`, and
    after --simulate also `goodput_bps` and its `history`.
    """
    from .. import mac

    w = flags.waveform()
    exactly_one(usrp=device.usrp, soapy=device.soapy, zmq_out=zmq_out, simulate=simulate or None)
    device.check(w, half_duplex)
    if (zmq_out is None) != (zmq_in is None):
        raise ValueError("give both --zmq-out and --zmq-in, which the other end swaps")
    only_with("--simulate", simulate, plot=plot, **dataclasses.asdict(air))
    unsimulated = {"tun": tun, "stream_rate": stream_rate, "threads": threads != 1}
    only_with("a radio or ZeroMQ", not simulate, address=address != 1, peer=peer, **unsimulated)
    only_with("--tun", tun is not None, tun_address=tun_address)
    only_with("--tun or --simulate", simulate or tun is not None, json=as_json)
    check_range("duration", duration, 1e-3, 1e9)
    check_range("threads", threads, 1, 64)
    fixed = {name: getattr(w, name) for name in ("modulation", "fec", "pilot_spacing")}
    options = {name: value for name, value in fixed.items() if name in flags.given}
    options |= dict(half_duplex=half_duplex, turnaround=turnaround)
    options |= dict(length=length, queue_time=queue_time)

    if simulate:
        stats, rows = _simulate(w, options, duration or _SIMULATED_S, air, plot)
        failed = not stats["delivered"]
    else:
        from ._link import flowgraph
        from ._link.status import summary_rows
        from ._link.traffic import Pipe, Tunnel

        options |= dict(address=address, peer=(2 if address == 1 else 1) if peer is None else peer)
        mac.Protocol(w, **options)  # refuses bad values before a radio is opened
        traffic = Pipe() if tun is None else Tunnel(tun, tun_address)
        if zmq_out is not None and zmq_in is not None:
            ends = flowgraph.open_sockets(zmq_out, zmq_in, stream_rate)
        else:
            ends = device.open(w, stream_rate, half_duplex)
        stats = flowgraph.run(
            w, ends, options | {"threads": threads}, traffic, duration or math.inf
        )
        rows = summary_rows(stats)
        if not stats["heard"]:
            rows.append(("No link", stats["problem"]))
        failed = not stats["heard"] or traffic.lost_data(stats)

    if as_json:
        print_json(stats | {"waveform": w.to_dict()})
    else:
        with contextlib.redirect_stdout(sys.stdout if simulate or tun else sys.stderr):
            print_fields(rows)
    raise typer.Exit(int(failed))
