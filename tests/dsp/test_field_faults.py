# SPDX-License-Identifier: GPL-3.0-or-later
"""What breaks modems in the field, for every preset and guard. Faults that involve the scheduler
are in tests/blocks."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from support import air, frame_spec
from support.draws import noise

LOSSES = ("header_errors", "unsupported", "truncated", "crc_errors")


@pytest.fixture(params=[f"{name} {guard}" for name in air.PRESETS for guard in air.GUARDS])
def w(request):
    name, guard = request.param.split()
    return sefdm.Waveform.preset(name, guard=guard)


def with_noise(w, x, signal_power=0.06):
    snr_db = 18 if w.modulation == "qpsk" else 32
    return x + noise(len(x)) * np.sqrt(signal_power / 10 ** (snr_db / 10))


def receive(w, x):
    packets, counters = air.receive_all(w, x)
    assert counters["detections"] == counters["delivered"] + sum(counters[k] for k in LOSSES)
    return [p.payload for p in packets], {k: counters[k] for k in LOSSES if counters[k]}


def test_back_to_back_to_the_last_sample(w):
    sent = [air.payloads(1, size, size)[0] for size in [*range(1, 120), 4095, 4096]]
    assert receive(w, np.concatenate(air.frames(w, sent)))[0] == sent


@pytest.mark.parametrize("kept", [0.03, 0.5, 0.7])
def test_a_frame_cut_short_then_a_good_one(w, kept):
    long, good = air.frames(w, [bytes(4096), b"good"])
    x = np.concatenate([long[: int(kept * len(long)) + 1500], good])
    rx = dsp.Receiver(w)
    # The good frame does not wait for the length that the other one announced.
    packets = rx.receive(with_noise(w, np.pad(x, (0, 2000))))
    assert [p.payload for p in packets] == [b"good"]
    assert rx.counters["truncated"] == 1


def test_a_frame_cut_inside_its_preamble_then_a_good_one(w):
    cut, good = air.frames(w, [b"cut", b"good"])
    half = len(dsp.preamble(w)) // 2
    lengths = [k * half // 2 + offset for k in range(1, 6) for offset in range(-2, 3)]
    x = np.concatenate([np.pad(np.concatenate([cut[:n], good]), 150) for n in lengths])
    assert receive(w, with_noise(w, x))[0] == [b"good"] * len(lengths)


def test_a_ruined_header_then_a_good_frame(w):
    bad, good = air.frames(w, [bytes(500), b"good"])
    start, length = len(frame_spec.opening(w)), len(frame_spec.header(w, 1))
    bad[start : start + length] = 0.25 * noise(length)
    assert receive(w, with_noise(w, np.concatenate([bad, good]))) == (
        [b"good"],
        {"header_errors": 1},
    )


def test_a_stream_that_ends_inside_a_frame(w):
    (burst,) = air.frames(w, [bytes(2000)])
    assert receive(w, burst[: len(burst) * 2 // 3]) == ([], {"truncated": 1})


def test_no_frames_no_detections(w):
    hiss, tone = noise(100_000), np.exp(0.05j * np.arange(100_000))
    for x in (hiss, hiss + 4.5, hiss + 4.5 * tone, tone, 0 * hiss, 1 + 0 * hiss):
        assert receive(w, x) == ([], {})


def test_a_frame_just_after_a_tone_that_repeats_as_its_preamble_does(w):
    half = len(dsp.preamble(w)) // 2
    tone = 0.25 * np.exp(2j * np.pi * 2 / half * np.arange(60 * half))
    x = np.concatenate([tone, np.zeros(20), *air.frames(w, [b"after"])])
    assert receive(w, with_noise(w, x))[0] == [b"after"]


@pytest.mark.parametrize("subcarriers", [0, 0.5, 1, -2.3])
def test_dc_as_strong_as_the_signal_at_any_offset(w, subcarriers):
    sent = air.payloads(6, 200)
    x = np.concatenate([np.pad(burst, (77, 0)) for burst in air.frames(w, sent)])
    x = air.shifted(w, air.delayed(x, 0.3), subcarriers * w.sample_rate / w.symbol_len)
    assert receive(w, with_noise(w, x) + 0.25j)[0] == sent


@pytest.mark.parametrize("value", [np.nan, np.inf, complex(1, -np.inf), 3e38, 1e11])
def test_wild_samples_cost_only_the_frames_they_touch(w, value):
    sent = air.payloads(4, 200)
    bursts = air.frames(w, sent)
    bursts[1][::97] = value
    gap = np.full(50, value)
    got, _ = receive(w, np.concatenate([bursts[0], bursts[1], bursts[2], gap, bursts[3]]))
    assert [p for p in got if p != sent[1]] == [sent[0], sent[2], sent[3]]


@pytest.mark.parametrize("scale", [1e-4, 1, 3e4])
@pytest.mark.parametrize("gap", [64, 1000])
def test_loud_and_weak_bursts_at_any_scale(w, scale, gap):
    sent = air.payloads(6, 100)
    bursts = [np.pad(x, (0, gap)) * 1e-3 ** (k % 2) for k, x in enumerate(air.frames(w, sent))]
    assert receive(w, scale * np.concatenate(bursts))[0] == sent


def test_i_and_q_stay_within_full_scale(w):
    # This payload cancels the scrambler, so that every subcarrier carries the same point.
    worst = np.packbits(frame_spec.scrambler(10000, 8 * 1000)).tobytes()
    for payload in (bytes(1000), b"\xff" * 1000, worst):
        tx = dsp.Transmitter(w)
        tx.set_channel(dsp.ChannelReport([1, 0, 1]))  # a null at a quarter of the sample rate
        assert np.abs(tx.transmit(payload).view(np.float32)).max() <= 1


def test_a_marked_gap_costs_one_frame(w):
    cut, good = air.frames(w, [bytes(2000), b"next"])
    rx = dsp.Receiver(w)
    packets = rx.receive(cut[: len(cut) * 2 // 3]) + rx.flush() + rx.receive(good) + rx.flush()
    assert [(p.payload, p.index) for p in packets] == [(b"next", len(cut) * 2 // 3)]
    assert rx.counters["truncated"] == 1


@pytest.mark.parametrize("ppm", [20, -20])
def test_clocks_apart_during_the_longest_frame(w, ppm):
    sent = air.payloads(1, 4096)
    x = air.resampled(np.pad(air.frames(w, sent)[0], 100), ppm)
    x = air.shifted(w, x, 2.3 * w.sample_rate / w.symbol_len)
    assert receive(w, with_noise(w, x))[0] == sent


@pytest.mark.parametrize("detector", [None, "sphere"])
@pytest.mark.parametrize("name", ["nb-iot", "wlan"])
def test_a_header_followed_by_noise_ends(name, detector):
    """An unbounded search would not return within the test's time limit."""
    w = sefdm.Waveform.preset(name, alpha=0.5, modulation="16qam")
    (burst,) = air.frames(w, [bytes(4096)])
    start = len(frame_spec.opening(w)) + len(frame_spec.header(w, 1)) + w.symbol_period
    burst[start:] = noise(len(burst) - start)
    packets, counters = air.receive_all(w, burst, detector=detector)
    assert (packets, counters["crc_errors"]) == ([], 1)
