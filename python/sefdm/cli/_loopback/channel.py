# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between the loopback's transmitter and its receiver, as a chain of blocks."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

from gnuradio import analog, blocks, filter

from ... import Waveform, dsp, impairments, tdl_channel
from ..._names import CHANNELS
from .job import Job

_INTERPOLATOR_HALF_LEN = 16  # at least that of dsp.fractional_delay
_ALIGNMENT_SLACK = 64  # GNU Radio's SIMD blocks keep back what does not fill a vector
_TRANSMITTERS_FAULTS = ("iq_imbalance_db", "leak_db", "backoff_db")


@dataclasses.dataclass(frozen=True)
class ChannelModel:
    """The flags of the same names, in dB, Hz and seconds.

    `delay` is in samples, and `faults` are the arguments of `dsp.Impairments`.
    """

    snr: float
    cfo: float
    delay: float
    channel: str
    delay_spread: float
    k_factor: float | None
    doppler: float
    faults: dict[str, Any]

    def check(self, w: Waveform) -> None:
        if not self.snr >= -100:
            raise ValueError(f"snr is {self.snr}; it must be from -100 dB to inf")
        if not abs(self.cfo) <= w.sample_rate / 2:
            raise ValueError(
                f"cfo is {self.cfo}; it must be within half the sample rate, "
                f"{w.sample_rate / 2:g} Hz, of zero"
            )
        if not 0 <= self.delay <= 1000:
            raise ValueError(f"delay is {self.delay}; it must be from 0 to 1000 samples")
        if self.channel not in CHANNELS:
            raise ValueError(
                f"channel is {self.channel!r}; it must be one of {', '.join(CHANNELS)}"
            )
        if self.channel == "awgn" and (self.doppler or self.k_factor is not None):
            raise ValueError("doppler and k-factor need a fading channel, such as --channel tdl-d")


class Channel:
    """A chain of blocks that keeps back up to `held` samples, and lengthens a burst by `spread`."""

    def __init__(self, job: Job, model: ChannelModel) -> None:
        stream = job.w.replace(sample_rate=job.rate)
        power = dsp.frame_power(job.w, job.payload_len, job.shaped)
        model.check(stream)
        self.chain: list[Any] = []
        self.held, self.spread = _ALIGNMENT_SLACK, 0
        levels: dict[str, Any] = {"signal_power": power, "sample_rate": job.rate, "seed": job.seed}
        before = {k: v for k, v in model.faults.items() if k in _TRANSMITTERS_FAULTS}
        after = {k: v for k, v in model.faults.items() if k not in before}
        if before:
            self.chain.append(impairments(job.w, **levels, **before))
        if model.channel != "awgn":
            fading: dict[str, Any] = {
                "profile": model.channel,
                "delay_spread": model.delay_spread,
                "k_factor_db": model.k_factor,
                "doppler_hz": model.doppler,
                "seed": job.seed,
            }
            kernel = dsp.TdlChannel(stream, **fading)
            self.held += kernel.latency
            self.spread += len(kernel.taps)
            self.chain.append(tdl_channel(stream, **fading))
        if model.delay:
            taps = dsp.fractional_delay([1], _INTERPOLATOR_HALF_LEN + model.delay)
            self.spread += len(taps)
            self.chain.append(filter.fir_filter_ccf(1, taps.real.tolist()))
        self.chain.append(impairments(job.w, cfo_hz=model.cfo, **levels, **after))
        self.chain.append(blocks.add_cc())
        # The SNR counts the noise within the waveform's own sample rate.
        noise_power = power * job.rate / job.w.sample_rate
        amplitude = math.sqrt(noise_power) * 10 ** (-model.snr / 20)
        # GNU Radio takes a seed of 0 from the clock.
        seed = job.seed % (2**31 - 1) + 1
        self.noise = analog.noise_source_c(analog.GR_GAUSSIAN, amplitude, seed)
