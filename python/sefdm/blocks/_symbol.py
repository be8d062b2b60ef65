# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that work on one symbol a vector, and the simulated channel.

N is the waveform's `subcarriers`, Q its `symbol_len` and V its `dft_len`. The waveform sets the
vectors' sizes, so it cannot change. Tags stay with their symbols.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from .._waveform import Waveform
from ..dsp._alignment import channel_arguments, method_arguments
from ..dsp._arrays import as_vector, require_waveform
from ..dsp._channel import tdl_arguments
from ..dsp._scalars import as_name, as_real, as_whole
from ._settable import Settable


def _pilot_arguments(pilot_spacing: int, pilot: ArrayLike | None) -> tuple[int, list[complex]]:
    points = [] if pilot is None else as_vector("pilot", pilot).tolist()
    return as_whole("pilot_spacing", pilot_spacing, 2), points


def _node_budget(max_nodes: int | None) -> int:
    return 0 if max_nodes is None else as_whole("max_nodes", max_nodes, 1)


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
            _node_budget(max_nodes),
        )

    def set_method(self, method: str, max_nodes: int | None = 1_000_000) -> None:
        """From the next symbol."""
        super().set_method(as_name("method", method), _node_budget(max_nodes))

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
    the stream, and the receiver must skip that many. With 0, the first and last symbols are not
    fully aligned. With "fft" or "mmse" the block holds back max(Q, 256) samples, or `length` if
    that is less, rounded up to whole symbols, until more input comes or the stream ends.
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


class tdl_channel(Settable, _native.tdl_channel):
    """`dsp.TdlChannel` on a stream of samples, with the first path at delay 0.

    The output is not late, because the block waits for the input that precursors need. When the
    stream ends, the last echoes follow it.

    The port `taps` gives the true taps at the start, at each new draw, and every `publish_every`
    samples. The first message arrives before any sample moves. Later ones race the samples in the
    scheduler's buffers, so for exact knowledge of a changing channel use the simulator.

    `set` changes any argument. A change of the channel itself draws it again from `seed`.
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
        super().__init__(locals())

    @staticmethod
    def _arguments(given: SimpleNamespace) -> tuple[Any, ...]:
        paths = given.profile, given.delay_spread, given.k_factor_db, given.doppler_hz
        channel = tdl_arguments(*paths, given.block_len, given.fractional, given.seed)
        period = as_whole("publish_every", given.publish_every, 0, 2**63 - 1)
        return require_waveform(given.w), *channel, period
