# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a link, on arrays of samples."""

from __future__ import annotations

import threading
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._waveform import Waveform
from ..dsp import ChannelReport, Receiver, Transmitter
from ..dsp._arrays import Samples, as_vector, require_waveform
from ._protocol import Frame, Protocol


class Station:
    """One end of a two-way link, whose only clock is the samples that it has been given.

    Messages arrive once and in order, unless one end restarts. There is no encryption or
    authentication. The arguments and the keywords in `options` are those of `Protocol`.
    Every method is thread safe.
    """

    def __init__(
        self,
        w: Waveform,
        address: int = 1,
        peer: int = 2,
        half_duplex: bool = False,
        turnaround: float = 0.002,
        **options: Any,
    ) -> None:
        self._rate = require_waveform(w).sample_rate
        self._gap = w.symbol_period  # zeros before each burst, for the last one's echoes
        self._protocol = Protocol(
            w, address, peer, half_duplex, turnaround, gap_s=self._gap / self._rate, **options
        )
        plain = w.replace(fec="none")  # each frame names its own code
        # The protocol lets a report expire, by its age in seconds.
        self._transmitter = Transmitter(plain, shaped=True, max_report_age=2**31 - 1)
        self._receiver = Receiver(plain, keep_failed=True)
        self._report: ChannelReport | None = None
        self._aligned = 0
        self._clock = 0  # samples heard, and so samples sent
        self._unsent: list[tuple[int, Samples]] = []  # bursts, each with its first sample's index
        self._lock = threading.Lock()

    def send(self, message: bytes, flow: Hashable = None) -> bool:
        """Queues 1 to 65535 bytes. Returns False, and does not take them, if the queue is full."""
        with self._lock:
            return self._protocol.send(message, flow)

    def receive(self) -> list[bytes]:
        """The messages that have arrived since the last call. The peer pauses at 8 MB of them."""
        with self._lock:
            return self._protocol.receive()

    def exchange(self, heard: ArrayLike) -> Samples:
        """Takes the next samples from the air, and returns as many to send.

        Those are on the air while the next `heard` is received. They are shaped bursts, with exact
        zeros between them. Pieces may have any length, but each adds its own to the link's delay.
        """
        samples = as_vector("heard", heard)
        with self._lock:
            now = self._clock / self._rate
            self._listen(samples, now)
            for frame in self._protocol.transmit(now, len(samples) / self._rate):
                self._unsent.append(
                    (round(frame.start_s * self._rate) + self._gap, self._make(frame))
                )
            return self._play(len(samples))

    def _listen(self, samples: Samples, now: float) -> None:
        for packet in self._receiver.receive(samples):
            if packet.crc_ok:
                duration_s = packet.length / self._rate
                self._protocol.hear(packet.payload, now, packet.snr_db, duration_s, packet.channel)
            else:
                self._protocol.hear_unreadable(now, packet.snr_db)
        for loss in self._receiver.losses():
            self._protocol.hear_unreadable(now, loss.snr_db)

    def _make(self, frame: Frame) -> Samples:
        if frame.report is not self._report:
            self._report = frame.report
            self._transmitter.set_channel(frame.report)
        mode = frame.mode
        burst = self._transmitter.transmit(
            frame.payload, mode.modulation, mode.fec, mode.pilot_spacing
        )
        self._aligned += self._transmitter.aligned
        return burst

    def _play(self, count: int) -> Samples:
        out = np.zeros(count, np.complex64)
        for start, burst in self._unsent:
            offset = start - self._clock
            if offset < count:
                part = burst[max(0, -offset) : count - offset]
                out[max(0, offset) :][: len(part)] = part
        self._clock += count
        self._unsent = [(at, burst) for at, burst in self._unsent if at + len(burst) > self._clock]
        return out

    def stats(self) -> dict[str, Any]:
        """The link's state and counters. A figure that is not known now is NaN.

        Of the link:

        - `up`: whether the peer has been heard in the last second. If not, `problem` says why.
        - `snr_db`: at which the peer hears this station. `heard_snr_db` is the other way.
        - `delay_s`: there and back, without air time and without the wait before an answer.
        - `heard`: the peer's frames that were used.
        - `restarts`: how often the peer has restarted.

        Of the frames that it sends:

        - `modulation`, `fec`, `length`, `pilot_spacing`: the present mode for messages.
        - `frames`: all of them. Of those, `resent` carried something that had been lost, `aligned`
          were aligned, and `reports` carried a channel report.
        - `loss`: the share of about the last 50 that were lost.

        Of messages:

        - `accepted`, `refused`: by `send`. Each accepted one is `queued` until it is `delivered`,
          or `lost` because the peer restarted before confirming it. A lost one may have arrived.
        - `received`: from the peer. `delivered_bytes` and `received_bytes` are the same in bytes.
        - `lost_incoming_bytes`: parts of messages that the peer's restart left unfinished.

        Of frames that were heard and dropped:

        - `echoes`: from this station's own address.
        - `foreign`: between other addresses, or in the other duplex mode.
        - `stale`: repeated, altered, or of an earlier link.
        - `malformed`: with a good CRC, but not in the format.
        - `unreadable`: found, but not decoded.
        """
        with self._lock:
            return self._protocol.stats(self._clock / self._rate) | {"aligned": self._aligned}
