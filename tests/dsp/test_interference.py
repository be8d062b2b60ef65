# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through a shared band, to a receiver that is told only the waveform."""

import itertools

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp
from scipy.signal import resample
from support import air, band
from support.band import bursty, impulses, mixed, neighbour, tone

#: Those with room for a neighbour of their own width, those with QPSK, and all.
NARROW = ("nb-iot", "nb-iot-30k", "cp-free-ofdm")
QPSK = ("nb-iot", "nb-iot-30k", "wlan", "lte-5mhz")
ALL = (*NARROW, "wlan", "lte-5mhz")
CODED = "conv-1/2"

FAULTS = {
    "a neighbour above": (NARROW, "none", neighbour(30)),
    "a weak neighbour below": (NARROW, "none", neighbour(5, -1.25)),
    "neighbours on both sides": (NARROW, "none", mixed(neighbour(20), neighbour(15, -1.3))),
    "a neighbour that fades in and out": (NARROW, CODED, bursty(neighbour(25), ramp=1)),
    "a neighbour that is switched": (NARROW, CODED, bursty(neighbour(25, -1.25))),
    "a tone outside": (ALL, "none", tone(40, cycles=-0.44)),
    "a tone outside that is switched": (ALL, "none", bursty(tone(30, cycles=0.45))),
    "a tone inside": (QPSK, CODED, tone(0, 0.21)),
    "a strong tone inside": (QPSK, CODED, tone(25, -0.37)),
    "a weak tone inside": (QPSK, CODED, tone(-10, 0.13)),
    "a tone with phase noise": (QPSK, CODED, tone(3, 0.3, linewidth=1e-3)),
    "three tones inside": (QPSK, CODED, mixed(tone(0, 0.2), tone(3, -0.33), tone(-3, 0.42))),
    "a tone inside that is switched": (QPSK, CODED, bursty(tone(15, 0.3))),
    "impulses": (ALL, "none", impulses(40)),
    "long impulses": (QPSK, CODED, impulses(35, 2e-3, length=8)),
    "tones and impulses": (QPSK, CODED, mixed(tone(30, cycles=0.45), tone(0, 0.21), impulses(40))),
    "all at once": (NARROW, CODED, mixed(neighbour(20), tone(0, -0.21), impulses(40))),
}
FRAMES = {
    "with gaps": {},
    "back to back": {"gap": 0},
    "shaped": {"shaped": True, "gap": 300},
}


def through(w, preset, fault, count=10, seed=0, **frames):
    rng = np.random.default_rng(seed)
    y, sent = band.stream(w, count, *band.CONDITIONS[preset], rng, **frames)
    return band.delivery(w, y + fault(w, y.size, rng), sent)


@pytest.mark.parametrize("frames", FRAMES)
@pytest.mark.parametrize("name", FAULTS)
def test_each_fault(name, frames):
    presets, fec, fault = FAULTS[name]
    shares = [
        through(Waveform.preset(preset, fec=fec), preset, fault, **FRAMES[frames])[0]
        for preset in presets
    ]
    # The first frame may be lost while the interferer is new.
    assert min(shares) >= 0.8
    assert np.mean(shares) >= 0.93


@pytest.mark.parametrize("guard", [*air.GUARDS, "aligned"])
@pytest.mark.parametrize("preset", NARROW)
def test_every_guard(preset, guard):
    w = Waveform.preset(preset, guard="as" if guard == "aligned" else guard, fec=CODED)
    fault = mixed(neighbour(20, -1.25), tone(0, 0.3), impulses(40))
    assert through(w, preset, fault, aligned=guard == "aligned")[0] >= 0.9


def test_a_neighbour_costs_little_sensitivity():
    w, rng = Waveform.preset("nb-iot"), np.random.default_rng(1)
    y, sent = band.stream(w, 60, 100, 2.5, rng)
    assert (
        band.delivery(w, y + mixed(neighbour(30), neighbour(30, -1.25))(w, y.size, rng), sent)[0]
        > 0.9
    )


def test_a_frame_that_is_the_whole_stream():
    w = Waveform.preset("nb-iot", fec=CODED)
    for seed, fault in itertools.product(range(5), (neighbour(30), tone(0, 0.21), tone(30, 5))):
        assert through(w, "nb-iot", fault, count=1, seed=seed, gap=0)[0] == 1


def test_a_wide_stream_with_impulses_and_a_neighbour_at_the_resamplers_edge():
    w, rng = Waveform.preset("wlan", fec=CODED), np.random.default_rng(2)
    y, sent = band.stream(w, 20, 200, 20, rng)
    y = resample(y, 4 * y.size)
    y += mixed(neighbour(15, 1.25 / 4, 1 / 4), impulses(50, 2e-4))(w, y.size, rng)
    assert band.delivery(w, y, sent, stream_rate=4 * w.sample_rate)[0] >= 0.95


def test_our_own_signal_far_off_centre_is_no_neighbour():
    w, rng = Waveform.preset("nb-iot"), np.random.default_rng(3)
    y, sent = band.stream(w, 5, 100, 30, rng)
    for spacings, max_offset in ((3.5, 4), (-20, 24)):
        shifted = y * tone(0, cycles=spacings / w.symbol_len)(w, y.size, rng)
        share, counters = band.delivery(w, shifted, sent, max_offset=max_offset)
        assert (share, counters["filtered_samples"]) == (1, 0)


@pytest.mark.parametrize("preset", ALL)
@pytest.mark.parametrize("lasting", [False, True])
def test_a_carrier_leak_is_left_for_the_observer_to_measure(preset, lasting):
    w, rng = Waveform.preset(preset), np.random.default_rng(4)
    size, snr_db = band.CONDITIONS[preset]
    if lasting:  # a transmitter that stays on between its bursts
        x = np.concatenate(
            [np.pad(f / f.std(), 3000) for f in air.frames(w, air.payloads(6, size))]
        )
        y = (x + band.amplitude(-15)) * tone(0, cycles=1.3 / w.symbol_len)(w, x.size, rng)
        y += band.amplitude(-snr_db) * band.hiss(x.size, rng)
    else:
        y, _ = band.stream(w, 6, size, snr_db, rng, leak_db=-15)
    packets, counters = air.receive_all(w, y)
    assert len(packets) == 6
    # With next to no offset, a leak cannot be told from DC.
    levels = [p.leak_db for p in packets if abs(p.cfo_hz) > 0.05 * w.sample_rate / w.symbol_len]
    assert len(levels) >= 3
    assert levels == pytest.approx([-15] * len(levels), abs=3)
    assert counters["tone_samples"] == 0


def test_rejection_can_be_turned_off():
    w, rng = Waveform.preset("nb-iot"), np.random.default_rng(7)
    y, sent = band.stream(w, 4, 100, 10, rng)
    assert band.delivery(w, y, sent, reject_interference=False)[0] == 1
    y += tone(20, 0.21)(w, y.size, rng)
    assert band.delivery(w, y, sent)[0] == 1
    share, counters = band.delivery(w, y, sent, reject_interference=False)
    assert (share, counters["tone_samples"]) == (0, 0)


def test_what_was_met_is_reported():
    w = Waveform.preset("nb-iot", fec=CODED)  # at 10 dB SNR, in 144 kHz
    _, met = through(w, "nb-iot", mixed(neighbour(20, -2), tone(5, 0.3)))
    assert met["interference_db"] == pytest.approx(30, abs=1.5)
    assert met["interference_hz"] == pytest.approx(-288e3, abs=30e3)
    assert met["tone_db"] == pytest.approx(15, abs=1.5)
    assert met["tone_hz"] == pytest.approx(43.2e3, abs=20)
    assert min(met["filtered_samples"], met["tone_samples"]) > 0.95 * met["samples"]

    _, met = through(w, "nb-iot", impulses(50))
    assert met["blanked_samples"] == pytest.approx(1e-3 * met["samples"], rel=0.3)
    assert met["filtered_samples"] == met["tone_samples"] == met["interference_db"] == 0


def test_clipping_is_counted_only_where_one_is_full_scale():
    parts = np.random.default_rng(5).normal(size=(20_000, 2))

    def clipped(x):
        rx = dsp.Receiver(Waveform())
        rx.receive(x @ [1, 1j])
        return rx.counters["clipped_samples"]

    railed = np.clip(np.round(64 * parts), -128, 127) / 128
    assert clipped(railed) == np.count_nonzero((abs(railed) >= 127 / 128).any(axis=1)) > 1000
    assert clipped(0.1 * parts) == clipped(1000 * parts) == 0


def test_packets_do_not_depend_on_chunking_or_threads():
    w, rng = Waveform.preset("nb-iot-30k", fec=CODED), np.random.default_rng(6)
    y, _ = band.stream(w, 6, 60, 13, rng, leak_db=-12)
    y += mixed(bursty(neighbour(20)), tone(-8, 0.1), impulses(40))(w, y.size, rng)

    def result(chunk, **options):
        rx = dsp.Receiver(w, **options)
        found = [p for i in range(0, y.size, chunk) for p in rx.receive(y[i : i + chunk])]
        return [(p.payload, p.index, p.snr_db) for p in found + rx.flush()], rx.counters

    whole = result(y.size)
    assert len(whole[0]) >= 5
    assert result(3) == result(997) == result(4096, threads=2) == whole
