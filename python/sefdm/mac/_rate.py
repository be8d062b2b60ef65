# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses each frame's mode from the SNR that the far end reports, and from what was lost.

The thresholds are for white noise. The reported ripple corrects them for echoes, and the drift of
the reports for fading. A real link departs from them further, in ways that need different cures.
A fault that costs every mode some decibels calls for a slower one. Fading calls for more margin,
echoes for a stronger code, phase noise for more pilots, and impulses for shorter frames.
Collisions call for nothing, since a slower mode would only meet more of them. A single offset
steered by losses, as in LTE's outer loop, would answer all six by slowing down.

So `_Faults` keeps the likelihood of each combination of the six, and the mode is the one with the
most goodput under the likeliest. Evidence fades, which makes the rule try faster modes again.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._waveform import Waveform
from ._modes import (
    DENSE,
    MAX_LENGTH,
    MIN_LENGTH,
    SPARSE,
    THRESHOLD_LEN,
    Airtime,
    Mode,
    code_rate,
    thresholds_db,
    work,
)

Values = NDArray[np.float64]

# Each fault's possible sizes, with the log-likelihood that each costs before any evidence. A fault
# that is cheap to cure is cheap to believe in, so that its cure is tried first.
_OFFSET_DB = {db: 0.9 * db**0.75 for db in [*np.arange(0, 4, 0.5).tolist(), *range(4, 24)]}
# The odds of arriving grow by e with this much SNR: sharply in white noise, and slowly in fading.
_SPREAD_DB = {0.4: 0, 1.5: 0.8, 3: 1.4}
_ECHO_DB = {0: 0, 3: 0.8, 10: 1.6}  # for an uncoded frame; a stronger code suffers less
_SPARSE_DB = {0: 0, 1.5: 0.4, 40: 0.8}  # for a frame with sparse pilots
_HITS = {0: 0, 0.3: 1.2, 1.5: 1.8}  # that each ruin a frame, in the time of the longest one
_LOSS = {0.02: 0, 0.1: 1.5, 0.3: 3}  # of any frame

_USUAL_ECHO_DB = 3  # what the most robust mode allows for
# On still TDL-C channels, a decibel of ripple costs a code of rate R 0.65 + 1.15 R^4 decibels.
_RIPPLE_ANY, _RIPPLE_UNCODED, _ECHO_POWER = 0.65, 1.15, 4
_HALF_LOST_DB = 0.9  # below a threshold, at which nine frames in ten arrive
_MEMORY_FRAMES = 200  # a mode that fails is tried again about this often
_MEMORY_S = 5.0
_MAX_LESSONS = 5  # from losses in a row, since an outage says nothing of any mode
_STEP_DB = 8.0  # a change in SNR that no margin should have allowed for
_LOSS_FRAMES, _DRIFT_FRAMES = 50, 16  # that each is averaged over
_AMPLE_DB, _AMPLE_DRIFTS = 4.0, 2  # the most SNR that counts, over the fastest mode's need
_EASE_DB, _EASE_WORK = 0.5, 0.7  # each step of ease adds this margin, and allows this much work
_JITTER_DB = 0.4  # the drift that noise alone gives the readings
_SHORTENINGS = (1, 3, 9)  # frames may be the longest allowed, or this many times shorter
_CONTROL_MARGIN_DB = 6.0  # for short frames, whose air time hardly depends on their mode
_PREAMBLE_DB = 0.7  # the preamble limits the most robust modes, so those this close are alike
_STURDY_RATE = 0.6  # a weaker code may need many rounds at any SNR
_LEAST_CODING_GAIN_DB = 4.5  # a code that gains less in white noise can fail on the mildest echo
_UNKNOWN_NEED_DB = 60.0  # of a mode that the user fixed, and that the table has no figure for


@dataclasses.dataclass(frozen=True)
class Conditions:
    """What a user's rule is told before each frame of messages."""

    time_s: float  #: on the station's clock
    snr_db: float  #: at which the far end hears this station
    loss: float  #: the share of about the last 50 frames that were lost
    backlog: int  #: bytes that wait to be sent
    suggested: Mode  #: the built-in rule's choice


Rule = Callable[[Conditions], Mode]


class Reading(NamedTuple):
    """What the far end measures of our frames."""

    snr_db: float
    ripple_db: float
    drift_db: float = 0.0  #: how far the two together usually move before a frame's fate is known


class _Traits(NamedTuple):
    """What decides the fate of a frame, or with arrays, that of several."""

    need_db: Any  # for half of them to arrive
    echo_weight: Any
    sparse: Any
    duration: Any  # in longest frames


def _need_db(frame: _Traits, ripple_db: float, echo_db: Any) -> Any:
    """On a channel with echoes, of which `echo_db` is the cost that the ripple does not show."""
    weighted_db = _RIPPLE_UNCODED * ripple_db + echo_db
    return frame.need_db + _RIPPLE_ANY * ripple_db + weighted_db * frame.echo_weight


def _chance(frame: _Traits, reading: Reading, faults: Any) -> Values:
    """That the frame arrives."""
    offset_db, echo_db, spread_db, sparse_db, hits, loss = faults
    sparse_db, spread_db = sparse_db + reading.drift_db, spread_db + reading.drift_db
    need_db = _need_db(frame, reading.ripple_db, echo_db) + offset_db + sparse_db * frame.sparse
    against = np.exp(np.minimum((need_db - reading.snr_db) / spread_db, 50))
    return 1 / (1 + against) * (np.exp(-hits * frame.duration) * (1 - loss))


def _frailty(mode: Mode) -> int:
    """How many of its traits let a frame fail at any SNR, from faults that the SNR hides."""
    dense_points = mode.modulation not in ("bpsk", "qpsk", "16qam")
    return dense_points + (code_rate(mode.fec) > _STURDY_RATE) + (mode.pilot_spacing == SPARSE)


class _Faults:
    _KINDS: tuple[dict[Any, Any], ...] = (
        _OFFSET_DB,
        _ECHO_DB,
        _SPREAD_DB,
        _SPARSE_DB,
        _HITS,
        _LOSS,
    )
    _SURPRISE = 0.01  # the least chance given to any outcome, so that no one frame decides

    def __init__(self) -> None:
        self._sizes = np.ix_(*(np.array(list(kind), float) for kind in self._KINDS))
        self._prior = -sum(np.ix_(*(np.array(list(k.values()), float) for k in self._KINDS)))
        self._evidence = np.zeros_like(self._prior)

    def fade(self, keep: float) -> None:
        self._evidence *= keep

    def learn(self, frame: _Traits, reading: Reading, arrived: bool) -> None:
        chance = _chance(frame, reading, self._sizes)
        self._evidence += np.log(self._SURPRISE + (chance if arrived else 1 - chance))

    def likeliest(self) -> list[float]:
        best = np.unravel_index(np.argmax(self._prior + self._evidence), self._evidence.shape)
        return [float(sizes.flat[i]) for sizes, i in zip(self._sizes, best, strict=True)]


class Choice(NamedTuple):
    data: Mode  #: for full frames
    control: Mode  #: for short ones
    goodput: float  #: expected of `data`, in bytes a second


class RateControl:
    """`fixed` has the fields of `Mode` that the user has set."""

    def __init__(self, w: Waveform, airtime: Airtime, fixed: dict[str, Any]) -> None:
        self._airtime = airtime
        self._needs = thresholds_db(w)
        self._modes = self._offered(fixed)
        traits = [self._traits(mode, mode.length) for mode in self._modes]
        self._all = _Traits(*map(np.array, zip(*traits, strict=True)))
        self._goodputs = np.array([airtime.goodput(mode) for mode in self._modes])
        self._work = np.array([work(mode) for mode in self._modes])
        self._affordable = np.ones(len(self._modes), bool)
        frailty = np.array([_frailty(mode) for mode in self._modes])
        self._sturdy = frailty == frailty.min()
        self._fastest = traits[np.argmax(self._goodputs)]
        #: The mode that reaches furthest.
        self.robust = self._modes[self._safest(-math.inf, 0, _USUAL_ECHO_DB)]
        self.snr_db = math.nan  #: at which the far end hears us
        self.reading: Reading | None = None
        self.loss = self._drift_db = 0.0
        self._ease = self._losses_in_a_row = 0
        self._faults = _Faults()
        self._reported_at = -math.inf
        self._choice: Choice | None = None

    def _offered(self, fixed: dict[str, Any]) -> list[Mode]:
        Mode(**{"modulation": "qpsk"} | fixed)  # refuses bad values, with their names
        pairs = {
            dataclasses.replace(Mode(*pair), **fixed): None for pair in self._needs
        }  # a dictionary keeps their order
        usable = [mode for mode in pairs if self._is_useful(mode)]
        modes = []
        for pair, spacing in itertools.product(usable or pairs, (DENSE, SPARSE)):
            mode = dataclasses.replace(pair, **{"pilot_spacing": spacing} | fixed)
            most = self._airtime.fitting(mode, self._airtime.longest_s(mode))
            for shorter in _SHORTENINGS:
                length = fixed.get("length", min(max(most // shorter, MIN_LENGTH), MAX_LENGTH))
                modes.append(dataclasses.replace(mode, length=length))
        return list(dict.fromkeys(modes))

    def _is_useful(self, mode: Mode) -> bool:
        """A code that cannot undo the compression gains little, and takes long to fail."""
        uncoded_db = self._needs.get((mode.modulation, "none"), math.inf)
        most_db = uncoded_db if mode.fec == "none" else uncoded_db - _LEAST_CODING_GAIN_DB
        return self._threshold_db(mode) < _UNKNOWN_NEED_DB and self._threshold_db(mode) <= most_db

    def _threshold_db(self, mode: Mode) -> float:
        return min(self._needs.get((mode.modulation, mode.fec), math.inf), _UNKNOWN_NEED_DB)

    def _traits(self, mode: Mode, size: int) -> _Traits:
        longer_db = min(_SPREAD_DB) * math.log(max(1, size / THRESHOLD_LEN))
        return _Traits(
            self._threshold_db(mode) - _HALF_LOST_DB + longer_db,
            code_rate(mode.fec) ** _ECHO_POWER,
            mode.pilot_spacing == SPARSE,
            self._airtime.of(mode, size) / self._airtime.longest_s(mode),
        )

    def _safest(self, up_to_db: float, ripple_db: float, echo_db: float) -> int:
        """The fastest of the sturdy modes that needs no more SNR than this."""
        needs = np.where(self._sturdy, _need_db(self._all, ripple_db, echo_db), math.inf)
        enough = (needs <= up_to_db) & self._affordable | (needs <= needs.min() + _PREAMBLE_DB)
        return int(np.argmax(self._goodputs * enough))

    def report(self, reading: Reading, ease: int, now: float) -> None:
        """Takes what the far end measures, and the steps by which it asks for easier frames."""
        self._faults.fade(math.exp((self._reported_at - now) / _MEMORY_S))
        self.snr_db, drift_db = reading.snr_db, max(0, self._drift_db - _JITTER_DB)
        # More SNR than the fastest mode needs would only hide how near its other limits are.
        ample_db = (
            _need_db(self._fastest, reading.ripple_db, 0) + _AMPLE_DB + _AMPLE_DRIFTS * drift_db
        )
        self.reading = Reading(min(reading.snr_db, ample_db), reading.ripple_db, drift_db)
        self._ease, self._reported_at = ease, now
        self._affordable = self._work <= max(_EASE_WORK**ease, self._work.min())
        self._choice = None

    def learn(self, mode: Mode, size: int, reading: Reading | None, arrived: bool) -> None:
        """Takes the fate of a frame of `size` bytes, whose mode was chosen for `reading`."""
        self.loss += ((not arrived) - self.loss) / _LOSS_FRAMES
        self._losses_in_a_row = 0 if arrived else self._losses_in_a_row + 1
        if reading is None or self.reading is None:
            return
        change_db = self.reading.snr_db - reading.snr_db
        if abs(change_db) > _STEP_DB:
            return
        drift_db = abs(change_db) + abs(self.reading.ripple_db - reading.ripple_db)
        self._drift_db += (drift_db - self._drift_db) / _DRIFT_FRAMES
        if self._losses_in_a_row <= _MAX_LESSONS:
            self._faults.fade(1 - 1 / _MEMORY_FRAMES)
            self._faults.learn(self._traits(mode, size), reading, arrived)
            self._choice = None

    @property
    def choice(self) -> Choice:
        self._choice = self._choice or self._choose()
        return self._choice

    def _choose(self) -> Choice:
        if self.reading is None:
            return Choice(self.robust, self.robust, float(np.median(self._goodputs)))
        offset_db, echo_db, spread_db, *_, loss = faults = self._faults.likeliest()
        reading = self.reading._replace(snr_db=self.reading.snr_db - _EASE_DB * self._ease)
        safe_db = reading.snr_db - offset_db - spread_db - reading.drift_db - _CONTROL_MARGIN_DB
        control = self._safest(safe_db, reading.ripple_db, echo_db)
        # Frames get through somehow, or there would be no reading, so one mode is given a chance.
        chances = _chance(self._all, reading, faults) * self._affordable
        chances[control] = max(chances[control], (1 - loss) / 2 * self._affordable[control])
        best = int(np.argmax(goodputs := self._goodputs * chances))
        return Choice(self._modes[best], self._modes[control], float(goodputs[best]))
