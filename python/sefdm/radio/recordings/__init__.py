# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in files."""

from ._annotations import Annotation, annotate_in_place
from ._audio import wav_header
from ._reader import RecordingReader
from ._sample_types import SampleType
from ._writer import RecordingWriter

__all__ = [
    "Annotation",
    "RecordingReader",
    "RecordingWriter",
    "SampleType",
    "annotate_in_place",
    "wav_header",
]
