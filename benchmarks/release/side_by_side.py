# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the same jobs under a built release and under this version.

A busy neighbour changes each core's speed for seconds at a time. So the two versions wait in
processes on one core, run a job of some milliseconds in turn, and only neighbouring runs are
compared.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from statistics import median

from gnuradio import sefdm
from gnuradio.sefdm import dsp, sim

from .. import flowgraphs, hard_frames
from ..detectors import Problem
from ..harness import Trial, bursts, noise, on_air, payloads, receive, timed
from ..ratios import CFO, PAYLOAD_LEN, WLAN
from .common import matching

_TURNS = 21
#: Preset, code, payload bytes, and a weak SNR in dB: the links of the release's real-time table.
_LINKS = (
    ("nb-iot", "none", 100, 4),
    ("nb-iot-30k", "none", 100, 7),
    ("cp-free-ofdm", "none", 2000, 24),
    ("wlan", "none", 200, 11),
    ("wlan", "conv-1/2", 200, 6),
    ("wlan", "ldpc-1/2", 200, 5),
    ("wlan-half", "conv-1/2", 200, 5),
    ("lte-5mhz", "none", 1500, 12),
    ("lte-5mhz", "conv-1/2", 1500, 7),
    ("lte-5mhz", "ldpc-1/2", 1500, 5),
)
_STRONG_DB = 30
_BYTES_A_JOB = 20_000
_SIMULATED_BITS = 1e6
_PACKETS = 500

#: Does a job once, and returns its rate.
Job = Callable[[], float]


def _rate_of(amount: float, trial: Trial) -> Job:
    return lambda: amount / trial()


def _detecting() -> Job:
    problem = Problem(sefdm.Waveform.preset("nb-iot"), 8, 30_000)
    detector = dsp.Detector(problem.matrix, "qpsk", "sphere")
    return _rate_of(len(problem.y), timed(partial(detector.detect, problem.y, problem.noise_var)))


def _synchronising() -> Job:
    samples = noise(4_000_000, 1)
    return _rate_of(samples.size / 1e6, flowgraphs.Playback(samples, flowgraphs.our_sync))


def _transmitting() -> Job:
    sent = payloads(_PACKETS, PAYLOAD_LEN)
    return _rate_of(_PACKETS, partial(flowgraphs.time_our_tx, WLAN, sent))


def _receiving_in_a_flowgraph(w: sefdm.Waveform, snr_db: float) -> Job:
    samples = on_air(bursts(w, payloads(_PACKETS, PAYLOAD_LEN)), snr_db, CFO)
    return _rate_of(_PACKETS, flowgraphs.Playback(samples, flowgraphs.our_rx(w)))


def _receiving(preset: str, fec: str, size: int, snr_db: float) -> Job:
    w = sefdm.Waveform.preset(preset, fec=fec)
    samples = on_air(bursts(w, payloads(_BYTES_A_JOB // size, size)), snr_db, 5e3 / w.sample_rate)
    return _rate_of(samples.size / w.sample_rate, timed(partial(receive, w, samples)))


def _simulating(preset: str, fading: bool, ebn0_db: float) -> Job:
    link = sim.Link(sefdm.Waveform.preset(preset))
    if fading:
        link = sim.Link(link.waveform.replace(guard="cp"), channel="tdl-c", csi="one-pilot")
    limits = {"min_errors": 1e12, "max_bits": _SIMULATED_BITS, "workers": 1}
    return _rate_of(_SIMULATED_BITS / 1e6, timed(partial(sim.sweep, link, ebn0_db, **limits)))


_JOBS: dict[str, Callable[[], Job]] = {
    "Sphere decoding, vectors": _detecting,
    "`schmidl_cox_sync` on noise, Msamples": _synchronising,
    "`packet_tx`, packets": _transmitting,
    "`packet_rx`, alpha 1, CP, packets": partial(
        _receiving_in_a_flowgraph, WLAN.replace(alpha=1, guard="cp"), 25
    ),
    "`packet_rx`, alpha 0.8, ZP, packets": partial(_receiving_in_a_flowgraph, WLAN, 25),
    "The same at 11 dB": partial(_receiving_in_a_flowgraph, WLAN, 11),
    **{
        f"`{preset}`, code {fec}, {snr_db} dB, times real time": partial(
            _receiving, preset, fec, size, snr_db
        )
        for preset, fec, size, weak_db in _LINKS
        for snr_db in (_STRONG_DB, weak_db)
    },
    **{
        f"{name}, times real time": partial(hard_frames.real_time_multiple, name)
        for name in hard_frames.INPUTS
    },
    "Simulator, `cp-free-ofdm`, TDL-C, Mbit": partial(_simulating, "cp-free-ofdm", True, 18),
    "Simulator, `nb-iot`, Mbit": partial(_simulating, "nb-iot", False, 8),
    "Simulator, `lte-5mhz`, Mbit": partial(_simulating, "lte-5mhz", False, 8),
}


def serve() -> None:
    """Answers each job's name with its rate."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    prepared = cache(lambda name: _JOBS[name]())
    for line in sys.stdin:
        print(prepared(line.strip())(), flush=True)


def _start(python: Path | str) -> subprocess.Popen[str]:
    command, pipe = [python, "-c", f"from {__name__} import serve; serve()"], subprocess.PIPE
    root = Path(__file__).parents[2]
    return subprocess.Popen(command, cwd=root, stdin=pipe, stdout=pipe, text=True)


def _ask(server: subprocess.Popen[str], name: str) -> float:
    assert server.stdin and server.stdout
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def rates(release: Path, words: Sequence[str]) -> dict[str, tuple[float, float]]:
    """For each job, the release's median rate, and that times the median ratio of ours to it."""
    found = {}
    with _start(release) as old, _start(sys.executable) as new:
        for name in matching(_JOBS, words):
            pairs = [(_ask(old, name), _ask(new, name)) for _ in range(_TURNS)]
            before = median(theirs for theirs, _ in pairs)
            found[name] = before, before * median(ours / theirs for theirs, ours in pairs)
    return found
