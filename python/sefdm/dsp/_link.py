# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link on NumPy arrays: payloads to frames, and a stream of samples to packets."""

from __future__ import annotations

import dataclasses
import logging
import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._convergence import check_convergence
from .._names import canonical
from .._waveform import Waveform
from ._arrays import Samples, as_vector, require_waveform
from ._scalars import as_name, as_real, as_whole

_log = logging.getLogger("gnuradio.sefdm")


def _as_bytes(name: str, data: Any) -> bytes:
    if isinstance(data, bytes | bytearray | memoryview):
        return bytes(data)
    values = np.asarray(data)
    if values.ndim != 1 or (values.size and values.dtype.kind not in "iu"):
        raise TypeError(f"{name} is a {type(data).__name__}; it must be bytes")
    if ((values < 0) | (values > 255)).any():
        raise ValueError(f"{name} must hold only values from 0 to 255")
    return values.astype(np.uint8).tobytes()


def frame_mode(
    modulation: str | None = None, fec: str | None = None, pilot_spacing: int | None = None
) -> Any:
    """What one frame has in place of the waveform's own, as the kernels take it."""
    return _native.FrameMode(
        None if modulation is None else canonical("modulation", modulation),
        None if fec is None else canonical("fec", fec),
        None if pilot_spacing is None else as_whole("pilot_spacing", pilot_spacing, 6, 24),
    )


@dataclasses.dataclass(frozen=True)
class Detection:
    """One preamble in a stream."""

    index: int  #: its first sample, along the strongest path
    cfo: float  #: cycles a sample
    amplitude: float  #: received over known
    snr_db: float


class Synchronizer:
    """Finds a preamble of two identical halves.

    `max_cfo` is the largest frequency offset to search, in cycles a sample. The default is four
    cycles a half. A chirp that fills the band, such as a Zadoff-Chu sequence, cannot show whole
    cycles, and is searched to half of one.
    """

    def __init__(self, preamble: ArrayLike, max_cfo: float | None = None) -> None:
        if max_cfo is not None and not as_real("max_cfo", max_cfo) >= 0:
            raise ValueError(f"max_cfo is {max_cfo}; it must be from 0 to 0.5 cycles a sample")
        self._preamble = as_vector("preamble", preamble).copy()
        self._max_cfo = -1.0 if max_cfo is None else float(max_cfo)
        self.find([])  # refuses a bad preamble now

    def find(self, samples: ArrayLike) -> list[Detection]:
        """Every preamble in `samples`, in order. Each call is a stream of its own."""
        found = _native.find_preambles(self._preamble, self._max_cfo, as_vector("samples", samples))
        return [Detection(*fields) for fields in found]


@dataclasses.dataclass(frozen=True, eq=False)
class ChannelReport:
    """What a receiver tells a transmitter, so that it can align."""

    taps: Samples  #: one a sample, with unit energy
    noise_var: float = 0.0  #: over the received energy of one point
    #: of the frame that was measured; modulo 2**14 if only a version 3 header has been read
    sequence: int = 0

    def to_bytes(self) -> bytes:
        """The report's wire format. Raises ValueError for taps that cannot be aligned to."""
        sequence = as_whole("sequence", self.sequence, 0, 0xFFFF)
        return _native.serialize_report(as_vector("taps", self.taps), self.noise_var, sequence)

    @classmethod
    def from_bytes(cls, data: bytes) -> ChannelReport:
        """Raises ValueError for anything but a whole, valid report."""
        return cls(*_native.parse_report(_as_bytes("data", data)))


@dataclasses.dataclass(frozen=True)
class Packet:
    """One received frame."""

    payload: bytes
    index: int  #: the frame's first sample, counted from the start of the stream
    cfo_hz: float
    snr_db: float  #: the burst's mean sample power over the noise variance
    sequence: int
    aligned: bool
    crc_ok: bool
    #: with `keep_symbols`, the data points with their noise, free of interference
    symbols: Samples = dataclasses.field(compare=False, repr=False)
    modulation: str = "qpsk"  #: as the header names it
    fec: str = "none"  #: as the header names it
    length: int = 0  #: of the frame, in samples
    rounds: int = 0  #: between detector and decoder
    leak_db: float = -math.inf  #: the transmitter's carrier leak over the burst's power
    #: what the frame's preamble and header showed of the channel
    channel: ChannelReport | None = dataclasses.field(default=None, compare=False, repr=False)
    #: the frame's mean power, noise included, in dB over that of a sample of magnitude 1
    level_dbfs: float = -math.inf
    pilot_spacing: int = 6  #: as the header names it
    #: with `keep_symbols`, the points before detection: equalised, but with their interference
    raw_symbols: Samples = dataclasses.field(
        default_factory=lambda: np.zeros(0, np.complex64), compare=False, repr=False
    )


class Loss(NamedTuple):
    """A detection that gave no packet."""

    index: int  # type: ignore[assignment]
    cause: str  #: "header_error", "unsupported", "truncated" or "given_up"
    snr_db: float  #: over the preamble
    cfo_hz: float


class Transmitter:
    """Payloads to frames.

    `shaped` confines each frame's spectrum with a filter, of which a receiver need not be told.
    With guard `as`, frames are aligned by `alignment` to the last report, until `max_report_age`
    frames have been sent with it.
    """

    def __init__(
        self,
        w: Waveform,
        shaped: bool = False,
        *,
        alignment: str = "mmse",
        max_report_age: int = 256,
    ) -> None:
        age = as_whole("max_report_age", max_report_age, 1)
        self._kernel = _native.Transmitter(
            check_convergence(require_waveform(w)),
            as_name("alignment", alignment),
            age,
            bool(shaped),
        )
        self._lock = threading.Lock()

    def transmit(
        self,
        payload: bytes | ArrayLike,
        modulation: str | None = None,
        fec: str | None = None,
        pilot_spacing: int | None = None,
    ) -> Samples:
        """One frame, without padding, with I and Q inside -1 to 1.

        `modulation`, `fec` and `pilot_spacing` replace the waveform's for this frame only. Its
        header tells the receiver, and the channel report stays in use.
        """
        data, mode = _as_bytes("payload", payload), frame_mode(modulation, fec, pilot_spacing)
        with self._lock:
            return self._kernel.transmit(data, mode)

    def set_channel(self, report: ChannelReport | bytes | None) -> bool:
        """Aligns from the next frame. Returns whether the report was usable.

        After None, or a malformed report, which is logged, frames go out unaligned.
        """
        with self._lock:
            self._kernel.clear_channel()
            if report is None:
                return False
            try:
                data = report.to_bytes() if isinstance(report, ChannelReport) else report
                self._kernel.set_channel(_as_bytes("report", data))
            except (TypeError, ValueError) as error:
                _log.warning("sending unaligned: %s", error)
                return False
            return True

    def frame_len(
        self,
        payload_len: int,
        modulation: str | None = None,
        fec: str | None = None,
        pilot_spacing: int | None = None,
    ) -> int:
        """Samples in the frame for a payload of this many bytes, with its ringing."""
        mode = frame_mode(modulation, fec, pilot_spacing)
        size = as_whole("payload_len", payload_len, 1, self._kernel.max_payload(mode))
        return self._kernel.frame_len(size, mode)

    @property
    def ringing(self) -> int:
        """The samples that shaping adds to each end of a frame. `Packet.index` lies after them."""
        return self._kernel.ringing

    @property
    def max_payload(self) -> int:
        """4096 bytes, unless so long a frame would pass 2**25 samples."""
        return self._kernel.max_payload(frame_mode())

    @property
    def sequence(self) -> int:
        """The 16-bit number that the next frame carries."""
        return self._kernel.sequence

    @sequence.setter
    def sequence(self, value: int) -> None:
        with self._lock:
            self._kernel.sequence = as_whole("sequence", value, 0, 0xFFFF)

    @property
    def aligned(self) -> bool:
        """Whether the last frame was aligned."""
        return self._kernel.aligned

    @property
    def alignment_power(self) -> float:
        """The last frame's alignment energy over that of the symbols that it aligned."""
        return self._kernel.alignment_power


class Receiver:
    """A stream of samples to packets. The output does not depend on how the stream is chunked.

    `detector` overrides the choice of method, and `receiver` is "joint" or the papers' "one-tap".
    `max_offset` is the largest frequency offset to search, in units of sample_rate / symbol_len.
    `keep_failed` also returns frames whose payload fails its CRC, for counting bit errors.
    `iterations` is the most rounds between detector and decoder: None chooses, 1 is a single
    pass, and 64 is the limit. Up to 64 `threads` decode frames side by side, which changes no
    packet.

    `stream_rate` is the rate of the samples if it is not the waveform's, and `shift_hz` is how far
    above their centre the signal lies. Without `reject_interference`, the front end only resamples
    and shifts.

    `live` is for samples that arrive in real time. While the receiver is behind, hard frames get
    less work, and those that fail for it are counted as `given_up`. Which frames arrive then
    depends on the host's speed.
    """

    def __init__(
        self,
        w: Waveform,
        detector: str | None = None,
        receiver: str = "joint",
        *,
        max_offset: float = 4.0,
        keep_symbols: bool = False,
        keep_failed: bool = False,
        iterations: int | None = None,
        threads: int = 1,
        stream_rate: float | None = None,
        shift_hz: float = 0.0,
        reject_interference: bool = True,
        live: bool = False,
    ) -> None:
        method = "auto" if detector is None else as_name("detector", detector)
        self._kernel = _native.Receiver(
            check_convergence(require_waveform(w)),
            as_name("receiver", receiver),
            method,
            as_real("max_offset", max_offset),
            bool(keep_symbols),
            0 if iterations is None else as_whole("iterations", iterations, 1),
            as_whole("threads", threads, 1),
            0.0 if stream_rate is None else as_real("stream_rate", stream_rate),
            as_real("shift_hz", shift_hz),
            bool(reject_interference),
            bool(live),
        )
        self._keep_failed = keep_failed
        self._lock = threading.Lock()

    def receive(self, samples: ArrayLike) -> list[Packet]:
        """The packets that these samples complete."""
        chunk = as_vector("samples", samples)
        with self._lock:
            return self._packets(self._kernel.receive(chunk))

    def flush(self) -> list[Packet]:
        """Ends the stream, or marks a gap in it. Indices and counters run on."""
        with self._lock:
            return self._packets(self._kernel.flush())

    def _packets(self, frames: list[tuple[Any, ...]]) -> list[Packet]:
        packets = []
        for *fields, report, level_dbfs, spacing, raw_symbols in frames:
            fields += report and ChannelReport(*report), level_dbfs, spacing, raw_symbols
            packets.append(Packet(*fields))
        return [packet for packet in packets if packet.crc_ok or self._keep_failed]

    def losses(self) -> list[Loss]:
        """The detections that gave no packet since the last call, or the last 4096 of them."""
        with self._lock:
            return [Loss(*fields) for fields in self._kernel.losses()]

    @property
    def channel(self) -> ChannelReport | None:
        """The report from the last frame whose header decoded."""
        with self._lock:
            fields = self._kernel.channel()
        return None if fields is None else ChannelReport(*fields)

    @property
    def counters(self) -> dict[str, int]:
        """What became of each detection, and what the front end met.

        Each of the `detections` ends as one of `delivered`, `header_errors`, `unsupported`,
        `truncated`, `crc_errors` and `given_up`. The other keys are:

        - `samples`, and `bad_samples` that were NaN, infinite or beyond 1e12, and taken as zero.
        - `reports`: how often `channel` has changed.
        - `clipped_samples`: at a full scale of 1, in a stream that never passes it.
        - `blanked_samples`: taken for impulses.
        - `filtered_samples`, `tone_samples`: with a neighbour or a tone removed, at the
          waveform's rate.
        - `interference_db`, `interference_hz`, `tone_db`, `tone_hz`: the latest of each, or 0.
          Levels are over the noise in a band as wide as the waveform's sample rate, and
          frequencies are from the signal's centre.
        """
        with self._lock:
            return self._kernel.counters()
