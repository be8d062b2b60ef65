# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what users pass into the scalars that the kernels take, or says what is wrong with it."""

from __future__ import annotations

import math
import numbers


def as_real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} is {value!r}; it must be a real number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is far too large") from None


def as_whole(name: str, value: object, low: int, high: int = 2**31 - 1) -> int:
    if not as_real(name, value).is_integer():
        raise ValueError(f"{name} is {value!r}; it must be a whole number")
    number = int(value)  # type: ignore[call-overload]
    if not low <= number <= high:
        raise ValueError(f"{name} is {number}; it must be from {low} to {high}")
    return number


def as_name(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.isascii():
        raise ValueError(f"{name} is {value!r}; it must be a name")
    return value


def as_positive(name: str, value: object) -> float:
    if not 0 < (number := as_real(name, value)) < math.inf:
        raise ValueError(f"{name} is {value!r}; it must be positive and finite")
    return number
