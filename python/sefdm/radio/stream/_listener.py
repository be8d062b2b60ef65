# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver, at the rate of whatever carries its samples."""

from __future__ import annotations

import collections
import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from ... import dsp
from ..._waveform import Waveform
from ._protocols import Samples

_RECENT_FRAMES = 10_000


@dataclasses.dataclass(frozen=True)
class Tuning:
    """What must be known of a stream to find the frames in it."""

    waveform: Waveform
    rate: float
    shift_hz: float = 0.0  # how far above the centre the signal lies, once I and Q are right
    swap_iq: bool = False

    @property
    def signal_hz(self) -> float:
        """Where the signal lies in the stream as it comes."""
        return -self.shift_hz if self.swap_iq else self.shift_hz

    def listener(self, **options: Any) -> Listener:
        return Listener(
            self.waveform, self.rate, shift_hz=self.shift_hz, swap_iq=self.swap_iq, **options
        )


class _Figures(NamedTuple):
    snr_db: float
    cfo_hz: float
    leak_db: float
    level_dbfs: float


class Listener:
    """Pieces of a stream to packets. `options` are those of `dsp.Receiver`."""

    def __init__(
        self,
        w: Waveform,
        rate: float,
        *,
        shift_hz: float = 0.0,
        swap_iq: bool = False,
        max_offset: float = 4.0,
        reject_interference: bool = True,
        **options: Any,
    ) -> None:
        options["reject_interference"] = self.reject_interference = reject_interference
        self.receiver = dsp.Receiver(
            w, stream_rate=rate, shift_hz=shift_hz, max_offset=max_offset, **options
        )
        self.tuning = Tuning(w, rate, shift_hz, swap_iq)
        self.max_offset = max_offset
        self.samples = 0
        #: frames by the modulation and code that their headers name
        self.schemes: collections.Counter[tuple[str, str]] = collections.Counter()
        self._step = max(1, round((1 << 16) * min(1, rate / w.sample_rate)))
        self._reports = 0
        self._spacings: collections.Counter[int] = collections.Counter()
        self._recent: collections.deque[_Figures] = collections.deque(maxlen=_RECENT_FRAMES)

    def hear(self, piece: Samples | None) -> list[dsp.Packet]:
        """None marks a gap, or the end."""
        packets = []
        if piece is None:
            packets = self.receiver.flush()
        else:
            self.samples += piece.size
            if self.tuning.swap_iq:
                piece = piece.conj()  # the same as swapping, but for a constant turn of phase
            for start in range(0, piece.size, self._step):
                packets += self.receiver.receive(piece[start : start + self._step])
        self._recent.extend(_Figures(p.snr_db, p.cfo_hz, p.leak_db, p.level_dbfs) for p in packets)
        self._spacings.update(p.pilot_spacing for p in packets)
        self.schemes.update((p.modulation, p.fec) for p in packets)
        return packets

    def new_report(self) -> bytes | None:
        """The channel report, if it has changed since the last call."""
        seen, self._reports = self._reports, self.receiver.counters["reports"]
        channel = self.receiver.channel if seen != self._reports else None
        return None if channel is None else channel.to_bytes()

    @property
    def failed_frames(self) -> int:
        counters = self.receiver.counters
        return counters["detections"] - counters["delivered"]

    @property
    def waveform_heard(self) -> Waveform:
        """The waveform, with the modulation, code and pilot spacing that most headers named."""
        for (modulation, fec), _ in self.schemes.most_common(1):
            ((spacing, _),) = self._spacings.most_common(1)
            heard = {"modulation": modulation, "fec": fec, "pilot_spacing": spacing}
            return self.tuning.waveform.replace(**heard)
        return self.tuning.waveform

    @property
    def leak_db(self) -> float:
        """The median of the transmitter's carrier leak over the recent packets, or -inf."""
        leaks = sorted(figures.leak_db for figures in self._recent)
        return leaks[len(leaks) // 2] if leaks else -math.inf

    @property
    def level_dbfs(self) -> float | None:
        """The median of the recent packets' power."""
        return float(np.median([f.level_dbfs for f in self._recent])) if self._recent else None

    def medians(self) -> tuple[float, float] | tuple[None, None]:
        """SNR in dB and frequency offset in Hz, over the recent packets."""
        if not self._recent:
            return None, None
        snr_db, cfo_hz = np.median(np.array(self._recent)[:, :2], axis=0)
        return float(snr_db), float(cfo_hz)
