# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a stream gave no packets, or lost some."""

from ._conditions import conditions_met
from ._diagnosis import diagnose
from ._trials import header_decodes
from ._witness import Witness

__all__ = ["Witness", "conditions_met", "diagnose", "header_decodes"]
