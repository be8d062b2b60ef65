# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this installation keeps its GRC files."""

from __future__ import annotations

import sysconfig
from pathlib import Path


def share_dir() -> Path | None:
    """The `share/gnuradio` that was installed with this package, under a prefix or by pip."""
    prefixes = [*Path(__file__).resolve().parents, Path(sysconfig.get_path("data"))]
    for share in (prefix / "share/gnuradio" for prefix in prefixes):
        if (share / "grc/blocks/sefdm_waveform.block.yml").is_file():
            return share
    return None
