# SPDX-License-Identifier: GPL-3.0-or-later
"""Two `mac.Protocol`s and the air between them, frame by frame, with no samples."""

import heapq
import itertools
import math
import random

from gnuradio import sefdm
from gnuradio.sefdm import mac

SLOW_WLAN = sefdm.Waveform.preset("wlan", sample_rate=1e6)


class Air:
    """`arrives(sender, frame)` decides each frame's fate, and `snr_db` is what is measured.

    A frame takes `delay_s` to cross. In half duplex, a station hears nothing while it transmits,
    nor for `deaf_s` afterwards. `feeds[side]()` makes the next message, or None.
    """

    def __init__(self, w=SLOW_WLAN, half_duplex=False, delay_s=5e-4, deaf_s=0, seed=0, **options):
        self.rng = random.Random(seed)
        self._options = dict(w=w, half_duplex=half_duplex, **options)
        self.delay_s, self.deaf_s, self.snr_db, self.now = delay_s, deaf_s, 20.0, 0.0
        self.arrives = lambda sender, frame: True
        self.feeds = [None, None]
        self.accepted, self.received, self.frames = ([], []), ([], []), ([], [])
        self.ends = [None, None]
        self._offered, self._flying, self._order = [None, None], [], itertools.count()
        for side in (0, 1):
            self.restart(side)

    def restart(self, side):
        addresses = dict(address=1 + side, peer=2 - side)
        self.ends[side] = mac.Protocol(**self._options, **addresses, seed=self.rng.getrandbits(64))

    def saturate(self, *sides, size=1000):
        for side in sides:
            self.feeds[side] = lambda: self.rng.randbytes(size() if callable(size) else size)

    def lose(self, share):
        self.arrives = lambda sender, frame: self.rng.random() >= share

    def stats(self, side):
        return self.ends[side].stats(self.now)

    def _deaf(self, side, start, end):
        for own in reversed(self.frames[side]):
            if own.start_s < end:
                return own.start_s + own.duration_s + self.deaf_s > start + 1e-9
        return False

    def _feed(self, side):
        while self.feeds[side] and not self.ends[side].full:
            message = self.feeds[side]()
            assert self.ends[side].send(message)
            self.accepted[side].append(message)

    def run(self, seconds):
        """Returns the bits a second that each side got across."""
        until, before = self.now + seconds, [len(got) for got in self.received]
        while self.now < until:
            while self._flying and self._flying[0][0] <= self.now:
                end, _, side, frame = heapq.heappop(self._flying)
                half_duplex = self._options["half_duplex"]
                if not (half_duplex and self._deaf(side, end - frame.duration_s, end)):
                    self.ends[side].hear(frame.payload, self.now, self.snr_db, frame.duration_s)
                    self.received[side].extend(self.ends[side].receive())
            for side, end in enumerate(self.ends):
                self._feed(side)
                for frame in end.transmit(self.now):
                    self.frames[side].append(frame)
                    if self.arrives(side, frame):
                        heard_at = frame.start_s + frame.duration_s + self.delay_s
                        heapq.heappush(self._flying, (heard_at, next(self._order), 1 - side, frame))
                self._feed(side)
            landing = self._flying[0][0] if self._flying else math.inf
            self.now = max(self.now, min(until, landing, *(end.next_start() for end in self.ends)))
        return [8 * sum(map(len, self.received[1 - s][before[1 - s] :])) / seconds for s in (0, 1)]

    def drain(self, seconds=5):
        self.feeds = [None, None]
        self.run(seconds)
