# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate sweeps: of frames against Eb/N0, and of whole packets against SNR."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any

from .._waveform import Waveform
from . import _user_code
from ._checks import at_most, checked_level, checked_seed, whole
from ._curves import Curve, Parameters, Point
from ._frames import frame_trial
from ._link import Link, as_link
from ._packets import packet_link, packet_trial
from ._results import Results
from ._schedule import Job, Trial, run_jobs
from ._signal import add_traces
from ._store import Store
from ._tally import Tally
from ._user_detector import DetectorFailure
from ._workers import Workers, open_workers

MAX_POINTS = 5000
MAX_LINKS = 256
MAX_BITS = 10**12
MAX_TOTAL_BITS = 10**14
MAX_PACKETS = 10**9
_SAVE_SECONDS = 1.0  # the least between two saves
_SAVING_SHARE = 0.05  # the most of a sweep's time that goes on them

Links = Link | Waveform | Iterable[Link | Waveform]
Progress = Callable[[Results, float], None]


def sweep(
    links: Links,
    ebn0_db: float | Iterable[float],
    *,
    min_errors: float = 200,
    max_bits: float = 1e7,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    papr: bool = False,
    spectrum: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Counts bit errors for each link at each Eb/N0, until `min_errors` or `max_bits`.

    The work runs on `workers` threads (one a core by default), or on the Dask cluster at
    `scheduler`. `out` is kept up to date during the run, and a sweep that finds its own earlier
    work there carries on from it. `progress` gets the results so far and the share that is done.

    In fading a point also waits for 100 frames in error, or `min_errors` if that is fewer. Limits
    are checked between runs of frames, so counts overshoot a little. One seed gives the same counts
    on any workers and after a resume, given the same build and kind of CPU.

    A sweep has at most 256 links, 5000 points, 1e12 bits a point and 1e14 in all, at -50 to 100 dB.
    The noise's tail ends at a probability of 1e-10, so trust no BER below 1e-8.

    A user's detector is called from this thread unless `workers` is above 1. With `scheduler` it is
    sent to the workers, with the code that it uses from its own folder; its libraries must be
    installed there. Its batches span many frames on a fixed, known channel, at most a frame in
    fading, and one symbol where echoes reach the next. An exception in it is raised here, with the
    results so far in its attribute `sweep_results`. `out` records a digest of the function and of
    the values that it uses, and does not resume if that has changed. The digest cannot see into
    files or compiled objects, so pass `overwrite` after changing one of those.
    """
    chosen, levels = _distinct(as_links(links)), _levels("ebn0_db", ebn0_db)
    min_errors = whole("min_errors", min_errors, 1, 1e18)
    max_bits = whole("max_bits", max_bits, 1, MAX_BITS)
    trials = [frame_trial(link, min_errors, max_bits) for link in chosen]
    shared: Parameters = {"min_errors": min_errors, "max_bits": max_bits}
    results = _plan("ebn0_db", trials, levels, seed, shared)
    if (count := len(chosen) * len(levels)) * max_bits > MAX_TOTAL_BITS:
        raise ValueError(
            f"{count} points of max_bits {max_bits:g} are too many; "
            f"the most is {MAX_TOTAL_BITS:g} bits"
        )
    pool = _open_pool(chosen, workers, scheduler)
    store = Store(out, results, overwrite)
    return _run(results, trials, pool, store, progress, papr=papr, spectrum=spectrum)


def sweep_packets(
    links: Links,
    snr_db: float | Iterable[float],
    *,
    min_errors: float = 100,
    max_packets: float = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    papr: bool = False,
    spectrum: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Sends whole packets at each SNR, until `min_errors` are lost or `max_packets` are sent.

    They pass through `dsp.Transmitter` and `dsp.Receiver`, which must find each frame by itself.
    The SNR is a burst's mean sample power over the noise variance. The rest is as for `sweep`.
    """
    chosen = _distinct([packet_link(link) for link in as_links(links)])
    min_errors = whole("min_errors", min_errors, 1, 1e18)
    max_packets = whole("max_packets", max_packets, 1, MAX_PACKETS)
    trials = [packet_trial(link, min_errors, max_packets) for link in chosen]
    shared: Parameters = {"min_errors": min_errors, "max_packets": max_packets}
    results = _plan("snr_db", trials, _levels("snr_db", snr_db), seed, shared)
    pool = _open_pool(chosen, workers, scheduler)
    store = Store(out, results, overwrite)
    return _run(results, trials, pool, store, progress, papr=papr, spectrum=spectrum)


def as_links(links: Links) -> list[Link]:
    given = at_most("links", links, MAX_LINKS)
    return [as_link(link) for link in given]


def _distinct(links: list[Link]) -> list[Link]:
    def key(link: Link) -> tuple[Any, ...]:
        return *link.to_dict().items(), callable(link.detector) and id(link.detector)

    return list({key(link): link for link in links}.values())


def _levels(name: str, values: float | Iterable[float]) -> list[float]:
    return list(dict.fromkeys(checked_level(name, x) for x in at_most(name, values, MAX_POINTS)))


def labels_of(links: list[Link]) -> list[str]:
    """Names each link by what sets it apart from the others."""
    rows = [link.to_dict() for link in links]
    fields = dict.fromkeys(name for row in rows for name in row if not name.endswith("_digest"))
    names = [name for name in fields if len({row.get(name) for row in rows}) > 1]
    if not names:
        names = ["alpha", "guard", "modulation", "channel"]
        names += ["fec"] * (links[0].waveform.fec != "none")
        names += ["detector"] * callable(links[0].detector)
    labels = [
        ", ".join(f"{n} {row.get(n, 'off')}".removesuffix(".0") for n in names) for row in rows
    ]
    # Two arrays of taps, or two lambdas, have the same name.
    return [
        f"{label} #{labels[: k + 1].count(label)}" if labels.count(label) > 1 else label
        for k, label in enumerate(labels)
    ]


def _plan(
    axis: str, trials: list[Trial], levels: list[float], seed: int, shared: Parameters
) -> Results:
    if (count := len(trials) * len(levels)) > MAX_POINTS:
        raise ValueError(f"the sweep has {count} points; the most is {MAX_POINTS}")
    curves = [
        Curve(
            label, trial.link.to_dict(), [Point(x, Tally(), {}, False, trial.burst) for x in levels]
        )
        for label, trial in zip(labels_of([trial.link for trial in trials]), trials, strict=True)
    ]
    return Results(axis, curves, {"seed": checked_seed(seed), **shared})


def _open_pool(
    links: list[Link], workers: int | None, scheduler: str | None
) -> AbstractContextManager[Workers]:
    # A user's function need not be safe in threads, and would hold the GIL for most of its time.
    if workers is None and any(callable(link.detector) for link in links):
        workers = 1
    return open_workers(workers, scheduler)


def _run(
    results: Results,
    trials: list[Trial],
    pool: AbstractContextManager[Workers],
    store: Store,
    progress: Progress | None,
    *,
    papr: bool,
    spectrum: bool,
) -> Results:
    links = [trial.link for trial in trials]
    functions = [link.detector for link in links if callable(link.detector)]
    seed = checked_seed(results.parameters["seed"])
    jobs = [
        Job(trial, point)
        for trial, curve in zip(trials, results.curves, strict=True)
        for point in curve.points
    ]
    next_save = 0.0

    def tick() -> None:
        nonlocal next_save
        if (start := time.monotonic()) >= next_save:
            store.save()
            next_save = start + max(_SAVE_SECONDS, (time.monotonic() - start) / _SAVING_SHARE)
        if progress:
            progress(results, sum(job.share_done for job in jobs) / len(jobs))

    with _user_code.running(functions), pool as running:
        try:
            tick()
            run_jobs(jobs, seed, running, tick)
            highest = max(job.point.level_db for job in jobs)
            add_traces(results.curves, links, highest, seed, papr, spectrum)
            return results
        except DetectorFailure as failure:
            error = failure.error
        finally:
            store.save()
    vars(error)["sweep_results"] = results
    raise error
