# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata. Writing is strict. Reading checks only what it uses, as other tools' varies."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

from ... import _native
from ..._waveform import Waveform
from ..stream import checked_rate
from ._sample_types import SampleType

VERSION = 2
# Version 1 has no pilot spacing, and only these codes. What it can express is written as that.
_CODES_OF_VERSION_1 = ("none", "conv-", "ldpc-")
MAX_BYTES = 16 << 20
_MAX_COUNT = 1 << 62


@dataclasses.dataclass(frozen=True)
class Metadata:
    sample_type: SampleType
    sample_rate: float | None = None
    waveform: Waveform | None = None
    samples: int = 0  # the fewest that the data should hold
    channels: int = 1
    dataset: str | None = None  # the data file, where it has a name of its own
    headers: tuple[tuple[int, int], ...] = ()  # (sample, bytes to skip before it)
    trailing_bytes: int = 0
    centres_hz: tuple[float, ...] = ()  # of the captures that state one


def format_metadata(meta: Metadata, sha512: str, freq_hz: float | None) -> bytes:
    import sigmf

    info: dict[str, Any] = {
        "core:datatype": meta.sample_type.name,
        "core:sample_rate": meta.sample_rate,
        "core:sha512": sha512,
        "core:recorder": f"gr-sefdm {_native.version}",
    }
    if meta.waveform is not None:
        fields = meta.waveform.to_dict()
        for name in ("dc_gap", "pilot_spacing"):  # which earlier releases would refuse
            if fields[name] == getattr(Waveform, name):
                del fields[name]
        is_old = "pilot_spacing" not in fields and fields["fec"].startswith(_CODES_OF_VERSION_1)
        version = 1 if is_old else VERSION
        info["core:extensions"] = [{"name": "sefdm", "version": f"{version}.0.0", "optional": True}]
        info |= {"sefdm:version": version, "sefdm:waveform": fields}
    document = sigmf.SigMFFile(global_info=info)
    document.add_capture(0, {} if freq_hz is None else {"core:frequency": freq_hz})
    # The usual way to state a length, by which a reader can tell that the data was cut short.
    if meta.samples:
        document.add_annotation(0, meta.samples, {"core:label": "whole recording"})
    return (document.dumps() + "\n").encode()


def parse_metadata(data: bytes) -> Metadata:
    """Raises ValueError, naming the field, for anything that cannot be used."""
    document = load_document(data)
    info = document.get("global") if isinstance(document, dict) else None
    if not isinstance(info, dict):
        raise ValueError('it has no "global" object, so it is not SigMF metadata')
    if info.get("core:metadata_only") is True:
        raise ValueError("it is marked core:metadata_only, so it has no samples")
    dataset = info.get("core:dataset")
    if dataset is not None and not (
        isinstance(dataset, str) and dataset.isprintable() and "/" not in dataset and dataset
    ):
        raise ValueError(f"core:dataset is {dataset!r:.40}; it must be a file name with no folder")
    channels = _count(info, "core:num_channels", 1)
    if not 1 <= channels <= 64:
        raise ValueError(f"core:num_channels is {channels}; it must be from 1 to 64")

    captures, annotations = _objects(document, "captures"), _objects(document, "annotations")
    headers = [(_count(c, "core:sample_start"), _count(c, "core:header_bytes")) for c in captures]
    ends = [_count(a, "core:sample_start") + _count(a, "core:sample_count") for a in annotations]
    first = _count(info, "core:offset")
    return Metadata(
        sample_type=SampleType.parse(info.get("core:datatype"), "core:datatype"),
        sample_rate=_rate(info.get("core:sample_rate")),
        waveform=_waveform(info),
        samples=max([first, *ends, *(start for start, _ in headers)]) - first,
        channels=channels,
        dataset=dataset,
        headers=tuple(sorted((max(start - first, 0), size) for start, size in headers if size)),
        trailing_bytes=_count(info, "core:trailing_bytes"),
        centres_hz=tuple(filter(math.isfinite, map(_centre, captures))),
    )


def _centre(capture: dict[str, Any]) -> float:
    """NaN if it is absent or unusable, since a recording can be decoded without it."""
    try:
        return _number("core:frequency", capture.get("core:frequency"))
    except ValueError:
        return math.nan


def load_document(data: bytes) -> Any:
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is larger than {MAX_BYTES >> 20} MiB, the limit for metadata")
    hint = ""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # a legacy code page can only spoil free text
        hint = "; save it as UTF-8"
    if not text.strip():
        raise ValueError("it is empty")
    try:
        return json.loads(text, strict=False)
    except RecursionError:
        raise ValueError("it is nested too deeply to be SigMF metadata") from None
    except ValueError as error:
        raise ValueError(f"it is not valid JSON: {error}{hint}") from None


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = document.get(key) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise ValueError(f'"{key}" must be a list of objects')
    return items


def _number(name: str, value: Any) -> float:
    try:
        if not isinstance(value, bool):
            return float(value)  # some tools quote their numbers
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} is {value!r:.40}; it must be a number")


def _count(section: dict[str, Any], key: str, default: int = 0) -> int:
    value = section.get(key)
    number = float(default) if value is None else _number(key, value)
    if not (number.is_integer() and 0 <= number <= _MAX_COUNT):
        raise ValueError(f"{key} is {value!r:.40}; it must be a whole number from 0 to 2^62")
    return int(number)


def _rate(value: Any) -> float | None:
    name = "core:sample_rate"
    return None if value is None else checked_rate(name, _number(name, value))


def _waveform(info: dict[str, Any]) -> Waveform | None:
    version = _count(info, "sefdm:version", VERSION)
    if version > VERSION:
        raise ValueError(
            f"sefdm:version is {version}, but this gr-sefdm reads up to {VERSION}; upgrade it"
        )
    fields = info.get("sefdm:waveform")
    if fields is None:
        return None
    if not isinstance(fields, dict):
        raise ValueError(f"sefdm:waveform is {fields!r:.40}; it must be an object")
    try:
        return Waveform.from_dict(fields)
    except ValueError as error:
        message = "".join(c if c.isprintable() else "?" for c in str(error)[:300])
        raise ValueError(f"in sefdm:waveform, {message}") from None
