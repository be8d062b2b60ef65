# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchroniser at the SNRs where coded links only just work, and beside a carrier leak."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp
from support import air, frame_spec
from support.draws import noise

LEAK = 10 ** (-10 / 20)


def openings(w, snr_db, count, fault=None):
    """Bursts up to their first data, each with its own offset and delay, and where they start."""
    rng, half = np.random.default_rng(0), len(dsp.preamble(w)) // 2
    tx = dsp.Transmitter(w, shaped=fault == "shaped")
    burst = tx.transmit(bytes(1000))
    kept = len(frame_spec.opening(w)) + len(frame_spec.header(w, 1)) + 4 * w.symbol_period
    burst = np.pad(burst / burst.std(), (4 * half, 0))[: 4 * half + kept]
    start = np.abs(np.correlate(burst, frame_spec.opening(w))).argmax()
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
    return x.reshape(count, -1), start


@pytest.mark.parametrize("fault", [None, "leak", "phase noise", "shaped"])
@pytest.mark.parametrize(
    ("preset", "alpha", "snr_db", "count", "least"),
    [
        ("wlan", 0.5, 1.5, 300, 0.98),
        ("nb-iot", 0.5, -7, 300, 0.92),
        ("nb-iot", 1, -7, 400, 0.86),  # under 0.7 without the faint search or the search of rates
        ("lte-5mhz", 0.5, 1, 50, 0.98),
    ],
)
def test_headers_are_read_where_coded_links_only_just_work(
    preset, alpha, snr_db, count, least, fault
):
    w = Waveform.preset(preset, alpha=alpha)
    rows, start = openings(w, snr_db, count, fault)
    rx, found = dsp.Receiver(w), 0
    for k, row in enumerate(rows):
        rx.receive(row)
        rx.flush()
        # A frame that is cut short is reported as such once its header has been read.
        found += any(
            lost.cause == "truncated" and abs(lost.index - k * len(row) - start) <= 6
            for lost in rx.losses()
        )
    print(f"\n{preset}, alpha {alpha}, {snr_db} dB, {fault}: {found / count:.1%} of {count}")
    assert found >= least * count


@pytest.mark.parametrize("preset", ["nb-iot", "nb-iot-30k", "wlan"])
def test_noise_is_no_frame(preset):
    assert air.receive_all(Waveform.preset(preset), noise(2_000_000))[1]["detections"] == 0


def test_a_leak_that_starts_before_its_burst_is_no_preamble():
    w = Waveform.preset("wlan")
    rows, _ = openings(w, 20, 300, "leak")
    assert 300 <= len(dsp.Synchronizer(dsp.preamble(w)).find(rows.ravel())) <= 306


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
