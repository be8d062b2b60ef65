# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for any waveform and any chunking."""

import itertools

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import air, frame_spec

#: Below these, a noiseless frame may not decode with bounded work: see docs/receiver.md.
LEAST_ALPHA = {"bpsk": 0.3, "qpsk": 0.4, "16qam": 0.5, "64qam": 0.6, "256qam": 0.7}


@st.composite
def waveforms(draw):
    symbol_len = draw(st.integers(1, 300))
    return sefdm.Waveform(
        draw(st.integers(1, symbol_len)),
        symbol_len,
        draw(st.just(1.0) | st.floats(0.3, 1)),
        draw(st.sampled_from(air.GUARDS)),
        draw(st.integers(0, symbol_len)),
        draw(st.sampled_from(frame_spec.MODULATIONS)),
        draw(st.sampled_from(frame_spec.CODES)),
    )


@settings(max_examples=300, deadline=None, derandomize=True)
@given(waveforms(), st.lists(st.binary(min_size=1, max_size=100), min_size=1, max_size=3))
def test_any_waveform_round_trips(w, sent):
    packets, _ = air.receive_all(w, np.concatenate(air.frames(w, sent)), keep_failed=True)
    assert [len(p.payload) for p in packets] == [len(payload) for payload in sent]
    for packet, payload in zip(packets, sent, strict=True):
        assert packet.crc_ok or w.effective_alpha < LEAST_ALPHA[w.modulation]
        assert packet.payload == payload or not packet.crc_ok


@pytest.mark.parametrize(
    "w",
    [
        sefdm.Waveform(2048, 8192, 0.8, "cp", 8192),
        sefdm.Waveform(2048, 2048, 0.9, "as", 2048),
        sefdm.Waveform(1, 8192, 0.3, "zp", 0),
        sefdm.Waveform(1, 1, 1, "none", 0),
        sefdm.Waveform(12, 2048, 0.8, "cp", 144),
        sefdm.Waveform(48, 8192, 0.8, "zp", 100),
    ],
    ids=["widest", "full", "narrowest", "shortest", "narrow-cp", "narrow-zp"],
)
def test_the_limits_round_trip(w):
    assert air.received(w, air.frames(w, [b"limit"])[0]) == [b"limit"]


@pytest.mark.parametrize(
    "w",
    [
        sefdm.Waveform(1, 252, 0.328125, "cp", 24, "bpsk"),
        sefdm.Waveform(1, 285, 1, "none", 252, "bpsk"),
        sefdm.Waveform(1, 89, 0.3016, "none", 35, "bpsk"),
    ],
    ids=["hard to time", "long training", "like DC"],
)
def test_a_lone_subcarrier_loses_no_frame(w):
    sent = air.payloads(60, 2)
    assert air.received(w, np.concatenate(air.frames(w, sent))) == sent


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 40), st.integers(300, 8192), st.sampled_from(air.GUARDS), st.integers(0, 300))
def test_any_narrow_waveform_round_trips(subcarriers, symbol_len, guard, guard_len):
    w = sefdm.Waveform(subcarriers, symbol_len, 0.8, guard, guard_len)
    assert air.received(w, np.concatenate(air.frames(w, [b"one", b"two"]))) == [b"one", b"two"]


def troubled_stream(w):
    """Whole, cut, overlapping and barely audible frames."""
    rng = np.random.default_rng(0)
    bursts = air.frames(w, air.payloads(8, 150))
    bursts[2] = bursts[2][: len(bursts[2]) * 3 // 4]
    bursts[4] = bursts[4][:-40]
    x = np.concatenate([burst * 0.62**k for k, burst in enumerate(bursts)])
    return air.noisy(air.shifted(w, x.astype(complex), 2e3), 1e-4, rng).astype(np.complex64)


def in_chunks(w, x, sizes):
    rx, packets, start = dsp.Receiver(w, keep_failed=True), [], 0
    for size in itertools.cycle(sizes):
        if start >= len(x):
            return packets + rx.flush(), rx.counters
        packets += rx.receive(x[start : start + size])
        start += size


@pytest.mark.parametrize("name", air.PRESETS)
def test_chunks_of_1_7_and_4096(name):
    w = sefdm.Waveform.preset(name)
    x = troubled_stream(w)
    whole = in_chunks(w, x, [len(x)])
    assert whole[1]["delivered"] >= 2
    assert [in_chunks(w, x, [size]) for size in (1, 7, 4096)] == [whole] * 3


@settings(max_examples=60, deadline=None, derandomize=True)
@given(waveforms(), st.lists(st.integers(0, 9000), max_size=8))
def test_any_chunking_gives_the_same_packets(w, sizes):
    x = troubled_stream(w)[:150_000]
    assert in_chunks(w, x, [*sizes, 211]) == in_chunks(w, x, [len(x)])
