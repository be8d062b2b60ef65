# SPDX-License-Identifier: GPL-3.0-or-later
"""What the pins share. A curve's name is its settings, a word each."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gnuradio import sefdm

#: Oldest first. Each has a folder of pins here and in tests/release/data.
RELEASES = ("0.1.0", "0.2.0")
DATA = Path(__file__).with_name("data")
PRESETS = ("nb-iot", "nb-iot-30k", "cp-free-ofdm", "wlan", "lte-5mhz")
GUARDS = ("cp", "zp", "as", "none")
CHANNELS = ("awgn", "tdl-c")
ALLOWED_LOSS_DB = 0.2


def folder_to_write(data: Path) -> Path:
    """The installed version's folder of pins. Only a release may write one."""
    if sefdm.__version__ not in RELEASES:
        raise SystemExit(f"version {sefdm.__version__} is not a release, so it may not write pins")
    folder = data / sefdm.__version__
    folder.mkdir(exist_ok=True)
    return folder


def curve_names(*choices: Iterable[str]) -> list[str]:
    """Every combination of one of each."""
    return [" ".join(words) for words in itertools.product(*choices)]


def waveform(preset: str, guard: str, words: Iterable[str]) -> sefdm.Waveform:
    """The preset, changed by words that name a code or a modulation, or that say "ofdm"."""
    changes: dict[str, Any] = {"guard": guard}
    for word in words:
        if word == "ofdm":
            changes["alpha"] = 1
        elif word.endswith("qam"):
            changes["modulation"] = word
        else:
            changes["fec"] = {"uncoded": "none", "coded": "conv-1/2"}.get(word, word)
    return sefdm.Waveform.preset(preset, **changes)


def matching(names: Iterable[str], words: Sequence[str]) -> list[str]:
    return [name for name in names if set(words) <= set(re.split(r"[ ,`]+", name))]


def verdict(loss_db: float) -> str:
    """The last cell of a table's row, which is empty unless the comparison fails."""
    return "WORSE" if loss_db > ALLOWED_LOSS_DB else ""
