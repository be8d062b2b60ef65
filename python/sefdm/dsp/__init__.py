# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels on NumPy arrays. Inputs are array-likes, outputs complex64, one symbol a row."""

from ._alignment import *  # noqa: F403
from ._channel import *  # noqa: F403
from ._coding import *  # noqa: F403
from ._detection import *  # noqa: F403
from ._link import *  # noqa: F403
from ._modem import *  # noqa: F403
