# SPDX-License-Identifier: GPL-3.0-or-later
"""A two-way link: acknowledged, adaptive, and aligned by reports in its own frames."""

from ._modes import Mode
from ._protocol import Frame, Protocol
from ._rate import Conditions
from ._station import Station

__all__ = ["Conditions", "Frame", "Mode", "Protocol", "Station"]
