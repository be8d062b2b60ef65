# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels' table of names, for the parameters detector, fec, guard, modulation and receiver."""

from __future__ import annotations

from . import _native

NAMES: dict[str, tuple[str, ...]] = {key: tuple(names) for key, names in _native.names.items()}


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
