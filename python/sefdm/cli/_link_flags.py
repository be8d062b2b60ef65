# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the text of `ber`'s flags into simulated links."""

from __future__ import annotations

import dataclasses
import functools
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from .. import Waveform, sim
from .._names import CHANNELS
from ._flag_groups import flag_group
from ._output import warn, warn_ignored
from ._values import parse_numbers
from ._waveform_flags import combinations


@dataclasses.dataclass(frozen=True)
class ChannelFileFlags:
    """What the user declares of a file that `--channel` names."""

    channel_layout: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Whether a matrix in a --channel file has its channels in rows or columns.  "
            "[default: rows, unless it looks otherwise]",
            show_default=False,
        ),
    ] = None
    channel_kind: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="What a --channel file holds: taps; a frequency response that rises through the "
            "carrier; or fft, one in an FFT's order.  [default: taps, unless it looks otherwise]",
            show_default=False,
        ),
    ] = None
    channel_spacing: Annotated[
        float | None,
        typer.Option(
            metavar="HZ",
            help="Between the points of a response.  [default: they span the sample rate]",
            show_default=False,
        ),
    ] = None


#: Gives a command those flags, which arrive in its parameter `channel_file: ChannelFileFlags`.
channel_file_flags = flag_group("channel_file", ChannelFileFlags)


def _fades(link: sim.Link) -> bool:
    return link.channel in CHANNELS[1:]


def _aligns(link: sim.Link) -> bool:
    return link.waveform.guard == "as"


# The fields that only some links use: what they need, and whether a link has that.
_NEEDS: dict[str, tuple[str, Callable[[sim.Link], bool]]] = {
    "max_nodes": ("--detector sphere", lambda link: link.detector == "sphere"),
    "iterations": ("--fec", lambda link: link.waveform.fec != "none"),
    "delay_spread": ("a TDL --channel", _fades),
    "sample_spaced": ("a TDL --channel", _fades),
    "tx_csi": ("--guard as", _aligns),
    "alignment": ("--guard as", _aligns),
    "alignment_length": ("--guard as", _aligns),
    "charge_guard": ("--guard cp", lambda link: link.waveform.guard == "cp"),
    "pilot": (
        "a --csi other than perfect",
        lambda link: link.csi != "perfect" or link.tx_csi not in (None, "perfect"),
    ),
}


def warn_of_unused(links: list[sim.Link], given: dict[str, Any]) -> None:
    """Names the flags that none of the links has any use for."""
    for field, (need, uses) in _NEEDS.items():
        if not any(map(uses, links)):
            warn_ignored(f"without {need}", **{field: given[field]})


def every_link(
    values: dict[str, list[Any]],
    names: dict[str, str | None],
    numbers: dict[str, str | None],
    declared: ChannelFileFlags,
) -> list[sim.Link]:
    """Each combination of the fields' values. `names` and `numbers` are lists as typed."""
    choices = dict(values)
    for field, text in names.items():
        if text is not None:
            is_file = field == "channel" and Path(text).is_file()  # its name may have a comma
            choices[field] = [text] if is_file else text.split(",")
    if "detector" in choices:
        choices["detector"] = [_detector(text.strip()) for text in choices["detector"]]
    choices |= {key: parse_numbers(key, text) for key, text in numbers.items() if text is not None}
    files = [text for text in choices.get("channel", []) if _names_a_file(text)]
    if not files:
        warn_ignored("unless --channel names a file", **dataclasses.asdict(declared))

    @functools.cache
    def read(path: str, w: Waveform) -> Any:
        layout, kind, spacing_hz = dataclasses.astuple(declared)
        layout, kind = (name and name.strip().lower() for name in (layout, kind))
        return sim.read_channel(path, w, layout=layout, kind=kind, spacing_hz=spacing_hz)

    # A file is read once for each sample rate, and checked against the widest waveform there.
    widest = {w.sample_rate: w for w in sorted(values["waveform"], key=_width)}
    links = []
    for fields in combinations(choices, "curves"):
        if fields.get("channel") in files:
            fields["channel"] = read(fields["channel"], widest[fields["waveform"].sample_rate])
        links.append(sim.Link(**fields))
    return links


def _width(w: Waveform) -> float:
    return (w.subcarriers + w.dc_gap) / w.dft_len


def _names_a_file(text: str) -> bool:
    return text.strip().lower() not in CHANNELS and bool(Path(text).suffix or Path(text).exists())


def _detector(text: str) -> Any:
    """A built-in detector's name, or the function that FILE.py:NAME or MODULE:NAME names."""
    source, colon, name = text.rpartition(":")
    if not colon and "." not in text:
        return text
    if not (source and name.isidentifier()):
        raise ValueError(f"detector is {text!r}; name the function too, as in mine.py:detect")
    function = getattr(_import(source), name, None)
    if not callable(function):
        raise ValueError(f"detector is {text!r}, but {source} defines no function {name}")
    return function


def _import(source: str) -> ModuleType:
    """Runs the user's file as an import would, with its neighbours importable."""
    path = Path(source).expanduser().resolve()
    is_file = source.endswith(".py")
    if is_file and not path.is_file():
        raise ValueError(f"the detector's file {source} does not exist")
    # Last on the path, so that a neighbour such as signal.py hides no library.
    sys.path.append(str(path.parent if is_file else Path.cwd()))
    if not is_file and importlib.util.find_spec(source.partition(".")[0]) is None:
        raise ValueError(f"there is no module {source}; a file's name must end in .py")
    try:
        return _run_file(path) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:  # a script may parse its own arguments, and exit
        print_users_traceback(error)
        warn(f"error: importing {source} failed")
        raise typer.Exit(2) from None


def _run_file(path: Path) -> ModuleType:
    name = path.stem.replace(".", "_")
    while name in sys.modules and getattr(sys.modules[name], "__file__", None) != str(path):
        name += "_"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec and spec.loader  # true of any name that ends in .py
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def print_users_traceback(error: BaseException) -> None:
    """Leaves out this package's frames, which come before the user's."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(
        ("gnuradio.sefdm", "importlib", "_frozen_importlib")
    ):
        frames = frames.tb_next
    traceback.print_exception(type(error), error, frames)
