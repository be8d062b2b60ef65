# SPDX-License-Identifier: GPL-3.0-or-later
"""`--preset` and a flag for each Waveform field, shared by every subcommand with a link."""

from __future__ import annotations

import dataclasses
import inspect
import itertools
import math
import re
from typing import Annotated, Any

import typer

from .. import Waveform
from .._names import listed
from ._flag_groups import flag_group, optional_flag
from ._values import listed_values, parse_name, parse_number

_DEFAULT_PRESET = "nb-iot"
_MAX_COMBINATIONS = 1000  # refused before any is built; a sweep has a lower limit of its own
_HELP = {
    "preset": f"{', '.join(Waveform.presets())}.  [default: {_DEFAULT_PRESET}]",
    "subcarriers": "N, the number of subcarriers.",
    "symbol_len": "Q, the samples in a symbol.",
    "alpha": "Subcarrier spacing as a fraction of OFDM's, 0.3 to 1.",
    "guard": f"{listed('guard')}; as is the alignment signal.",
    "guard_len": "Samples of guard; with as and none, the longest echo.",
    "modulation": f"{listed('modulation')}.",
    "fec": f"{listed('fec')}.",
    "sample_rate": "Samples a second.",
    "sounding_width": "Bins in the sounding symbol of guard as; 0 is the whole band.",
    "dc_gap": "Empty subcarrier positions at the centre, for a receiver with a notch there.",
    "pilot_spacing": "Data symbols between pilots: 6, or 24 for a channel that changes slowly.",
}
_TYPES = {"preset": "str"} | {field.name: str(field.type) for field in dataclasses.fields(Waveform)}
_METAVARS = {"str": "NAME", "int": "INTEGER", "float": "NUMBER"}


def _parse(name: str, text: str) -> str | float:
    return parse_name(name, text) if _TYPES[name] == "str" else parse_number(name, text)


def _build(texts: dict[str, str], base: Waveform | None) -> Waveform:
    fields = {name: _parse(name, text) for name, text in texts.items() if name != "preset"}
    if base is None or "preset" in texts:
        return Waveform.preset(parse_name("preset", texts.get("preset", _DEFAULT_PRESET)), **fields)
    return base.replace(**fields)


def combinations(choices: dict[str, list[Any]], what: str) -> list[dict[str, Any]]:
    """Each way to give every field one of its values."""
    if (count := math.prod(map(len, choices.values()))) > _MAX_COMBINATIONS:
        raise ValueError(f"the flags name {count} {what}; the most is {_MAX_COMBINATIONS}")
    return [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]


@dataclasses.dataclass(frozen=True)
class WaveformFlags:
    """The waveform flags that were typed, as text by field name."""

    given: dict[str, str]

    def waveform(self, base: Waveform | None = None) -> Waveform:
        """The one waveform that they name. `base` stands in for a `--preset` that was not typed."""
        return _build(self.given, base)

    def sweep(self) -> list[Waveform]:
        """Every combination of lists and ranges, such as `--alpha 0.6:0.2:1 --guard cp,zp`."""
        if re.search(r"(^|,)0,\d", alphas := self.given.get("alpha", "")):
            meant = re.sub(r"(^|,)0,", r"\g<1>0.", alphas)
            raise ValueError(f"alpha is {alphas!r}; decimals follow a point: {meant}")
        choices = {name: listed_values(name, text) for name, text in self.given.items()}
        rows = combinations(choices, "waveforms")
        return list(dict.fromkeys(_build(row, None) for row in rows))


def _option(name: str) -> inspect.Parameter:
    option = typer.Option(help=_HELP[name], metavar=_METAVARS[_TYPES[name]], show_default=False)
    return optional_flag(name, Annotated[str | None, option])


def _typed(**texts: str | None) -> WaveformFlags:
    return WaveformFlags({name: text for name, text in texts.items() if text is not None})


#: Gives a command the waveform flags, which arrive in its parameter `flags: WaveformFlags`.
waveform_flags = flag_group("flags", _typed, map(_option, _TYPES))


def describe(w: Waveform) -> str:
    """A waveform in one line."""
    code = "" if w.fec == "none" else f", {w.fec}"
    gap = f" around a gap of {w.dc_gap}" if w.dc_gap else ""
    pilots = "" if w.pilot_spacing == 6 else f", pilot spacing {w.pilot_spacing}"
    return (
        f"{w.subcarriers} subcarriers{gap} in {w.symbol_len} samples, alpha {w.alpha:g}, "
        f"{w.guard} {w.guard_len}, {w.modulation}{code}{pilots}, {w.sample_rate / 1e6:g} Msps"
    )
