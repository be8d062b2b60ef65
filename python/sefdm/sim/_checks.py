# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the numbers that users pass. Each failure is a ValueError that names the argument."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np


def number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} is {value!r}; it must be a number")
    if not (value <= high and not value < low):
        raise ValueError(f"{name} is {value}; it must be from {low:g} to {high:g}")
    return float(value)


def whole(name: str, value: Any, low: float, high: float) -> int:
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} is {value}; it must be a whole number")
    return int(value)


def checked_level(name: str, value: object) -> float:
    """An Eb/N0 or SNR in dB."""
    return number(name, value, -50, 100) + 0.0  # the sum turns -0.0 into 0.0


def level_key(level_db: float) -> int:
    """A checked level as a positive whole number, which can go into a seed."""
    return round((level_db + 1000) * 1e6)


def checked_seed(value: object) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def at_most(name: str, values: Any, most: int) -> list[Any]:
    """One value or many as a list, without reading an endless iterable to its end."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    if isinstance(values, np.ndarray):
        values, many = values.flat, True
    items = [item for _, item in zip(range(most + 1), values, strict=False)] if many else [values]
    if not items:
        raise ValueError(f"{name} is empty; a sweep needs at least one value")
    if len(items) > most:
        raise ValueError(f"{name} has more than {most} values, the most that a sweep takes")
    return items
