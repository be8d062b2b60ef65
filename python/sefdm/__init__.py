# SPDX-License-Identifier: GPL-3.0-or-later
"""SEFDM, zero-padded and guard-free multicarrier links for GNU Radio."""

from . import _native, dsp
from ._waveform import Waveform
from .blocks._packet import *  # noqa: F403
from .blocks._symbol import *  # noqa: F403

__version__: str = _native.version
__all__ = ["Waveform", "dsp"]
