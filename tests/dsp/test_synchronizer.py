# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding preambles: in made signals, and in real captures."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from support import air
from support.draws import noise


def made_preamble(half, tones, seed=5):
    bins = np.zeros(half, complex)
    signs = np.random.default_rng(seed).integers(0, 4, tones)
    bins[np.arange(tones) - tones // 2] = 1j**signs
    return np.tile(np.fft.ifft(bins) * half / np.sqrt(tones), 2)


@pytest.mark.parametrize(
    ("half", "tones", "snr_db", "max_error"),
    [(64, 52, 6, 1), (64, 6, 3, 2), (128, 10, 3, 3), (37, 20, 10, 1), (1024, 600, -3, 1)],
)
@pytest.mark.parametrize("bins", [0, 0.49, -2.3])
def test_time_frequency_and_level(half, tones, snr_db, max_error, bins):
    preamble, count, spacing = made_preamble(half, tones), 100, 6 * half + 1
    x = np.tile(np.pad(3 * preamble, (0, spacing - 2 * half)), count)
    x = x * np.exp(2j * np.pi * bins / half * np.arange(len(x)))
    found = dsp.Synchronizer(preamble).find(x + 3 * noise(len(x)) / 10 ** (snr_db / 20))

    assert len(found) <= count
    found = [d for d in found if (d.index + max_error) % spacing <= 2 * max_error]
    assert len(found) >= 0.97 * count
    # The lag product's phase has a variance of about 1 / (half * snr).
    spread = np.sqrt(1 / (half * 10 ** (snr_db / 10))) / (2 * np.pi)
    assert np.sqrt(np.mean([(d.cfo * half - bins) ** 2 for d in found])) < 1.8 * spread
    assert np.median([d.amplitude for d in found]) == pytest.approx(3, rel=0.12)
    assert np.median([d.snr_db for d in found]) == pytest.approx(snr_db, abs=1)


@pytest.mark.parametrize("preset", air.PRESETS)
@pytest.mark.parametrize("guard", air.GUARDS)
@pytest.mark.parametrize("gap", [0, 333])
def test_exactly_one_detection_a_frame(preset, guard, gap):
    w = sefdm.Waveform.preset(preset, guard=guard)
    bursts = [np.pad(burst, (0, gap)) for burst in air.frames(w, air.payloads(60, 30))]
    found = dsp.Synchronizer(dsp.preamble(w)).find(np.concatenate(bursts))
    assert list(np.diff([d.index for d in found])) == [len(bursts[0])] * 59


@pytest.mark.parametrize("tones", [10, 52])
def test_nothing_else_is_a_preamble(tones):
    n, hiss = np.arange(400_000), noise(400_000)
    tone, other = np.exp(0.13j * n), np.tile(made_preamble(16, 12), len(n) // 32)
    sync = dsp.Synchronizer(made_preamble(64, tones))
    for x in (hiss, hiss + 4.5, hiss + 3 * tone, tone, tone * (n % 5000 < 900), 0 * n, other):
        assert sync.find(x) == []


@pytest.mark.parametrize("delay", [0, 0.3, 0.5])
def test_a_chirp_is_not_taken_for_a_later_one_at_another_frequency(delay):
    preamble = np.tile(np.exp(-1j * np.pi * np.arange(64) ** 2 / 64), 2)
    x = np.convolve(air.delayed(np.pad(preamble, 500), delay), [1, 0, 0.5j, 0.3])
    x = x * np.exp(2j * np.pi * 0.4 / 64 * np.arange(len(x))) + 0.03 * noise(len(x))
    (found,) = dsp.Synchronizer(preamble).find(x)
    assert (found.index, found.cfo * 64) == (
        pytest.approx(500, abs=1),
        pytest.approx(0.4, abs=0.02),
    )


def test_a_preamble_may_fill_the_whole_stream():
    preamble = made_preamble(64, 52)
    assert [d.index for d in dsp.Synchronizer(list(preamble)).find(preamble)] == [0]


@pytest.mark.parametrize(
    ("preamble", "cause"),
    [
        ([], "even number"),
        (noise(129), "even number"),
        (noise(128), "identical halves"),
        (np.zeros(128), "all zero"),
        (np.full(128, np.nan), "finite"),
        (np.ones(128), "tone"),
    ],
)
def test_a_bad_preamble_is_refused(preamble, cause):
    with pytest.raises(ValueError, match=cause):
        dsp.Synchronizer(preamble)


def long_training_field():
    """IEEE 802.11's, on subcarriers -26 to 26."""
    signs = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
    bins = np.zeros(64)
    bins[np.arange(-26, 27)] = ["-0+".index(sign) - 1 for sign in signs]
    return np.tile(np.fft.ifft(bins), 2)


@pytest.mark.skipif("SEFDM_RECORDINGS" not in os.environ, reason="SEFDM_RECORDINGS is not set")
def test_real_captures():
    folder = Path(os.environ["SEFDM_RECORDINGS"])
    sync, hits = dsp.Synchronizer(long_training_field()), []
    for name, listed in json.loads((folder / "frames.json").read_text()).items():
        found = sync.find(np.fromfile(folder / name, "<i2").astype(np.float32).view(np.complex64))
        hits += [
            any(
                abs(d.index - frame["index"]) <= 1 and abs(d.cfo * 20e6 - frame["cfo_hz"]) <= 5e3
                for d in found
            )
            for frame in listed
        ]
        if name.startswith("cable"):  # only these lists are complete
            assert len(found) == len(listed)
    assert all(hits)
