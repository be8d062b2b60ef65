# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the simulations that figures ask for.

Every simulation is cut into the same batches of channel draws. Leaving out one batch at a time
then gives an interval for any quantity, such as the distance in dB between two curves.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...dsp._emission import Emission, emission
from .. import _signal
from .._link import Link, simulator
from .._packets import count_packets
from .._signal import Papr, Spectrum, Values
from .._workers import Workers

BATCHES = 16

Key = TypeVar("Key")
Sample = tuple[NDArray[np.int64], Values]  # frame indices, and the frames that each stands for


@dataclasses.dataclass(frozen=True)
class Draws:
    """How many channel draws a point has.

    Rare errors come from rare fades. With `thin_above`, a draw of `reference` whose weakest
    subcarrier has a power gain g above it is run with probability thin_above / g, and weighted by
    the inverse. The estimate stays unbiased, at a small part of the work.
    """

    count: int
    thin_above: float | None = None
    reference: Link | None = None

    def at(self, ebn0_db: float) -> Draws:
        """At a low Eb/N0 errors are common, and deep fades only slow the sphere decoder."""
        return Draws(self.count // 100) if self.thin_above and ebn0_db < 14 else self


@dataclasses.dataclass(frozen=True)
class Cell:
    """One simulation. `run` names what it measures, as a key of _UNITS."""

    link: Link
    ebn0_db: float
    draws: Draws
    run: str = "errors"


def _sample(draws: Draws, batch: int, size: int, seed: int, stop: Any) -> Sample:
    frames = np.arange(batch * size, (batch + 1) * size)
    if draws.thin_above is None or draws.reference is None:
        return frames, np.ones(size)
    gains = simulator(draws.reference, seed).weakest_gains(frames).astype(float)
    weights = np.maximum(gains / draws.thin_above, 1)
    kept = np.random.default_rng([seed, batch]).random(size) * weights < 1
    return frames[kept], weights[kept]


def _count_errors(cell: Cell, samples: list[Sample], size: int, seed: int, stop: Any) -> Values:
    """The BER and the estimation error of each batch."""
    kernel, rows = simulator(cell.link, seed), []
    for frames, weights in samples:
        found = kernel.run(cell.ebn0_db, frames, stop)
        errors, mse = found["errors"], found["mse"]
        rows.append([np.sum(errors * weights) / cell.link.frame_bits, np.sum(mse * weights)])
    return np.array(rows) / size


def _observe(cell: Cell, samples: list[Sample], size: int, seed: int, stop: Any) -> Values:
    """Of each batch: a symbol's energy, two moments of emission, the CCDF and the spectrum."""
    link, w, rows = cell.link, cell.link.waveform, []
    for batch in range(len(samples)):
        total: Any = 0
        for sent in _signal.bursts(
            link, cell.ebn0_db, seed, range(batch * size, (batch + 1) * size)
        ):
            power = _signal.periodograms(link, sent)
            outside = _signal.out_of_band(w, power)
            energy = np.sum(np.abs(sent) ** 2) / link._data_symbols
            peaks = _signal.count_peaks(w, sent) / link._data_symbols
            total += np.r_[energy, outside.sum(), np.sum(outside**2), peaks, power.sum(axis=0)]
        rows.append(total / size)
    return np.array(rows)


def _emit(cell: Cell, samples: list[Sample], size: int, seed: int, stop: Any) -> Values:
    """The spectrum of each batch's whole frames, in the bins of a periodogram."""
    link, rows = cell.link, []
    edges = np.linspace(0, 1, 8 * link.waveform.dft_len + 1)
    for own_seed in np.random.SeedSequence(seed).generate_state(len(samples)):
        power = emission(link.waveform, link.shaped, frames=size, seed=int(own_seed)).power
        below = np.interp(edges, np.linspace(0, 1, len(power) + 1), np.r_[0, np.cumsum(power)])
        rows.append(np.diff(below))
    return np.array(rows)


def _deliver(cell: Cell, samples: list[Sample], size: int, seed: int, stop: Any) -> Values:
    """The share of each batch's whole packets that arrive. The cell's level is their SNR."""
    batches = (range(k * size, (k + 1) * size) for k in range(len(samples)))
    counts = (count_packets(cell.link, cell.ebn0_db, seed, batch, stop) for batch in batches)
    return np.array([[1 - count.tally.per] for count in counts])


_UNITS = {"errors": _count_errors, "signal": _observe, "frames": _emit, "packets": _deliver}


class Data:
    """The simulations' results, over all batches but `left_out`."""

    def __init__(self, batches: dict[Cell, Values], left_out: int | None = None) -> None:
        self._batches, self._left_out = batches, left_out

    def jackknife(self) -> list[Data]:
        return [Data(self._batches, batch) for batch in range(BATCHES)]

    def _mean(self, cell: Cell) -> Values:
        rows = self._batches[cell]
        return (rows if self._left_out is None else np.delete(rows, self._left_out, 0)).mean(axis=0)

    def _sent(self, cell: Cell) -> Values:
        return self._mean(dataclasses.replace(cell, run="signal"))

    def ber(self, cell: Cell) -> float:
        return self._mean(cell)[0]

    def mse(self, cell: Cell) -> float:
        return self._mean(cell)[1]

    def energy(self, cell: Cell) -> float:
        """Of a symbol as it is sent, with its guard."""
        return self._sent(cell)[0]

    def emission(self, cell: Cell) -> tuple[float, float]:
        """Out-of-band over in-band power: its mean and standard deviation over frames."""
        mean, square = self._sent(cell)[1:3]
        return mean, np.sqrt(max(square - mean**2, 0))

    def papr(self, cell: Cell) -> Papr:
        return Papr(_signal.PAPR_GRID_DB, self._sent(cell)[3 : 3 + len(_signal.PAPR_GRID_DB)])

    def spectrum(self, cell: Cell) -> Spectrum:
        power = self._sent(cell)[3 + len(_signal.PAPR_GRID_DB) :]
        return _signal.to_spectrum(cell.link.waveform, power)

    def frame_emission(self, cell: Cell) -> Emission:
        w = cell.link.waveform
        power = self._mean(dataclasses.replace(cell, run="frames"))[: 8 * w.dft_len]
        low, high = _signal.own_band(w)
        hz = ((np.arange(len(power)) + 0.5) / len(power) - 0.5) * w.sample_rate
        return Emission(hz, power, high - low)

    def delivered(self, cell: Cell) -> float:
        return self._mean(dataclasses.replace(cell, run="packets"))[0]


class _Recorder(Data):
    """Notes which cells are asked for, and answers with ones."""

    def __init__(self) -> None:
        self.cells: dict[Cell, None] = {}

    def _mean(self, cell: Cell) -> Values:
        self.cells[cell] = None
        return np.ones(3 + len(_signal.PAPR_GRID_DB) + 8 * cell.link.waveform.dft_len)


def _run_all(
    workers: Workers, units: Iterable[tuple[Key, tuple[Any, ...]]], tick: Callable[[int], None]
) -> dict[Key, Any]:
    results: dict[Key, Any] = {}
    running: dict[Future[Any], Key] = {}

    def collect() -> None:
        for future in workers.wait(running):
            results[running.pop(future)] = future.result()
        tick(len(results))

    for key, unit in units:
        while len(running) >= 2 * workers.count:
            collect()
        running[workers.submit(*unit)] = key
    while running:
        collect()
    return results


def gather(
    use: Callable[[Data], None],
    share: float,
    seed: int,
    workers: Workers,
    progress: Callable[[float], None],
) -> Data:
    """Simulates every cell that `use` reads, once each, with a `share` of its draws."""
    recorder = _Recorder()
    use(recorder)
    cells = recorder.cells
    sizes = {cell.draws: max(1, round(cell.draws.count * share / BATCHES)) for cell in cells}
    wanted = [(draws, batch) for draws in sizes for batch in range(BATCHES)]
    samples = _run_all(
        workers, ((key, (_sample, *key, sizes[key[0]], seed)) for key in wanted), lambda _: None
    )

    def unit(cell: Cell) -> tuple[Any, ...]:
        mine = [samples[cell.draws, batch] for batch in range(BATCHES)]
        return _UNITS[cell.run], cell, mine, sizes[cell.draws], seed

    units = ((cell, unit(cell)) for cell in cells)
    return Data(_run_all(workers, units, lambda done: progress(done / len(cells))))
