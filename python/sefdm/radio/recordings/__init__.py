# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in files."""

from ._annotations import Annotation, annotate_in_place
from ._reader import RecordingReader
from ._writer import RecordingWriter

__all__ = ["Annotation", "RecordingReader", "RecordingWriter", "annotate_in_place"]
