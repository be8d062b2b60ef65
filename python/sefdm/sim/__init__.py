# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulation lab: error-rate sweeps, their result files and their plots."""

from ._curves import Curve, Point
from ._dataset import Dataset, dataset
from ._exit import ExitChart, ExitCurves, exit_chart
from ._figure import check_plot_path, new_figure
from ._link import Link
from ._plot import PANELS, checked_panels, plot
from ._results import Results
from ._signal import Papr, Spectrum, papr, spectrum
from ._sweep import sweep, sweep_packets
from ._tally import Tally
from ._taps import read_channel
from ._theory import theory_ber
from ._user_detector import BadResult

__all__ = [
    "PANELS",
    "BadResult",
    "Curve",
    "Dataset",
    "ExitChart",
    "ExitCurves",
    "Link",
    "Papr",
    "Point",
    "Results",
    "Spectrum",
    "Tally",
    "check_plot_path",
    "checked_panels",
    "dataset",
    "exit_chart",
    "new_figure",
    "papr",
    "plot",
    "read_channel",
    "spectrum",
    "sweep",
    "sweep_packets",
    "theory_ber",
]
