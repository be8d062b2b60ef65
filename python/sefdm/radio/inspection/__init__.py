# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's frames, one by one, and what can be made of them."""

from ._pcap import LINK_TYPES, PcapWriter
from ._spectrogram import Spectrogram
from ._survey import Frame, Survey, channel_taps

__all__ = [
    "LINK_TYPES",
    "Frame",
    "PcapWriter",
    "Spectrogram",
    "Survey",
    "channel_taps",
]
