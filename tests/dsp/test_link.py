# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's sensitivity, measurements and options."""

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from scipy.special import erfc
from support import air

preset = sefdm.Waveform.preset


@pytest.mark.parametrize(
    ("w", "size", "snr_db", "cfo_hz", "longest"),
    [
        (preset("nb-iot"), 100, 3, 5e3, 7176),
        (preset("nb-iot", guard="cp"), 100, 3, 5e3, 7176),
        (preset("wlan"), 200, 11, 20e3, 2000),
        (preset("wlan", fec="conv-1/2"), 200, 5.5, 20e3, 4000),
    ],
)
def test_sensitivity(w, size, snr_db, cfo_hz, longest):
    assert dsp.Transmitter(w).frame_len(size) <= longest
    assert air.delivery(w, 200, size, snr_db, cfo_hz) >= 0.9


def test_ofdm_bit_errors_are_within_half_a_db_of_theory():
    w, rng, snr_db = preset("wlan", alpha=1, guard="cp"), np.random.default_rng(1), 6
    sent = air.payloads(60, 500)
    x = np.concatenate([air.impaired(w, f, snr_db, rng, 9e3, 0.4) for f in air.frames(w, sent)])
    packets, _ = air.receive_all(w, x, keep_failed=True)
    assert len(packets) == len(sent)
    wrong = np.frombuffer(b"".join(sent), np.uint8) ^ np.frombuffer(
        b"".join(p.payload for p in packets), np.uint8
    )

    def theory(db):
        return erfc(np.sqrt(10 ** (db / 10) * w.symbol_len / w.subcarriers / 2)) / 2

    assert theory(snr_db + 0.1) < np.unpackbits(wrong).mean() < theory(snr_db - 0.5)


@pytest.mark.parametrize("name", air.PRESETS)
def test_packets_carry_time_offset_and_snr(name):
    w, rng = preset(name), np.random.default_rng(2)
    cfo_hz = -1.7 * w.sample_rate / w.symbol_len
    bursts = [air.impaired(w, f, 25, rng, cfo_hz) for f in air.frames(w, air.payloads(10, 300))]
    packets, _ = air.receive_all(w, np.concatenate(bursts))
    assert [p.sequence for p in packets] == list(range(10))
    assert [p.index for p in packets] == [300 + k * len(bursts[0]) for k in range(10)]
    assert [p.cfo_hz for p in packets] == pytest.approx([cfo_hz] * 10, rel=1e-3)
    assert np.mean([p.snr_db for p in packets]) == pytest.approx(25, abs=0.4)


@pytest.mark.parametrize("guard", air.GUARDS)
@pytest.mark.parametrize("receiver", ["joint", "one-tap"])
@pytest.mark.parametrize("detector", [None, "zf", "mmse", "iterative", "sphere", "kbest"])
def test_every_receiver_and_detector(guard, receiver, detector):
    w = preset("nb-iot", guard=guard, alpha=0.9)
    options = {"detector": detector, "receiver": receiver}
    assert air.delivery(w, 5, 80, 22, 3e3, draw_taps=lambda: (1, 0, 0.3j), **options) == 1


@pytest.mark.parametrize("guard", ["zp", "cp", "none"])
@pytest.mark.parametrize("taps", [(1, *[0] * 15, 0.6j), (0.6j, *[0] * 15, 1)])
def test_the_joint_receiver_undoes_an_echo_as_long_as_the_guard(guard, taps):
    w = preset("wlan", guard=guard, modulation="16qam", alpha=0.9)
    assert air.delivery(w, 30, 300, 35, 10e3, draw_taps=lambda: taps) >= 0.9
    if guard == "none":
        assert air.delivery(w, 5, 300, 35, draw_taps=lambda: taps, receiver="one-tap") == 0


@pytest.mark.parametrize("fields", [{}, {"guard": "cp"}, {"alpha": 1}])
def test_deep_fades_among_many_subcarriers_leave_no_error_floor(fields):
    w = preset("lte-5mhz", **fields)
    draws = (dsp.TdlChannel(w, "tdl-c", 300e-9, seed=seed).taps for seed in range(20))
    assert air.delivery(w, 20, 200, 60, draw_taps=lambda: next(draws)) == 1


def test_a_fading_channel_is_followed_through_a_long_frame():
    w, rng, delivered = preset("nb-iot"), np.random.default_rng(3), 0
    for seed, payload in enumerate(air.payloads(10, 4096)):  # 115 ms, or two Doppler cycles
        (burst,) = air.frames(w, [payload])
        channel = dsp.TdlChannel(w, "tdl-d", 300e-9, doppler_hz=20, seed=seed)
        x = air.noisy(
            channel.filter(np.pad(burst, 100)).astype(complex), air.power(burst) / 30, rng
        )
        delivered += air.received(w, x) == [payload]
    assert delivered >= 9


def test_the_receiver_follows_the_headers_modulation_and_code():
    w = preset("wlan")
    senders = [w.replace(modulation="16qam", fec="conv-3/4"), w, w.replace(modulation="bpsk")]
    x = np.concatenate([air.frames(sender, [b"any rate"])[0] for sender in senders])
    assert air.received(w, x) == [b"any rate"] * 3


def test_symbols_show_the_noise_without_the_interference():
    w, rng = preset("nb-iot", alpha=0.7), np.random.default_rng(4)
    x = air.impaired(w, air.frames(w, air.payloads(1, 1000))[0], 10, rng)
    symbols = air.receive_all(w, x, keep_symbols=True)[0][0].symbols
    error = symbols - dsp.map_bits("qpsk", dsp.slice_bits("qpsk", symbols))
    assert air.power(error) == pytest.approx(0.1 * w.subcarriers / w.symbol_period, rel=0.2)


@pytest.mark.parametrize("name", air.PRESETS)
def test_a_frame_is_delivered_with_its_last_sample(name):
    w = preset(name)
    (burst,) = air.frames(w, air.payloads(1, 200))
    assert len(dsp.Receiver(w).receive(burst)) == 1


def test_inputs_of_other_types():
    w = preset("wlan")
    for payload in (bytearray(b"abc"), [97, 98, 99], np.array([97, 0, 98, 0, 99])[::2]):
        (burst,) = air.frames(w, [payload])
        for x in (burst.tolist(), burst.astype(">c16"), np.repeat(burst, 2)[::2]):
            assert air.received(w, x) == [b"abc"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda w: dsp.Transmitter(w).transmit(b""), "payload has 0 bytes"),
        (lambda w: dsp.Transmitter(w).transmit(bytes(4097)), "payload has 4097 bytes"),
        (lambda w: dsp.Transmitter(w).transmit("text"), "payload"),
        (lambda w: dsp.Transmitter(w).transmit(5), "payload"),
        (lambda w: dsp.Transmitter(w).transmit([256]), "payload"),
        (lambda w: dsp.Transmitter(w, alignment="best"), "best"),
        (lambda w: dsp.Transmitter(sefdm.Waveform(1, 8192)).transmit(bytes(4096)), r"2\^25"),
        (lambda w: dsp.Receiver(w, detector="ml"), "detector is 'ml'"),
        (lambda w: dsp.Receiver(w, receiver="two-tap"), "receiver is 'two-tap'"),
        (lambda w: dsp.Receiver(w, max_offset=float("nan")), "max_offset"),
        (lambda w: dsp.Receiver(w).receive(np.zeros((2, 2))), "samples"),
        (lambda w: dsp.Receiver("nb-iot"), "Waveform"),
    ],
)
def test_bad_input_is_refused_by_name(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call(preset("nb-iot"))
