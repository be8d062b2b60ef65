# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated channels."""

from __future__ import annotations

import threading

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._waveform import Waveform
from ._arrays import Samples, as_vector, require_waveform
from ._scalars import as_name, as_real, as_whole


def fractional_delay(samples: ArrayLike, delay: float) -> Samples:
    """The samples, `delay` samples later, and longer by as much as keeps the last one whole.

    The interpolator is good to 1 % within 0.4 of the sample rate either side of the carrier.
    """
    x = as_vector("samples", samples)
    if not 0 <= as_real("delay", delay) <= 1e7:
        raise ValueError(f"delay is {delay}; it must be from 0 to 1e7 samples")
    taps, first = _native.fractional_delay(delay)
    delayed = np.convolve(x, taps) if len(x) else x
    return np.pad(delayed, (first, 0)) if first >= 0 else delayed[-first:]


def tdl_arguments(
    profile: str,
    delay_spread: float,
    k_factor_db: float | None,
    doppler_hz: float,
    block_len: int,
    fractional: bool,
    seed: int,
) -> tuple[str, float, float | None, float, int, bool, int]:
    return (
        as_name("profile", profile),
        as_real("delay_spread", delay_spread),
        None if k_factor_db is None else as_real("k_factor_db", k_factor_db),
        as_real("doppler_hz", doppler_hz),
        as_whole("block_len", block_len, 0, 2**63 - 1),
        bool(fractional),
        as_whole("seed", seed, 0, 2**64 - 1),
    )


class TdlChannel:
    """A tapped-delay-line channel of 3GPP TR 38.901, at the waveform's sample rate.

    `profile` is "tdl-a" to "tdl-e", of which D and E have a line of sight. The mean power gain is
    1, and no noise is added. A `seed` gives the same channel however the stream is cut up.

    - `delay_spread` is RMS, in seconds, and 0 is flat fading. The last path may be 8192 samples
      late.
    - `k_factor_db`, from -40 to 40, is the line of sight's power over that of all other paths.
      Delays are rescaled to keep the spread (section 7.7.6). TDL-D's own is 9.0 dB; its well-known
      13.3 dB is that of its first tap alone.
    - `doppler_hz` is the largest shift, up to a tenth of the sample rate. Paths have Jakes's
      spectrum, and the line of sight is at 0.7 of the largest shift.
    - `block_len` is the number of samples between independent draws. With 0, one draw holds.
    - `fractional` spreads a path that falls between two samples over both sides, which puts up to 7
      taps before the first path. Without it, each path is rounded to the nearest sample.
    """

    def __init__(
        self,
        w: Waveform,
        profile: str = "tdl-c",
        delay_spread: float = 300e-9,
        k_factor_db: float | None = None,
        doppler_hz: float = 0.0,
        block_len: int = 0,
        fractional: bool = True,
        seed: int = 0,
    ) -> None:
        options = (profile, delay_spread, k_factor_db, doppler_hz, block_len, fractional, seed)
        self._kernel = _native.TdlChannel(require_waveform(w).sample_rate, *tdl_arguments(*options))
        self._lock = threading.Lock()  # the kernel runs without the GIL

    def filter(self, samples: ArrayLike) -> Samples:
        """The next samples of a stream, through the channel and `latency` samples late."""
        x = as_vector("samples", samples)
        with self._lock:
            return self._kernel.filter(x)

    def redraw(self) -> None:
        """Draws an independent channel."""
        with self._lock:
            self._kernel.redraw()

    @property
    def latency(self) -> int:
        """The index in `taps` of the first path. Before it come precursors of fractional delays."""
        return self._kernel.latency()

    @property
    def taps(self) -> Samples:
        """The taps that the next sample will meet."""
        with self._lock:
            return self._kernel.taps()

    @property
    def mean_powers(self) -> NDArray[np.float64]:
        """The mean of abs(taps) ** 2 over draws."""
        return self._kernel.mean_powers()
