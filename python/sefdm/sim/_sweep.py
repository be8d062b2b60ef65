# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate sweeps.

A frame's random numbers depend only on the seed, its index and the Eb/N0. A work unit is a run of
frames, and a point takes its units in order and may stop only between them. Counts therefore do
not depend on who ran which unit, or on when a sweep was interrupted.
"""

from __future__ import annotations

import dataclasses
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

import numpy as np

from .._waveform import Waveform
from ._link import Link, number, simulator, whole
from ._results import Curve, Point, Results
from ._signal import add_traces
from ._store import Store
from ._tally import Tally
from ._workers import Workers, open_workers

MAX_POINTS = 5000
MAX_LINKS = 256
MAX_BITS = 10**12
MAX_TOTAL_BITS = 10**14
_UNIT_SAMPLES = 1 << 22  # the largest unit: about a tenth of a second
_FADED_FRAMES = 100  # frames in error before a fading point may stop
_SAVE_SECONDS = 1.0

Counts = tuple[Tally, float]


def _run_unit(link: Link, ebn0_db: float, seed: int, frames: range, stop: Any) -> Counts:
    indices = np.arange(frames.start, frames.stop)
    errors, mse = simulator(link, seed).run(ebn0_db, indices, stop)
    return Tally.of(errors, link.frame_bits), float(mse.sum())


@dataclasses.dataclass(eq=False)
class _Job:
    """The progress of one point."""

    link: Link
    point: Point
    min_errors: int
    max_bits: int

    def __post_init__(self) -> None:
        link = self.link
        self._fading = link.channel != "awgn"
        self._last_frame = -(-self.max_bits // link.frame_bits)
        self._largest = max(1, _UNIT_SAMPLES // (link._data_symbols * link.waveform.symbol_period))
        self._early: dict[int, Counts] = {}
        self._next = self.point.tally.frames
        self.running = 0
        self.point.complete = self._finished()

    def _unit_end(self, frame: int) -> int:
        """The end of the unit that holds `frame`. Units grow by half of all that went before."""
        end, least = 0, 128 if self._fading else 16
        while end <= frame:
            size = min(max(least, end // 2), self._largest)
            end += size * ((frame - end) // size + 1 if size == self._largest else 1)
        return end

    def _finished(self) -> bool:
        tally = self.point.tally
        if tally.frames >= self._last_frame:
            return True
        if tally.errors < self.min_errors or self._unit_end(tally.frames - 1) != tally.frames:
            return False
        return not self._fading or tally.frame_errors >= min(self.min_errors, _FADED_FRAMES)

    @property
    def wants_work(self) -> bool:
        return not self.point.complete and self._next < self._last_frame

    def take_unit(self) -> range:
        frames = range(self._next, min(self._unit_end(self._next), self._last_frame))
        self._next = frames.stop
        return frames

    def accept(self, frames: range, counts: Counts) -> None:
        point = self.point
        self._early[frames.start] = counts
        while not point.complete and point.tally.frames in self._early:
            tally, mse = self._early.pop(point.tally.frames)
            mse += point.extra.get("mse", 0.0) * point.tally.frames
            total = point.tally + tally
            extra = {"mse": mse / total.frames} if self.link.csi == "estimated" else {}
            point.tally, point.extra = total, extra
            point.complete = self._finished()

    @property
    def share_done(self) -> float:
        tally = self.point.tally
        nearest = max(tally.errors / self.min_errors, tally.frames / self._last_frame)
        return 1.0 if self.point.complete else min(nearest, 0.99)


def _run_jobs(jobs: list[_Job], seed: int, workers: Workers, tick: Callable[[], None]) -> None:
    running: dict[Future[Counts], tuple[_Job, range]] = {}
    while jobs := [job for job in jobs if not job.point.complete]:
        while len(running) < 2 * workers.count:
            # Points finish roughly in order, and a second unit of one point may prove needless.
            ready = [job for job in jobs if job.wants_work][: 2 * workers.count]
            if not ready:
                break
            job = min(ready, key=lambda job: job.running)
            frames = job.take_unit()
            job.running += 1
            future = workers.submit(_run_unit, job.link, job.point.level_db, seed, frames)
            running[future] = job, frames
        for future in workers.wait(running):
            job, frames = running.pop(future)
            job.running -= 1
            job.accept(frames, future.result())
        tick()


def _at_most(name: str, values: Any, most: int) -> list[Any]:
    """One value or many as a list, without reading an endless iterable to its end."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    if isinstance(values, np.ndarray):
        values, many = values.flat, True
    items = [item for _, item in zip(range(most + 1), values, strict=False)] if many else [values]
    if not items:
        raise ValueError(f"{name} is empty; a sweep needs at least one value")
    if len(items) > most:
        raise ValueError(f"{name} has more than {most} values, the most that a sweep takes")
    return items


def _labels(links: list[Link]) -> list[str]:
    """Names each link by what sets it apart from the others."""
    rows = [link.to_dict() for link in links]
    names = [name for name in rows[0] if len({row[name] for row in rows}) > 1]
    names = names or ["alpha", "guard", "modulation", "channel"]
    return [", ".join(f"{n} {row[n]}".removesuffix(".0") for n in names) for row in rows]


def _burst(link: Link) -> float | None:
    """Without memory from symbol to symbol, one unlucky event spoils little."""
    w = link.waveform
    if link.channel != "awgn" or link.csi != "perfect" or w.fec != "none":
        return None
    return 1 if w.dft_len == w.symbol_len else max(1, min(w.bits_per_symbol / 2, 4))


def plan(links: list[Link], levels: list[float], seed: int, errors: int, bits: int) -> Results:
    count = len(links) * len(levels)
    if count > MAX_POINTS:
        raise ValueError(f"the sweep has {count} points; the most is {MAX_POINTS}")
    if count * bits > MAX_TOTAL_BITS:
        raise ValueError(
            f"{count} points of max_bits {bits:g} are too many; the most is {MAX_TOTAL_BITS:g} bits"
        )
    curves = [
        Curve(label, link.to_dict(), [Point(x, Tally(), {}, False, _burst(link)) for x in levels])
        for label, link in zip(_labels(links), links, strict=True)
    ]
    return Results("ebn0_db", curves, {"seed": seed, "min_errors": errors, "max_bits": bits})


def sweep(
    links: Link | Waveform | Iterable[Link | Waveform],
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
    progress: Callable[[Results, float], None] | None = None,
) -> Results:
    """Counts bit errors for each link at each Eb/N0, until `min_errors` or `max_bits`.

    The work runs on `workers` threads (one a core by default), or on the Dask cluster at
    `scheduler`. `out` is kept up to date during the run, and a sweep that finds its own earlier
    work there carries on from it. `progress` gets the results so far and the share that is done.
    """
    given = _at_most("links", links, MAX_LINKS)
    chosen = list(dict.fromkeys(link if isinstance(link, Link) else Link(link) for link in given))
    levels = [number("ebn0_db", x, -50, 100) for x in _at_most("ebn0_db", ebn0_db, MAX_POINTS)]
    min_errors = whole("min_errors", min_errors, 1, 1e18)
    max_bits = whole("max_bits", max_bits, 1, MAX_BITS)
    seed = whole("seed", seed, 0, 2**64 - 1)
    results = plan(chosen, list(dict.fromkeys(x + 0.0 for x in levels)), seed, min_errors, max_bits)
    pool = open_workers(workers, scheduler)
    store = Store(out, results, overwrite)
    jobs = [
        _Job(link, point, min_errors, max_bits)
        for link, curve in zip(chosen, results.curves, strict=True)
        for point in curve.points
    ]
    next_save = 0.0

    def tick() -> None:
        nonlocal next_save
        if (start := time.monotonic()) >= next_save:
            store.save()
            next_save = start + max(_SAVE_SECONDS, 20 * (time.monotonic() - start))
        if progress:
            progress(results, sum(job.share_done for job in jobs) / len(jobs))

    with pool as running:
        try:
            tick()
            _run_jobs(jobs, seed, running, tick)
            for link, curve in zip(chosen, results.curves, strict=True):
                add_traces(curve, link, max(levels), seed, papr, spectrum)
        finally:
            store.save()
    return results
