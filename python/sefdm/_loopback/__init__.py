# SPDX-License-Identifier: GPL-3.0-or-later
"""The job behind `sefdm loopback`: packets through the blocks and a simulated channel."""

from .bandwidth import Bandwidth, measure_bandwidth
from .flowgraph import Impairments, Outcome, run_loopback
from .plot import save_plot

__all__ = ["Bandwidth", "Impairments", "Outcome", "measure_bandwidth", "run_loopback", "save_plot"]
