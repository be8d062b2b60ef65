# SPDX-License-Identifier: GPL-3.0-or-later
"""What iterative decoding gains, where it converges, and how it scales over threads."""

from __future__ import annotations

import time
from functools import partial

from gnuradio import sefdm
from gnuradio.sefdm import _native, dsp, sim

from .harness import Effort, Samples, Table, bursts, on_air, payloads, rounded
from .thresholds import needed_snr_db

MODULATIONS = ("bpsk", "qpsk", "16qam", "64qam", "256qam")
CODES = ("conv-1/2", "conv-3/4", "ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")


def _packet_errors(link: sim.Link, ebn0_db: float, frames: int) -> float:
    results = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=frames * link.frame_bits)
    return results.curves[0].points[0].per


def known_channel(effort: Effort) -> Table:
    header = ["Modulation", "Code", "alpha", "bit/s/Hz", "Eb/N0, dB", "Packet errors", "One pass"]
    table = Table(header, timed=False)
    for modulation, fec, alpha, symbols, ebn0_db in (
        ("qpsk", "conv-1/2", 0.5, 34, 3.7),
        ("16qam", "ldpc-1/2", 1, 17, 3.6),
        ("16qam", "conv-1/2", 0.667, 17, 6.05),
    ):
        w = sefdm.Waveform.preset("wlan", modulation=modulation, fec=fec, alpha=alpha)
        link = sim.Link(w, frame_symbols=symbols)
        looped = _packet_errors(link, ebn0_db, effort.count(3000))
        single = _packet_errors(link.replace(iterations=1), ebn0_db, effort.count(1000))
        efficiency = w.bits_per_symbol / w.subcarriers / 2 / w.effective_alpha
        shares = (f"{100 * share:.1f} %" for share in (looped, single))
        table.add(modulation, fec, f"{alpha:g}", f"{efficiency:.0f}", f"{ebn0_db:g}", *shares)
    return table


def whole_packets(effort: Effort) -> Table:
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


def convergence(effort: Effort) -> Table:
    """The limits that the receiver warns by."""
    table = Table(["Code", *(f"`{name}`" for name in MODULATIONS)], timed=False)
    for fec in CODES:
        waveforms = (sefdm.Waveform(modulation=name, fec=fec) for name in MODULATIONS)
        table.add(f"`{fec}`", *(f"{_native.least_converging_alpha(w):g}" for w in waveforms))
    return table


def _wall_seconds(w: sefdm.Waveform, samples: Samples, threads: int) -> float:
    rx = dsp.Receiver(w, threads=threads)
    start = time.perf_counter()
    rx.receive(samples.ravel())
    return time.perf_counter() - start


def threads(effort: Effort) -> Table:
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
