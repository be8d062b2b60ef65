# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads result files, trusting nothing in them, and brings old versions up to date."""

from __future__ import annotations

import dataclasses
import json
import os
import reprlib
from pathlib import Path
from typing import Any, NoReturn

from ._curves import AXES, Curve, Parameters, Point
from ._tally import Tally

FORMAT = "gr-sefdm-results"
VERSION = 2
MAX_FILE_BYTES = 32 << 20
_KINDS = {dict: "an object", list: "a list", str: "text", bool: "true or false"}


def is_csv(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".csv"


def read_fields(path: Path) -> dict[str, Any]:
    """The fields of the `Results` that a file holds."""
    if is_csv(path):
        raise ValueError(f"{path}: CSV is written for other programs; load the JSON results")
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    try:
        return parse_fields(data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def parse_fields(data: bytes) -> dict[str, Any]:
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"a result file may have at most {MAX_FILE_BYTES >> 20} MB")
    if not data.strip():
        raise ValueError("the file is empty")
    try:
        top = json.loads(data)  # detects UTF-8, UTF-16 and a byte-order mark
    except UnicodeDecodeError as error:
        raise ValueError(f"byte {error.start} is not Unicode; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid JSON, or cut short: {error}") from None
    if not isinstance(top, dict) or top.get("format") != FORMAT:
        raise ValueError(f'not a result file: it lacks "format": "{FORMAT}"')
    version = _count("version", top.get("version"))
    if not 1 <= version <= VERSION:
        cure = "upgrade gr-sefdm to read it" if version > VERSION else "there is no such version"
        raise ValueError(f"its format is version {version} and this reads 1 to {VERSION}; {cure}")
    axis = _typed("axis", top.get("axis"), str)
    if axis not in AXES:
        _refuse("axis", axis, " or ".join(AXES))
    listed = _typed("curves", top.get("curves"), list)
    curves = [_curve(f"curves[{i}]", curve, axis) for i, curve in enumerate(listed)]
    if version == 1:
        for curve in curves:
            _migrate_from_1(curve)
    return {
        "axis": axis,
        "curves": curves,
        "parameters": _parameters("parameters", top.get("parameters", {})),
        "software_version": _typed("software_version", top.get("software_version"), str),
        "revision": 1 if version == 1 else _count("revision", top.get("revision")),
    }


def _migrate_from_1(curve: Curve) -> None:
    """Version 1 called the one-pilot estimate "estimated", and counted no inexact searches."""
    if curve.parameters.get("csi") == "estimated":
        curve.parameters["csi"] = "one-pilot"
    if curve.parameters.get("detector") == "sphere":
        for point in curve.points:
            point.inexact = None


def _refuse(where: str, value: object, allowed: str) -> NoReturn:
    found = "missing" if value is None else reprlib.repr(value)
    raise ValueError(f"{where} is {found}; it must be {allowed}")


def _typed(where: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        _refuse(where, value, _KINDS[kind])
    return value


def _number(where: str, value: Any, limit: float = 1e30) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= limit:
        _refuse(where, value, f"a number within ±{limit:g}")
    return value


def _count(where: str, value: Any) -> int:
    if _number(where, value) < 0 or value != int(value):
        _refuse(where, value, "a whole number, 0 or more")
    return int(value)


def _numbers(where: str, value: Any) -> dict[str, float]:
    return {k: _number(f"{where}[{k!r}]", v) for k, v in _typed(where, value, dict).items()}


def _parameters(where: str, value: Any) -> Parameters:
    for key, item in _typed(where, value, dict).items():
        if not (item is None or isinstance(item, str | bool)):
            _number(f"{where}[{key!r}]", item, 1e300)
    return value


def _trace(where: str, value: Any) -> tuple[list[float], list[float]]:
    x, y = (
        [_number(f"{where}.{key}", v) for v in _typed(f"{where}.{key}", value.get(key), list)]
        for key in ("x", "y")
    )
    if len(x) != len(y):
        raise ValueError(f"{where} has {len(x)} values of x and {len(y)} of y")
    return x, y


def _curve(where: str, value: Any, axis: str) -> Curve:
    _typed(where, value, dict)
    points = _typed(f"{where}.points", value.get("points"), list)
    traces = {}
    for name, trace in _typed(f"{where}.traces", value.get("traces", {}), dict).items():
        place = f"{where}.traces[{name!r}]"
        traces[name] = _trace(place, _typed(place, trace, dict))
    return Curve(
        _typed(f"{where}.label", value.get("label"), str),
        _parameters(f"{where}.parameters", value.get("parameters", {})),
        [_point(f"{where}.points[{i}]", point, axis) for i, point in enumerate(points)],
        _numbers(f"{where}.extra", value.get("extra", {})),
        traces,
    )


def _point(where: str, value: Any, axis: str) -> Point:
    _typed(where, value, dict)
    names = [field.name for field in dataclasses.fields(Tally)]
    t = Tally(*(_count(f"{where}.{name}", value.get(name)) for name in names))
    if not (
        t.frame_errors <= t.frames <= t.bits
        and t.frame_errors <= t.errors <= t.bits
        and t.worst_frame <= t.errors <= t.errors_squared <= t.errors * t.worst_frame
        and t.errors**2 <= t.errors_squared * t.frame_errors
    ):
        raise ValueError(f"{where} has counts that contradict each other: {t}")
    burst = value.get("burst")
    if burst is not None and _number(f"{where}.burst", burst) < 1:
        _refuse(f"{where}.burst", burst, "1 or more")
    inexact = value.get("inexact", 0)
    return Point(
        float(_number(f"{where}.{axis}", value.get(axis), 1000)),
        t,
        _numbers(f"{where}.extra", value.get("extra", {})),
        _typed(f"{where}.complete", value.get("complete"), bool),
        burst,
        None if inexact is None else _count(f"{where}.inexact", inexact),
    )
