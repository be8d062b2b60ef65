# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands the frames of a sweep's points to workers, and decides when each point has enough.

A frame's random numbers depend only on the seed, its index and the level. A work unit is a run of
frames, and a point takes its units in order and may stop only between them. Counts therefore do
not depend on who ran which unit, or on when a sweep was interrupted.
"""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from ._curves import Point
from ._link import Link
from ._tally import Tally
from ._user_detector import DetectorFailure
from ._workers import Parcel, Workers

# After a user's detector has failed, the points before that one get this long to finish.
_GRACE_SECONDS = 10


@dataclasses.dataclass(frozen=True)
class Counts:
    """What a unit found. `means` are other measurements, averaged over its frames."""

    tally: Tally
    inexact: int | None
    means: dict[str, float]


@dataclasses.dataclass(frozen=True)
class Trial:
    """How the points of one link are counted."""

    link: Link
    run: Callable[[Link, float, int, range, Any], Counts]  # link, level, seed, frames, stop flag
    smallest_unit: int  # frames
    largest_unit: int
    max_frames: int
    min_errors: int  # a point may stop once it has these bit errors,
    min_frame_errors: int  # and these frames in error
    bit_rate: float  # bits a second, if every frame arrives
    burst: float | None = None  # see Tally.interval


def _run_unit(run: Callable[..., Counts], link: Link | Parcel, *arguments: Any) -> Any:
    try:
        return run(link.open() if isinstance(link, Parcel) else link, *arguments)
    except DetectorFailure as failure:  # as a value, so that no executor takes it for its own
        return failure


def _pooled(name: str, old: float, new: float, share: float) -> float:
    """The mean of two means, of which the new one has this share. An EVM is a root mean square."""
    if name == "evm":
        return math.sqrt(old**2 * (1 - share) + new**2 * share)
    return old * (1 - share) + new * share


class Job:
    """The progress of one point."""

    def __init__(self, trial: Trial, point: Point) -> None:
        self.trial, self.point = trial, point
        self.running = 0
        self._early: dict[int, Counts] = {}
        self._next = point.tally.frames
        point.complete = self._finished()

    def _unit_end(self, frame: int) -> int:
        """The end of the unit that holds `frame`. Units grow by half of all that went before."""
        end, largest = 0, self.trial.largest_unit
        while end <= frame:
            size = min(max(self.trial.smallest_unit, end // 2), largest)
            end += size * ((frame - end) // size + 1 if size == largest else 1)
        return end

    def _finished(self) -> bool:
        tally, trial = self.point.tally, self.trial
        if tally.frames >= trial.max_frames:
            return True
        enough = tally.errors >= trial.min_errors and tally.frame_errors >= trial.min_frame_errors
        return enough and self._unit_end(tally.frames - 1) == tally.frames

    @property
    def wants_work(self) -> bool:
        return not self.point.complete and self._next < self.trial.max_frames

    def take_unit(self) -> range:
        frames = range(self._next, min(self._unit_end(self._next), self.trial.max_frames))
        self._next = frames.stop
        return frames

    def accept(self, frames: range, counts: Counts) -> None:
        self._early[frames.start] = counts
        while not self.point.complete and self.point.tally.frames in self._early:
            self._add(self._early.pop(self.point.tally.frames))

    def _add(self, counts: Counts) -> None:
        point = self.point
        tally = point.tally + counts.tally
        share = counts.tally.frames / tally.frames
        extra = {k: _pooled(k, point.extra.get(k, 0), v, share) for k, v in counts.means.items()}
        extra["throughput_bps"] = self.trial.bit_rate * (1 - tally.per)
        inexact = None if counts.inexact is None else (point.inexact or 0) + counts.inexact
        point.tally, point.extra, point.inexact = tally, extra, inexact
        point.complete = self._finished()

    @property
    def share_done(self) -> float:
        tally, trial = self.point.tally, self.trial
        errors = tally.errors / trial.min_errors
        if trial.min_frame_errors:
            errors = min(errors, tally.frame_errors / trial.min_frame_errors)
        nearer = max(errors, tally.frames / trial.max_frames)  # of the two limits
        return 1.0 if self.point.complete else min(nearer, 0.99)


def run_jobs(jobs: list[Job], seed: int, workers: Workers, tick: Callable[[], None]) -> None:
    """Runs until every point is complete. If a user's detector fails, raises DetectorFailure."""
    links = {id(job.trial): job.trial.link for job in jobs}
    parcels = {key: workers.pack(link) for key, link in links.items()}
    running: dict[Future[Any], tuple[Job, range]] = {}
    failure, deadline = None, math.inf
    while (jobs := [job for job in jobs if not job.point.complete]) and time.monotonic() < deadline:
        while len(running) < 2 * workers.count:
            # Points finish roughly in order, and a second unit of one point may prove needless.
            ready = [job for job in jobs if job.wants_work][: 2 * workers.count]
            if not ready:
                break
            job = min(ready, key=lambda job: job.running)
            frames = job.take_unit()
            job.running += 1
            unit = job.trial.run, parcels[id(job.trial)], job.point.level_db, seed, frames
            submit = workers.submit_users if callable(job.trial.link.detector) else workers.submit
            running[submit(_run_unit, *unit)] = job, frames
        for future in workers.wait(running):
            job, frames = running.pop(future)
            job.running -= 1
            result = future.result()
            if not isinstance(result, DetectorFailure):
                job.accept(frames, result)
            elif job in jobs:
                failure, jobs = failure or result, jobs[: jobs.index(job)]
                deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
        tick()
    if failure is not None:
        raise failure
