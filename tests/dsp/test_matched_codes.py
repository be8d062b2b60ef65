# SPDX-License-Identifier: GPL-3.0-or-later
"""The matched codes against an encoder that follows the format, and against their thresholds."""

import logging

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp, sim
from support import frame_spec, matched_spec

CODES = pytest.mark.parametrize("fec", matched_spec.CODES)
MODULATIONS = pytest.mark.parametrize("modulation", matched_spec.POINT_BITS)


def packet_errors(w, ebn0_db, frames):
    link = sim.Link(w, payload_len=464)
    results = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=frames * link.frame_bits)
    return results.curves[0].points[0].per


@CODES
@MODULATIONS
def test_codewords_follow_the_format(fec, modulation):
    for count in (1, 40, 288, 1001, 4032, 32800 if modulation == "16qam" else 728):
        bits = np.random.default_rng(count).integers(0, 2, count)
        expected = frame_spec.encode(bits, fec, modulation)
        np.testing.assert_array_equal(dsp.fec_encode(fec, bits, modulation), expected, str(count))


@CODES
@MODULATIONS
def test_a_payload_of_any_length_round_trips(fec, modulation):
    random = np.random.default_rng(0)
    for size in [*range(1, 50), *random.integers(50, 4096, 8), 4096]:
        bits = random.integers(0, 2, 8 * (size + 4))
        signs = 2.0 * dsp.fec_encode(fec, bits, modulation) - 1
        np.testing.assert_array_equal(dsp.fec_decode(fec, signs, modulation), bits, f"{size} bytes")


@pytest.mark.parametrize(
    ("modulation", "fec", "ebn0_db", "shannon_db"),
    [
        ("qpsk", "matched-3/5", 1.7, 0.86),
        ("16qam", "matched-2/5", 2.75, 1.76),
        ("16qam", "matched-3/5", 4.65, 3.68),
    ],
)
def test_the_loop_decodes_within_a_decibel_of_shannons_limit(modulation, fec, ebn0_db, shannon_db):
    w = sefdm.Waveform.preset("wlan", modulation=modulation, fec=fec)
    assert packet_errors(w, ebn0_db, 250) <= 0.1
    assert packet_errors(w, shannon_db, 10) == 1


def test_without_compression_the_decoder_still_gets_all_its_passes():
    """The detector has nothing to add there, which must not end the rounds."""
    w = sefdm.Waveform.preset("wlan", alpha=1, fec="matched-3/5")
    assert packet_errors(w, 1.9, 50) <= 0.1


@pytest.mark.parametrize("pilot_spacing", [6, 24])
@pytest.mark.parametrize("fec", ["matched-8/15", "ldpc-3/8", "ldpc-2/3"])
@pytest.mark.parametrize("modulation", ["bpsk", "64qam", "256qam"])
def test_whole_frames_follow_the_format(modulation, fec, pilot_spacing):
    """38.212's code has another interleaver in version 3 than in version 2."""
    w = sefdm.Waveform.preset("wlan", modulation=modulation, fec=fec, pilot_spacing=pilot_spacing)
    payload, rx = bytes(range(70)), dsp.Receiver(w)
    expected, sent = frame_spec.frame(w, payload), dsp.Transmitter(w).transmit(payload)
    scale = np.linalg.norm(sent) / np.linalg.norm(expected)
    np.testing.assert_allclose(sent, scale * expected, atol=1e-4)
    assert [p.payload for p in rx.receive(np.pad(expected, 300)) + rx.flush()] == [payload]


@MODULATIONS
def test_a_receiver_takes_the_graph_from_the_header(modulation):
    w = sefdm.Waveform.preset("wlan")
    tx, rx = dsp.Transmitter(w), dsp.Receiver(w)
    bursts = [tx.transmit(fec.encode() * 9, modulation, fec) for fec in matched_spec.CODES]
    heard = rx.receive(np.concatenate([np.pad(burst, 300) for burst in bursts])) + rx.flush()
    assert [packet.payload for packet in heard] == [fec.encode() * 9 for fec in matched_spec.CODES]


@pytest.mark.parametrize(("alpha", "warns"), [(1, True), (0.9, False), (0.7, False), (0.65, True)])
def test_a_matched_code_far_from_its_alpha_gets_a_warning(alpha, warns, caplog):
    with caplog.at_level(logging.WARNING, "gnuradio.sefdm"):
        dsp.Transmitter(sefdm.Waveform.preset("wlan", fec="matched-2/5", alpha=alpha))
    assert ("matched-2/5 is designed for alpha 0.8" in caplog.text) == warns
