# SPDX-License-Identifier: GPL-3.0-or-later
"""What each modem delivers through the faults of two radios in a shared band, and how fast the
resampler is."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr
from gnuradio.sefdm import dsp
from scipy.signal import resample_poly

from . import flowgraphs, peers
from .harness import (
    Effort,
    Samples,
    Table,
    benchmark,
    bursts,
    noise,
    on_air,
    payloads,
    receive,
    rounded,
    timed,
)
from .ratios import CFO_HZ, PAYLOAD_LEN, WLAN
from .sensitivity import stock_receive

SNR_DB = 25

#: Every modem gets the same faults, at the same frequencies in its 5 Msps stream.
ROWS: dict[str, dict[str, Any]] = {
    "None": {},
    "Carrier leak, -10 dB": {"leak_db": -10},
    "Phase noise, 300 Hz wide": {"phase_noise_hz": 300},
    "Phase noise, 1 kHz wide": {"phase_noise_hz": 1000},
    "IQ imbalance, -25 dB": {"iq_imbalance_db": -25},
    "Amplifier at 3 dB of back-off": {"backoff_db": 3},
    "Neighbour from 2.2 to 2.5 MHz, +20 dB": {
        "neighbour_db": 20,
        "neighbour_offset_hz": 2.35e6,
        "neighbour_width_hz": 0.3e6,
    },
    "Tone at 2.25 MHz, +30 dB": {"tone_db": 30, "tone_offset_hz": 2.25e6},
    "Tone at 630 kHz, 0 dB": {"tone_db": 0, "tone_offset_hz": 630e3},
    "Impulses on 1 sample in 1000, +40 dB": {"impulses_db": 40},
}


@benchmark("impairments")
def delivery(effort: Effort) -> Table:
    """The share of packets that each modem delivers through the faults of radios and of the band.

    Each figure is 200 packets of 200 bytes at 5 Msps, with 25 dB of SNR and an offset of 20 kHz.
    All modems use QPSK on 64-sample symbols, and only the second has a code. Levels are relative to
    the burst's power.
    """
    sent = payloads(effort.count(200), PAYLOAD_LEN)
    coded = WLAN.replace(fec="conv-1/2")
    modems: dict[str, tuple[list[Samples], Callable[[Samples], int]]] = {
        "`wlan`": (bursts(WLAN, sent), partial(receive, WLAN)),
        "`wlan`, `conv-1/2`": (bursts(coded, sent), partial(receive, coded)),
        "liquid-dsp": ([*map(peers.liquid_burst, sent)], peers.liquid_receive),
        "`ofdm_rx`": (flowgraphs.stock_bursts(sent), stock_receive),
    }
    table = Table(["Fault", *modems], timed=False)
    rows: dict[str, Callable[[list[Samples]], Samples]] = {
        name: partial(_impaired, faults=faults) for name, faults in ROWS.items()
    }
    rows["Stock AGC2, at its defaults"] = partial(_levelled, agc=analog.agc2_cc)
    rows["Stock AGC3, at its defaults"] = partial(_levelled, agc=analog.agc3_cc)
    for name, stream in rows.items():
        shares = (deliver(stream(frames)) / len(sent) for frames, deliver in modems.values())
        table.add(name, *(f"{100 * share:.0f} %" for share in shares))
    return table


def _levelled(frames: list[Samples], agc: Callable[[], gr.basic_block]) -> Samples:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(_impaired(frames, {})), agc(), sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def _impaired(frames: list[Samples], faults: dict[str, Any]) -> Samples:
    clean = on_air(frames, np.inf, 0, gap=400).ravel()
    samples = dsp.Impairments(WLAN, cfo_hz=CFO_HZ, **faults).apply(clean)
    return samples + noise(samples.size, 0.25**2 / 10 ** (SNR_DB / 10))


@benchmark("resampler")
def resampler(effort: Effort) -> Table:
    """The speed of `dsp.Resampler` on one core, beside SciPy's."""
    table = Table(["Rates, Msps", "Ours, Msps in", "SciPy's `resample_poly`", "Ratio"])
    pieces = noise((effort.count(64), 1 << 15), 1)
    for rate_in, rate_out, up, down in ((1.92, 2, 25, 24), (2, 1.92, 24, 25), (20, 1.92, 12, 125)):
        works = (dsp.Resampler(rate_in, rate_out).process, partial(resample_poly, up=up, down=down))
        ours, theirs = (
            pieces.size / 1e6 / seconds
            for seconds in effort.best(*(timed(partial(_each, work, pieces)) for work in works))
        )
        table.add(
            f"{rate_in} to {rate_out}", rounded(ours), rounded(theirs), f"{ours / theirs:.1f}"
        )
    return table


def _each(work: Callable[[Samples], object], pieces: Samples) -> None:
    for piece in pieces:
        work(piece)
