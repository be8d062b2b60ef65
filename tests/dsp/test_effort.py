# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver spends on frames that are hard or hopeless, counted in rounds."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from support import air

LDPC = sefdm.Waveform.preset("wlan", alpha=1, modulation="16qam", fec="ldpc-1/2")
CONV = LDPC.replace(alpha=0.667, fec="conv-1/2")
MATCHED = sefdm.Waveform.preset("wlan-matched")
#: No host keeps up with this, so a live receiver is behind whatever the machine.
TOO_FAST = 1e12


def stream(w, snrs_db, size=1000, change=lambda x: x):
    rng = np.random.default_rng(4)
    sent = air.payloads(len(snrs_db), size)
    frames = [change(x) for x in air.frames(w, sent)]
    heard = [air.impaired(w, x, snr_db, rng) for x, snr_db in zip(frames, snrs_db, strict=True)]
    return sent, np.concatenate(heard)


@pytest.mark.parametrize(("w", "snr_db"), [(LDPC, 2.5), (CONV, 4.5), (MATCHED, 4.5)])
def test_a_frame_under_shannons_limit_takes_few_rounds(w, snr_db):
    packets, counters = air.receive_all(w, stream(w, [snr_db] * 8)[1], keep_failed=True)
    assert (counters["crc_errors"], counters["given_up"]) == (8, 0)
    assert max(p.rounds for p in packets) <= 4


@pytest.mark.parametrize("w", [LDPC, CONV, MATCHED])
def test_good_pilots_with_noise_for_data_take_few_rounds(w):
    def ruin(x):
        body = x[dsp.Transmitter(w.replace(fec="none")).frame_len(1) - 2 * w.symbol_period :]
        is_data = np.arange(len(body)) // w.symbol_period % 7 != 0
        body[is_data] = air.noisy(np.zeros(is_data.sum()), 0.25**2, np.random.default_rng(0))
        return x

    packets, counters = air.receive_all(w, stream(w, [20] * 4, change=ruin)[1], keep_failed=True)
    assert counters["crc_errors"] == 4
    assert max(p.rounds for p in packets) <= 3


def test_echoes_at_a_high_snr_are_not_taken_for_noise():
    w = sefdm.Waveform.preset("wlan-half", guard="none")
    seeds = iter(range(30))

    def taps():
        return dsp.TdlChannel(w, "tdl-c", 300e-9, seed=next(seeds)).filter(np.eye(40)[0])

    assert air.delivery(w, 30, 200, 35, draw_taps=taps) >= 29 / 30


def test_a_wandering_phase_is_not_taken_for_noise():
    w, rng = sefdm.Waveform.preset("wlan", fec="conv-1/2"), np.random.default_rng(0)
    step = np.sqrt(2 * np.pi * 0.03 / w.symbol_period)  # a linewidth of 0.03 symbol rates

    def wander(x):
        return x * np.exp(1j * step * np.cumsum(rng.normal(size=len(x))))

    assert len(air.received(w, stream(w, [20] * 200, 20, wander)[1])) >= 172


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("w", "threshold_db"), [(LDPC, 3.9), (CONV, 7.3), (MATCHED, 6.4)])
def test_a_live_receiver_that_is_behind_gives_up_hard_frames_only(w, threshold_db, threads):
    w = w.replace(sample_rate=TOO_FAST)
    sent, x = stream(w, [threshold_db, threshold_db + 3] * 30)
    patient, patient_counters = air.receive_all(w, x, threads=threads)
    assert patient_counters["given_up"] == 0

    rx = dsp.Receiver(w, live=True, threads=threads)
    arrived = {p.payload for p in rx.receive(x) + rx.flush()}
    counters = rx.counters
    assert arrived <= {p.payload for p in patient}
    assert len(arrived & set(sent[1::2])) >= 0.95 * 30
    assert [lost.cause for lost in rx.losses()] == ["given_up"] * counters["given_up"]
    assert counters["given_up"] >= 5
    assert counters["crc_errors"] <= patient_counters["crc_errors"]
    assert counters["delivered"] + counters["crc_errors"] + counters["given_up"] == 60


def test_a_live_receiver_with_time_to_spare_gives_up_nothing():
    w = CONV.replace(sample_rate=1)
    _, x = stream(w, [7.3] * 10)
    assert air.receive_all(w, x, live=True)[1] == air.receive_all(w, x)[1]


@pytest.mark.parametrize("gain_db", [0, -20, 30])
def test_the_level_is_the_frames_power_at_the_input(gain_db):
    _, x = stream(LDPC, [10])
    x *= 10 ** (gain_db / 20)
    (packet,), _ = air.receive_all(LDPC, x)
    power = air.power(x[packet.index : packet.index + packet.length])
    assert packet.level_dbfs == pytest.approx(10 * np.log10(power), abs=0.05)
