# SPDX-License-Identifier: GPL-3.0-or-later
"""The observer against faults of a second radio and a moving channel, all made in NumPy."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from support import air

preset = sefdm.Waveform.preset


def through(w, change, snr_db, count=30, size=100, cfo=0.2, shaped=False, **options):
    """The packets that arrive whole. `change(x, rng)` alters a burst of unit power."""
    rng = np.random.default_rng(5)
    tx, rx, arrived = dsp.Transmitter(w, shaped=shaped), dsp.Receiver(w, **options), []
    for payload in air.payloads(count, size):
        burst = tx.transmit(payload)
        x = np.pad(change(np.pad(burst / air.power(burst) ** 0.5, 100), rng), 300)
        x = air.shifted(w, x, rng.uniform(-cfo, cfo) * w.sample_rate / w.symbol_len)
        y = air.noisy(x, 10 ** (-snr_db / 10), rng)
        arrived += [p for p in rx.receive(y) + rx.flush() if p.payload == payload]
    return arrived


def leak(level_db):
    return lambda x, rng: x + 10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random())


def phase_noise(w, linewidth):
    step = np.sqrt(2 * np.pi * linewidth / w.symbol_period)
    return lambda x, rng: x * np.exp(1j * step * np.cumsum(rng.normal(size=len(x))))


def clarke(w, doppler_hz, length, rng):
    """A Rayleigh gain as a sum of rays from random directions."""
    turns = doppler_hz / w.sample_rate * np.cos(2 * np.pi * rng.random((16, 1)))
    coarse = np.arange(0, length + 16, 16)
    gain = np.exp(2j * np.pi * (turns * coarse + rng.random((16, 1)))).sum(axis=0) / 4
    return np.interp(np.arange(length), coarse, gain)


def fading(w, doppler_hz, powers):
    def change(x, rng):
        return sum(
            power**0.5 * clarke(w, doppler_hz, len(x), rng) * np.roll(x, delay)
            for delay, power in powers.items()
        )

    return change


@pytest.mark.parametrize("guard", air.GUARDS)
@pytest.mark.parametrize(("name", "snr_db"), [("nb-iot", 10), ("wlan", 20)])
def test_a_carrier_leak_is_removed_and_measured(name, snr_db, guard):
    packets = through(preset(name, guard=guard), leak(-10), snr_db, count=15, cfo=2)
    assert len(packets) == 15
    assert np.median([p.leak_db for p in packets]) == pytest.approx(-10, abs=1)
    assert np.median([p.snr_db for p in packets]) == pytest.approx(snr_db, abs=1)


def test_a_clean_link_shows_no_leak():
    packets = through(preset("wlan"), lambda x, rng: x, 20)
    assert max(p.leak_db for p in packets) < -30


@pytest.mark.parametrize("cfo", [0.002, 0.01])
def test_a_leak_is_told_from_dc_at_an_offset_too_small_for_the_preamble_to_show(cfo):
    assert len(through(preset("nb-iot"), leak(-10), 10, size=300, cfo=cfo)) >= 29


@pytest.mark.parametrize("guard", air.GUARDS)
@pytest.mark.parametrize(("name", "snr_db"), [("nb-iot", 12), ("wlan", 20)])
def test_phase_noise_is_followed_between_pilots(name, snr_db, guard):
    w = preset(name, guard=guard)
    assert len(through(w, phase_noise(w, 0.005), snr_db)) >= 28


@pytest.mark.parametrize(("doppler_hz", "least"), [(300, 56), (600, 42)])
def test_fast_flat_fading_is_interpolated(doppler_hz, least):
    w = preset("nb-iot", fec="conv-1/2")
    assert len(through(w, fading(w, doppler_hz, {0: 0.8, 1: 0.2}), 20, count=60)) >= least


@pytest.mark.parametrize("guard", ["zp", "cp", "none"])
def test_echoes_that_fade_apart_are_interpolated(guard):
    # The three paths turn by up to a radian from one pilot to the next.
    w = preset("wlan", guard=guard, modulation="16qam", fec="conv-1/2")
    change = fading(w, 1400, {0: 0.5, 3: 0.3, 7: 0.2})
    assert len(through(w, change, 26, count=20, size=400)) >= 18


@pytest.mark.parametrize("name", ["nb-iot", "wlan"])
def test_shaping_does_not_pass_for_noise(name):
    packets = through(preset(name), lambda x, rng: x, 35, count=10, shaped=True)
    assert np.median([p.snr_db for p in packets]) == pytest.approx(35, abs=1.5)


def test_losses_name_their_cause_and_place():
    w = preset("wlan")
    ruined, cut, whole = air.frames(w, air.payloads(3, 200))
    ruined[160:320] = 0
    rx = dsp.Receiver(w)
    packets = rx.receive(np.concatenate([ruined, cut[:1000], whole])) + rx.flush()
    assert [(lost.index, lost.cause) for lost in rx.losses()] == [
        (0, "header_error"),
        (len(ruined), "truncated"),
    ]
    assert [(p.index, p.length) for p in packets] == [(len(ruined) + 1000, len(whole))]
    assert rx.losses() == []


@pytest.mark.parametrize(
    ("w", "snr_db"),
    [
        (preset("wlan-matched", pilot_spacing=24), 6.05),
        (preset("wlan", alpha=1, modulation="16qam", fec="ldpc-3/4", pilot_spacing=24), 7.85),
    ],
    ids=["sefdm", "ofdm"],
)
def test_with_sparse_pilots_the_loops_points_train_the_channel(w, snr_db):
    """Nearly nine in ten arrive. With the pilots alone, about half do."""

    def radio(x, rng):
        return np.convolve(phase_noise(w, 1e-4)(leak(-25)(x, rng), rng), [1, 0, 0.18j]) + 0.18

    assert len(through(w, radio, snr_db, count=60, size=1500, cfo=0.01, shaped=True)) >= 45
