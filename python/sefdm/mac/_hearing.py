# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station knows of the signal that reaches it, and why it has no link if it has none."""

from __future__ import annotations

import collections
import math

from ._format import Envelope, Malformed, UnknownVersion, WrongKey, read_envelope

_SMOOTHING = 0.3  # one frame's estimate of the SNR is off by about 0.4 dB
_STEP_DB = 2.0  # a larger change is real, and is followed at once
_RECENT_S = 2.0  # for which a dropped frame explains a silence
_MAX_EASE = 12
_EASE_EVERY_S = 0.2  # a step is added at most this often, so that each has time to act
_EASE_FADES_S = 3.0  # for each step

DROPPED = ("echoes", "foreign", "stale", "malformed", "unreadable")


class Hearing:
    def __init__(self, own: Envelope) -> None:
        self.snr_db: float | None = None  #: of the peer's frames
        self.ripple_db = 0.0  #: of its last frame's channel, as `_reports.ripple_db` defines it
        self.dropped = collections.Counter(dict.fromkeys(DROPPED, 0))
        self._own = own
        self._clue, self._clue_at = "", -math.inf
        self._ease, self._behind_at = 0, -math.inf

    def drop(self, kind: str, now: float, clue: str = "") -> None:
        self.dropped[kind] += 1
        if clue:
            self.note(clue, now)

    def drop_malformed(self, error: Malformed, now: float) -> None:
        if isinstance(error, UnknownVersion):
            self.drop("malformed", now, f"a station is heard whose format is of {error}")
        elif isinstance(error, WrongKey):
            self.drop("stale", now, "the peer is heard, but still on an earlier link")
        else:
            self.drop("malformed", now, f"frames are heard that break the format: {error}")

    def note(self, clue: str, now: float) -> None:
        self._clue, self._clue_at = clue, now

    def is_from_peer(self, payload: bytes, now: float) -> bool:
        """Counts the frame as dropped if it is not. Raises Malformed."""
        heard, own = read_envelope(payload), self._own
        if heard.source == own.source:
            self.drop("echoes", now)
        elif (heard.source, heard.destination) != (own.destination, own.source):
            calls = f"station {heard.source} is heard calling station {heard.destination}"
            self.drop("foreign", now, f"{calls}; check the addresses")
        elif heard.half_duplex != own.half_duplex:
            duplex = "half" if heard.half_duplex else "full"
            self.drop("foreign", now, f"the peer is in {duplex} duplex, and this station is not")
        else:
            return True
        return False

    def measure(self, snr_db: float) -> None:
        if not math.isfinite(snr_db):
            return
        if self.snr_db is None or abs(snr_db - self.snr_db) > _STEP_DB:
            self.snr_db = snr_db
        self.snr_db += _SMOOTHING * (snr_db - self.snr_db)

    def ease(self, now: float) -> int:
        """The steps by which the peer is asked for frames that decode faster."""
        faded = min((now - self._behind_at) / _EASE_FADES_S, _MAX_EASE)
        return max(0, self._ease - int(faded))

    def fell_behind(self, now: float) -> None:
        if now >= self._behind_at + _EASE_EVERY_S:
            self._ease, self._behind_at = min(self.ease(now) + 1, _MAX_EASE), now

    def problem(self, now: float) -> str:
        if now < self._clue_at + _RECENT_S:
            return self._clue
        # A radio may hear its own bursts, so they say little of the peer.
        heard = "only this station's own address is" if self.dropped["echoes"] else "nothing is"
        return (
            f"{heard} heard; check that the peer runs as address {self._own.destination}, with the "
            "same waveform and sample rate, and check the frequencies and gains"
        )
