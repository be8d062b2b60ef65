# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios as sinks of bursts and sources of samples. Sockets are in `devices.zeromq`."""

from ._software import SOFTWARE_USRP_MODULE, load_software_usrp
from ._usrp import UsrpSink, UsrpSource
from ._usrp_settings import RATE_CURE, UsrpSettings, checked_gain, set_gain

__all__ = [
    "RATE_CURE",
    "SOFTWARE_USRP_MODULE",
    "UsrpSettings",
    "UsrpSink",
    "UsrpSource",
    "checked_gain",
    "load_software_usrp",
    "set_gain",
]
