# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm ber`: simulated error curves."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import sim
from .._names import listed
from ..dsp import ImpairmentSettings
from ._impairment_flags import impairment_flags
from ._link_flags import (
    ChannelFileFlags,
    channel_file_flags,
    every_link,
    print_users_traceback,
    warn_of_unused,
)
from ._output import JsonFlag, print_json, refuse_plot_over, warn, warn_ignored
from ._receiver_flags import RejectInterference
from ._sweep_flags import Scheduler, Seed, Workers, check_workers, progress_bar
from ._values import parse_number, parse_numbers
from ._waveform_flags import WaveformFlags, waveform_flags

_Values = str | None
_DEFAULT_EBN0 = "0:2:10"


def _names(text: str) -> Any:
    return typer.Option(help=text, metavar="NAMES", show_default=False)


def _numbers(text: str) -> Any:
    return typer.Option(help=text, metavar="NUMBERS", show_default=False)


def _count(text: str) -> Any:
    return typer.Option(help=text, metavar="COUNT", show_default=False)


@waveform_flags
@impairment_flags
@channel_file_flags
def command(
    flags: WaveformFlags,
    impairments: ImpairmentSettings,
    channel_file: ChannelFileFlags,
    ebn0: Annotated[
        _Values, _numbers(f"Eb/N0 in dB, as FIRST:STEP:LAST or a list (default {_DEFAULT_EBN0}).")
    ] = None,
    snr: Annotated[
        _Values, _numbers("Send whole packets at these SNRs in dB, synchronisation included.")
    ] = None,
    exit_chart: Annotated[
        bool, typer.Option("--exit-chart", help="Measure an EXIT chart at --ebn0, and no errors.")
    ] = False,
    channel: Annotated[
        _Values, _names("awgn (default), tdl-a to tdl-e, or your own in a .npy, .mat or text file.")
    ] = None,
    delay_spread: Annotated[_Values, _numbers("RMS, in seconds (default 300e-9).")] = None,
    doppler: Annotated[_Values, _numbers("Largest shift in Hz; 0 is block fading.")] = None,
    k_factor: Annotated[_Values, _numbers("In dB, for tdl-d and tdl-e.")] = None,
    sample_spaced: Annotated[
        bool, typer.Option("--sample-spaced", help="Round each path's delay to a sample.")
    ] = False,
    detector: Annotated[
        _Values, _names(f"{listed('detector')}; or your own, as FILE.py:FUNCTION.")
    ] = None,
    max_nodes: Annotated[_Values, _numbers("sphere's budget a symbol (default 1e6).")] = None,
    receiver: Annotated[_Values, _names("joint (default) or one-tap.")] = None,
    iterations: Annotated[
        _Values, _numbers("The most rounds between detector and decoder; 1 is a single pass.")
    ] = None,
    csi: Annotated[
        _Values, _names("Channel knowledge: perfect (default), estimated or one-pilot.")
    ] = None,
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
    payload_len: Annotated[
        _Values, _numbers("Bytes in a frame, besides its CRC (with --snr, 100 by default).")
    ] = None,
    shaped: Annotated[
        bool, typer.Option("--shaped/--no-shaped", help="Confine the transmitted spectrum.")
    ] = False,
    reject_interference: RejectInterference = True,
    min_errors: Annotated[
        _Values,
        _count("Stop a point at so many bit errors (200), or lost packets with --snr (100),"),
    ] = None,
    max_bits: Annotated[_Values, _count("or at so many bits (1e7),")] = None,
    max_packets: Annotated[_Values, _count("or with --snr at so many packets (1000).")] = None,
    papr: Annotated[bool, typer.Option("--papr", help="Measure the PAPR's CCDF too.")] = False,
    spectrum: Annotated[
        bool, typer.Option("--spectrum", help="Measure spectrum and out-of-band power too.")
    ] = False,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Keep results in this .json or .csv, and resume from it."
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start afresh, whatever --out holds.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a .png, .svg or .pdf.")
    ] = None,
    panels: Annotated[_Values, _names(f"What to plot, of {', '.join(sim.PANELS)}.")] = None,
    load: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Simulate nothing: show, plot or convert results. Repeat it to overlay.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate error rates: of frames against Eb/N0, or of whole packets against SNR.

    Flags that take NAMES or NUMBERS, and the waveform's, take lists such as --alpha 1,0.9,0.7, and
    ranges such as --alpha 0.6:0.2:1. Each combination is a curve.

    --json prints an object for each point, with its curve's `label` and parameters, the level
    (`ebn0_db` or `snr_db`), `bits`, `errors`, `ber`, `frames`, `frame_errors` and `per`, the 95 %
    intervals `ci95` and `per_ci95`, `throughput_bps`, `complete`, and `inexact` (searches that
    --max-nodes cut short). Where they apply it has `evm` (a ratio), `mse` (of an estimated
    channel), `rounds` (of decoding) and `missed` (the share of packets never heard). --papr adds
    `papr_db`, which one symbol in 1000 exceeds. --spectrum adds `occupied_hz` (99 % of the power)
    and `out_of_band_db` (the power outside `reference_band_hz` over that inside).
    """
    if plot:
        sim.check_plot_path(plot)
    elif panels is not None:
        raise ValueError("--panels needs --plot")
    refuse_plot_over(plot, out, *(load or []))
    if out is None:
        warn_ignored("without --out", overwrite=overwrite)
    if snr is None and not reject_interference:
        warn_ignored(
            "without --snr, since only packets pass a front end", no_reject_interference=True
        )
    shown = None if panels is None else sim.checked_panels(panels.split(","))
    traces = {"papr": papr, "spectrum": spectrum}
    show = functools.partial(_show, plot=plot, panels=shown, as_json=as_json)
    switches = {"sample_spaced": sample_spaced, "charge_guard": charge_guard, "shaped": shaped}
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
        "iterations": iterations,
        "alignment_length": alignment_length,
        "timing_offset": timing_offset,
        "frame_symbols": frame_symbols,
        "payload_len": payload_len,
    }
    limits = {"min_errors": min_errors, "max_bits": max_bits, "max_packets": max_packets}
    if load:
        link = [*flags.given, *impairments.given(), *names.values(), shaped, iterations]
        if any([ebn0, snr, exit_chart, *link]):
            raise ValueError("--load simulates nothing, so it takes no --ebn0, waveform or link")
        running = {"seed": seed, "workers": workers, "scheduler": scheduler}
        running |= dataclasses.asdict(channel_file)
        for name, value in (numbers | switches | limits | traces | running).items():
            if value:
                warn(f"--load simulates nothing, so {_flag(name)} has no effect")
        return show(_load(load, out, overwrite))
    for name, measured in traces.items():
        if name in (shown or []) and not measured:
            raise ValueError(f"--panels {name} needs --{name}, which measures it")

    values: dict[str, list[Any]] = {"waveform": flags.sweep(), "impairments": [impairments]}
    with _prints_kept_apart(as_json):
        values |= {name: [on] for name, on in switches.items()}
        values["reject_interference"] = [reject_interference]
        links = every_link(values, names, numbers, channel_file)
    warn_of_unused(links, names | numbers | switches)
    if snr is None and all(link.csi == "perfect" for link in links):
        warn_ignored(
            "without --snr or an estimated --csi", pilot_spacing=flags.given.get("pilot_spacing")
        )
    check_workers(workers, scheduler)
    if exit_chart:
        warn_ignored("with --exit-chart", workers=workers, iterations=iterations)
        unused = limits | {"snr": snr, "out": out, "scheduler": scheduler, "panels": panels}
        _refuse("--exit-chart", unused | traces)
        return _exit_chart(links, ebn0, seed, plot, as_json)

    sweep: Callable[..., sim.Results]
    if snr is not None:
        ideal = "perfect" in (csi or "").lower()
        _refuse("--snr", {"ebn0": ebn0, "max_bits": max_bits, "csi perfect": ideal})
        sweep = functools.partial(sim.sweep_packets, links, parse_numbers("snr", snr))
    else:
        _refuse("a sweep without --snr", {"max_packets": max_packets})
        levels = parse_numbers("ebn0", _DEFAULT_EBN0 if ebn0 is None else ebn0)
        sweep = functools.partial(sim.sweep, links, levels)
        if impairments.given():
            warn(
                "--snr shows what the whole receiver makes of these faults; Eb/N0 has no front end"
            )
    options = {name: parse_number(name, text) for name, text in limits.items() if text is not None}
    sweep = functools.partial(sweep, seed=seed, workers=workers, scheduler=scheduler, **options)
    sweep = functools.partial(sweep, out=out, overwrite=overwrite, **traces)
    show(_simulate(sweep, out, as_json))


def _prints_kept_apart(as_json: bool) -> contextlib.AbstractContextManager[Any]:
    """What a user's detector prints must not end up in the JSON."""
    return contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout)


def _flag(field: str) -> str:
    return "--" + field.removesuffix("_db").replace("_", "-")


def _refuse(mode: str, flags: dict[str, Any]) -> None:
    for name, value in flags.items():
        if value:
            raise ValueError(f"{mode} takes no {_flag(name)}")


def _load(paths: list[Path], out: Path | None, overwrite: bool) -> sim.Results:
    stems = [path.stem for path in paths]
    names = stems if len(set(stems)) == len(stems) else list(map(str, paths))
    loaded = {name: sim.Results.load(path) for name, path in zip(names, paths, strict=True)}
    results = sim.Results.overlay(loaded) if len(loaded) > 1 else loaded[names[0]]
    if out and out.exists() and not overwrite:
        raise ValueError(f"{out} exists; name another file, or pass --overwrite")
    if out:
        results.save(out)
    return results


def _simulate(sweep: Callable[..., sim.Results], out: Path | None, as_json: bool) -> sim.Results:
    """A sweep that is cut short still shows what it has."""
    latest: list[sim.Results] = []

    def report(results: sim.Results, share: float) -> None:
        latest[:] = [results]
        show_share(share)

    try:
        with _prints_kept_apart(as_json), progress_bar("Simulating") as show_share:
            return sweep(progress=report)
    except BaseException as error:
        if hasattr(error, "sweep_results"):
            _show(latest[0], as_json=as_json)
            if not isinstance(error, sim.BadResult):
                print_users_traceback(error)
            cause = (
                error if isinstance(error, sim.BadResult) else "your detector raised an exception"
            )
            warn(f"error: {cause}" + (f"; the finished points are in {out}" if out else ""))
            raise typer.Exit(2) from None
        if isinstance(error, KeyboardInterrupt) and latest:
            _show(latest[0], as_json=as_json)
            cure = f"the same command resumes from {out}" if out else "with --out it could resume"
            warn(f"interrupted; {cure}")
            raise typer.Exit(130) from None
        if latest and any(row["bits"] for row in latest[0].rows()):
            _show(latest[0], as_json=as_json)
        raise


def _show(
    results: sim.Results,
    plot: Path | None = None,
    panels: list[str] | None = None,
    as_json: bool = False,
) -> None:
    if as_json:
        print_json(results.rows())
    else:
        print(results)
    if count := sum(bool(p.inexact) for curve in results.curves for p in curve.points):
        warn(f"inexact at {count} of the points: searches ran out of their budget, --max-nodes")
    if plot:
        sim.plot(results, plot, panels=panels)


def _exit_chart(
    links: list[sim.Link], ebn0: str | None, seed: int, plot: Path | None, as_json: bool
) -> None:
    if ebn0 is None:
        raise ValueError("--exit-chart needs --ebn0, such as --ebn0 2,4")
    chart = sim.exit_chart(links, parse_numbers("ebn0", ebn0), seed=seed)
    if as_json:
        print_json(chart.rows())
    else:
        print(chart)
    if plot:
        chart.plot(plot)
