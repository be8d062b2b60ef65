# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver's hardest inputs cost: frames that cannot decode, and wide carriers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import Effort, Samples, Table, benchmark, bursts, noise, on_air, payloads, timed

_LDPC = sefdm.Waveform.preset("wlan", alpha=1, modulation="16qam", fec="ldpc-1/2")
_CONV = _LDPC.replace(alpha=0.667, fec="conv-1/2")
_WIDE = sefdm.Waveform(1200, 2048, 1, "cp", 144, "16qam", "ldpc-1/2", 30.72e6)
_FRAMES, _SLOT = 12, 7


def _as_sent(w: sefdm.Waveform, frames: Samples) -> Samples:
    return frames


def _noise_for_data(w: sefdm.Waveform, frames: Samples) -> Samples:
    # The shortest frame ends with one pilot and one data symbol.
    start = dsp.Transmitter(w.replace(fec="none")).frame_len(1) - 2 * w.symbol_period
    is_data = np.arange(frames.shape[1] - start) // w.symbol_period % _SLOT != 0
    body = frames[:, start:]
    body[:, is_data] = noise(body[:, is_data].shape, 0.25**2, seed=3)
    return frames


Change = Callable[[sefdm.Waveform, Samples], Samples]
#: Each input's waveform, payload bytes, SNR in dB, and what is done to its frames.
INPUTS: dict[str, tuple[sefdm.Waveform, int, float, Change]] = {
    "`ldpc-1/2`, alpha 1, at 3 dB": (_LDPC, 1000, 3, _as_sent),
    "`conv-1/2`, alpha 0.667, at 5 dB": (_CONV, 1000, 5, _as_sent),
    "`ldpc-1/2`, alpha 1, noise for data at 20 dB": (_LDPC, 1000, 20, _noise_for_data),
    "`conv-1/2`, alpha 0.667, noise for data at 20 dB": (_CONV, 1000, 20, _noise_for_data),
    "20 MHz, `ldpc-1/2`, at 7 dB": (_WIDE, 4096, 7, _as_sent),
}


def real_time_multiple(name: str) -> Callable[[], float]:
    """A job that receives one of the inputs, and returns how many times real time it ran at."""
    w, size, snr_db, change = INPUTS[name]
    frames = change(w, np.array(bursts(w, payloads(_FRAMES, size))))
    samples = on_air(list(frames), snr_db, 5e3 / w.sample_rate).ravel()
    trial = timed(partial(dsp.Receiver(w).receive, samples))
    return lambda: samples.size / w.sample_rate / trial()


@benchmark("hard-frames")
def speeds(effort: Effort) -> Table:
    """The receiver's speed on one core, as a multiple of real time, on back-to-back 16-QAM frames.

    The first four inputs are 1000-byte frames on `wlan` that cannot be decoded. The last is 4096
    bytes on 1200 of 2048 subcarriers with a prefix of 144, at 30.72 Msps, and is delivered.
    """
    table = Table(["Input", "Speed"])
    for name in INPUTS:
        job = real_time_multiple(name)
        table.add(name, f"{max(job() for _ in range(3 * effort.rounds)):.1f} x")
    return table
