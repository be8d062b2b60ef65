# SPDX-License-Identifier: GPL-3.0-or-later
"""The work behind `sefdm loopback`."""

from ...sim import check_plot_path
from .bandwidth import measure_bandwidth
from .flowgraph import Impairments, simulate
from .job import Job
from .plot import save_plot
from .usrp import over_usrp

__all__ = [
    "Impairments",
    "Job",
    "check_plot_path",
    "measure_bandwidth",
    "over_usrp",
    "save_plot",
    "simulate",
]
