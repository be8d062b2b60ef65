# SPDX-License-Identifier: GPL-3.0-or-later
"""The TDL channel and the fractional delay, against theory."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import j0
from support.draws import noise

W = Waveform(sample_rate=10e6)
PROFILES = ["tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e"]


def draws(channel, count):
    taps = []
    for _ in range(count):
        channel.redraw()
        taps.append(channel.taps)
    return np.array(taps)


def rms_spread(powers):
    delays = np.arange(len(powers))
    return np.sqrt(powers @ delays**2 - (powers @ delays) ** 2)


@pytest.mark.parametrize(
    ("profile", "k_factor_db"), [(p, None) for p in PROFILES] + [("tdl-d", 7), ("tdl-e", 20)]
)
def test_profiles_have_unit_power_and_the_delay_spread_asked_for(profile, k_factor_db):
    powers = dsp.TdlChannel(W, profile, 5e-6, k_factor_db, fractional=False).mean_powers
    assert powers.sum() == pytest.approx(1)
    assert rms_spread(powers) == pytest.approx(50, rel=0.01)  # the tables are rounded


def test_tdl_d_has_the_paths_of_its_table():
    powers = dsp.TdlChannel(W, "tdl-d", 10e-6, fractional=False).mean_powers
    relative_db = 10 * np.log10(powers[[61, 404, 794, 971]] / powers[61])
    assert_allclose(relative_db - 21, [-21, -27.8, -23.6, -30], atol=1e-6)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("options", [{}, {"fractional": False}, {"doppler_hz": 100}], ids=str)
def test_draws_follow_the_power_delay_profile(profile, options):
    channel = dsp.TdlChannel(W, profile, **options)
    measured = np.mean(abs(draws(channel, 3000)) ** 2, axis=0)
    assert_allclose(measured, channel.mean_powers, rtol=5 / np.sqrt(3000))


@pytest.mark.parametrize("doppler_hz", [0, 100])
def test_scattered_paths_are_rayleigh_and_independent(doppler_hz):
    channel = dsp.TdlChannel(W, "tdl-a", 10e-6, doppler_hz=doppler_hz, fractional=False)
    used = channel.mean_powers > 0
    gains = draws(channel, 2000)[:, used] / np.sqrt(channel.mean_powers[used])
    for level in (0.01, 0.1, 1, 3):
        assert np.mean(abs(gains) ** 2 < level) == pytest.approx(1 - np.exp(-level), rel=0.15)
    assert_allclose(gains.conj().T @ gains / 2000, np.eye(used.sum()), atol=0.11)


@pytest.mark.parametrize(
    ("profile", "k_factor_db", "spread", "expected_db"),
    [("tdl-d", None, 10e-6, 13.3), ("tdl-e", None, 10e-6, 22), ("tdl-d", 7, 0, 7)],
)
def test_k_factor(profile, k_factor_db, spread, expected_db):
    """The first tap alone has the table's K-factor; all paths together have the one asked for."""
    channel = dsp.TdlChannel(W, profile, spread, k_factor_db, fractional=False)
    power = abs(draws(channel, 8000)[:, 0]) ** 2
    steady = np.sqrt(power.mean() ** 2 - power.var())  # the moments of a Rice distribution
    assert 10 * np.log10(steady / (power.mean() - steady)) == pytest.approx(expected_db, abs=0.35)


@pytest.mark.parametrize(("profile", "k_factor_db"), [("tdl-c", None), ("tdl-d", 0)])
def test_doppler_autocorrelation_is_that_of_jakes(profile, k_factor_db):
    shift, lags = 1e-3, np.arange(0, 3000, 100)
    channel = dsp.TdlChannel(W, profile, 0, k_factor_db, shift * W.sample_rate, block_len=6000)
    gains = channel.filter(np.ones(6000 * 300)).reshape(300, 6000)[:, ::100]
    measured = [np.mean(gains[:, k : k + 30] * gains[:, :30].conj()) for k in lags // 100]
    expected = j0(2 * np.pi * shift * lags)
    if k_factor_db is not None:
        expected = (expected + np.exp(2j * np.pi * 0.7 * shift * lags)) / 2
    assert_allclose(measured, expected, atol=0.08)


@pytest.mark.parametrize("fractional", [True, False])
def test_a_static_channel_is_the_convolution_with_its_taps(fractional):
    channel = dsp.TdlChannel(W, fractional=fractional)
    x = noise(3000)
    assert channel.latency == (7 if fractional else 0)
    assert_allclose(channel.filter(x), np.convolve(x, channel.taps)[:3000], atol=1e-5)


@pytest.mark.parametrize("options", [{"doppler_hz": 5000}, {"block_len": 30}], ids=str)
def test_taps_are_those_that_the_next_sample_meets(options):
    channel, x = dsp.TdlChannel(W, **options), noise(200)
    seen = set()
    for k in range(200):
        taps = channel.taps
        seen.add(taps.tobytes())
        assert channel.filter(x[k])[0] == pytest.approx(np.convolve(x, taps)[k], abs=1e-5)
    assert len(seen) == (7 if "block_len" in options else 200)


@pytest.mark.parametrize("options", [{}, {"doppler_hz": 900}, {"doppler_hz": 90, "block_len": 999}])
def test_output_depends_on_the_seed_and_not_on_chunking(options):
    x = noise(9000)
    whole = dsp.TdlChannel(W, seed=5, **options).filter(x)
    for size in (1, 7, 4096):
        channel = dsp.TdlChannel(W, seed=5, **options)
        pieces = [channel.filter(x[k : k + size]) for k in range(0, len(x), size)]
        assert_allclose(np.concatenate(pieces), whole, rtol=0, atol=2e-6)
    assert abs(dsp.TdlChannel(W, seed=6, **options).filter(x) - whole).mean() > 0.1


def test_fractional_paths_have_the_frequency_correlation_of_their_delays():
    frequencies = np.linspace(0, 0.35, 8)
    fine = dsp.TdlChannel(W.replace(sample_rate=1e9), fractional=False).mean_powers
    channel = dsp.TdlChannel(W)
    gains = np.array(
        [
            reference.frequency_response(h, frequencies, -channel.latency)
            for h in draws(channel, 4000)
        ]
    )
    measured = np.mean(gains * gains[:, :1].conj(), axis=0)
    assert_allclose(measured, reference.frequency_response(fine, frequencies / 100), atol=0.06)


@pytest.mark.parametrize("delay", [0.01, 0.5, 3.25, 20.9])
def test_fractional_delay_shifts_tones(delay):
    k = np.arange(200)
    for frequency in np.linspace(-0.4, 0.4, 17):
        y = dsp.fractional_delay(np.exp(2j * np.pi * frequency * k), delay)
        assert_allclose(y[40:190], np.exp(2j * np.pi * frequency * (k[40:190] - delay)), atol=0.01)


def test_a_whole_delay_is_exact():
    assert_array_equal(dsp.fractional_delay([1, 2j], 3), [0, 0, 0, 1, 2j])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("profile", ["tdl-f", "awgn", None]),
        ("delay_spread", [-1e-9, 300, np.nan]),
        ("k_factor_db", [np.inf, "7"]),
        ("doppler_hz", [-1, 2e6, np.nan]),
        ("block_len", [-1, 1.5]),
        ("seed", [-1, 2**64]),
    ],
)
def test_bad_options_are_refused_by_name(name, values):
    for value in values:
        with pytest.raises(ValueError, match=f"^{name} is"):
            dsp.TdlChannel(W, **{"profile": "tdl-d", name: value})


def test_a_k_factor_needs_a_line_of_sight():
    with pytest.raises(ValueError, match="only tdl-d and tdl-e"):
        dsp.TdlChannel(W, "tdl-c", k_factor_db=7)
