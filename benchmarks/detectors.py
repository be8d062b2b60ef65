# SPDX-License-Identifier: GPL-3.0-or-later
"""Each detector's error rate and cost, on a known matrix in white noise."""

from __future__ import annotations

from functools import partial

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp, reference

from .harness import Effort, Table, benchmark, noise, rounded, timed


class Problem:
    """`count` noisy symbols of a waveform."""

    def __init__(self, w: sefdm.Waveform, ebn0_db: float, count: int) -> None:
        self.matrix = reference.carrier_matrix(w)
        self.bits = np.random.default_rng(0).integers(0, 2, (count, w.bits_per_symbol), np.uint8)
        self.noise_var = w.subcarriers / w.bits_per_symbol / 10 ** (ebn0_db / 10)
        clean = dsp.modulate(w, dsp.map_bits(w.modulation, self.bits))
        self.y = clean + noise(clean.shape, self.noise_var)


@benchmark("detectors")
def compare(effort: Effort) -> Table:
    """Each detector's bit error rate and CPU time, on a known matrix in white noise.

    The symbols are QPSK at alpha 0.8, and each row has 3 million bits at an Eb/N0 of 8 dB. OFDM's
    bit error rate there is 1.9e-4. The times leave out the factorisation of `G`, which is kept
    until the channel or the noise variance changes.
    """
    # Not at the top, since the release imports this module too, and has no table of names.
    from gnuradio.sefdm._names import NAMES

    named = tuple(name for name in NAMES["detector"] if name != "auto")
    table = Table(["N", "Method", "BER", "µs a symbol", "With LLRs"])
    for preset, methods in (
        ("nb-iot", named),
        ("wlan", ("mmse", "iterative", "kbest")),
        ("lte-5mhz", ("kbest",)),
    ):
        w = sefdm.Waveform.preset(preset)
        problem = Problem(w, 8, effort.count(3e6 / w.bits_per_symbol))
        few = problem.y[: len(problem.y) // 50 + 1]
        for method in methods:
            detector = dsp.Detector(problem.matrix, w.modulation, method)
            points = detector.detect(problem.y, problem.noise_var)
            ber = np.mean(dsp.slice_bits(w.modulation, points) != problem.bits)
            calls = (detector.detect, detector.llr)
            times = effort.best(*(timed(partial(call, few, problem.noise_var)) for call in calls))
            cells = (rounded(1e6 * seconds / len(few)) for seconds in times)
            table.add(str(w.subcarriers), f"`{method}`", f"{ber:.1e}", *cells)
    return table
