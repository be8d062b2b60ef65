# SPDX-License-Identifier: GPL-3.0-or-later
"""A taste of the soak that CI runs in full."""

import pytest
from gnuradio.sefdm import Waveform
from support.soak import soak


@pytest.mark.parametrize("preset", Waveform.presets())
def test_a_short_soak(preset):
    outcome = soak(Waveform.preset(preset), 2e6)
    assert len(outcome.sent) == 4
    assert 0 < outcome.delivered["marginal"] < outcome.sent["marginal"]
    assert outcome.delivered["exposed"] >= 0.8 * outcome.sent["exposed"]
    assert (outcome.lost, outcome.wrong) == (0, 0)
