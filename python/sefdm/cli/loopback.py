# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm loopback`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from .. import Waveform, dsp, sim
from .._names import listed
from . import _radio_options as radio
from . import _receiver_flags as receiver_flags
from ._impairment_flags import describe_impairments, impairment_flags
from ._output import JsonFlag, print_fields, print_json, warn, warn_ignored
from ._waveform_flags import WaveformFlags, describe, waveform_flags

_CHANNEL_TEXT = "{channel}, {snr:g} dB SNR, {cfo:g} Hz offset, {delay:g} samples late"
_DEFAULT_CHANNEL = {
    "snr": 25.0,
    "delay": 0.3,
    "channel": "awgn",
    "delay_spread": 300e-9,
    "doppler": 0.0,
}


def _channel_option(name: str, text: str) -> Any:
    return typer.Option(help=f"{text}  [default: {_DEFAULT_CHANNEL[name]}]", show_default=False)


@waveform_flags
@impairment_flags
def command(
    flags: WaveformFlags,
    impairments: dsp.ImpairmentSettings,
    packets: Annotated[int, typer.Option(help="How many packets to send.")] = 100,
    payload_len: Annotated[int, typer.Option(help="Bytes in each, 1 to 4096.")] = 100,
    snr: Annotated[
        float | None, _channel_option("snr", "A burst's mean sample power over the noise's, in dB.")
    ] = None,
    cfo: Annotated[
        float | None,
        typer.Option(help="Frequency offset in Hz.  [default: a tenth of an OFDM subcarrier]"),
    ] = None,
    delay: Annotated[float | None, _channel_option("delay", "In samples, whole or not.")] = None,
    channel: Annotated[str | None, _channel_option("channel", "awgn, or tdl-a to tdl-e.")] = None,
    delay_spread: Annotated[
        float | None, _channel_option("delay_spread", "RMS, in seconds.")
    ] = None,
    k_factor: Annotated[float | None, typer.Option(help="For tdl-d and tdl-e, in dB.")] = None,
    doppler: Annotated[
        float | None, _channel_option("doppler", "In Hz. At 0, one draw holds.")
    ] = None,
    detector: Annotated[str, typer.Option(metavar="NAME", help=f"{listed('detector')}.")] = "auto",
    receiver: receiver_flags.Receiver = "joint",
    iterations: receiver_flags.Iterations = None,
    threads: receiver_flags.Threads = 1,
    reject_interference: receiver_flags.RejectInterference = True,
    shaped: radio.Shaped = True,
    stream_rate: radio.StreamRate = None,
    seed: Annotated[int, typer.Option(help="For payloads, noise and fading.")] = 0,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save spectrum and constellation as PNG, SVG or PDF."),
    ] = None,
    usrp: radio.Usrp = None,
    freq: radio.Freq = None,
    tx_gain: radio.TxGain = None,
    rx_gain: radio.RxGain = None,
    tx_antenna: radio.TxAntenna = None,
    rx_antenna: radio.RxAntenna = None,
    lo_offset: radio.LoOffset = None,
    clock_source: radio.ClockSource = None,
    subdev: radio.Subdev = None,
    as_json: JsonFlag = False,
) -> None:
    """Send packets through the blocks and a simulated channel, or through one USRP.

    Exits with status 1 if any packet is lost.

    --json prints counts of packets (`sent`, `delivered`, `aligned`, and `wrong` for those that
    passed their CRC but differ), and `bits`, `bit_errors`, `ber` and `snr_db` of the frames whose
    header decoded. `goodput_bps` counts whole frames, but not the silence between them.
    `bandwidth_hz` is the subcarriers' span, and `occupied_90_hz` and `occupied_99_hz` hold that
    share of the power; with `ofdm_` before them they are the same at alpha 1. `receiver` has the
    counters, and `waveform`, `shaped`, `impairments` and `seed` say what was run. --usrp adds
    `radio`, `resent` (frames that a slow host spoiled) and `unjudged` (packets that it spoiled on
    every try, which are not among those sent).
    """
    from . import _loopback

    w = flags.waveform()
    model: dict[str, Any] = {
        "snr": snr,
        "cfo": cfo,
        "delay": delay,
        "channel": channel,
        "delay_spread": delay_spread,
        "k_factor": k_factor,
        "doppler": doppler,
    }
    tuning: dict[str, Any] = {
        "freq": freq,
        "tx_gain": tx_gain,
        "rx_gain": rx_gain,
        "tx_antenna": tx_antenna,
        "rx_antenna": rx_antenna,
        "lo_offset": lo_offset or None,
        "clock_source": clock_source,
        "subdev": subdev,
    }
    radio.only_with("a simulated channel, not --usrp", usrp is None, **model)
    if usrp is not None and impairments.given():
        raise ValueError(
            "the flags for faults apply only with a simulated channel; the software USRP takes "
            "them as device arguments, such as type=sefdm-sim,leak=-15"
        )
    radio.only_with("--usrp", usrp is not None, **tuning)
    if plot is not None:
        sim.check_plot_path(plot)
    if w.fec == "none":
        warn_ignored("without --fec", iterations=iterations)
    receiving: dict[str, Any] = {
        "detector": detector,
        "receiver": receiver,
        "iterations": iterations,
    }
    receiving |= {"threads": threads, "reject_interference": reject_interference}
    job = _loopback.Job(w, packets, payload_len, seed, shaped, stream_rate, receiving)

    if usrp is None:
        given = {name: value for name, value in model.items() if value is not None}
        model |= _DEFAULT_CHANNEL | {"cfo": 0.1 * w.sample_rate / w.symbol_len} | given
        model["channel"] = model["channel"].strip().lower()
        if model["channel"] == "awgn":
            warn_ignored("without a fading --channel", delay_spread=delay_spread)
        model["faults"] = impairments.given()
        outcome = _loopback.simulate(job, _loopback.ChannelModel(**model), plot is not None)
        path = [("Channel", _CHANNEL_TEXT.format(**model))]
        path += [("Faults", describe_impairments(impairments))] * bool(model["faults"])
    else:
        from ..radio import UsrpSettings

        settings = UsrpSettings(
            usrp,
            freq,
            tx_gain,
            rx_gain,
            tx_antenna,
            rx_antenna,
            lo_offset,
            clock_source,
            subdev=subdev,
        )
        outcome = _loopback.over_usrp(job, settings)
        path = radio.radio_rows(outcome.figures["radio"])

    ours = _loopback.measure_bandwidth(w, payload_len, shaped)
    ofdm = _loopback.measure_bandwidth(w.replace(alpha=1), payload_len, shaped)
    figures = outcome.figures | _loopback.bandwidth_figures(ours, "")
    figures |= _loopback.bandwidth_figures(ofdm, "ofdm_")
    figures |= {
        "waveform": w.to_dict(),
        "seed": seed,
        "shaped": shaped,
        "impairments": impairments.given(),
    }
    if as_json:
        print_json(figures)
    else:
        print_fields([("Waveform", describe(w)), *path, *_rows(w, figures)])
    if plot is not None:
        _loopback.save_plot(plot, describe(w), ours, ofdm, outcome.symbols)
    if figures.get("resent"):
        _report_slow_host(figures)
    if figures["delivered"] < packets or figures["wrong"]:
        raise typer.Exit(1)


def _report_slow_host(figures: dict[str, Any]) -> None:
    from ..radio.devices import HOST_CURE

    outcome = f"{figures['resent']} frames were sent again"
    if figures["unjudged"]:
        outcome = f"{figures['unjudged']} packets never had a fair try"
    warn(f"the host fell behind the radio, so {outcome}. That is not the link's fault; {HOST_CURE}")


def _rows(w: Waveform, figures: dict[str, Any]) -> list[tuple[str, str]]:
    sent, delivered, counters = figures["sent"], figures["delivered"], figures["receiver"]
    share = f" ({100 * delivered / sent:.4g} %)" if sent else ""
    rows = [("Delivered", f"{delivered} of {sent} packets{share}")]
    if delivered < sent:
        damaged = min(counters["crc_errors"], sent - delivered)
        causes = {"with bit errors": damaged, "with no header heard": sent - delivered - damaged}
        rows.append(("Lost", ", ".join(f"{n} {text}" for text, n in causes.items() if n)))
    if w.guard == "as":
        rows.append(("Aligned", f"{figures['aligned']} frames, from the receiver's reports"))
    if figures["bits"]:
        rows.append(("Bit errors", f"{figures['bit_errors']} in {figures['bits']} decoded bits"))
        rows.append(("SNR", f"{figures['snr_db']:.1f} dB, as the receiver measures it"))
    rows.append(("Goodput", f"{figures['goodput_bps'] / 1e3:.1f} kbit/s"))
    widths = {
        "Bandwidth": "bandwidth",
        "90 % of power": "occupied_90",
        "99 % of power": "occupied_99",
    }
    for label, key in widths.items():
        ours, ofdm = figures[f"{key}_hz"] / 1e3, figures[f"ofdm_{key}_hz"] / 1e3
        rows.append((label, f"{ours:.1f} kHz (OFDM: {ofdm:.1f} kHz, ratio {ours / ofdm:.2f})"))
    return rows
