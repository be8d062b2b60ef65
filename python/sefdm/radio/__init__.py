# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples go and come from: USRPs, ZeroMQ and recordings."""

from ._duplex import LinkResult, usrp_loopback
from ._recording_reader import RecordingReader
from ._recording_writer import RecordingWriter
from ._usrp_settings import UsrpSettings

__all__ = ["LinkResult", "RecordingReader", "RecordingWriter", "UsrpSettings", "usrp_loopback"]
