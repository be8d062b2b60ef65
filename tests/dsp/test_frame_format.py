# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame and the channel report, against their documentation and stored samples."""

import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import air, frame_spec

Waveform = sefdm.Waveform
WAVEFORMS = [
    *(Waveform.preset(name) for name in air.PRESETS),
    Waveform(guard="cp", modulation="bpsk", fec="conv-3/4"),
    Waveform(guard="none", alpha=0.5, modulation="16qam", fec="conv-1/2"),
    Waveform(guard="as", sounding_width=33, modulation="256qam"),
    Waveform(1, 5, 0.3, "cp", 5),
    Waveform(guard="cp", modulation="64qam", fec="ldpc-1/2"),
    Waveform(guard="as", modulation="bpsk", fec="ldpc-5/6"),
    Waveform(pilot_spacing=24),
    Waveform(guard="as", alpha=0.5, modulation="16qam", fec="ldpc-1/2", pilot_spacing=24),
]


@pytest.mark.parametrize("w", WAVEFORMS, ids=lambda w: "-".join(map(str, w.to_dict().values())))
def test_frames_are_as_documented(w):
    tx = dsp.Transmitter(w)
    tx.sequence = 65535
    for sequence, payload in zip((65535, 0), air.payloads(2, 301), strict=True):
        expected = frame_spec.frame(w, payload, sequence)
        assert tx.frame_len(len(payload)) == len(expected)
        np.testing.assert_allclose(tx.transmit(payload), expected, atol=1e-5)


def test_stored_version_1_frames_still_decode():
    """The file holds int16 samples under each waveform's JSON. It must never be made again."""
    with np.load(Path(__file__).parent / "data" / "frames-v1.npz") as stored:
        assert len(stored) == 6
        for fields, samples in stored.items():
            w = Waveform.from_dict(json.loads(fields))
            packets, _ = air.receive_all(w, samples.astype(np.float32).view(np.complex64))
            assert [p.payload for p in packets] == [b"frame format 1", b"the second frame"]
            assert [p.aligned for p in packets] == [False, w.guard == "as"]


def test_stored_version_2_frames_still_decode():
    """As above, with one waveform for each LDPC code."""
    with np.load(Path(__file__).parent / "data" / "frames-v2.npz") as stored:
        assert len(stored) == 5
        for fields, samples in stored.items():
            w = Waveform.from_dict(json.loads(fields))
            packets, _ = air.receive_all(w, samples.astype(np.float32).view(np.complex64))
            assert [p.payload for p in packets] == [b"frame format 2", bytes(range(250)) * 2]
            assert [p.aligned for p in packets] == [False, w.guard == "as"]


def test_one_receiver_reads_every_modulation_and_code_from_the_header():
    w = Waveform.preset("wlan", alpha=1)
    codes = frame_spec.CODES + frame_spec.LDPC_CODES
    senders = [w.replace(modulation=m, fec=fec) for m in frame_spec.MODULATIONS for fec in codes]
    payloads = air.payloads(len(senders), 60)
    x = [dsp.Transmitter(s).transmit(p) for s, p in zip(senders, payloads, strict=True)]
    assert air.received(w, np.concatenate(x)) == payloads


def test_each_frame_may_have_its_own_mode_and_stays_aligned():
    w = Waveform.preset("nb-iot-30k")
    modes = [("16qam", "ldpc-1/2", 24), (None, None, None), ("bpsk", "conv-1/2", 6)]
    tx = dsp.Transmitter(w)
    tx.set_channel(dsp.ChannelReport([1, 0.3j]))
    frames = [tx.transmit(b"mode" * 30, *mode) for mode in modes]
    assert [len(x) for x in frames] == [tx.frame_len(120, *mode) for mode in modes]
    packets, _ = air.receive_all(w, np.convolve(np.concatenate(frames), [1, 0.3j]))
    modes[1] = ("qpsk", "none", 6)
    assert [(p.modulation, p.fec, p.pilot_spacing) for p in packets] == modes
    assert all(p.aligned for p in packets)


@pytest.mark.parametrize("mode", [{"modulation": "8psk"}, {"fec": "turbo"}, {"pilot_spacing": 7}])
def test_a_bad_mode_is_refused_and_uses_no_sequence_number(mode):
    tx = dsp.Transmitter(Waveform())
    with pytest.raises(ValueError, match=next(iter(mode))):
        tx.transmit(b"x", **mode)
    assert tx.sequence == 0


@pytest.mark.parametrize("sequence", [0, 16383, 16384, 40000, 65535])
def test_version_3_carries_the_whole_sequence_number(sequence):
    x = frame_spec.frame(Waveform(pilot_spacing=24), b"numbered", sequence)
    (packet,), _ = air.receive_all(Waveform(), x)
    assert packet.sequence == packet.channel.sequence == sequence


@pytest.mark.parametrize("alpha", [0.5, 0.8, 1])
def test_a_version_3_pilot_has_a_data_symbols_energy(alpha):
    w = Waveform.preset("wlan", alpha=alpha, pilot_spacing=24)
    symbols = dsp.Transmitter(w).transmit(b"x")[-2 * w.symbol_period :].reshape(2, -1)
    assert 0.95 < np.sum(abs(symbols[0]) ** 2) / (0.25**2 * w.symbol_len) < 1.001


@pytest.mark.parametrize("mode", [0, 995, 1023])
def test_a_version_3_mode_that_is_not_assigned_is_unsupported(mode):
    x = frame_spec.frame(Waveform(pilot_spacing=24), b"new", mode=mode)
    assert air.receive_all(Waveform(), x)[1]["unsupported"] == 1


@pytest.mark.parametrize(
    ("fec", "fields"),
    [
        *(("none", {"version": version}) for version in (0, 3)),
        *(("none", fields) for fields in ({"modulation": 5}, {"fec": 3}, {"aligned": 1})),
        *(("ldpc-1/2", fields) for fields in ({"extended": 1}, {"mode": 125}, {"mode": 31})),
    ],
)
def test_an_unknown_header_is_counted_and_the_link_goes_on(fec, fields):
    w = Waveform()
    new = frame_spec.frame(w.replace(fec=fec), b"new", **fields)
    x = np.concatenate([new, frame_spec.frame(w, b"old")])
    packets, counters = air.receive_all(w, x)
    assert [p.payload for p in packets] == [b"old"]
    assert counters["unsupported"] == 1


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(["nb-iot-30k", "wlan"]),
    st.fixed_dictionaries(
        {
            "version": st.sampled_from([1, 1, 2, 2, 0, 3]),
            "length": st.integers(1, 40) | st.integers(1, 4096),
            "modulation": st.integers(0, 7),
            "fec": st.integers(0, 3),
            "aligned": st.integers(0, 1),
            "window": st.integers(0, 3),
        }
    ),
)
def test_a_header_that_lies_costs_only_its_own_frame(preset, fields):
    w = Waveform.preset(preset)
    x = np.concatenate([frame_spec.frame(w, b"a" * 20, **fields), frame_spec.frame(w, b"good")])
    assert air.received(w, x) in ([b"good"], [b"a" * 20, b"good"])


def report_bytes(taps=(1, 0.5j), noise_var=0.25, version=1, count=None):
    count = len(taps) if count is None else count
    body = struct.pack(">4sHHHf", b"SFCR", version, 7, count, noise_var)
    body += np.array(taps, ">c8").tobytes()
    return body + struct.pack(">I", zlib.crc32(body))


def test_reports_are_as_documented():
    assert dsp.ChannelReport([1, 0.5j], 0.25, 7).to_bytes() == report_bytes()
    report = dsp.ChannelReport.from_bytes(report_bytes())
    assert (list(report.taps), report.noise_var, report.sequence) == ([1, 0.5j], 0.25, 7)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a channel report"),
        (report_bytes()[:-1], "does not fit"),
        (report_bytes()[:-1] + b"?", "CRC"),
        (report_bytes(version=2), "version 2"),
        (report_bytes(count=65535), "does not fit"),
        (report_bytes(taps=()), "count of taps"),
        (report_bytes(taps=[1] * 2049), "count of taps"),
        (report_bytes(taps=(0, 0)), "not all zero"),
        (report_bytes(taps=(1, np.nan)), "finite"),
        (report_bytes(noise_var=-1), "noise_var"),
    ],
    ids=range(10),
)
def test_a_malformed_report_is_refused_by_name(data, cause):
    with pytest.raises(ValueError, match=cause):
        dsp.ChannelReport.from_bytes(data)


FLOATS = st.floats(width=32) | st.floats(-2, 2, width=32)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.sampled_from(["nb-iot-30k", "cp-free-ofdm"]),
    st.binary(max_size=60)
    | st.builds(report_bytes, st.lists(st.builds(complex, FLOATS, FLOATS), max_size=40), FLOATS),
)
def test_no_report_spoils_a_header_or_passes_full_scale(preset, data):
    w = Waveform.preset(preset)
    tx = dsp.Transmitter(w)
    accepted = tx.set_channel(data)
    burst = tx.transmit(bytes(50))
    assert tx.aligned == accepted
    assert np.abs(burst.view(np.float32)).max() <= 1
    assert [p.aligned for p in air.receive_all(w, burst, keep_failed=True)[0]] == [accepted]
