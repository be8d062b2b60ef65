# SPDX-License-Identifier: GPL-3.0-or-later
"""A long stream of frames, noise and faults through packet_rx, under the scheduler.

`python -m support.soak [SAMPLES]` shares 10^9 samples among every preset and guard, and exits with
1 on a lost undamaged frame, a wrong payload, or memory that grows.
"""

import collections
import ctypes
import dataclasses
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr, sefdm
from gnuradio.sefdm import dsp

from . import air
from .draws import noise
from .flowgraphs import payload_of, time_tag

GROWTH_MB = 8


@dataclasses.dataclass
class Outcome:
    samples: int = 0
    undamaged: int = 0
    damaged: int = 0
    lost: int = 0
    wrong: int = 0
    growth_mb: float = 0  #: of resident memory, after the first quarter of the stream

    @property
    def passed(self):
        return self.lost == self.wrong == 0 and self.growth_mb < GROWTH_MB


def resident_mb():
    ctypes.CDLL(None).malloc_trim(0)  # what the traffic's own large arrays have left behind
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


class Traffic:
    """Makes the stream, and judges what is delivered. It remembers only frames on their way."""

    def __init__(self, w, seed):
        self.w, self.rng, self.tx = w, np.random.default_rng(seed), dsp.Transmitter(w)
        self.hiss = noise(1 << 20, seed).astype(np.complex64)
        self.pending = collections.deque()
        self.outcome = Outcome()

    def noise(self, count):
        start = self.rng.integers(len(self.hiss) - count)
        return self.hiss[start : start + count]

    def tone(self, count, frequency):
        return np.exp(2j * np.pi * (frequency * np.arange(count) + self.rng.random()))

    def frame(self):
        """A frame's samples, and whether samples are missing after them."""
        rng = self.rng
        # The longest frames also come first, so that buffers reach their full size early.
        longest = rng.random() < 0.01 or self.tx.sequence < 2
        payload = rng.bytes(4096 if longest else int(rng.integers(8, 400)))
        x = self.tx.transmit(payload)
        fault = rng.choice(
            ["none", "cut", "overflow", "nan", "jam"], p=[0.8, 0.05, 0.05, 0.05, 0.05]
        )
        at = rng.integers(1, len(x))
        if fault in ("cut", "overflow"):
            x = x[:at]
        elif fault == "nan":
            x[at : at + 300 : 3] = rng.choice([np.nan, np.inf, -np.inf])
        elif fault == "jam":
            x[at : at + 500] = self.noise(len(x[at : at + 500]))
        self.pending.append((payload, fault == "none"))
        self.outcome.undamaged += fault == "none"
        self.outcome.damaged += fault != "none"
        return x, fault == "overflow"

    def scene(self):
        """A few frames from one sender, then something else. Returns samples, and gaps in them."""
        rng, w = self.rng, self.w
        parts, gaps = [np.zeros(64, np.complex64)], []
        for _ in range(rng.integers(1, 8)):
            x, overflow = self.frame()
            parts.append(x)
            if overflow:
                gaps.append(sum(map(len, parts)))
            parts.append(np.zeros(rng.choice([0, rng.integers(2000)]), np.complex64))
        x = np.concatenate([*parts, parts[0]])
        snr_db = 25 if w.modulation == "qpsk" else 38
        floor, level = 0.25 * 10 ** (-snr_db / 20), 10 ** rng.uniform(-3, 3)
        with np.errstate(invalid="ignore"):
            x *= self.tone(len(x), rng.uniform(-2.5, 2.5) / w.symbol_len)
            x += floor * self.noise(len(x)) + rng.choice([0, 0.25j])
            count = rng.integers(1000, 30_000)
            idle = rng.choice([0, floor]) * self.noise(count)
            if rng.random() < 0.4:
                idle = idle + 0.2 * self.tone(count, rng.choice([0, rng.uniform(-0.5, 0.5)]))
            return (level * np.concatenate([x, idle])).astype(np.complex64), gaps

    def deliver(self, payload):
        if not any(payload == sent for sent, _ in list(self.pending)):
            self.outcome.wrong += 1
            return
        while (passed := self.pending.popleft())[0] != payload:
            self.outcome.lost += passed[1]


class Source(gr.sync_block):
    def __init__(self, traffic, samples):
        super().__init__("soak_source", None, [np.complex64])
        self.traffic, self.samples, self.rest, self.memory = traffic, samples, [], None

    def work(self, _, outputs):
        outcome = self.traffic.outcome
        if not len(self.rest):
            self.rest = []
            if outcome.samples >= self.samples / 4:
                self.memory = self.memory or resident_mb()
            if outcome.samples >= self.samples:
                outcome.growth_mb = round(resident_mb() - self.memory, 1)
                return -1
            self.rest, gaps = self.traffic.scene()
            for gap in gaps:
                self.add_item_tag(0, time_tag(outcome.samples + gap, outcome.samples + gap, 0.0))
            outcome.samples += len(self.rest)
        count = min(len(self.rest), len(outputs[0]))
        outputs[0][:count], self.rest = self.rest[:count], self.rest[count:]
        return count


class Judge(gr.basic_block):
    def __init__(self, traffic):
        super().__init__("soak_judge", None, None)
        self.traffic = traffic
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.take)

    def take(self, message):
        self.traffic.deliver(payload_of(message))


def soak(w, samples, seed=0):
    traffic = Traffic(w, seed)
    graph, source, rx, judge = (
        gr.top_block(),
        Source(traffic, samples),
        sefdm.packet_rx(w),
        Judge(traffic),
    )
    graph.connect(source, rx)
    graph.msg_connect(rx, "pdus", judge, "pdus")
    graph.run()
    traffic.outcome.lost += sum(undamaged for _, undamaged in traffic.pending)
    return traffic.outcome


def main(samples):
    links = list(itertools.product(air.PRESETS, air.GUARDS))
    waveforms = [sefdm.Waveform.preset(name, guard=guard) for name, guard in links]
    passed = True
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        shares = [samples / len(links)] * len(links)
        outcomes = pool.map(soak, waveforms, shares, itertools.count())
        for link, outcome in zip(links, outcomes, strict=True):
            print(*link, outcome, flush=True)
            passed &= outcome.passed
    print("The soak passes" if passed else "The soak fails")
    return not passed


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 1e9))
