# SPDX-License-Identifier: GPL-3.0-or-later
"""Empty subcarrier positions at the centre, and the notch that they are for."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, reference
from support import air, frame_spec
from support.draws import noise

WAVEFORMS = [
    Waveform.preset("wlan", dc_gap=7),
    Waveform.preset("wlan", alpha=1, guard="cp", dc_gap=16),
    Waveform(alpha=0.7, guard="none", dc_gap=4),  # V = 183 takes the chirp transform
    Waveform(13, 64, 0.9, "as", 16, sounding_width=16, dc_gap=3),
    Waveform(1, 8, 0.75, "zp", 2, dc_gap=2),
]
each_waveform = pytest.mark.parametrize("w", WAVEFORMS, ids=range(len(WAVEFORMS)))


def test_the_gap_is_centred_and_adds_to_the_subcarriers():
    w = Waveform(4, 16, 1, dc_gap=3)
    spectrum = np.fft.fft(dsp.modulate(w, np.eye(4))) / 4
    np.testing.assert_allclose(spectrum, np.eye(16)[[-3, -2, 2, 3]], atol=1e-6)


@each_waveform
def test_the_modem_is_the_reference(w):
    s, y = noise((3, w.subcarriers)), noise((3, w.symbol_len + 5))
    np.testing.assert_allclose(dsp.modulate(w, s), reference.modulate(w, s), atol=1e-5)
    np.testing.assert_allclose(dsp.demodulate(w, y), reference.demodulate(w, y), atol=1e-5)


@each_waveform
def test_frames_are_as_documented(w):
    (payload,) = air.payloads(1, 80)
    expected = frame_spec.frame(w, payload)
    np.testing.assert_allclose(dsp.Transmitter(w).transmit(payload), expected, atol=1e-5)
    assert air.received(w, expected) == [payload]


def test_a_stored_waveform_without_the_field_has_no_gap():
    stored = {name: value for name, value in Waveform().to_dict().items() if name != "dc_gap"}
    assert Waveform.from_dict(stored).dc_gap == 0
