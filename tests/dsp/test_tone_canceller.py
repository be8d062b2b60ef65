# SPDX-License-Identifier: GPL-3.0-or-later
"""The front end's tone canceller, on tones in white noise whose every sample is known."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp
from support import band

W = Waveform.preset("wlan")
HOP = 128  # the samples from one measurement of a tone to the next


def tone(power, cycles, n):
    return power**0.5 * np.exp(2j * np.pi * (cycles * np.arange(n) + 0.3))


def errors(tones, seed=0):
    """What the output has beside the noise, whose variance is 1, and the counters."""
    hiss, front = band.hiss(len(tones), np.random.default_rng(seed)), dsp.FrontEnd(W)
    return np.r_[front.process(hiss + tones), front.flush()] - hiss, front.counters


def power(x):
    return np.mean(abs(x) ** 2)


@pytest.mark.parametrize("cycles", [0.1, 0.1 + 0.5 / 256, -0.2371, 0.47])
@pytest.mark.parametrize("level_db", [10, 40])
def test_a_steady_tone_is_measured_and_leaves_less_than_one_hops_fit_would(level_db, cycles):
    # A least-squares fit to n samples is out by 1 / n of the noise's variance.
    error, met = errors(tone(10 ** (level_db / 10), cycles, 40_000))
    assert power(error[20_000:]) < (1 / 10 if level_db == 10 else 1) / HOP
    assert met["tone_hz"] / W.sample_rate == pytest.approx(cycles, abs=1e-5)
    assert met["tone_db"] == pytest.approx(level_db, abs=2)
    assert met["tone_samples"] == pytest.approx(40_000, abs=2 * HOP)


def test_the_frequencys_error_falls_far_below_one_looks_bound():
    # Cramer and Rao's bound for n samples is 6 / ((2 pi)^2 snr n^3), in (cycles a sample)^2.
    found = [errors(tone(1, 0.2, 20_000), seed)[1]["tone_hz"] for seed in range(8)]
    variance = np.mean((np.array(found) / W.sample_rate - 0.2) ** 2)
    bound = 6 / (2 * np.pi) ** 2 / np.array([20_000, 2 * HOP]) ** 3
    assert bound[0] / 4 < variance < bound[1] / 100


@pytest.mark.parametrize("linewidth", [1e-6, 1e-5])
def test_a_wandering_tone_leaves_about_its_wander_within_one_hop(linewidth):
    # Over n samples, a phase whose steps have a variance q strays from its mean by q n / 6.
    phase = band.wiener_phase(linewidth, 60_000, np.random.default_rng(1))
    error, _ = errors(tone(1e4, 0.13, 60_000) * np.exp(1j * phase))
    least = 1e4 * 2 * np.pi * linewidth * HOP / 6
    assert 0.7 * least < power(error[10_000:]) < 2 * least


@pytest.mark.parametrize(("start", "stop"), [(3000, 9000), (3037, 9101), (3199, 8959)])
def test_a_tone_is_subtracted_from_its_first_sample_to_its_last(start, stop):
    tones = tone(1e3, -0.17, 12_000)
    tones[:start] = tones[stop:] = 0
    error, _ = errors(tones)
    assert abs(error).max() < 0.05 * 1e3**0.5
    # One sample cannot show that a tone has stopped, and is taken for an impulse.
    assert abs(np.r_[error[:start], error[stop + 1 :]]).max() < 1e-4


def test_several_tones_leave_no_more_than_each_would_alone():
    each = [(1e3, 0.05), (10, -0.21), (100, 0.29), (1e4, 0.44)]
    error, met = errors(sum(tone(p, cycles, 40_000) for p, cycles in each))
    assert power(error[20_000:]) < len(each) / HOP
    assert met["tone_hz"] / W.sample_rate == pytest.approx(0.44, abs=1e-5)
