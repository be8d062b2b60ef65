# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in files."""

from ._reader import RecordingReader
from ._writer import RecordingWriter

__all__ = ["RecordingReader", "RecordingWriter"]
