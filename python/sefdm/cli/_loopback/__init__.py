# SPDX-License-Identifier: GPL-3.0-or-later
"""The work behind `sefdm loopback`."""

from .bandwidth import bandwidth_figures, measure_bandwidth
from .channel import ChannelModel
from .flowgraph import simulate
from .job import Job
from .plot import save_plot
from .usrp import over_usrp

__all__ = [
    "ChannelModel",
    "Job",
    "bandwidth_figures",
    "measure_bandwidth",
    "over_usrp",
    "save_plot",
    "simulate",
]
