# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.sefdm import Waveform, dsp


@pytest.mark.parametrize(
    ("guard", "taps", "share"),
    [("cp", [1], 1), ("zp", [1], 64 / 80), ("cp", [2j], 4), ("cp", [1, 0, 0, 0, 0.5], 1.25)],
)
def test_ofdm_frames_have_the_power_that_the_format_gives(guard, taps, share):
    # The echo's ripple has three whole periods in the band, so the two paths' powers add.
    w = Waveform.preset("wlan", alpha=1, guard=guard)
    assert dsp.frame_power(w, 1000, taps=taps) == pytest.approx(share * 0.25**2, rel=0.015)


@pytest.mark.parametrize(
    ("arguments", "name"), [({"payload_len": 0}, "payload_len"), ({"taps": []}, "taps")]
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        dsp.frame_power(Waveform(), **{"payload_len": 10} | arguments)
