# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios as sinks of bursts and sources of samples. Sockets are in `devices.zeromq`."""

from ._radio import HOST_CURE
from ._settings import RadioSettings, gain_within
from ._sink import RadioSink
from ._soapy import SoapySink, SoapySource
from ._soapy_models import check_carrier
from ._software import SOFTWARE_USRP_MODULE, load_software_usrp
from ._source import RadioSource
from ._two_way import open_two_way_block
from ._usrp import UsrpSink, UsrpSource
from ._usrp_settings import RATE_CURE, UsrpSettings, gain_range, set_gain

__all__ = [
    "HOST_CURE",
    "RATE_CURE",
    "SOFTWARE_USRP_MODULE",
    "RadioSettings",
    "RadioSink",
    "RadioSource",
    "SoapySink",
    "SoapySource",
    "UsrpSettings",
    "UsrpSink",
    "UsrpSource",
    "check_carrier",
    "gain_range",
    "gain_within",
    "load_software_usrp",
    "open_two_way_block",
    "set_gain",
]
