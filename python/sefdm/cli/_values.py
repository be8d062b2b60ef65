# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags' values as engineers write them, and the likely slips, for every subcommand.

`with_units` gives these parsers to each numeric flag of a command, so a command declares plain
`float` and `int` parameters. A flag's name, or else its metavar, says which unit it takes.
"""

from __future__ import annotations

import copy
import inspect
import math
import re
import typing
from decimal import Decimal
from typing import Annotated

import typer

from .._names import CHANNELS, NAMES, respelled
from .._waveform import Waveform
from ._flag_groups import Command, parameters_of, redeclared
from ._output import warn

_MAX_VALUES = 5000

# Each unit's suffixes, in lower case, as powers of ten. Nobody means millihertz by "mhz", but a
# time in "m" may be minutes.
_MULTIPLES = {"": 0, "k": 3, "m": 6, "g": 9}
_FRACTIONS = {"": 0, "u": -6, "µ": -6, "μ": -6, "n": -9}
_SUFFIXES = {
    "HZ": {p + u: e for p, e in _MULTIPLES.items() for u in ("", "hz", "sps", "s/s")},
    "SECONDS": {p + u: e for p, e in _FRACTIONS.items() for u in ("", "s")} | {"ms": -3},
    "DB": {"": 0, "db": 0, "dbc": 0},
    "RATIO": {"": 0, "%": -2},
    "COUNT": _MULTIPLES,
}
_EXAMPLES = {"HZ": "20e3, 1.92M or 2.45GHz", "SECONDS": "0.5, 20ms or 300ns", "DB": "-3 or 20dB"}
_NAMES = {
    "HZ": ("freq", "sample_rate", "stream_rate", "cfo", "doppler", "shift", "lo_offset"),
    "SECONDS": ("delay_spread", "interval", "timeout"),
    "DB": ("snr", "ebn0", "gain", "tx_gain", "rx_gain", "k_factor", "k_factor_db"),
    "RATIO": ("alpha",),
}
_UNITS = {name: unit for unit, names in _NAMES.items() for name in names}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)(?:/(\d+))?\s*(\D*)")

_LOWEST_CARRIER_HZ = 9e3  # where the allocated spectrum begins
_HIGHEST_RATE_MSPS = 250  # of a radio that streams to a host

_CHOICES = {"fec": NAMES["fec"], "preset": Waveform.presets(), "channel": CHANNELS}


def parse_name(name: str, text: str) -> str:
    """The project's spelling of `NB_IoT`, `TDL_C` and the like. Other text is left as it is."""
    return respelled(text, _CHOICES.get(name, ()))


def parse_quantity(name: str, text: str, unit: str | None = None) -> float:
    """A number, a fraction, or either with a unit. The caller judges `inf` and `nan`."""
    unit = _UNITS.get(name) or (unit if unit in _SUFFIXES else "COUNT")
    try:
        value = float(text)
    except ValueError:
        match = _QUANTITY.fullmatch(text.strip().lower())
        if not match or match[3] not in _SUFFIXES[unit] or not int(match[2] or 1):
            raise ValueError(f"{name} is {text!r}; {_how_to_write(text, unit)}") from None
        return float(Decimal(match[1]).scaleb(_SUFFIXES[unit][match[3]])) / int(match[2] or 1)
    _check_for_missing_unit(name, value)
    return value


def _how_to_write(text: str, unit: str) -> str:
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", text.strip()):
        return f"write it without commas, as {text.replace(',', '')}"
    if re.fullmatch(r"[+-]?\d+,\d+[^,]*", text.strip()):
        return f"it takes one number, and decimals follow a point: {text.replace(',', '.')}"
    if unit == "SECONDS" and (minutes := re.fullmatch(r"(\d*\.?\d+) ?m(in)?", text.strip())):
        return f"write {minutes[1]}ms for milliseconds, or {60 * float(minutes[1]):g} for minutes"
    return "it must be a number" + (f", such as {_EXAMPLES[unit]}" if unit in _EXAMPLES else "")


def _check_for_missing_unit(name: str, value: float) -> None:
    """Refuses a bare number that makes sense only with a prefix. A typed unit is believed."""
    is_rate = name in ("sample_rate", "stream_rate")
    if name == "freq" and 0 < value < _LOWEST_CARRIER_HZ:
        typed, meant = "Hz", f"{value:g}GHz" if value < 10 else f"{value:g}MHz"
    elif is_rate and value == 1:  # the usual way to work in normalised frequency
        return warn(f"{name} is 1 sample a second; 1 Msps is written 1M or 1e6")
    elif is_rate and 0 < value <= _HIGHEST_RATE_MSPS:
        typed, meant = "Hz", f"{value:g}MHz"
    elif name == "delay_spread" and 1 <= value < math.inf:
        typed, meant = "s", f"{value:g}ns"
    else:
        return None
    written = f"{value:g}" + {"GHz": "e9", "MHz": "e6"}.get(meant[-3:], "e-9")
    raise ValueError(
        f"{name} is {value:g} {typed}; did you mean {meant} ({written})? "
        f"If not, write {value:g}{typed}"
    )


def parse_number(name: str, text: str) -> float:
    """A finite quantity, as an int where it is whole."""
    value = parse_quantity(name, text)
    if not math.isfinite(value):
        raise ValueError(f"{name} is {text!r}; it must be a finite number")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def parse_numbers(name: str, text: str) -> list[float]:
    """Numbers and inclusive ranges, FIRST:STEP:LAST or FIRST:LAST, separated by commas."""
    if not text.strip():
        raise ValueError(f"{name} is empty; give values such as 4,8 or a range such as 0:2:10")
    values: list[float] = []
    for part in text.split(","):
        numbers = [parse_number(name, item) for item in part.split(":")]
        if len(numbers) > 3:
            raise ValueError(f"{name} is {part!r}; a range is FIRST:STEP:LAST")
        first, step, last = numbers if len(numbers) == 3 else (numbers[0], 1, numbers[-1])
        if len(numbers) == 3:
            _check_for_step_last(name, part, first, step, last)
        if step == 0:
            raise ValueError(f"{name} is {part!r}; a step of 0 never ends")
        steps = (last - first) / step + 1e-9
        if steps < 0:
            raise ValueError(f"{name} is {part!r}, which is empty; a range is FIRST:STEP:LAST")
        if len(numbers) == 2 and first != last and steps < 1:
            raise ValueError(f"{name} is {part!r}, which steps by 1; write FIRST:STEP:LAST")
        if len(values) + steps >= _MAX_VALUES:
            raise ValueError(f"{name} has more than {_MAX_VALUES} values, the most in a sweep")
        values += [float(f"{round(first + k * step, 15):.12g}") for k in range(int(steps) + 1)]
    return values


def listed_values(name: str, text: str) -> list[str]:
    """The items of a list as they were typed, with each range written out."""
    return [
        value
        for item in text.split(",")
        for value in (map(repr, parse_numbers(name, item)) if ":" in item else [item])
    ]


def _check_for_step_last(name: str, text: str, first: float, step: float, last: float) -> None:
    """Notices a range in Python's order, FIRST:LAST:STEP."""
    steps = (last - first) / step if step else 0
    if not last or first == last or (step - first) / last < max(steps, 1):
        return
    slip = f"{name} is {text!r}; a range is FIRST:STEP:LAST, so did you mean "
    slip += f"{first:g}:{last:g}:{step:g}?"
    if steps < 1 - 1e-9:
        raise ValueError(slip)
    if not math.isclose(steps, round(steps)):
        warn(slip)


def _parse_flag(name: str, kind: type, unit: str | None, text: object) -> object:
    if not isinstance(text, str):
        return kind(text)  # the flag's default
    if kind is str:
        return ",".join(parse_name(name, item) for item in text.split(","))
    if kind is int and re.fullmatch(r"\s*[+-]?\d+\s*", text):
        return int(text)  # a seed may have more digits than a float holds
    try:
        value = parse_quantity(name, text, unit)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    if kind is int and not value.is_integer():
        raise typer.BadParameter(f"{name} is {text!r}; it must be a whole number")
    return kind(value)


def _with_parser(parameter: inspect.Parameter) -> inspect.Parameter:
    if typing.get_origin(parameter.annotation) is not Annotated:
        return parameter
    declared, option = typing.get_args(parameter.annotation)
    kinds = (int, float, str) if parameter.name in _CHOICES else (int, float)
    kind = next((kind for kind in kinds if declared in (kind, kind | None)), None)
    if kind is None or option.parser or option.min is not None or option.max is not None:
        return parameter
    option = copy.copy(option)
    option.parser = lambda text: _parse_flag(parameter.name, kind, option.metavar, text)
    usual = {int: "INTEGER", float: _UNITS.get(parameter.name, "NUMBER"), str: "NAME"}
    option.metavar = option.metavar or usual[kind]
    return parameter.replace(annotation=Annotated[declared, option])


def with_units(command: Command) -> Command:
    """`command`, with flags that take units and other spellings."""
    return redeclared(command, map(_with_parser, parameters_of(command).values()), command)
