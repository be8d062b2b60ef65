# SPDX-License-Identifier: GPL-3.0-or-later
"""Alignment from the receiver's own reports."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from support import air

preset = sefdm.Waveform.preset
ECHOES = (1, 0.2, 0, 0, 0, 0.5j, 0, 0, -0.3)


def closed_loop(w, taps, snr_db, sent, rng, delay=0.0, **options):
    """The packets of all frames but the first, which only sounds the channel."""
    tx, rx, packets = dsp.Transmitter(w), dsp.Receiver(w, **options), []
    for payload in [b"sound", *sent]:
        phase = rng.random() if delay is None else delay
        x = air.impaired(w, tx.transmit(payload), snr_db, rng, 1500, phase, taps)
        packets += [p for p in rx.receive(x) + rx.flush() if p.sequence > 0]
        tx.set_channel(rx.channel)
    return packets


def test_guard_free_ofdm_keeps_up_with_cp_in_shorter_bursts():
    aligned = preset("cp-free-ofdm")
    prefixed, rng, counts = aligned.replace(guard="cp"), np.random.default_rng(0), {}
    for w in (aligned, prefixed):
        packets = []
        for seed in range(60):
            taps = dsp.TdlChannel(w, "tdl-c", 300e-9, seed=seed).taps
            packets += closed_loop(w, taps, 34, air.payloads(2, 2000, seed), rng, seed / 60)
        assert {p.aligned for p in packets} == {w is aligned}
        counts[w] = len(packets)
    assert counts[aligned] >= 0.9 * counts[prefixed] > 70
    assert dsp.Transmitter(aligned).frame_len(2000) < dsp.Transmitter(prefixed).frame_len(2000)


@pytest.mark.parametrize(
    "w", [preset("cp-free-ofdm"), preset("nb-iot-30k", alpha=0.9, modulation="16qam")]
)
def test_alignment_is_what_lets_a_one_tap_receiver_work(w):
    sent, rng = air.payloads(10, 1000), np.random.default_rng(1)
    aligned = closed_loop(w, ECHOES, 36, sent, rng, receiver="one-tap")
    plain = closed_loop(w.replace(guard="none"), ECHOES, 36, sent, rng, receiver="one-tap")
    assert len(aligned) >= 9
    assert len(plain) <= 2


def test_both_ends_agree_on_the_window_when_two_paths_tie():
    taps, sent = (1, *[0] * 11, 1j), air.payloads(30, 500)
    w = preset("cp-free-ofdm", modulation="16qam", fec="conv-3/4")
    packets = closed_loop(w, taps, 34, sent, np.random.default_rng(2), keep_failed=True)
    # The synchroniser picks now one path, now the other.
    assert len(set(np.diff([p.index for p in packets]))) > 1
    # The channel's exact nulls may cost a few bytes. A wrong window would cost them all.
    for packet, payload in zip(packets, sent, strict=True):
        assert sum(a != b for a, b in zip(packet.payload, payload, strict=True)) < 10


def test_each_burst_may_be_sampled_at_another_phase():
    w, rng, packets = preset("wlan", guard="as"), np.random.default_rng(6), []
    for seed in range(30):
        taps = dsp.TdlChannel(w, "tdl-c", 300e-9, seed=seed).taps
        packets += closed_loop(w, taps / np.linalg.norm(taps), 34, air.payloads(4, 200), rng, None)
    assert sum(p.aligned for p in packets) >= 0.93 * 120


@pytest.mark.parametrize("width", [0, 128])
def test_the_report_is_the_channel_over_the_sounded_band(width):
    w = preset("cp-free-ofdm", sounding_width=width)
    rx = dsp.Receiver(w)
    assert rx.channel is None
    burst = air.frames(w, [b"x"])[0]
    rx.receive(air.impaired(w, burst, 40, np.random.default_rng(3), taps=ECHOES, gap=900))
    bins = np.arange(-(width or 256) // 2, (width or 256) // 2)
    truth = np.fft.fft(ECHOES, 256)[bins]
    reported = [
        np.fft.fft(np.roll(np.resize(np.pad(rx.channel.taps, (0, 256)), 256), -lag))[bins]
        for lag in range(25)
    ]
    likeness = max(abs(np.vdot(truth, h)) ** 2 / air.power(h) for h in reported)
    assert likeness / air.power(truth) / len(bins) ** 2 > 0.999


def test_without_a_good_report_frames_go_out_unaligned(caplog):
    w = preset("nb-iot-30k")
    tx, report = dsp.Transmitter(w, max_report_age=2), dsp.ChannelReport(ECHOES, 1e-3)

    def send():
        x = air.impaired(w, tx.transmit(b"data"), 25, np.random.default_rng(4), taps=ECHOES)
        (packet,) = air.receive_all(w, x)[0]
        assert (tx.alignment_power > 0) == packet.aligned == tx.aligned
        return packet.aligned

    assert not send()
    assert tx.set_channel(report.to_bytes())
    assert [send(), send(), send()] == [True, True, False]
    for bad in (None, b"junk", 3.5, dsp.ChannelReport([0, 0]), dsp.ChannelReport([np.nan])):
        tx.set_channel(report)
        assert not tx.set_channel(bad)
        assert not send()
    assert caplog.text.count("sending unaligned") == 4


def test_the_loop_recovers_from_a_report_of_another_channel():
    w, rng = preset("cp-free-ofdm"), np.random.default_rng(5)
    tx, rx = dsp.Transmitter(w), dsp.Receiver(w)
    tx.set_channel(dsp.ChannelReport([0.5, 0, 0, 1, 0, 0, 0, -0.9j]))
    for payload in air.payloads(2, 1000):
        packets = rx.receive(air.impaired(w, tx.transmit(payload), 36, rng, taps=ECHOES))
        assert tx.set_channel(rx.channel)
    assert [(p.payload, p.aligned) for p in packets] == [(payload, True)]
