# SPDX-License-Identifier: GPL-3.0-or-later
"""The front end's own samples: what it leaves alone, and what it leaves behind."""

import itertools

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp
from support import air, band

NB_IOT = Waveform.preset("nb-iot")
MET = ("blanked_samples", "filtered_samples", "tone_samples")


def cleaned(w, x, chunk=10**9, **options):
    front = dsp.FrontEnd(w, **options)
    pieces = [front.process(x[i : i + chunk]) for i in range(0, len(x), chunk)]
    return np.concatenate([*pieces, front.flush()]), front.counters


def decibels(x):
    return 10 * np.log10(air.power(x))


@pytest.mark.parametrize("guard", air.GUARDS)
@pytest.mark.parametrize("preset", air.PRESETS)
def test_a_clean_stream_passes_unchanged_and_by_each_bursts_end(preset, guard):
    w, rng = Waveform.preset(preset, guard=guard), np.random.default_rng(0)
    for shaped, noise_db in itertools.product((False, True), (-3, -30, -np.inf)):
        tx, front = dsp.Transmitter(w, shaped=shaped), dsp.FrontEnd(w)
        # A short frame starts the stream, and the last is 60 dB up, after silence.
        for size, lead, gain in ((1, 0, 1), (150, 777, 1), (40, 0, 1), (100, 3000, 1000)):
            x = np.convolve(tx.transmit(rng.bytes(size)), [1, 0, 0.3j])
            x = np.pad(gain * x / x.std(), (lead, 0))
            x = (x + band.amplitude(noise_db) * band.hiss(x.size, rng)).astype(np.complex64)
            np.testing.assert_array_equal(front.process(x), x)
            tx.set_channel(dsp.ChannelReport(np.array([1, 0, 0.3j]) / 1.044))


def test_noise_of_any_colour_and_a_dc_offset_are_no_interference():
    rng = np.random.default_rng(1)
    hiss = band.hiss(300_000, rng)
    rolled_off = np.convolve(hiss, np.sinc(np.arange(-20, 21) / 2) * np.hanning(41), "same")
    for x in (hiss, rolled_off, hiss + 30, 0 * hiss):
        for w in (NB_IOT, Waveform.preset("wlan")):
            np.testing.assert_array_equal(cleaned(w, x)[0], x.astype(np.complex64))


def test_noise_below_a_converters_last_bit_is_no_impulses():
    x = np.round(0.25 * band.hiss(100_000, np.random.default_rng(1)))
    assert cleaned(NB_IOT, x)[1]["blanked_samples"] < 0.05 * np.count_nonzero(x)


@pytest.mark.parametrize("sides", [(1.25,), (-1.25, 1.25), (3, -4)])
def test_a_neighbour_is_replaced_by_noise_as_white_as_the_rest(sides):
    rng = np.random.default_rng(2)
    neighbours = band.mixed(*(band.neighbour(40, at) for at in sides))
    y, _ = cleaned(NB_IOT, band.hiss(1 << 17, rng) + neighbours(NB_IOT, 1 << 17, rng))
    density = np.mean(abs(np.fft.fft(y[2048:-2048].reshape(-1, 64))) ** 2, axis=0) / 64
    assert np.abs(10 * np.log10(density)).max() < 1.5


@pytest.mark.parametrize(("level_db", "at"), [(0, 0.21), (30, -0.4), (60, 4.0)])
def test_a_steady_tone_is_cancelled_far_below_the_signal_that_it_hides(level_db, at):
    rng = np.random.default_rng(3)
    y, _ = band.stream(NB_IOT, 15, 100, 20, rng, gap=0)
    z, _ = cleaned(NB_IOT, y + band.tone(level_db, at)(NB_IOT, y.size, rng))
    assert decibels((z - y)[y.size // 2 :]) < -25


def test_impulses_that_a_neighbour_hides_are_blanked():
    rng, n = np.random.default_rng(4), 60_000
    x = band.hiss(n, rng) + band.neighbour(40)(NB_IOT, n, rng)
    x[3000::3000] += 100  # no stronger than the neighbour
    y, counters = cleaned(NB_IOT, x)
    assert counters["blanked_samples"] >= 19
    assert abs(y[3000::3000]).max() < 5


@pytest.mark.parametrize("ratio", [1, 25 / 24, 1 / 4])
def test_without_rejection_there_is_only_the_shift_and_the_resampler(ratio):
    rng, n, rate = np.random.default_rng(8), 30_000, ratio * NB_IOT.sample_rate
    faults = band.mixed(band.neighbour(30, 3), band.tone(20, 0.9), band.impulses(70))
    x = (band.hiss(n, rng) + faults(NB_IOT, n, rng)).astype(np.complex64)
    options = {"stream_rate": rate, "shift_hz": 10e3, "reject_interference": False}
    y, counters = cleaned(NB_IOT, x, **options)

    resampler = dsp.Resampler(rate, NB_IOT.sample_rate)
    shifted = x * np.exp(-2j * np.pi * 10e3 / rate * np.arange(n))
    np.testing.assert_allclose(y, np.r_[resampler.process(shifted), resampler.flush()], atol=0.01)
    assert [counters[key] for key in MET] == [0, 0, 0]
    np.testing.assert_array_equal(cleaned(NB_IOT, x, 7, **options)[0], y)


@pytest.mark.parametrize("preset", ["nb-iot", "cp-free-ofdm", "wlan"])
def test_chunking_changes_no_bit_whatever_is_met(preset):
    w, rng = Waveform.preset(preset), np.random.default_rng(5)
    y, _ = band.stream(w, 8, *band.CONDITIONS[preset], rng)
    faults = band.mixed(
        band.bursty(band.neighbour(25, 0.75, 0.15), symbols=30),
        band.bursty(band.tone(10, 0.47), symbols=40),
        band.impulses(40),
    )
    y = (y + faults(w, y.size, rng)).astype(np.complex64)
    y[5000:5003] = np.nan
    whole, counters = cleaned(w, y)
    assert whole.size == y.size
    assert np.isfinite(whole).all()
    assert all(counters[key] > 0 for key in MET)
    for chunk in (1, 7, 1000):
        again, same = cleaned(w, y, chunk)
        np.testing.assert_array_equal(again, whole)
        assert same == counters


@pytest.mark.parametrize("scale", [1e-30, 1e-18, 1e-9, 1e9])
def test_the_output_is_finite_at_any_scale(scale):
    rng = np.random.default_rng(6)
    faults = band.mixed(band.bursty(band.neighbour(30)), band.tone(20, 0.3), band.impulses(40))
    x = scale * faults(NB_IOT, 40_000, rng)
    x[20_000:23_000] = 0
    assert np.isfinite(cleaned(NB_IOT, x)[0]).all()


def test_at_most_two_blocks_are_held_and_none_once_the_band_is_clean_again():
    rng, front, owed = np.random.default_rng(7), dsp.FrontEnd(NB_IOT), 0
    x = band.hiss(700_000, rng)
    x[:20_000] += band.neighbour(30)(NB_IOT, 20_000, rng)
    for piece in x.reshape(-1, 700):
        owed += piece.size - front.process(piece).size
        assert owed <= 2048
    assert owed == 0
