# SPDX-License-Identifier: GPL-3.0-or-later
"""A taste of the soak that CI runs in full."""

import pytest
from gnuradio.sefdm import Waveform
from support.soak import soak


@pytest.mark.parametrize("preset", Waveform.presets())
def test_a_short_soak(preset):
    outcome = soak(Waveform.preset(preset), 3e6)
    assert min(outcome.undamaged, outcome.damaged) > 10
    assert (outcome.lost, outcome.wrong) == (0, 0)
