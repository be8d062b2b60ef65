# SPDX-License-Identifier: GPL-3.0-or-later
"""Importing this module lets UHD open `type=sefdm-sim`, a USRP made of software.

Other programs find the device when UHD_MODULE_PATH names the folder of `MODULE`.
"""

import ctypes
from pathlib import Path

from ._usrp_settings import UsrpSettings

__all__ = ["MODULE", "carrier"]

MODULE = Path(__file__).with_name("uhd-modules") / "libsefdm-sim.so"

# UHD reads UHD_MODULE_PATH only as it is loaded, which may have happened already.
_problem = ""
try:
    ctypes.CDLL(str(MODULE))
except OSError as _error:
    _problem = str(_error) if MODULE.exists() else "it was not built"


def carrier(device: str, freq_hz: float) -> float:
    """`freq_hz`, where 0 means not chosen. Only a software USRP may go without."""
    if not freq_hz and UsrpSettings(device, 0).is_software:
        return 2e9
    UsrpSettings(device, freq_hz or None)
    return freq_hz
