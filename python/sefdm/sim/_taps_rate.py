# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate that a channel's file states, under the names that people give it."""

from __future__ import annotations

import math
import re

from .._matlab import plain_name

HZ = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_RATE = re.compile(r"(?:fs|fsamp[a-z]*?|sr|rate|samp[a-z]*?(?:rate|freq|frequency))([kmg]?hz)?")
_PERIOD = re.compile(r"ts|dt|tsamp[a-z]*|samp[a-z]*(period|time|interval)")
_SETTING = re.compile(
    r"^[#%/ ]*([a-z][\w ()]{1,24}?) *[=:,;\t] *(\d+\.?\d*(?:e[-+]?\d+)?) *([kmg]?hz)?[;, ]*$",
    re.I | re.M,
)


def as_rate(name: str, value: float, *, or_period: bool = False) -> float | None:
    """In Hz. None if `name` is not that of a sample rate."""
    name = plain_name(name)
    if not 0 < value < math.inf:
        return None
    if rate := _RATE.fullmatch(name):
        return value * HZ[rate[1] or "hz"]
    return 1 / value if or_period and _PERIOD.fullmatch(name) else None


def rate_in_text(text: str) -> float | None:
    """From a line such as `# fs = 20 MHz`."""
    rates = (
        as_rate(re.sub("[ ()]", "", name) + unit, float(value))
        for name, value, unit in _SETTING.findall(text)
    )
    return next(filter(None, rates), None)
