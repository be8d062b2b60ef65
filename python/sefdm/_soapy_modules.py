# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of SoapySDR's driver modules are installed, and how to get one that is not.

Nothing here searches for radios.
"""

import ctypes
import ctypes.util
import os
from pathlib import Path

#: The drivers that Debian 12 has, each in the package soapysdr-module-NAME.
_PACKAGED = ("airspy", "audio", "bladerf", "hackrf", "lms7", "mirisdr", "osmosdr", "redpitaya",
             "remote", "rfspace", "rtlsdr", "uhd", "xtrx")  # fmt: skip
#: Drivers whose module has another name.
_MODULES = {"lime": "lms7", "miri": "mirisdr"}


def installed() -> list[str]:
    """The modules' names, in lower case."""
    if (name := ctypes.util.find_library("SoapySDR")) is None:
        return []
    library, count = ctypes.CDLL(name), ctypes.c_size_t()
    library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
    paths = library.SoapySDR_listModules(ctypes.byref(count))
    stems = {Path(os.fsdecode(path)).stem.lower() for path in paths[: count.value]}
    return sorted(stem.removeprefix("lib").removesuffix("support") for stem in stems)


def why_no_radio(driver: str | None) -> str:
    """The likely cause, and its cure, when nothing answers to `driver=`."""
    modules = installed()
    have = f"the installed modules are {', '.join(modules)}" if modules else "none is installed"
    module = _MODULES.get(driver or "", driver)
    if driver is None:
        return f"each driver is a module, and {have}; name one with driver="
    if driver != driver.lower():
        return f"a driver's name is in lower case, as in driver={driver.lower()}"
    if module in modules:
        return (
            "its module is installed, so check the cable and the other arguments; `SoapySDRUtil "
            "--find`, from the package soapysdr-tools, lists the radios that answer"
        )
    if module in _PACKAGED:
        return f"its module is missing: `sudo apt install soapysdr-module-{module}`"
    if driver.startswith("pluto"):
        return (
            "a Pluto is driver=plutosdr, and needs the module SoapyPlutoSDR. Debian 12 has no "
            "package of it: build it from source, with libsoapysdr-dev and libiio-dev"
        )
    return f"no module has that name, and {have}"
