# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two kinds of curve share. A curve's name is its settings, a word each."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

DATA = Path(__file__).with_name("data")
PRESETS = ("nb-iot", "nb-iot-30k", "cp-free-ofdm", "wlan", "lte-5mhz")
GUARDS = ("cp", "zp", "as", "none")
CHANNELS = ("awgn", "tdl-c")
ALLOWED_LOSS_DB = 0.2


def curve_names(*variants: str) -> list[str]:
    return [" ".join(words) for words in itertools.product(PRESETS, GUARDS, CHANNELS, variants)]


def matching(names: Iterable[str], words: Sequence[str]) -> list[str]:
    return [name for name in names if set(words) <= set(name.split())]


def verdict(loss_db: float) -> str:
    """The last cell of a table's row, which is empty unless the comparison fails."""
    return "WORSE" if loss_db > ALLOWED_LOSS_DB else ""
