# SPDX-License-Identifier: GPL-3.0-or-later
"""What recordings, sockets and radios share: streams of samples, their rates, and output files."""

from ..._draft import Draft, file_path, is_stdout, refuse_overwriting, standard_input
from ...dsp._bursts import BurstMaker
from ._flowgraph import running
from ._listener import Listener, Tuning
from ._protocols import NO_SAMPLES, POLL_S, Samples, Sink, Source, checked_rate
from ._rates import check_rates, width_hz

__all__ = [
    "NO_SAMPLES",
    "POLL_S",
    "BurstMaker",
    "Draft",
    "Listener",
    "Samples",
    "Sink",
    "Source",
    "Tuning",
    "check_rates",
    "checked_rate",
    "file_path",
    "is_stdout",
    "refuse_overwriting",
    "running",
    "standard_input",
    "width_hz",
]
