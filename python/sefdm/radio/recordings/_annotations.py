# SPDX-License-Identifier: GPL-3.0-or-later
"""Adds annotations to SigMF metadata, and leaves all else in it as it was."""

from __future__ import annotations

import dataclasses
import json
import warnings
from pathlib import Path
from typing import Any

from ..._draft import whole_file
from ._metadata import MAX_BYTES, load_document

_GENERATOR = "sefdm inspect"  # by which a later run knows its own annotations


@dataclasses.dataclass(frozen=True)
class Annotation:
    start: int  # counted from the data's first sample
    count: int
    low_hz: float
    high_hz: float
    label: str
    comment: str


def annotated(metadata: bytes, annotations: list[Annotation]) -> bytes:
    """`metadata`, which `parse_metadata` accepts, with these in place of our earlier ones."""
    try:
        metadata.decode(json.detect_encoding(metadata))
    except UnicodeDecodeError:
        raise ValueError(
            "the metadata is in a legacy code page, and rewriting it could spoil its text; "
            "save it as UTF-8"
        ) from None
    document = load_document(metadata)
    first = int(float(document["global"].get("core:offset") or 0))
    ours = [
        {
            "core:sample_start": first + item.start,
            "core:sample_count": item.count,
            "core:freq_lower_edge": item.low_hz,
            "core:freq_upper_edge": item.high_hz,
            "core:label": item.label,
            "core:comment": item.comment,
            "core:generator": _GENERATOR,
        }
        for item in sorted(annotations, key=lambda item: item.start)
    ]
    _validate(ours)
    theirs = [a for a in document.get("annotations") or [] if a.get("core:generator") != _GENERATOR]
    document["annotations"] = sorted(
        theirs + ours, key=lambda item: float(item.get("core:sample_start") or 0)
    )
    text = json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    result = text.encode(errors="backslashreplace")
    if len(result) > MAX_BYTES:
        raise ValueError(
            f"{len(ours)} annotations would take the metadata past its limit of "
            f"{MAX_BYTES >> 20} MiB; use --json for so many frames"
        )
    return result


def _validate(annotations: list[dict[str, Any]]) -> None:
    """Against SigMF's schema, and apart from the rest, whose faults are not ours to judge."""
    import sigmf
    from sigmf.validate import validate

    info = {"core:datatype": "cf32_le", "core:version": sigmf.__specification__}
    with warnings.catch_warnings(action="ignore"):
        validate({"global": info, "captures": [], "annotations": annotations})


def annotate_in_place(meta_path: Path, annotations: list[Annotation]) -> None:
    """The file is replaced only once its successor is whole."""
    try:
        text = annotated(meta_path.read_bytes(), annotations)
    except ValueError as error:
        raise ValueError(f"{meta_path}: {error}") from None
    with whole_file(meta_path) as file:
        file.write(text)
