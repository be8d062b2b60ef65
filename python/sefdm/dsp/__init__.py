# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels on NumPy arrays. Inputs are array-likes, outputs complex64, one symbol a row."""

from ._alignment import (
    align,
    alignment_power,
    insert_guard,
    overlap_add,
    remove_guard,
    restore_circularity,
)
from ._channel import TdlChannel, fractional_delay
from ._coding import fec_decode, fec_encode, fec_extrinsic
from ._detection import Detector
from ._emission import Emission, emission
from ._frontend import FrontEnd, Resampler
from ._impairments import Impairments, ImpairmentSettings
from ._link import ChannelReport, Detection, Packet, Receiver, Synchronizer, Transmitter
from ._modem import demodulate, map_bits, modulate, pilot, preamble, slice_bits
from ._power import frame_power

__all__ = [
    "ChannelReport",
    "Detection",
    "Detector",
    "Emission",
    "FrontEnd",
    "ImpairmentSettings",
    "Impairments",
    "Packet",
    "Receiver",
    "Resampler",
    "Synchronizer",
    "TdlChannel",
    "Transmitter",
    "align",
    "alignment_power",
    "demodulate",
    "emission",
    "fec_decode",
    "fec_encode",
    "fec_extrinsic",
    "fractional_delay",
    "frame_power",
    "insert_guard",
    "map_bits",
    "modulate",
    "overlap_add",
    "pilot",
    "preamble",
    "remove_guard",
    "restore_circularity",
    "slice_bits",
]
