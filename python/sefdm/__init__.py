# SPDX-License-Identifier: GPL-3.0-or-later
"""SEFDM, zero-padded and guard-free multicarrier links for GNU Radio."""

import os
import sys

try:
    from . import _native
except ImportError as error:
    error.add_note("`sefdm doctor` names the cause and the cure.")
    raise

from . import dsp
from ._waveform import Waveform
from .blocks._packet import *  # noqa: F403
from .blocks._symbol import *  # noqa: F403

__version__: str = _native.version
__all__ = ["Waveform", "dsp"]

# What `cmake --install` fetched because the system lacked it.
if os.path.isdir(_packages := os.path.join(os.path.dirname(__file__), "_packages")):
    sys.path.append(_packages)
del os, sys
