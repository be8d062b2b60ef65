# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists every frame that the receiver detects in a stream, whatever became of it."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import dsp
from ..._flat_band import without_filters
from ..._waveform import Waveform
from ..diagnosis import header_decodes
from ..recordings import Annotation, RecordingReader
from ..stream import NO_SAMPLES, Listener, Samples, Tuning, check_rates, width_hz

_RESULTS = {
    None: "good",
    "crc_error": "payload failed its CRC",
    "header_error": "header failed",
    "unsupported": "newer format",
    "truncated": "cut short",
}
_NUMBERS = 1 << 16  # of frames, after which they wrap round
_SENDERS = 8  # that can be seen to take turns
_MOST_POINTS = 8000  # of one modulation; more only blacken a plot


@dataclasses.dataclass(frozen=True, slots=True)
class Frame:
    """One detection. What only a whole frame with a good header can tell is otherwise None."""

    index: int  # of its first sample in the recording
    time_s: float
    snr_db: float
    cfo_hz: float
    crc_ok: bool
    failure: str | None  # a key of _RESULTS
    length: int | None = None  # in samples of the recording
    sequence: int | None = None
    modulation: str | None = None
    fec: str | None = None
    bytes: int | None = None
    aligned: bool | None = None
    rounds: int | None = None
    leak_db: float | None = None
    level_dbfs: float | None = None
    pilot_spacing: int | None = None

    @classmethod
    def of(cls, packet: dsp.Packet, rate: float) -> Frame:
        return cls(
            index=packet.index,
            time_s=packet.index / rate,
            snr_db=packet.snr_db,
            cfo_hz=packet.cfo_hz,
            crc_ok=packet.crc_ok,
            failure=None if packet.crc_ok else "crc_error",
            length=packet.length,
            sequence=packet.sequence,
            modulation=packet.modulation,
            fec=packet.fec,
            bytes=len(packet.payload),
            aligned=packet.aligned,
            rounds=packet.rounds,
            leak_db=packet.leak_db,
            level_dbfs=packet.level_dbfs,
            pilot_spacing=packet.pilot_spacing,
        )

    @property
    def result(self) -> str:
        return _RESULTS[self.failure]


class Numbering(NamedTuple):
    gaps: list[range]  # of numbers that lie between two frames, and that no header showed
    steps_back: int  # frames whose number is not after that of the one before


class Survey:
    """`options` are those of `dsp.Receiver`. With `keep_taps` it keeps each frame's channel."""

    def __init__(self, tuning: Tuning, *, keep_taps: bool = False, **options: Any) -> None:
        self.listener: Listener = tuning.listener(keep_failed=True, **options)
        self.frames: list[Frame] = []
        self._taps: list[Samples] | None = [] if keep_taps else None
        self._points: dict[tuple[str, bool], Samples] = collections.defaultdict(lambda: NO_SAMPLES)

    def hear(self, piece: Samples | None) -> list[dsp.Packet]:
        """None marks the end, and puts `frames` in order."""
        packets = self.listener.hear(piece)
        rate = self.listener.tuning.rate
        for p in packets:
            self.frames.append(Frame.of(p, rate))
            if self._taps is not None and p.channel is not None:
                self._taps.append(p.channel.taps)
            kept = self._points[p.modulation, p.crc_ok]
            if room := _MOST_POINTS - kept.size:
                self._points[p.modulation, p.crc_ok] = np.append(kept, p.symbols[:room])
        for index, cause, snr_db, cfo_hz in self.listener.receiver.losses():
            self.frames.append(Frame(index, index / rate, snr_db, cfo_hz, False, cause))
        if piece is None:
            self.frames.sort(key=lambda frame: frame.index)
        return packets

    def numbering(self) -> Numbering:
        """A jump is no gap if a jump near it shows that senders take turns there."""
        numbers = [frame.sequence for frame in self.frames if frame.sequence is not None]
        steps = (((last + 1) % _NUMBERS, number) for last, number in itertools.pairwise(numbers))
        jumps = [(due, number) for due, number in steps if due != number]
        gaps: list[range] = []
        steps_back = 0
        for k, (due, number) in enumerate(jumps):
            skipped = (number - due) % _NUMBERS
            resumes = any(number == earlier for earlier, _ in jumps[max(k - _SENDERS, 0) : k])
            is_resumed = any(due == later for _, later in jumps[k + 1 : k + 1 + _SENDERS])
            if skipped >= _NUMBERS // 2:
                steps_back += 1
            elif not (resumes or is_resumed):
                gaps += filter(None, _wrapped(due, due + skipped))
        return Numbering(gaps, steps_back)

    def points(self, modulation: str, crc_ok: bool) -> Samples:
        """The first data points of such frames, given `keep_symbols`."""
        return self._points[modulation, crc_ok]

    def fitted_taps(self) -> Samples:
        """A row for each frame, of all that lay between the modulator and the receiver."""
        return _side_by_side(self._taps or [])

    def channels(self) -> Samples:
        """The same rows as a sweep needs them, with the response outside the band made flat."""
        w = self.listener.tuning.waveform
        positions = w.subcarriers + w.dc_gap
        band = -(positions // 2 + 0.5) / w.dft_len, positions / w.dft_len
        return _side_by_side([without_filters(row, *band) for row in self._taps or []])

    def annotations(self, centre_hz: float | None) -> list[Annotation]:
        """Without the recording's centre, frequencies count from it."""
        tuning, total = self.listener.tuning, self.listener.samples
        w = tuning.waveform
        # A frame of unknown length is marked for one symbol.
        symbol = round(w.symbol_period * tuning.rate / w.sample_rate)
        annotations = []
        for frame in self.frames:
            start = min(max(frame.index, 0), total)
            end = min(max(frame.index + (frame.length or symbol), start), total)
            offset_hz = -frame.cfo_hz if tuning.swap_iq else frame.cfo_hz
            middle_hz = (centre_hz or 0) + tuning.signal_hz + offset_hz
            low_hz, high_hz = (round(middle_hz + side * width_hz(w) / 2) for side in (-1, 1))
            label = f"frame {frame.sequence}" if frame.crc_ok else frame.result
            comment = f"SNR {frame.snr_db:.1f} dB, offset {frame.cfo_hz:.0f} Hz"
            if frame.modulation is not None:
                comment += f", {frame.modulation}, code {frame.fec}, {frame.bytes} bytes"
            annotations.append(Annotation(start, end - start, low_hz, high_hz, label, comment))
        return annotations


def _side_by_side(rows: Sequence[Samples]) -> Samples:
    """A table of the rows, padded with zeros so that their strongest taps share a column."""
    peaks = [int(np.argmax(np.abs(row))) for row in rows]
    before = max(peaks, default=0)
    after = max((row.size - peak for row, peak in zip(rows, peaks, strict=True)), default=0)
    # Saved as a single column, frames of one tap each would be read back as one long channel.
    table = np.zeros((len(rows), max(before + after, 2)), np.complex64)
    for out, row, peak in zip(table, rows, peaks, strict=True):
        out[before - peak : before - peak + row.size] = row
    return table


def _wrapped(start: int, stop: int) -> tuple[range, range]:
    return range(start, min(stop, _NUMBERS)), range(stop - _NUMBERS)


def channel_taps(path: str | os.PathLike[str], w: Waveform | None = None) -> np.ndarray:
    """The channel that each frame of a recording crossed, as `sim.Link(channel=...)` takes it.

    There is a row for each whole frame whose header decoded, with one tap a sample of the waveform.
    Each has unit energy, and a mean gain of 1 in the frames' band. `w` is needed unless the
    recording names its waveform, or that is the default.
    """
    fallback = w or Waveform()

    def decodes(samples: Samples, rate: float | None) -> bool:
        return header_decodes(samples, Tuning(fallback, rate or fallback.sample_rate))

    with RecordingReader(path, check=decodes) as recording:
        w = w or recording.waveform or fallback
        rate = recording.sample_rate or w.sample_rate
        check_rates(w, rate, "the recording's", "check the waveform")
        survey = Survey(Tuning(w, rate), keep_taps=True)
        for piece in recording:
            survey.hear(piece)
    survey.hear(None)
    if not (taps := survey.channels()).size:
        raise ValueError(
            f"no frame of this waveform decodes in {path}; `sefdm inspect` says why, and its "
            "--taps saves the channel"
        )
    return taps
