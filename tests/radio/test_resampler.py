# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.sefdm.radio.stream._resampler import Resampler


@pytest.mark.parametrize(
    "rates",
    [(1.92e6, 200e6 / 104), (200e6 / 104, 1.92e6), (20e6, 1.92e6), (250e3, 1.92e6), (2e6, 1e6)],
)
@pytest.mark.parametrize("chunk", [7, 997, 10**6])
def test_tones_are_the_same_function_of_time_at_the_new_rate(rates, chunk):
    def signal(n, rate):
        hz = np.array([-0.38, 0.05, 0.3]) * min(rates)
        return np.exp(2j * np.pi * np.outer(np.arange(n) / rate, hz)).mean(axis=1)

    x = signal(3000, rates[0]).astype(np.complex64)
    resampler = Resampler(*rates)
    for _ in range(2):  # a flush starts afresh
        pieces = [resampler.process(x[i : i + chunk]) for i in range(0, x.size, chunk)]
        y = np.concatenate([*pieces, resampler.flush()])
        assert y.size == np.ceil(3000 * rates[1] / rates[0] - 1e-6)
        middle = slice(y.size // 10, -y.size // 10)
        assert np.abs(y - signal(y.size, rates[1]))[middle].max() < 2e-3


def test_what_would_alias_is_removed():
    resampler = Resampler(8e6, 2e6)
    y = resampler.process(np.exp(2j * np.pi * 1.3e6 / 8e6 * np.arange(4000)).astype(np.complex64))
    assert np.abs(y[50:]).max() < 2e-3
