# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples go and come from: radios, ZeroMQ and recordings.

Each package here has one job, and imports only those before it: `stream`, `devices`, `recordings`,
`diagnosis`, `inspection`, `transfer`, `experiment`. The names below are the supported ones.
"""

from .devices import UsrpSettings
from .experiment import LinkResult, usrp_loopback
from .inspection import channel_taps
from .recordings import RecordingReader, RecordingWriter

__all__ = [
    "LinkResult",
    "RecordingReader",
    "RecordingWriter",
    "UsrpSettings",
    "channel_taps",
    "usrp_loopback",
]
