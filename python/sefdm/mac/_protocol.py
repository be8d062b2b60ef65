# SPDX-License-Identifier: GPL-3.0-or-later
"""The link between two stations, with no clock or I/O of its own."""

from __future__ import annotations

import collections
import dataclasses
import math
import random
from collections.abc import Hashable
from typing import Any

from .._waveform import Waveform
from ..dsp import ChannelReport
from ..dsp._arrays import require_waveform
from ..dsp._link import _as_bytes
from ..dsp._scalars import as_positive, as_real, as_whole
from . import _format, _reports
from ._flights import Flight, Heard, Sent
from ._format import MAX_PENDING, PIECE_HEADER_LEN, Contents, Envelope, Greeting, Malformed
from ._hearing import Hearing
from ._modes import MAX_LENGTH, MIN_LENGTH, Airtime, Mode
from ._pairing import Pairing
from ._rate import Conditions, RateControl, Reading, Rule
from ._streams import MAX_MESSAGE, Inbox, Outbox, Span
from ._turns import Burst, Turns

_KEEPALIVE_S = 0.25  # an idle link is tried this often, which keeps its SNR and reports fresh
_DOWN_S = 1.0  # without a frame from the peer, the link counts as down
_LINGER_S = 0.1  # turns keep passing after the last message, so that a reply does not collide
_STALL_WAITS = 2  # waits for an answer that may run out before only polls are sent
_MIN_QUEUE = 3000  # bytes: two IP packets, however slow the link
_QUEUE_TURNS = 2  # the least that the queue holds in half duplex
_TURN_LEAD_S = 0.003  # a turn's next frame is made this early, to keep the radio busy
_SHORT_LEN = 400  # a frame with fewer bytes of messages goes in a safer mode
_SPARE_FRAMES = 0.5  # of a frame's time, that a turn allows for late messages, and for its close
_URGENT_FRAMES = 4  # frames' time between two for early messages alone, which bounds their cost
_MAX_IN_FLIGHT = MAX_PENDING - 32  # leaves numbers for polls

_Planned = tuple[Greeting | Contents, Mode, float]  # with its duration


@dataclasses.dataclass(frozen=True)
class Frame:
    """What a `Protocol` wants sent."""

    payload: bytes
    mode: Mode
    start_s: float
    duration_s: float  #: with the silence that goes with it
    report: ChannelReport | None  #: to align it to; the same object until another has come


class Protocol:
    """One end of a link. It is given frames and the time, and says what to send.

    `Station` and the block `station` drive one, and so can a test or a simulation that needs no
    samples. Times are seconds on any clock that does not run backwards. It is not thread safe.

    The two ends need the same `w` and `half_duplex`, and each one's `peer` is the other's
    `address`, from 0 to 65535. In half duplex they take turns, and `turnaround` is the seconds
    between one's turn and the other's. In full duplex it is how long an answer takes to come. It
    is a first guess, and a wrong one costs only speed while the true delay is learned.

    Each frame's `modulation`, `fec`, `length` and `pilot_spacing` follow the channel, unless they
    are fixed here: those of `w` are not used. `rule` is a function from `Conditions` to a `Mode`,
    which then chooses for every frame of messages, but not for short ones that carry only
    acknowledgements and early copies. `send` refuses a message while the queue holds more than
    `queue_time` seconds of air time, beyond the delay of an answer, or in half duplex more than
    that and two turns.
    `gap_s` is the silence that the transmitter puts with each frame. `seed` makes a run
    repeatable; a station that restarts needs another one, or its peer cannot tell.
    """

    def __init__(
        self,
        w: Waveform,
        address: int = 1,
        peer: int = 2,
        half_duplex: bool = False,
        turnaround: float = 0.002,
        *,
        modulation: str | None = None,
        fec: str | None = None,
        length: int | None = None,
        pilot_spacing: int | None = None,
        rule: Rule | None = None,
        queue_time: float = 0.05,
        gap_s: float = 0.0,
        seed: int | None = None,
    ) -> None:
        addresses = as_whole("address", address, 0, 0xFFFF), as_whole("peer", peer, 0, 0xFFFF)
        if address == peer:
            raise ValueError(f"address and peer are both {address}; they must differ")
        for name, seconds in (("turnaround", turnaround), ("gap_s", gap_s)):
            if not 0 <= as_real(name, seconds) <= 1:
                raise ValueError(f"{name} is {seconds}; it must be from 0 to 1 s")
        if rule is not None and not callable(rule):
            raise TypeError(f"rule is {rule!r}; it must be a function from Conditions to a Mode")
        given = dict(modulation=modulation, fec=fec, length=length, pilot_spacing=pilot_spacing)
        fixed = {name: value for name, value in given.items() if value is not None}

        self._own = Envelope(*addresses, bool(half_duplex))
        self._rule, self._queue_s = rule, as_positive("queue_time", queue_time)
        self._rng = random.Random(None if seed is None else f"{seed} {address}")
        self._airtime = Airtime(require_waveform(w), gap_s)
        self._rate = RateControl(w, self._airtime, fixed)
        self._turns = Turns(bool(half_duplex), float(turnaround), self._rng)
        self._pairing, self._hearing = Pairing(self._rng), Hearing(self._own)
        self._outbox, self._inbox = Outbox(), Inbox()
        self._band = _reports.Band(w)
        self._reporter = _reports.Reporter() if w.guard == "as" else None
        self._counts: collections.Counter[str] = collections.Counter()
        self._mode = self._rate.robust  # of the last frame with messages
        self._now = self._probe_at = self._active_at = self._heard_at = -math.inf
        self._urgent_at = -math.inf
        self._begin_link()

    def _begin_link(self) -> None:
        self._sent, self._heard = Sent(), Heard()
        self._owes_answer = self._polled = self._follows_peer = False
        self._turn: Burst | None = None  # ours, while it is open
        self._rescuing = False  # whether something has been lost twice
        self._report: ChannelReport | None = None
        self._report_at = -math.inf

    # Messages

    def send(self, message: bytes, flow: Hashable = None) -> bool:
        """Queues 1 to 65535 bytes. Returns False, and does not take them, if the queue is full.

        Messages may name the `flow` that they belong to. Order is then kept only within each flow.
        One that has little in the queue goes first and is not refused, so that a bulk transfer
        does not hold up a ping. A short one does not wait for other flows' lost frames either.
        """
        data = _as_bytes("message", message)
        as_whole("the message's length", len(data), 1, MAX_MESSAGE)
        taken = self._outbox.add(data, flow, self._queue_limit)
        self._counts["accepted" if taken else "refused"] += 1
        return taken

    @property
    def full(self) -> bool:
        """Whether `send` would refuse a message that names no flow."""
        return self._outbox.backlog >= self._queue_limit

    @property
    def _queue_limit(self) -> float:
        goodput = self._airtime.goodput(self._mode) if self._rule else self._rate.choice.goodput
        if self._turns.half_duplex:
            seconds = max(self._queue_s, _QUEUE_TURNS * self._turns.turn_s(self._frame_s))
        else:
            seconds = self._queue_s + self._turns.delay_s
        return max(goodput * seconds, _MIN_QUEUE)

    def receive(self) -> list[bytes]:
        """The messages that have arrived since the last call. The peer pauses at 8 MB of them."""
        return self._inbox.read()

    # Frames in

    def hear(
        self,
        payload: bytes,
        now: float,
        snr_db: float,
        duration_s: float = 0.0,
        channel: ChannelReport | None = None,
    ) -> bool:
        """Takes a frame with a good CRC. Returns whether it was the peer's, and was used."""
        self._now = now
        try:
            if not self._hearing.is_from_peer(payload, now):
                return False
            parsed = _format.parse(payload, self._pairing.key)
            if isinstance(parsed, Greeting):
                self._hear_greeting(parsed, duration_s, now)
            elif not (self._pairing.linked and self._heard.is_new(parsed)):
                self._hearing.drop("stale", now)
                return False
            else:
                self._hear_contents(parsed, duration_s, now)
        except Malformed as error:
            self._hearing.drop_malformed(error, now)
            return False
        self._hearing.measure(snr_db)
        if channel is not None:
            gains = self._band.gains(channel)
            self._hearing.ripple_db = _reports.ripple_db(gains, channel.noise_var)
            if self._reporter:
                self._reporter.measure(channel, gains, now)
        return True

    def hear_unreadable(self, now: float, snr_db: float) -> None:
        """Takes word of a frame that did not decode, which helps to say why a link is down."""
        clue = f"frames are heard at {snr_db:.0f} dB, but do not decode; check gains and waveforms"
        self._hearing.drop("unreadable", now, clue)

    def fell_behind(self, now: float) -> None:
        """Takes word that the host could not decode in time. The peer then sends easier frames."""
        self._hearing.fell_behind(now)

    def _hear_greeting(self, greeting: Greeting, duration_s: float, now: float) -> None:
        had_link = self._heard.at is not None
        if self._pairing.hear(greeting):
            self._counts["restarts"] += had_link
            self._counts["lost"] += self._outbox.restart()
            self._counts["lost_incoming_bytes"] += self._inbox.restart()
            self._begin_link()
            self._turns.answered()
            self._owes_answer = self._polled = True
        if greeting.searching:
            self._hearing.note("the peer is heard, but does not hear this station", now)
        self._turns.heard(greeting, duration_s, now)

    def _hear_contents(self, contents: Contents, duration_s: float, now: float) -> None:
        # All that can be wrong is found first, so that a malformed frame changes nothing.
        report = _reports.parse_report(contents.report) if contents.report else None
        for piece in contents.pieces:
            self._inbox.check(piece)
        fates = self._sent.settle(contents)

        self._pairing.confirm()
        self._counts["heard"] += 1
        self._heard.add(contents, now)
        self._heard_at, self._follows_peer = now, True
        self._probe_at = now + _KEEPALIVE_S * self._rng.uniform(0.75, 1.25)
        self._owes_answer |= contents.answer
        self._polled |= contents.poll
        self._outbox.room = contents.room
        for piece in contents.pieces:
            self._inbox.add(piece)
        if contents.pieces or contents.poll:
            self._active_at = now
        if report is not None:
            self._report, self._report_at = report, now
        if contents.snr_db is not None:
            self._rate.report(Reading(contents.snr_db, contents.ripple_db), contents.ease, now)
        self._turns.heard(contents, duration_s, now)
        for flight, arrived in fates:
            self._settle(flight, arrived)
            self._rate.learn(flight.mode, flight.size, flight.reading, arrived)
            if flight.opens_answer:
                self._turns.answer_began(arrived)
        # An answer that the peer's next turn says nothing of was lost whole.
        for flight in self._sent.flights if self._turns.half_duplex else ():
            if flight.opens_answer:
                flight.opens_answer = False
                self._turns.answer_began(heard=False)
        if fates:
            self._note_answer(fates[-1][0], contents.held_s, now - duration_s)

    def _settle(self, flight: Flight, arrived: bool) -> None:
        self._rescuing |= flight.repeats and not arrived
        for span in flight.spans:
            (self._outbox.arrived if arrived else self._outbox.lost)(span)
        if arrived and flight.last_early is not None:
            self._outbox.arrived_early(flight.last_early)
        if flight.has_report and not arrived and self._reporter:
            self._reporter.resend()

    def _note_answer(self, flight: Flight, held_s: float | None, began_s: float) -> None:
        if held_s is not None:
            self._turns.measure_delay(began_s - held_s - flight.end_s)
        self._turns.answered()
        waiting = next((flight for flight in self._sent.flights if flight.spans), None)
        if waiting and not self._turns.half_duplex:
            self._turns.await_answer(waiting.end_s, self._frame_s)

    # Frames out

    @property
    def _frame_s(self) -> float:
        return self._airtime.longest_s(self._mode)

    def _may_send_messages(self) -> bool:
        stalled = self._turns.unanswered >= (1 if self._turns.half_duplex else _STALL_WAITS)
        room = len(self._sent.flights) < _MAX_IN_FLIGHT
        return self._pairing.confirmed and not stalled and room and self._outbox.sendable > 0

    def _has_cause(self) -> bool:
        if self._turns.half_duplex and self._turns.overdue_at < math.inf:
            return False  # it is the peer's turn
        return self._owes_answer or self._pairing.owes_greeting or self._may_send_messages()

    @property
    def _poll_at(self) -> float:
        return self._probe_at if self._turns.overdue_at == math.inf else self._turns.overdue_at

    def next_start(self, ahead: float = 0.0) -> float:
        """When `transmit` will next have a frame, unless something is heard or sent before."""
        if self._turn:
            return self._turns.sent_until - max(ahead, _TURN_LEAD_S)
        return max(self._turns.free_at - ahead, -math.inf if self._has_cause() else self._poll_at)

    def transmit(self, now: float, ahead: float = 0.0) -> list[Frame]:
        """The frames to send, in order. They are those that start by `ahead` seconds from now.

        Within a turn they are given a little sooner, but never the whole turn at once, so that an
        urgent message can still join it. So call again at `next_start`, or give the time until the
        next call as `ahead`.
        """
        if self._now == -math.inf and self._own.source > self._own.destination:
            self._probe_at = now + self._turns.head_start_s
        self._now = now
        frames: list[Frame] = []
        while self.next_start(ahead) <= now:
            frames += self._continue_turn(self._turn) if self._turn else self._open_burst()
        return frames

    def _open_burst(self) -> list[Frame]:
        """Any greetings, and one frame. In half duplex that opens a turn."""
        start, overdue = max(self._now, self._turns.free_at), self._now >= self._turns.overdue_at
        self._turns.unanswered += overdue
        burst = Burst(poll=overdue or not self._pairing.confirmed)
        robust = self._rate.robust
        greeting_s = self._airtime.of(robust, _format.GREETING_LEN)
        planned: list[_Planned]
        planned = [(each, robust, greeting_s) for each in self._pairing.greetings(burst.poll)]
        if not self._pairing.linked:
            return self._finish(burst, start, planned)

        # Polls and their answers must get through whatever has become of the channel.
        safest, first_s = burst.poll or self._polled, start + len(planned) * greeting_s
        has_messages = self._may_send_messages()
        # A turn opens and closes with a short, safe frame. Either spares the long wait for a turn
        # that is lost whole, and the last lets the answer speak of all the others.
        mode = robust if safest else self._rate.choice.control
        short = (
            self._turns.half_duplex or safest or not has_messages or self._takes_urgent_frame(start)
        )
        planned.append(self._compose(first_s, math.inf, mode if short else None, burst.poll))
        if not self._turns.half_duplex:
            return self._finish(burst, start, planned)

        spare_s = _SPARE_FRAMES * self._frame_s
        needed_s = self._outbox.sendable / max(self._airtime.goodput(self._mode), 1) + spare_s
        turn_s = min(needed_s, self._turns.turn_s(self._frame_s)) if has_messages else 0.0
        burst.messages_until = first_s + planned[-1][2] + turn_s
        burst.until, burst.answer = burst.messages_until + spare_s, has_messages
        self._turn = burst
        opening = self._finish(burst, start, planned)
        # However late the next call is, this turn makes some progress.
        return opening + self._continue_turn(burst) if has_messages else opening

    def _continue_turn(self, turn: Burst) -> list[Frame]:
        start = max(self._now, self._turns.sent_until)
        if start > turn.until:  # the host is late, and the far end may be speaking by now
            self._turn = None
            if turn.answer and not self._follows_peer:
                self._turns.await_answer(turn.until, self._frame_s)
            return []
        if self._may_send_messages() and turn.messages_until - start > self._frame_s / 4:
            short, deadline = self._takes_urgent_frame(start), turn.messages_until
        else:
            short, deadline, self._turn = True, turn.until, None
        mode = self._rate.choice.control if short else None
        return self._finish(turn, start, [self._compose(start, deadline, mode, turn.poll)])

    def _takes_urgent_frame(self, start: float) -> bool:
        """An early message first gets a safe frame, since several fast ones may fail in a row."""
        wanted = self._outbox.has_new_early and self._outbox.sendable >= _SHORT_LEN
        if taken := wanted and start >= self._urgent_at + _URGENT_FRAMES * self._frame_s:
            self._urgent_at = start
        return taken

    def _finish(self, burst: Burst, start: float, planned: list[_Planned]) -> list[Frame]:
        """Packs the burst's next frames, and awaits an answer if they are its last."""
        end = start + sum(duration_s for *_, duration_s in planned)
        until = max(end, burst.until) if self._turn else end
        has_messages = any(isinstance(each, Contents) and each.pieces for each, *_ in planned)
        if has_messages:
            self._active_at = self._now
        lingering = self._turns.half_duplex and self._now < self._active_at + _LINGER_S
        burst.answer |= burst.poll or has_messages or lingering or self._now >= self._probe_at

        frames = []
        for contents, mode, duration_s in planned:
            contents.turn_left_s = until - start - duration_s
            if isinstance(contents, Greeting):
                payload = _format.pack_greeting(self._own, contents)
            else:
                contents.answer = burst.answer
                payload = _format.pack(self._own, contents, self._pairing.key)
            report = self._report if start < self._report_at + _reports.LIFETIME_S else None
            frames.append(Frame(payload, mode, start, duration_s, report))
            start += duration_s
        self._counts["frames"] += len(frames)
        self._owes_answer = self._polled = self._follows_peer = False
        self._turns.sent(end)
        awaits = burst.answer and (burst.poll or self._turns.overdue_at == math.inf)
        if awaits and not self._turn:
            self._turns.await_answer(end, self._frame_s)
        return frames

    def _compose(
        self, start: float, deadline: float, short_mode: Mode | None, poll: bool
    ) -> _Planned:
        """The next frame: with messages, or in `short_mode` with only the early ones."""
        mode = short_mode or self._message_mode()
        contents = Contents(
            self._sent.number,
            pending=len(self._sent.flights),
            acknowledged=self._heard.latest,
            heard=self._heard.bitmap,
            held_s=None if self._heard.at is None else start - self._heard.at,
            snr_db=self._hearing.snr_db,
            ripple_db=self._hearing.ripple_db,
            ease=self._hearing.ease(start),
            room=self._inbox.room,
            wait_s=self._turns.wait_s,
            poll=poll,
            report=self._reporter.take(start) if self._reporter else b"",
        )
        most = self._airtime.fitting(mode, deadline - start)
        contents.pieces = self._outbox.take_early(most - len(contents))
        last_early = contents.pieces[-1].offset if contents.pieces else None
        # However long its header and report, a frame for messages makes some progress.
        room = max(most - len(contents), 0 if contents.pieces else 2 * PIECE_HEADER_LEN)
        pieces, again = self._outbox.take(0 if short_mode else room)
        contents.pieces += pieces
        self._counts["resent"] += again
        self._counts["reports"] += bool(contents.report)
        size = min(len(contents), MAX_LENGTH)
        duration_s = self._airtime.of(mode, size)
        spans = [Span(offset, offset + len(data)) for offset, data, _ in pieces]
        opens = self._turns.half_duplex and self._follows_peer and self._owes_answer
        self._follows_peer = False
        flight = Flight(
            mode, size, self._rate.reading, start + duration_s, spans, again, last_early
        )
        flight.has_report, flight.opens_answer = bool(contents.report), opens
        if forgotten := self._sent.add(flight):
            self._settle(forgotten, arrived=False)
        return contents, mode, duration_s

    def _message_mode(self) -> Mode:
        data, control, _ = self._rate.choice
        if self._rule is None:
            self._mode = data
            short = self._outbox.sendable < min(_SHORT_LEN, control.length // 2)
            # While the rule is still finding out what is wrong, messages must not stand still.
            self._rescuing &= self._outbox.has_lost
            if self._rescuing:
                fitting = self._airtime.fitting(control, self._airtime.of(data, data.length))
                return dataclasses.replace(control, length=max(fitting, MIN_LENGTH))
            return control if short else data
        mode = self._rule(
            Conditions(self._now, self._rate.snr_db, self._rate.loss, self._outbox.backlog, data)
        )
        if not isinstance(mode, Mode):
            raise TypeError(f"the rule returned {mode!r}; it must return a mac.Mode")
        self._mode = mode
        return mode

    def stats(self, now: float) -> dict[str, Any]:
        """See `Station.stats`, which adds `aligned`."""
        up = now < self._heard_at + _DOWN_S
        mode = self._mode if self._rule else self._rate.choice.data
        counted = ("frames", "resent", "reports", "accepted", "refused", "lost", "restarts")
        return {
            "up": up,
            "problem": None if up else self._hearing.problem(now),
            **dataclasses.asdict(mode),
            "snr_db": self._rate.snr_db if up else math.nan,
            "heard_snr_db": self._hearing.snr_db if up else math.nan,
            "loss": self._rate.loss if up else math.nan,
            "delay_s": self._turns.delay_s if up else math.nan,
            **{name: self._counts[name] for name in (*counted, "heard", "lost_incoming_bytes")},
            "queued": self._outbox.unconfirmed,
            "delivered": self._outbox.delivered,
            "delivered_bytes": self._outbox.delivered_bytes,
            "received": self._inbox.received,
            "received_bytes": self._inbox.received_bytes,
            **self._hearing.dropped,
        }
