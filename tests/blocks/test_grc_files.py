# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks' GRC files promise."""

import pytest
import yaml
from gnuradio import sefdm
from support import grc

BLOCKS = {
    path.name: yaml.safe_load(path.read_text()) for path in sorted(grc.ROOT.glob("grc/*.yml"))
}


@pytest.mark.parametrize(
    ("preset", "overrides", "shown"),
    [
        ("wlan", {}, "ZP-SEFDM 0.8 QPSK"),
        ("cp-free-ofdm", {}, "AS-OFDM 64QAM"),
        ("wlan", {"guard": "none", "alpha": 2 / 3}, "SEFDM 0.67 QPSK"),
        ("wlan", {"modulation": "256qam", "alpha": 0.95}, "ZP-SEFDM 0.95"),
    ],
)
def test_a_waveform_fits_on_the_canvas(preset, overrides, shown):
    expression = BLOCKS["sefdm_waveform.block.yml"]["value"].removeprefix("${").removesuffix("}")
    value = eval(f"({expression})", {"sefdm": sefdm, "preset": preset, "overrides": overrides})
    assert str(value) == shown
    assert value.to_dict() == sefdm.Waveform.preset(preset, **overrides).to_dict()
