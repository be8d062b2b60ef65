# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels' table of names, for the parameters detector, fec, guard, modulation and receiver."""

from __future__ import annotations

import re
from collections.abc import Iterable

from . import _native

NAMES: dict[str, tuple[str, ...]] = {key: tuple(names) for key, names in _native.names.items()}
CHANNELS = ("awgn", "tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e")


def canonical(parameter: str, value: object, argument: str | None = None) -> str:
    """The table's name for any accepted spelling, such as "16qam" for "QAM16".

    Anything else raises a ValueError that names the parameter, or `argument` if that is given.
    """
    if isinstance(value, str) and value.isascii():
        try:
            return NAMES[parameter][_native.find_name(parameter, value)]
        except ValueError:
            pass
    allowed = ", ".join(NAMES[parameter])
    raise ValueError(f"{argument or parameter} is {value!r}; it must be one of {allowed}")


def listed(parameter: str) -> str:
    """The names for a help text: "a, b or c"."""
    *most, last = NAMES[parameter]
    return f"{', '.join(most)} or {last}"


def respelled(text: str, names: Iterable[str]) -> str:
    """The name that `text` is another spelling of, as `TDL_C` is of `tdl-c`, or else `text`.

    A bare rate, such as 5/6, stands for the first code that has it.
    """

    def essence(name: str) -> str:
        return re.sub(r"[-_/\s]", "", name.lower())

    def fits(name: str) -> bool:
        is_its_rate = "/" in text and name.endswith(f"-{text.strip()}")
        return is_its_rate or essence(name) == essence(text)

    return next(filter(fits, names), text)
