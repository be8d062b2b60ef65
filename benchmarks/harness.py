# SPDX-License-Identifier: GPL-3.0-or-later
"""The register of benchmarks, and their timing, tables and test signals."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Samples = NDArray[np.complex64]
#: Runs something once and returns the CPU seconds that count.
Trial = Callable[[], float]


@dataclass(frozen=True)
class Effort:
    scale: float
    rounds: int

    def count(self, full: float) -> int:
        return max(2, round(full * self.scale))

    def best(self, *trials: Trial) -> list[float]:
        """Each trial's least time. They take turns, so that a busy spell slows them all."""
        return np.min([[trial() for trial in trials] for _ in range(self.rounds)], axis=0).tolist()


@dataclass
class Table:
    header: Sequence[str]
    timed: bool = True  #: whether its figures depend on the machine
    rows: list[Sequence[str]] = field(default_factory=list)
    summary: Table | None = None  #: a shorter view of the same run, recorded as NAME-summary
    picture: Callable[[], Figure] | None = None  #: draws the same run, recorded as NAME.png

    def add(self, *cells: str) -> None:
        self.rows.append(cells)

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        lines = [self.header, ["-" * width for width in widths], *self.rows]
        return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


Measurement = Callable[[Effort], Table]


@dataclass(frozen=True)
class Benchmark:
    measure: Measurement
    slow: bool


BENCHMARKS: dict[str, Benchmark] = {}


class Unavailable(Exception):
    """This machine lacks something that a benchmark needs, so it is skipped."""


def benchmark(name: str, *, slow: bool = False) -> Callable[[Measurement], Measurement]:
    """Makes a function of this package `./run benchmarks NAME`.

    Its docstring states the method, and is published with its table. A `slow` one takes minutes,
    and runs only when it is named or with `--all`.
    """

    def register(measure: Measurement) -> Measurement:
        BENCHMARKS[name] = Benchmark(measure, slow)
        return measure

    return register


def timed(work: Callable[[], object]) -> Trial:
    """The CPU time of all the process's threads."""

    def trial() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return trial


def rounded(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def noise(shape: int | tuple[int, ...], variance: float, seed: int = 1) -> Samples:
    parts = np.random.default_rng(seed).standard_normal((*np.atleast_1d(shape), 2), np.float32)
    return np.float32(np.sqrt(variance / 2)) * parts.view(np.complex64)[..., 0]


def payloads(count: int, size: int) -> list[bytes]:
    rng = np.random.default_rng(0)
    return [rng.bytes(size) for _ in range(count)]


def bursts(w: sefdm.Waveform, sent: Sequence[bytes]) -> list[Samples]:
    tx = dsp.Transmitter(w)
    return [tx.transmit(payload) for payload in sent]


def on_air(frames: Sequence[Samples], snr_db: float, cfo: float, gap: int = 200) -> Samples:
    """One row a frame: a gap, the frame at a fractional delay of its own, an offset and noise.

    `cfo` is in cycles a sample. The frames are scaled to an rms of 0.25, which the SNR refers to.
    """
    x = np.array(frames)
    x = np.pad(x * (0.25 / np.sqrt(np.mean(abs(x) ** 2))), ((0, 0), (gap * 3 // 4, gap // 4)))
    delays = np.random.default_rng(2).random((len(x), 1))
    y = np.fft.ifft(np.fft.fft(x) * np.exp(-2j * np.pi * np.fft.fftfreq(x.shape[1], 1) * delays))
    y *= np.exp(2j * np.pi * cfo * np.arange(x.size)).reshape(x.shape)
    return y.astype(np.complex64) + noise(x.shape, 0.25**2 / 10 ** (snr_db / 10))


def receive(w: sefdm.Waveform, samples: Samples) -> int:
    """How many packets dsp.Receiver delivers."""
    rx = dsp.Receiver(w)
    return len(rx.receive(samples.ravel()) + rx.flush())
