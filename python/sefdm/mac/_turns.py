# SPDX-License-Identifier: GPL-3.0-or-later
"""When a station may transmit, and how long it waits for an answer.

`turnaround` is only a first guess. The delay of answers is measured, and a station whose answers
keep losing their start waits longer, in case the far end's radio is still turning round.
"""

from __future__ import annotations

import dataclasses
import math
import random

from ._format import Contents, Greeting

_MAX_DELAY_S = 5.0  # of an answer; a longer one is not believed
_MAX_WAIT_S = 0.1  # before answering, unless `turnaround` is longer
_MAX_BACKOFF_S = 0.1  # the most that is added at random to a wait, so that an outage ends soon
_SMOOTHING = 1 / 8  # of the delay, as in TCP
# A turn lasts long enough to keep 70 % of the time for frames, within these bounds.
_TURN_OVERHEADS, _MIN_TURN_S, _MAX_TURN_S = 2.5, 0.02, 0.5
# With 30 % of frames lost by chance, this many answers in a row lose their start once in 120.
_DEAF_ANSWERS = 4
_SLOW_DECAY, _FAST_DECAY = 0.995, 0.5  # of the wait, for each answer that is heard whole


@dataclasses.dataclass
class Burst:
    """Frames that follow each other: in half duplex a turn, and otherwise one and its greetings."""

    poll: bool
    answer: bool = False  #: whether the far end must answer
    messages_until: float = -math.inf
    #: The latest end of a turn, which is promised to the far end. Its last frame ends it sooner.
    until: float = -math.inf


class Turns:
    """In full duplex there are no turns, and only the waits for answers apply."""

    def __init__(self, half_duplex: bool, turnaround: float, rng: random.Random) -> None:
        self.half_duplex = half_duplex
        self.free_at = -math.inf  #: the earliest start for the next frame
        self.sent_until = -math.inf
        self.overdue_at = math.inf  #: when to stop waiting for an answer
        self.unanswered = 0  #: waits in a row that ran out
        self.wait_s = turnaround if half_duplex else 0.0  #: before answering a turn
        self.delay_s = turnaround  #: there and back, without the time that the far end holds on
        self._turnaround, self._rng = turnaround, rng
        self._longest_delay_s = turnaround  # lately
        self._peer_wait_s = self.wait_s
        self._peer_burst_s = 0.0  # the longest lately: a frame, or in half duplex a turn
        self._heard_s = 0.0  # the air time of the far end's last turn
        self._has_sent = False  # since the last frame that was heard
        self._least_wait_s = turnaround
        self._cut_answers = 0

    @property
    def head_start_s(self) -> float:
        """That one end gives the other, so that two that start together do not collide."""
        return _MIN_TURN_S * self.half_duplex

    def turn_s(self, frame_s: float) -> float:
        """The longest turn for frames that last `frame_s`."""
        overhead_s = self.wait_s + self._peer_wait_s + self.delay_s  # in one round of turns
        if self._heard_s < frame_s:  # so short a turn is only an answer to ours
            overhead_s += self._heard_s
        return max(min(_TURN_OVERHEADS * overhead_s, _MAX_TURN_S), _MIN_TURN_S, 2 * frame_s)

    def patience_s(self, frame_s: float) -> float:
        """From the end of a burst until the whole of an answer must have come."""
        # In full duplex, the far end finishes the frame that it is sending and then answers.
        longest_s = self.turn_s(frame_s) if self.half_duplex else frame_s / 2
        longest_s = max(longest_s, self._peer_burst_s)
        delay_s = max(self._longest_delay_s, self._turnaround)
        return delay_s + self._peer_wait_s + longest_s * (1 if self.half_duplex else 2)

    def sent(self, until: float) -> None:
        self.free_at = self.sent_until = until
        self._has_sent = True

    def await_answer(self, since: float, frame_s: float) -> None:
        """Waits a little longer at random, so that two stations that collided do not again."""
        patience_s = self.patience_s(frame_s)
        spread_s = min(patience_s / 2 * 2 ** min(self.unanswered, 8), _MAX_BACKOFF_S + patience_s)
        self.overdue_at = since + patience_s + self._rng.uniform(0, spread_s)

    def heard(self, frame: Contents | Greeting, duration_s: float, now: float) -> None:
        left_s = frame.turn_left_s
        if isinstance(frame, Contents):
            self._peer_wait_s = frame.wait_s
            self._peer_burst_s = max(duration_s + left_s, self._peer_burst_s * (1 - _SMOOTHING / 8))
        if self.half_duplex:
            self._heard_s = duration_s + (0 if self._has_sent else self._heard_s)
            self._has_sent = False
            # The rest of a turn may be late, and if it is lost there is no other sign of its end.
            late_s = self._longest_delay_s - self.delay_s if left_s else 0.0
            ends_at = now + left_s + late_s
            # A peer that polls sooner than this station answers must not put the answer off.
            impatient = (isinstance(frame, Greeting) or frame.poll) and self.free_at > now
            answer_at = ends_at + self.wait_s
            if impatient:
                answer_at = max(min(self.free_at, answer_at), ends_at)
            self.free_at = max(self.sent_until, answer_at)
            self.answered()

    def answered(self) -> None:
        self.overdue_at, self.unanswered = math.inf, 0

    def measure_delay(self, delay_s: float) -> None:
        delay_s = min(max(delay_s, 0.0), _MAX_DELAY_S)
        self.delay_s += _SMOOTHING * (delay_s - self.delay_s)
        self._longest_delay_s = max(
            delay_s, self._longest_delay_s + _SMOOTHING / 4 * (delay_s - self._longest_delay_s)
        )

    def answer_began(self, heard: bool) -> None:
        """Takes the fate of the first frame of a turn that answered the peer's."""
        self._cut_answers = 0 if heard else self._cut_answers + 1
        if heard:
            self._least_wait_s = max(self._turnaround, self._least_wait_s * _SLOW_DECAY)
            self.wait_s = max(self._least_wait_s, self.wait_s * _FAST_DECAY)
        elif self._cut_answers >= _DEAF_ANSWERS:
            # An outage looks the same, so only the first step of each run is remembered.
            if self._cut_answers == _DEAF_ANSWERS:
                self._least_wait_s = _longer(self._least_wait_s)
            self.wait_s = _longer(self.wait_s)


def _longer(wait_s: float) -> float:
    return max(wait_s, min(1.5 * wait_s + 1e-3, _MAX_WAIT_S))
