# SPDX-License-Identifier: GPL-3.0-or-later
"""A long stream of frames, noise and faults through packet_rx, under the scheduler.

`python -m support.soak [SAMPLES]` shares the samples among every preset and guard. It exits with 1
if frames are lost that should not be (see traffic.py), on a wrong payload, or if memory grows.
"""

import ctypes
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr, sefdm

from . import air
from .flowgraphs import payload_of, time_tag
from .traffic import Traffic

SAMPLES = 3e8
PDUS = pmt.intern("pdus")


def resident_mb():
    ctypes.CDLL(None).malloc_trim(0)  # what the traffic's own large arrays have left behind
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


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
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.take)

    def take(self, message):
        self.traffic.deliver(payload_of(message))

    def stop(self):
        while self.nmsgs(PDUS):  # the end of the stream can overtake the last messages
            self.take(self.delete_head_nowait(PDUS))
        return True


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
    return traffic.outcome


def main(samples):
    links = [
        *itertools.product(air.PRESETS, air.GUARDS),
        ("wlan-half", "zp"),
        ("wlan-matched", "zp"),
    ]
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
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else SAMPLES))
