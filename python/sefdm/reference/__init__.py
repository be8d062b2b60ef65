# SPDX-License-Identifier: GPL-3.0-or-later
"""The equations in plain NumPy and double precision: slow, and written to be read.

The kernels are tested against these functions. One symbol is a row, as in `dsp`. Equation numbers
are those of three papers:

[ZP]  Ozan, Grammenos and Darwazeh, "Experimental Validation of Zero Padding in SEFDM Systems Using
      Over-the-Air Transmission".
[EA]  Sun, Levanen, Tan, Renfors and Valkama, "Enhanced Alignment Signal for CP-Free OFDM: Concept
      and Performance".
[AS]  The paper that carries alignment signals over to SEFDM, as AS-SEFDM.
"""

from ._alignment import align, restore_circularity, wanted_windows
from ._channel import channel_matrix, frequency_response, through_channel
from ._coding import bcjr
from ._detection import brute_force, brute_force_llr, linear_detect, whiten
from ._iterative import iterate, linear_extrinsic, soft_demap, soft_points
from ._modulation import (
    carrier_matrix,
    constellation,
    correlation_matrix,
    demodulate,
    insert_guard,
    map_bits,
    modulate,
    nearest_points,
    overlap_add,
    remove_guard,
    slice_bits,
)
from ._one_tap import equalize, estimate_gains, insert_pilots

__all__ = [
    "align",
    "bcjr",
    "brute_force",
    "brute_force_llr",
    "carrier_matrix",
    "channel_matrix",
    "constellation",
    "correlation_matrix",
    "demodulate",
    "equalize",
    "estimate_gains",
    "frequency_response",
    "insert_guard",
    "insert_pilots",
    "iterate",
    "linear_detect",
    "linear_extrinsic",
    "map_bits",
    "modulate",
    "nearest_points",
    "overlap_add",
    "remove_guard",
    "restore_circularity",
    "slice_bits",
    "soft_demap",
    "soft_points",
    "through_channel",
    "wanted_windows",
    "whiten",
]
