# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists every frame that the receiver detects in a stream, whatever became of it."""

from __future__ import annotations

import collections
import dataclasses
import os
from typing import Any

import numpy as np

from ... import dsp
from ..._waveform import Waveform
from ..diagnosis import header_decodes, width_hz
from ..recordings import Annotation, RecordingReader
from ..stream import NO_SAMPLES, Listener, Samples, Tuning, check_rates

_RESULTS = {
    None: "good",
    "crc_error": "payload failed its CRC",
    "header_error": "header failed",
    "unsupported": "newer format",
    "truncated": "cut short",
}
_MOST_POINTS = 8000  # of one modulation; more only blacken a plot
_BAND_POINTS = 64  # frequencies over which a channel's gain is averaged
_NOTABLE_GAIN_DB = 1  # less would seldom change what a comparison of curves shows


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

    @property
    def result(self) -> str:
        return _RESULTS[self.failure]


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
            failure = None if p.crc_ok else "crc_error"
            seen = (p.index, p.index / rate, p.snr_db, p.cfo_hz, p.crc_ok, failure, p.length)
            header = (p.sequence, p.modulation, p.fec, len(p.payload), p.aligned)
            self.frames.append(Frame(*seen, *header, p.rounds, p.leak_db))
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

    def points(self, modulation: str, crc_ok: bool) -> Samples:
        """The first data points of such frames, given `keep_symbols`."""
        return self._points[modulation, crc_ok]

    def taps(self) -> np.ndarray:
        """A row for each frame, padded with zeros so that the strongest taps share a column."""
        rows = self._taps or []
        peaks = [int(np.argmax(np.abs(row))) for row in rows]
        before = max(peaks, default=0)
        after = max((row.size - peak for row, peak in zip(rows, peaks, strict=True)), default=0)
        # Saved as a single column, frames of one tap each would be read back as one long channel.
        table = np.zeros((len(rows), max(before + after, 2)), np.complex64)
        for out, row, peak in zip(table, rows, peaks, strict=True):
            out[before - peak : before - peak + row.size] = row
        return table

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


def gain_note(taps: np.ndarray, w: Waveform) -> str | None:
    """A warning if rows of unit energy hold so much of it in the band as to flatter a sweep."""
    band = np.linspace(-0.5, 0.5, _BAND_POINTS) * width_hz(w) / w.sample_rate
    response = taps @ np.exp(-2j * np.pi * np.outer(np.arange(taps.shape[1]), band))
    gain_db = 10 * np.log10(np.mean(np.abs(response) ** 2))
    if gain_db < _NOTABLE_GAIN_DB:
        return None
    return (
        f"the taps have a gain of {gain_db:.1f} dB in the frames' band, so a sweep on them will "
        "look that much better than its Eb/N0. A transmitter's filter does this: to measure the "
        "channel alone, record frames from tx --no-shaped"
    )


def channel_taps(path: str | os.PathLike[str], w: Waveform | None = None) -> np.ndarray:
    """The channel that each frame of a recording crossed, as `sim.Link(channel=...)` takes it.

    There is a row for each whole frame whose header decoded, with unit energy and one tap a sample
    of the waveform. `w` is needed unless the recording names its waveform, or that is the default.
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
    if not (taps := survey.taps()).size:
        raise ValueError(
            f"no frame of this waveform decodes in {path}; `sefdm inspect` says why, and its "
            "--taps saves the channel"
        )
    return taps
