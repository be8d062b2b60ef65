# SPDX-License-Identifier: GPL-3.0-or-later
"""SEFDM, zero-padded and guard-free multicarrier links for GNU Radio."""

import os
import sys

try:
    # GNU Radio would import it next, and swallow a Ctrl-C that came meanwhile.
    import numpy

    from . import _native
except ImportError as error:
    error.add_note("`sefdm doctor` names the cause and the cure.")
    raise

from . import _grc, dsp, mac  # noqa: F401 (GRC's blocks use _grc)
from ._waveform import Waveform
from .blocks._impairments import impairments
from .blocks._link_meter import link_meter
from .blocks._packet import packet_rx, packet_tx, schmidl_cox_sync
from .blocks._python_detector import python_detector
from .blocks._station import station
from .blocks._status_panel import status_panel
from .blocks._symbol import (
    alignment_generator,
    bit_mapper,
    bit_slicer,
    channel_estimator,
    circularity_receiver,
    demodulator,
    detector,
    equalizer,
    guard_inserter,
    guard_remover,
    modulator,
    overlap_add,
    pilot_inserter,
    tdl_channel,
)

__version__: str = _native.version
__all__ = [
    "Waveform",
    "alignment_generator",
    "bit_mapper",
    "bit_slicer",
    "channel_estimator",
    "circularity_receiver",
    "demodulator",
    "detector",
    "dsp",
    "equalizer",
    "guard_inserter",
    "guard_remover",
    "impairments",
    "link_meter",
    "mac",
    "modulator",
    "overlap_add",
    "packet_rx",
    "packet_tx",
    "pilot_inserter",
    "python_detector",
    "schmidl_cox_sync",
    "station",
    "status_panel",
    "tdl_channel",
]

# What `cmake --install` fetched because the system lacked it.
if os.path.isdir(_packages := os.path.join(os.path.dirname(__file__), "_packages")):
    sys.path.append(_packages)
del numpy, os, sys
