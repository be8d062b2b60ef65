# SPDX-License-Identifier: GPL-3.0-or-later
"""What iterative decoding gains, where it converges, and how it scales over threads."""

from __future__ import annotations

import time
from functools import partial

from gnuradio import sefdm
from gnuradio.sefdm import _native, dsp, sim
from gnuradio.sefdm._names import NAMES

from .harness import Effort, Samples, Table, benchmark, bursts, on_air, payloads, rounded
from .thresholds import needed_snr_db


def packet_errors(link: sim.Link, ebn0_db: float, frames: int) -> float:
    """The share of these frames that the simulator loses."""
    results = sim.sweep(
        link, ebn0_db, min_errors=1e12, max_bits=frames * link.frame_bits, workers=1
    )
    return results.curves[0].points[0].per


@benchmark("known-channel", slow=True)
def known_channel(effort: Effort) -> Table:
    """Frames lost on `wlan` in white noise with a known channel, with the loop and in one pass."""
    header = ["Modulation", "Code", "alpha", "Bits", "Eb/N0, dB", "Frames", "Lost", "In one pass"]
    table = Table(header, timed=False)
    for modulation, fec, alpha, symbols, ebn0_db, frames in (
        ("qpsk", "conv-1/2", 0.5, 34, 3.7, 2000),
        ("16qam", "ldpc-1/2", 1, 17, 3.6, 2000),
        ("16qam", "conv-1/2", 0.667, 17, 6.05, 2000),
        ("qpsk", "matched-3/5", 0.8, 65, 1.7, 2000),
        ("16qam", "matched-2/5", 0.8, 49, 2.75, 2000),
        ("16qam", "matched-3/5", 0.8, 33, 4.65, 2000),
        ("16qam", "matched-3/5", 0.8, 33, 6, 20000),
    ):
        w = sefdm.Waveform.preset("wlan", modulation=modulation, fec=fec, alpha=alpha)
        link, count = sim.Link(w, frame_symbols=symbols), effort.count(frames)
        looped = packet_errors(link, ebn0_db, count)
        single = packet_errors(link.replace(iterations=1), ebn0_db, effort.count(100))
        table.add(
            *(modulation, f"`{fec}`", f"{alpha:g}", str(link.frame_bits), f"{ebn0_db:g}"),
            *(str(count), f"{100 * looped:.2f} %", f"{100 * single:.0f} %"),
        )
    return table


@benchmark("whole-packets", slow=True)
def whole_packets(effort: Effort) -> Table:
    """The SNR at which 90 % of whole packets arrive, with QPSK and `conv-1/2` in white noise.

    SNR is a burst's mean power over the noise in the whole sample rate. Alpha 0.5 takes half the
    band of alpha 1.
    """
    table = Table(["Preset", "Bytes", "alpha 1", "alpha 0.5", "alpha 0.5, one pass"], timed=False)
    for preset, size, cfo_hz, count in (
        ("wlan", 200, 20e3, 1000),
        ("nb-iot", 200, 5e3, 600),
        ("lte-5mhz", 200, 20e3, 1000),
        ("lte-5mhz", 1500, 20e3, 200),
    ):
        w = sefdm.Waveform.preset(preset, fec="conv-1/2")
        needed = partial(needed_snr_db, size=size, cfo_hz=cfo_hz)
        cells = (
            needed(w.replace(alpha=1), count=effort.count(count)),
            needed(w.replace(alpha=0.5), count=effort.count(count)),
            needed(w.replace(alpha=0.5), count=effort.count(count / 5), iterations=1),
        )
        table.add(f"`{preset}`", str(size), *(f"{snr_db:.1f} dB" for snr_db in cells))
    return table


@benchmark("convergence")
def convergence(effort: Effort) -> Table:
    """The least alpha at which the loop converges, and below which a warning is logged.

    These are the receiver's stored limits. Each was found by bisection, as the alpha at which 27 of
    30 frames of 200 bytes decode on `wlan`, with a known channel and an Eb/N0 of 30 dB.
    """
    table = Table(["Code", *(f"`{name}`" for name in NAMES["modulation"])], timed=False)
    for fec in NAMES["fec"][1:]:
        waveforms = (sefdm.Waveform(modulation=name, fec=fec) for name in NAMES["modulation"])
        table.add(f"`{fec}`", *(f"{_native.least_converging_alpha(w):g}" for w in waveforms))
    return table


def _wall_seconds(w: sefdm.Waveform, samples: Samples, threads: int) -> float:
    rx = dsp.Receiver(w, threads=threads)
    start = time.perf_counter()
    rx.receive(samples.ravel())
    return time.perf_counter() - start


@benchmark("threads")
def threads(effort: Effort) -> Table:
    """Packets a second by the clock, near their threshold, with one receiver thread and two."""
    table = Table(["Link", "Packets a second, one thread", "Two threads", "Speed-up"])
    wide = sefdm.Waveform.preset("lte-5mhz", alpha=1, fec="ldpc-1/2")
    for name, w, size, snr_db, count in (
        ("`wlan-half`, 200 bytes, 5 dB", sefdm.Waveform.preset("wlan-half"), 200, 5, 1000),
        ("`lte-5mhz`, alpha 1, `ldpc-1/2`, 1500 bytes, 0.2 dB", wide, 1500, 0.2, 300),
    ):
        count = effort.count(count)
        samples = on_air(bursts(w, payloads(count, size)), snr_db, 20e3 / w.sample_rate)
        one, two = effort.best(*(partial(_wall_seconds, w, samples, n) for n in (1, 2)))
        table.add(name, rounded(count / one), rounded(count / two), f"{one / two:.2f}")
    return table
