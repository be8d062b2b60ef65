# SPDX-License-Identifier: GPL-3.0-or-later
"""The UHD module that registers the software USRP."""

import ctypes
from pathlib import Path

SOFTWARE_USRP_MODULE = Path(__file__).parents[1] / "uhd-modules" / "libsefdm-sim.so"


def load_software_usrp() -> None:
    """UHD reads UHD_MODULE_PATH only as it is loaded, which may have happened already."""
    try:
        ctypes.CDLL(str(SOFTWARE_USRP_MODULE))
    except OSError as error:
        problem = error if SOFTWARE_USRP_MODULE.exists() else "it was not built"
        raise OSError(
            f"the software USRP cannot be loaded: {problem}; install libuhd-dev, "
            "then build gr-sefdm again"
        ) from None
