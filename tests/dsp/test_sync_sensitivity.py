# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchroniser at the SNRs where coded links only just work, and beside a carrier leak."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, _native, dsp
from support import air
from support.draws import noise

LEAK = 10 ** (-10 / 20)


def openings(w, snr_db, count, fault=None):
    """The starts of bursts, each with its own offset and delay, and where the preambles are."""
    rng, preamble = np.random.default_rng(0), dsp.preamble(w)
    half = len(preamble) // 2
    burst = dsp.Transmitter(w, shaped=fault == "shaped").transmit(bytes(40))
    burst = np.pad(burst / burst.std(), (4 * half, 0))[: 12 * half + 1]
    start = np.abs(np.correlate(burst, preamble)).argmax()
    rows = np.resize(
        [air.delayed(burst, d / 8)[: len(burst)] for d in range(8)], (count, len(burst))
    )
    n = np.arange(len(burst))
    if fault == "leak":
        rows += LEAK * np.exp(2j * np.pi * rng.random((count, 1))) * (n > half)
    phase = 2 * np.pi * rng.uniform(-2, 2, (count, 1)) / w.symbol_len * n
    if fault == "phase noise":  # linewidth times symbol period is 0.005
        phase += rng.normal(0, np.sqrt(2 * np.pi * 0.005 / w.symbol_period), rows.shape).cumsum(1)
    x = air.noisy((rows * np.exp(1j * phase)).ravel(), 10 ** (-snr_db / 10), rng)
    return x, start + len(burst) * np.arange(count)


def candidates(w, x):
    return np.array(_native.preamble_candidates(dsp.preamble(w), 4 / w.symbol_len, x))


@pytest.mark.parametrize("fault", [None, "leak", "phase noise", "shaped"])
@pytest.mark.parametrize(
    ("preset", "alpha", "snr_db", "count"),
    [
        ("wlan", 0.5, 1.5, 400),
        ("nb-iot", 0.5, -7, 400),
        ("nb-iot", 1, -7, 1000),
        ("lte-5mhz", 0.5, 1, 100),
    ],
)
def test_preambles_are_found_where_coded_links_only_just_work(preset, alpha, snr_db, count, fault):
    w = Waveform.preset(preset, alpha=alpha)
    x, starts = openings(w, snr_db, count, fault)
    found = candidates(w, x)
    share = np.mean(np.abs(found[:, None] - starts).min(axis=0) <= 6)
    print(f"\n{preset}, alpha {alpha}, {snr_db} dB, {fault}: {share:.1%} of {count}")
    assert share >= 0.98  # three standard deviations below 99 % of 1000
    assert len(found) < 5 * count  # of 12 halves each: weak data may give doubtful ones


@pytest.mark.parametrize("preset", ["nb-iot", "nb-iot-30k", "wlan"])
def test_noise_seldom_costs_a_header(preset):
    assert len(candidates(Waveform.preset(preset), noise(2_000_000))) < 20


def test_a_leak_that_starts_before_its_burst_is_no_preamble():
    w = Waveform.preset("wlan")
    x, starts = openings(w, 20, 300, "leak")
    assert len(starts) <= len(dsp.Synchronizer(dsp.preamble(w)).find(x)) <= 1.02 * len(starts)


def test_faint_frames_do_not_depend_on_the_chunks():
    w = Waveform.preset("nb-iot", alpha=1, fec="conv-1/2")
    rng = np.random.default_rng(0)
    x = np.concatenate([air.impaired(w, b, -6.5, rng) for b in air.frames(w, air.payloads(20, 5))])
    whole, counters = air.receive_all(w, x)
    rx = dsp.Receiver(w)
    cut = [p for k in range(0, len(x), 37) for p in rx.receive(x[k : k + 37])] + rx.flush()
    assert len(whole) >= 10
    assert [(p.index, p.cfo_hz) for p in cut] == [(p.index, p.cfo_hz) for p in whole]
    assert rx.counters == counters
