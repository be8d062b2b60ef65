# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm loopback`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from .._waveform import Waveform
from ._output import JsonFlag, print_fields, print_json
from ._waveform_flags import WaveformFlags, describe, waveform_flags

_LOSSES = {
    "header_errors": "bad headers",
    "crc_errors": "bad payloads",
    "truncated": "cut short",
    "unsupported": "of an unknown kind",
}


@waveform_flags
def command(
    flags: WaveformFlags,
    packets: Annotated[int, typer.Option(help="How many packets to send.")] = 100,
    payload_len: Annotated[int, typer.Option(help="Bytes in each, 1 to 4096.")] = 100,
    snr: Annotated[
        float, typer.Option(help="A burst's mean sample power over the noise's, in dB.")
    ] = 25.0,
    cfo: Annotated[
        float | None,
        typer.Option(help="Frequency offset in Hz.  [default: a tenth of an OFDM subcarrier]"),
    ] = None,
    delay: Annotated[float, typer.Option(help="Delay in samples, whole or not.")] = 0.3,
    channel: Annotated[str, typer.Option(help="awgn, or tdl-a to tdl-e.")] = "awgn",
    delay_spread: Annotated[float, typer.Option(help="RMS, in seconds.")] = 300e-9,
    k_factor: Annotated[float | None, typer.Option(help="For tdl-d and tdl-e, in dB.")] = None,
    doppler: Annotated[float, typer.Option(help="In Hz. At 0, one draw holds.")] = 0.0,
    detector: Annotated[
        str, typer.Option(help="auto, matched, zf, mmse, iterative, sphere or kbest.")
    ] = "auto",
    receiver: Annotated[str, typer.Option(help="joint or one-tap.")] = "joint",
    seed: Annotated[int, typer.Option(help="For payloads, noise and fading.")] = 0,
    plot: Annotated[
        Path | None, typer.Option(help="Save spectrum and constellation as PNG, SVG or PDF.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Send packets through the blocks and a simulated channel, or through one USRP.

    Exits with status 1 if any packet is lost.
    """
    from .. import _loopback

    w = flags.waveform()
    if plot is not None:
        _check_plot_path(plot)
    cfo_hz = 0.1 * w.sample_rate / w.symbol_len if cfo is None else cfo
    impairments = _loopback.Impairments(
        snr, cfo_hz, delay, channel.strip().lower(), delay_spread, k_factor, doppler
    )
    outcome = _loopback.run_loopback(
        w, impairments, packets, payload_len, seed, detector, receiver, plot is not None
    )
    path = f"{impairments.channel}, {snr:g} dB SNR, {cfo_hz:g} Hz offset, {delay:g} samples late"

    ours = _loopback.measure_bandwidth(w, payload_len)
    ofdm = _loopback.measure_bandwidth(w.replace(alpha=1), payload_len)
    figures = outcome.figures | {"waveform": w.to_dict(), "seed": seed}
    figures["ber"] = figures["bit_errors"] / figures["bits"] if figures["bits"] else math.nan
    for prefix, band in (("", ours), ("ofdm_", ofdm)):
        figures[f"{prefix}bandwidth_hz"] = band.nominal_hz
        figures[f"{prefix}occupied_90_hz"] = band.occupied_hz(0.9)
        figures[f"{prefix}occupied_99_hz"] = band.occupied_hz(0.99)
    if plot is not None:
        _loopback.save_plot(plot, describe(w), ours, ofdm, outcome.symbols)
    if as_json:
        print_json(figures)
    else:
        print_fields(_rows(w, path, figures))
    if figures["delivered"] < figures["sent"] or figures["wrong"]:
        raise typer.Exit(1)


def _check_plot_path(plot: Path) -> None:
    from ..sim._plot import plot_format

    plot_format(plot)
    if plot.is_dir() or not plot.parent.is_dir():
        raise ValueError(f"plot is {str(plot)!r}; it must name a file in a folder that exists")


def _rows(w: Waveform, path: str, figures: dict[str, Any]) -> list[tuple[str, str]]:
    sent, delivered, counters = figures["sent"], figures["delivered"], figures["receiver"]
    rows = [
        ("Waveform", describe(w)),
        ("Channel", path),
        ("Delivered", f"{delivered} of {sent} packets ({100 * delivered / sent:.4g} %)"),
    ]
    if delivered < sent:
        causes = {text: counters[key] for key, text in _LOSSES.items()}
        causes["not detected"] = max(0, sent - counters["detections"])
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
