# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes data/VERSION from the installed gr-sefdm. Run it only with a release's own interpreter:

RELEASE/.venv/bin/python -m benchmarks.release.pin [delivery] [ber] [speed]
"""

import sys

from . import bit_errors, delivery, speed
from .common import DATA, folder_to_write

if __name__ == "__main__":
    writers = {"delivery": delivery.pin, "ber": bit_errors.pin, "speed": speed.pin}
    for part in sys.argv[1:] or writers:
        writers[part](folder_to_write(DATA))
