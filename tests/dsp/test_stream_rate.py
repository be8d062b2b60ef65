# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver whose stream has another rate or centre than the waveform. SciPy makes the streams."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp
from gnuradio.sefdm.radio.stream import BurstMaker
from scipy.signal import resample

SPACING = 12_000  # from one burst to the next, at the waveform's rate
LEAD = 1200


def stream(w, ratio, shift_hz=0, snr_db=30, count=3):
    rng = np.random.default_rng(0)
    tx, payloads = dsp.Transmitter(w), [rng.bytes(60) for _ in range(count)]
    x = np.zeros((count, SPACING), complex)
    for row, payload in zip(x, payloads, strict=True):
        burst = tx.transmit(payload)
        row[LEAD : LEAD + burst.size] = burst / burst.std()
    y = resample(x.ravel(), round(x.size * ratio))
    y *= np.exp(2j * np.pi * shift_hz / (ratio * w.sample_rate) * np.arange(y.size))
    noise = rng.normal(size=(y.size, 2)) @ [1, 1j] * (ratio / 2) ** 0.5
    return y + noise * 10 ** (-snr_db / 20), payloads


@pytest.mark.parametrize(
    ("preset", "ratio", "shift_hz"),
    [
        ("nb-iot", 25 / 24, 0),
        ("nb-iot", 625 / 624, 0),
        ("nb-iot", 125 / 12, -2e6),
        ("nb-iot", 1 / 4, 50e3),
        ("nb-iot", 1, 200e3),
        ("wlan", 4, 5e6),
        ("wlan", 0.8, 0),
        ("cp-free-ofdm", 25 / 24, 0),
    ],
)
def test_packets_arrive_with_indices_in_the_input_stream(preset, ratio, shift_hz):
    w = Waveform.preset(preset)
    y, payloads = stream(w, ratio, shift_hz)
    rx = dsp.Receiver(w, stream_rate=ratio * w.sample_rate, shift_hz=shift_hz)
    for turn in range(2):  # indices run on after a flush
        packets = rx.receive(y) + rx.flush()
        assert [p.payload for p in packets] == payloads
        starts = turn * y.size + ratio * (LEAD + SPACING * np.arange(3))
        assert np.abs([p.index for p in packets] - starts).max() <= 1 + ratio
        assert max(abs(p.cfo_hz) for p in packets) < 0.01 * w.sample_rate / w.symbol_len
    assert rx.counters["samples"] == 2 * y.size


def test_256qam_survives_the_resampler_both_ways():
    w = Waveform.preset("wlan", alpha=1, guard="cp", modulation="256qam")
    up, payload = dsp.Resampler(5e6, 6.25e6), bytes(range(256)) * 4
    y = np.r_[up.process(np.pad(dsp.Transmitter(w).transmit(payload), 100)), up.flush()]
    (packet,) = dsp.Receiver(w, stream_rate=6.25e6).receive(y)
    assert packet.payload == payload


def test_a_strong_signal_one_sample_rate_away_does_not_alias_onto_ours():
    w = Waveform.preset("nb-iot")
    y, payloads = stream(w, 4)
    other = stream(w, 4, shift_hz=w.sample_rate, snr_db=200)[0]
    packets = dsp.Receiver(w, stream_rate=4 * w.sample_rate).receive(y + 100 * np.roll(other, 999))
    assert [p.payload for p in packets] == payloads


def test_chunking_changes_nothing():
    w = Waveform.preset("nb-iot")
    y, _ = stream(w, 25 / 24, 123e3, snr_db=8, count=2)

    def packets(chunk):
        rx = dsp.Receiver(w, stream_rate=2e6, shift_hz=123e3)
        found = [p for i in range(0, y.size, chunk) for p in rx.receive(y[i : i + chunk])]
        return [(p.payload, p.index, p.snr_db, p.cfo_hz) for p in found + rx.flush()]

    assert len(packets(y.size)) == 2
    assert packets(1) == packets(7) == packets(4097) == packets(y.size)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stream_rate": 100e3}, "stream_rate is 100000 .* too low"),
        ({"stream_rate": 1e12}, "within a factor of 1024"),
        ({"stream_rate": -1}, "stream_rate is -1"),
        ({"stream_rate": np.nan}, "stream_rate is nan"),
        ({"shift_hz": 2e6}, "shift_hz is 2000000; .* only 960000 Hz"),
        ({"shift_hz": np.nan}, "shift_hz is nan"),
    ],
)
def test_impossible_values_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        dsp.Receiver(Waveform.preset("nb-iot"), **options)


@pytest.mark.parametrize("ratio", [1 / 1000, 1000])
def test_a_stream_at_the_limit_of_the_ratio_is_received(ratio):
    w = Waveform(subcarriers=4, symbol_len=8192) if ratio < 1 else Waveform.preset("wlan")
    resampler = dsp.Resampler(w.sample_rate, ratio * w.sample_rate)
    burst = np.pad(dsp.Transmitter(w).transmit(b"far"), 3 * w.symbol_len)
    y = np.r_[resampler.process(burst), resampler.flush()]
    rx = dsp.Receiver(w, stream_rate=ratio * w.sample_rate)
    assert [p.payload for p in rx.receive(y) + rx.flush()] == [b"far"]


def test_a_burst_that_would_fill_the_memory_is_refused_and_uses_no_number():
    w = Waveform(modulation="bpsk")
    maker = BurstMaker(w, stream_rate=1000 * w.sample_rate)
    with pytest.raises(ValueError, match=r"4096 bytes .* stream_rate"):
        maker.make(bytes(4096))
    assert maker.sequence == 0
