# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples go and come from: radios, ZeroMQ and recordings.

Each package here has one job, and imports only those before it: `stream`, `devices`, `recordings`,
`diagnosis`, `transfer`, `experiment`. The names below are the supported ones.
"""

from .devices import UsrpSettings
from .experiment import LinkResult, usrp_loopback
from .recordings import RecordingReader, RecordingWriter

__all__ = ["LinkResult", "RecordingReader", "RecordingWriter", "UsrpSettings", "usrp_loopback"]
