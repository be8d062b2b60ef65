# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
from gnuradio.sefdm import dsp

RATES = [
    (1.92e6, 2e6),
    (2e6, 1.92e6),
    (1.92e6, 200e6 / 104),
    (200e6 / 104, 1.92e6),
    (20e6, 1.92e6),
    (250e3, 1.92e6),
    (2e6, 1e6),
    (1e6, 1e6 * math.pi),
    (1e6 + 0.01, 1e6),
    (61.44e6, 240e3),
]


def whole(resampler, x, chunk=10**9):
    pieces = [resampler.process(x[i : i + chunk]) for i in range(0, len(x), chunk)]
    return np.concatenate([*pieces, resampler.flush()])


def tone(hz, n, rate):
    return np.exp(2j * np.pi * hz / rate * np.arange(n))


@pytest.mark.parametrize("rates", RATES)
@pytest.mark.parametrize("share", [-0.42, 0, 0.13, 0.41])
def test_a_tone_is_the_same_function_of_time_at_the_new_rate(rates, share):
    n, hz = round(400 * rates[0] / min(rates)), share * min(rates)
    y = whole(dsp.Resampler(*rates), tone(hz, n, rates[0]))
    assert y.size == math.ceil(n * rates[1] / rates[0] - 1e-9)
    error = (y - tone(hz, y.size, rates[1]))[y.size // 10 : -y.size // 10]
    assert np.mean(abs(error) ** 2) < 10**-7.5


@pytest.mark.parametrize("rates", RATES[:-1])
def test_chunking_changes_no_bit_and_a_flush_starts_afresh(rates):
    x = np.random.default_rng(0).normal(size=(5000, 2)) @ [1, 1j]
    resampler = dsp.Resampler(*rates)
    first = whole(resampler, x)
    assert first.size == resampler.output_len(x.size)
    for chunk in (1, 7, 2049):
        np.testing.assert_array_equal(whole(resampler, x, chunk), first)


@pytest.mark.parametrize("share", [0.59, -0.7, 1.0, 3.3, -5.1])
def test_what_would_alias_into_the_passband_is_removed(share):
    y = whole(dsp.Resampler(20e6, 1.92e6), tone(share * 1.92e6, 4000, 20e6))
    assert np.mean(abs(y[40:-40]) ** 2) < 10**-7.5


def test_a_wider_passband_is_kept_when_asked_for():
    y = whole(dsp.Resampler(2e6, 1.92e6, passband=0.96), tone(0.48 * 1.92e6, 2000, 2e6))
    assert abs(y - tone(0.48, y.size, 1))[200:-200].max() < 3e-4


def test_white_noise_keeps_its_density_and_stays_white():
    x = np.random.default_rng(1).normal(size=(400_000, 2)) @ [1, 1j] / 2**0.5
    y = whole(dsp.Resampler(4e6, 1e6), x)
    correlation = [np.vdot(y[: y.size - lag], y[lag:]) / y.size for lag in range(4)]
    assert correlation[0].real == pytest.approx(1 / 4, rel=0.05)
    assert np.abs(correlation[1:]).max() < 0.04 * correlation[0].real


def test_only_the_lookahead_is_held_back():
    resampler = dsp.Resampler(1.92e6, 2e6)
    assert resampler.lookahead == 16
    assert resampler.process(np.ones(1000)).size == resampler.output_len(1000 - 16)


def test_equal_rates_copy_and_nothing_gives_nothing():
    same = dsp.Resampler(5e6, 5e6)
    assert same.process([1, 2j]).tolist() == [1, 2j]
    assert not same.active
    assert same.flush().size == whole(dsp.Resampler(1, 3), []).size == 0
    assert dsp.Resampler(3, 1).process([]).size == 0


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        ((0, 1), "in_rate is 0"),
        ((1, -2), "out_rate is -2"),
        ((math.nan, 1), "in_rate is nan"),
        ((1, math.inf), "out_rate is inf"),
        ((1.92, 1.92e6), "within a factor of 1024"),
        (("2M", 1), "in_rate is '2M'"),
    ],
)
def test_impossible_rates_are_named(rates, cause):
    with pytest.raises(ValueError, match=cause):
        dsp.Resampler(*rates)
