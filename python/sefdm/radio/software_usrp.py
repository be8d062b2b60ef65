# SPDX-License-Identifier: GPL-3.0-or-later
"""Importing this module lets UHD open `type=sefdm-sim`, a USRP made of software.

Other programs find the device when UHD_MODULE_PATH names the folder of `MODULE`.
"""

import contextlib

from .devices import SOFTWARE_USRP_MODULE, UsrpSettings, check_carrier, load_software_usrp

__all__ = ["MODULE", "carrier"]

MODULE = SOFTWARE_USRP_MODULE

# A flowgraph for a real radio imports this too, and must run where the module was not built.
with contextlib.suppress(OSError):
    load_software_usrp()


def carrier(device: str, freq_hz: float) -> float:
    """`freq_hz`, where 0 means not chosen. Only a software USRP may go without.

    `device` is UHD's or SoapySDR's device arguments. Raises ValueError if a real radio has no
    frequency, or if a HackRF has one beyond its range, which its driver would not refuse.
    """
    if not freq_hz and UsrpSettings(device, 0).is_software:
        return 2e9
    check_carrier(UsrpSettings(device, freq_hz or None))
    return freq_hz
