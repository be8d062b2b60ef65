# SPDX-License-Identifier: GPL-3.0-or-later
"""What input with nothing to deliver costs the receiver."""

from __future__ import annotations

from functools import partial

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import Effort, Table, benchmark, bursts, noise, on_air, payloads, rounded, timed


@benchmark("hostile")
def compare(effort: Effort) -> Table:
    """What input with nothing to deliver costs the receiver.

    DC and the tone, which is in the band, are 13 dB above the noise. They and zeros are given as
    multiples of the time that noise takes. Ruined frames have a good header at alpha 0.5 and then
    noise, and are given as a multiple of real time.
    """
    table = Table(["Preset", "Noise, ns a sample", "DC", "Tone", "Zeros", "Ruined frames"])
    hiss = noise(effort.count(2e6), 1)
    level = np.float32(10 ** (13 / 20))
    for preset in sefdm.Waveform.presets():
        w = sefdm.Waveform.preset(preset)
        in_band = 0.3 * w.subcarriers / w.dft_len
        tone = np.exp(2j * np.pi * in_band * np.arange(len(hiss))).astype(np.complex64)
        inputs = (hiss, hiss + level, hiss + level * tone, 0 * hiss)
        plain, *others = effort.best(*(timed(partial(dsp.Receiver(w).receive, x)) for x in inputs))

        w = w.replace(alpha=0.5)
        rows = on_air(bursts(w, payloads(effort.count(4), 4096)), 30, 0)
        start = dsp.Transmitter(w).frame_len(1) + 200
        rows[:, start:] = noise(rows[:, start:].shape, 0.25**2)
        (seconds,) = effort.best(timed(partial(dsp.Receiver(w).receive, rows.ravel())))
        table.add(
            f"`{preset}`",
            rounded(1e9 * plain / len(hiss)),
            *(f"{other / plain:.2f}" for other in others),
            f"{rows.size / w.sample_rate / seconds:.2g} x",
        )
    return table
