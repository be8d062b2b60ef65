# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulation lab: error-rate sweeps, their result files and their plots."""

from ._plot import plot
from ._results import Curve, Point, Results
from ._tally import Tally
from ._theory import theory_ber

__all__ = ["Curve", "Point", "Results", "Tally", "plot", "theory_ber"]
