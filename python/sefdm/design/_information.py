# SPDX-License-Identifier: GPL-3.0-or-later
"""What a Gaussian log-likelihood ratio says of its bit.

Such a ratio is described by its mean, since its variance is twice that. The search spends its time
in these functions, so each is a table. The tables are rounded to single precision, which hides the
last digits in which mathematical libraries differ, and so a seed gives one design on any machine.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

#: The mean of a ratio that leaves no doubt.
CERTAIN = 100.0
_DROPPED_BITS = 44  # of a double's 52, which leaves steps of 0.4 % or less


def rounded(values: Values) -> Values:
    """To single precision."""
    return values.astype(np.float32).astype(np.float64)


def _tabulated(function: Callable[[Values], Values]) -> Callable[[Values], Values]:
    """The function as a look-up by its argument's leading bits. Below 0 it is the value at 0."""

    @functools.cache
    def table() -> Values:
        count = np.float64(2 * CERTAIN).view(np.int64) >> _DROPPED_BITS
        middles = (2 * np.arange(count) + 1 << _DROPPED_BITS - 1).view(np.float64)
        return rounded(function(middles))

    @functools.wraps(function)
    def look_up(x: Values) -> Values:
        return table().take(x.view(np.int64) >> _DROPPED_BITS, mode="clip")

    return look_up


@functools.cache
def _curve() -> tuple[Values, Values]:
    """Means, and log(information / doubt) at each. That keeps its precision at both ends."""
    means = np.geomspace(1e-11, CERTAIN, 3000)
    noise = np.linspace(-14, 14, 561)[:, None]
    chances = np.exp(-(noise**2) / 2)
    doubts = np.logaddexp(0, -means - np.sqrt(2 * means) * noise) / np.log(2)
    doubt = (chances * doubts).sum(axis=0) / chances.sum()
    return means, np.log((1 - doubt) / doubt)


def _odds_at(mean: Values) -> Values:
    means, odds = _curve()
    return np.interp(mean, means, odds)


def _mean_at(wanted_odds: Values) -> Values:
    means, odds = _curve()
    return np.interp(wanted_odds, odds, means, left=0)


@_tabulated
def doubt(mean: Values) -> Values:
    """The entropy, in bits, that a ratio leaves: 1 less ten Brink's J function."""
    return 1 / (1 + np.exp(_odds_at(mean)))


@_tabulated
def mean_with_doubt(entropy: Values) -> Values:
    """The inverse of `doubt`."""
    entropy = np.clip(entropy, 1e-30, 1 - 1e-12)
    return _mean_at(np.log((1 - entropy) / entropy))


@_tabulated
def dual(mean: Values) -> Values:
    """The mean whose information is this one's doubt. A check adds duals as a bit adds means."""
    return _mean_at(-_odds_at(mean))


@_tabulated
def error_rate(mean: Values) -> Values:
    """How often the ratio has the wrong sign."""
    from scipy.special import ndtr

    return ndtr(-np.sqrt(mean / 2))
