# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a stream gave no packets."""

from ._diagnosis import Witness, diagnose

__all__ = ["Witness", "diagnose"]
