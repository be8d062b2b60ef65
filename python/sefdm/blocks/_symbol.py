# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that work on one symbol a vector, and the simulated channel.

N is the waveform's `subcarriers`, Q its `symbol_len` and V its `dft_len`.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _native
from .._waveform import Waveform
from ..dsp._alignment import channel_arguments, method_arguments
from ..dsp._arrays import as_vector, require_waveform
from ..dsp._channel import tdl_arguments
from ..dsp._scalars import as_name, as_real, as_whole


def _pilot_arguments(pilot_spacing: int, pilot: ArrayLike | None) -> tuple[int, list[complex]]:
    points = [] if pilot is None else as_vector("pilot", pilot).tolist()
    return as_whole("pilot_spacing", pilot_spacing, 2), points


class bit_mapper(_native.bit_mapper):
    """A stream of bits, one a byte, to vectors of N points."""

    def __init__(self, w: Waveform) -> None:
        super().__init__(require_waveform(w))


class bit_slicer(_native.bit_slicer):
    """Vectors of N values to the bits of their nearest points, one a byte."""

    def __init__(self, w: Waveform) -> None:
        super().__init__(require_waveform(w))


class pilot_inserter(_native.pilot_inserter):
    """Puts a pilot, by default `dsp.pilot(w)`, before every `pilot_spacing - 1` vectors of N."""

    def __init__(self, w: Waveform, pilot_spacing: int = 7, pilot: ArrayLike | None = None) -> None:
        super().__init__(require_waveform(w), *_pilot_arguments(pilot_spacing, pilot))


class modulator(_native.modulator):
    """Vectors of N points to vectors of Q samples."""

    def __init__(self, w: Waveform) -> None:
        super().__init__(require_waveform(w))


class guard_inserter(_native.guard_inserter):
    """Vectors of Q samples to vectors of one symbol period."""

    def __init__(self, w: Waveform) -> None:
        super().__init__(require_waveform(w))


class guard_remover(_native.guard_remover):
    """Vectors of one symbol period to vectors of Q samples."""

    def __init__(self, w: Waveform) -> None:
        super().__init__(require_waveform(w))


class overlap_add(_native.overlap_add):
    """Zero-padded symbol periods to vectors of V samples."""

    def __init__(self, w: Waveform) -> None:
        super().__init__(require_waveform(w))


class demodulator(_native.demodulator):
    """Vectors of `block_len` samples to vectors of N correlator outputs.

    By default `block_len` is V for the guards `zp` and `as`, and Q for `cp` and `none`.
    """

    def __init__(self, w: Waveform, block_len: int | None = None) -> None:
        length = 0 if block_len is None else as_whole("block_len", block_len, 1, 65536)
        super().__init__(require_waveform(w), length)


class channel_estimator(_native.channel_estimator):
    """Takes out the pilots. Output 0 has the data vectors, and output 1 the gains for each."""

    def __init__(self, w: Waveform, pilot_spacing: int = 7, pilot: ArrayLike | None = None) -> None:
        super().__init__(require_waveform(w), *_pilot_arguments(pilot_spacing, pilot))


class equalizer(_native.equalizer):
    """Divides the vectors of input 0 by the gains of input 1."""

    def __init__(self, w: Waveform) -> None:
        super().__init__(require_waveform(w))


class detector(_native.detector):
    """Equalised vectors to N points and, if output 1 is connected, log-likelihood ratios.

    `method` is one of `dsp.Detector`'s, or "auto". `noise_var` is that of an equalised value.
    `max_nodes` bounds the work of "sphere" on one symbol; None is no bound.
    """

    def __init__(
        self,
        w: Waveform,
        method: str = "auto",
        noise_var: float = 0.01,
        max_nodes: int | None = 1_000_000,
    ) -> None:
        super().__init__(
            require_waveform(w),
            as_name("method", method),
            as_real("noise_var", noise_var),
            0 if max_nodes is None else as_whole("max_nodes", max_nodes, 1),
        )

    def set_noise_var(self, noise_var: float) -> None:
        """From the next symbol."""
        super().set_noise_var(as_real("noise_var", noise_var))


class _Taps:
    """The setters of the blocks that know the channel. A refused value changes nothing."""

    def set_taps(self, taps: ArrayLike, first_delay: int = 0) -> None:
        """From the next symbol. `first_delay` is the delay of taps[0]."""
        vector, first, _ = channel_arguments(taps, first_delay, 0)
        super().set_taps(vector.tolist(), first)  # type: ignore[misc]

    def set_noise_var(self, noise_var: float) -> None:
        """From the next symbol."""
        super().set_noise_var(as_real("noise_var", noise_var))  # type: ignore[misc]


class alignment_generator(_Taps, _native.alignment_generator):
    """`dsp.align` on a stream of vectors of Q samples. The port `taps` changes the channel.

    The signal reaches outside its symbol, so the output has `padding` more vectors at each end of
    the stream, and the receiver must skip that many.
    """

    def __init__(
        self,
        w: Waveform,
        taps: ArrayLike = (1,),
        method: str = "mmse",
        noise_var: float = 0.0,
        length: int | None = None,
        *,
        first_delay: int = 0,
        padding: int = 1,
    ) -> None:
        vector, first, noise = channel_arguments(taps, first_delay, noise_var)
        name, kept = method_arguments(method, length)
        extra = as_whole("padding", padding, 0, 256)
        super().__init__(require_waveform(w), vector.tolist(), name, noise, kept, first, extra)


class circularity_receiver(_Taps, _native.circularity_receiver):
    """`dsp.restore_circularity` on vectors of Q samples. The port `taps` changes the channel."""

    def __init__(
        self, w: Waveform, taps: ArrayLike = (1,), noise_var: float = 0.0, *, first_delay: int = 0
    ) -> None:
        vector, first, noise = channel_arguments(taps, first_delay, noise_var)
        super().__init__(require_waveform(w), vector.tolist(), noise, first)


class tdl_channel(_native.tdl_channel):
    """`dsp.TdlChannel` on a stream of samples, with the first path at delay 0.

    The port `taps` gives the true taps at the start, at each new draw, and every `publish_every`
    samples.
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
        publish_every: int = 0,
    ) -> None:
        options = (profile, delay_spread, k_factor_db, doppler_hz, block_len, fractional, seed)
        period = as_whole("publish_every", publish_every, 0, 2**63 - 1)
        super().__init__(require_waveform(w), *tdl_arguments(*options), period)
