# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulation lab: error-rate sweeps, their result files and their plots."""

from ._link import Link
from ._plot import plot
from ._results import Curve, Point, Results
from ._signal import Papr, Spectrum, papr, spectrum
from ._sweep import sweep
from ._tally import Tally
from ._theory import theory_ber

__all__ = [
    "Curve",
    "Link",
    "Papr",
    "Point",
    "Results",
    "Spectrum",
    "Tally",
    "papr",
    "plot",
    "spectrum",
    "sweep",
    "theory_ber",
]
