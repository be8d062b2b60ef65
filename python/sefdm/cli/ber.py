# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm ber`: simulated error curves."""

from __future__ import annotations

import itertools
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import sim
from ..sim._plot import check_plot_path
from ..sim._results import AXES, printable
from ..sim._sweep import MAX_LINKS
from ._output import JsonFlag, print_json, warn
from ._sweep_flags import Scheduler, Seed, Workers, progress_bar
from ._values import parse_number, parse_numbers
from ._waveform_flags import WaveformFlags, waveform_flags

_Values = str | None
_SUMMARIES = {"papr_db": "PAPR at 1e-3", "out_of_band_db": "out-of-band power"}
_DEFAULT_EBN0 = "0:2:10"


def _names(text: str) -> Any:
    return typer.Option(help=text, metavar="NAMES", show_default=False)


def _numbers(text: str) -> Any:
    return typer.Option(help=text, metavar="NUMBERS", show_default=False)


@waveform_flags
def command(
    flags: WaveformFlags,
    ebn0: Annotated[
        str, typer.Option(metavar="NUMBERS", help="Eb/N0 in dB, as FIRST:STEP:LAST or a list.")
    ] = _DEFAULT_EBN0,
    channel: Annotated[_Values, _names("awgn (default), or tdl-a to tdl-e.")] = None,
    delay_spread: Annotated[_Values, _numbers("RMS, in seconds (default 300e-9).")] = None,
    doppler: Annotated[_Values, _numbers("Largest shift in Hz; 0 is block fading.")] = None,
    k_factor: Annotated[_Values, _numbers("In dB, for tdl-d and tdl-e.")] = None,
    sample_spaced: Annotated[
        bool, typer.Option("--sample-spaced", help="Round each path's delay to a sample.")
    ] = False,
    detector: Annotated[
        _Values, _names("auto (default), matched, zf, mmse, iterative, sphere or kbest.")
    ] = None,
    max_nodes: Annotated[_Values, _numbers("sphere's budget a symbol (default 1e6).")] = None,
    receiver: Annotated[_Values, _names("joint (default) or one-tap.")] = None,
    csi: Annotated[_Values, _names("Channel knowledge: perfect (default) or estimated.")] = None,
    tx_csi: Annotated[
        _Values, _names("The aligning transmitter's own: perfect, estimated or per-bin.")
    ] = None,
    pilot: Annotated[_Values, _names("chirp (default) or bpsk.")] = None,
    alignment: Annotated[_Values, _names("mmse (default), fft or least-squares.")] = None,
    alignment_length: Annotated[_Values, _numbers("Samples kept at a symbol's edge.")] = None,
    timing_offset: Annotated[_Values, _numbers("Fix the window this many samples late.")] = None,
    charge_guard: Annotated[
        bool, typer.Option("--charge-guard", help="Count a cyclic prefix's energy in Eb.")
    ] = False,
    frame_symbols: Annotated[_Values, _numbers("Data symbols in a frame, or channel draw.")] = None,
    min_errors: Annotated[
        str, typer.Option(metavar="COUNT", help="Stop a point at this many bit errors,")
    ] = "200",
    max_bits: Annotated[str, typer.Option(metavar="COUNT", help="or at this many bits.")] = "1e7",
    papr: Annotated[bool, typer.Option("--papr", help="Measure the PAPR's CCDF too.")] = False,
    spectrum: Annotated[
        bool, typer.Option("--spectrum", help="Measure spectrum and out-of-band power too.")
    ] = False,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(help="Keep results in this .json or .csv, and resume from it.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start afresh, whatever --out holds.")
    ] = False,
    plot: Annotated[Path | None, typer.Option(help="Save a .png, .svg or .pdf.")] = None,
    load: Annotated[
        Path | None, typer.Option(help="Simulate nothing: show, plot or convert these results.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate bit error rate against Eb/N0.

    Flags that take NAMES or NUMBERS, and the waveform's, take lists such as --alpha 1,0.9,0.7.
    Each combination is a curve.
    """
    if plot:
        check_plot_path(plot)
    if load:
        if flags.given or ebn0 != _DEFAULT_EBN0 or channel or detector or receiver or csi:
            raise ValueError("--load simulates nothing, so it takes no --ebn0, waveform or link")
        results = sim.Results.load(load)
        if out and out.exists() and not overwrite:
            raise ValueError(f"{out} exists; name another file, or pass --overwrite")
        if out:
            results.save(out)
        _show(results, plot, as_json)
        return

    names = {
        "channel": channel,
        "detector": detector,
        "receiver": receiver,
        "csi": csi,
        "tx_csi": tx_csi,
        "pilot": pilot,
        "alignment": alignment,
    }
    numbers = {
        "delay_spread": delay_spread,
        "doppler": doppler,
        "k_factor_db": k_factor,
        "max_nodes": max_nodes,
        "alignment_length": alignment_length,
        "timing_offset": timing_offset,
        "frame_symbols": frame_symbols,
    }
    choices: dict[str, list[Any]] = {
        "waveform": flags.sweep(),
        "sample_spaced": [sample_spaced],
        "charge_guard": [charge_guard],
    }
    choices |= {key: text.split(",") for key, text in names.items() if text is not None}
    choices |= {key: parse_numbers(key, text) for key, text in numbers.items() if text is not None}
    links = _links(choices)
    if any(link.detector == "sphere" and link.waveform.subcarriers > 32 for link in links):
        warn("over 32 subcarriers, sphere often runs out of --max-nodes and is then not exact")
    latest: list[sim.Results] = []

    def report(results: sim.Results, share: float) -> None:
        latest[:] = [results]
        show_share(share)

    try:
        with progress_bar("Simulating") as show_share:
            results = sim.sweep(
                links,
                parse_numbers("ebn0", ebn0),
                min_errors=parse_number("min_errors", min_errors),
                max_bits=parse_number("max_bits", max_bits),
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                out=out,
                overwrite=overwrite,
                papr=papr,
                spectrum=spectrum,
                progress=report,
            )
    except KeyboardInterrupt:
        if latest:
            _show(latest[0], None, as_json)
            cure = f"the same command resumes from {out}" if out else "with --out it could resume"
            warn(f"interrupted; {cure}")
        raise typer.Exit(130) from None
    _show(results, plot, as_json)


def _links(choices: dict[str, list[Any]]) -> list[sim.Link]:
    count = math.prod(len(values) for values in choices.values())
    if count > MAX_LINKS:
        raise ValueError(f"the flags name {count} curves; the most is {MAX_LINKS}")
    rows = itertools.product(*choices.values())
    return [sim.Link(**dict(zip(choices, row, strict=True))) for row in rows]


def _show(results: sim.Results, plot: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(results.rows())
    else:
        print("\n\n".join(_table(curve, AXES[results.axis]) for curve in results.curves))
    if plot:
        sim.plot(results, plot)


def _table(curve: sim.Curve, axis: str) -> str:
    with_mse = any("mse" in point.extra for point in curve.points)
    head = f"{axis:>10} {'bits':>15} {'errors':>11} {'BER':>9}   {'95 % interval':<20}"
    lines = [printable(curve.label), (head + f" {'MSE':>9}" * with_mse).rstrip()]
    for point in curve.points:
        low, high = point.ci95
        lines.append(
            f"{point.level_db:>10.4g} {point.tally.bits:>15,} {point.tally.errors:>11,} "
            f"{point.ber:>9.2e}   {low:.2e} to {high:.2e}"
            + (f" {point.extra['mse']:>9.2e}" if "mse" in point.extra else "")
            + ("" if point.complete else "  unfinished")
        )
    lines += [f"{_SUMMARIES[k]}: {v:.2f} dB" for k, v in curve.extra.items() if k in _SUMMARIES]
    return "\n".join(lines)
