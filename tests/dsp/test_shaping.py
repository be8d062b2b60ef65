# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter's spectrum, measured with SciPy, and what confining it costs."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp
from scipy import signal
from support import air

preset = Waveform.preset
ODD_WAVEFORMS = {
    "one subcarrier": Waveform(subcarriers=1, symbol_len=32, alpha=1),
    "odd count": Waveform(subcarriers=7, symbol_len=100, alpha=0.9, guard="cp"),
    "gap": preset("wlan", dc_gap=5),
    "wide gap": Waveform(dc_gap=20),
    "almost full": Waveform(subcarriers=58, symbol_len=64, alpha=1),
    "full": Waveform(subcarriers=64, symbol_len=64, alpha=1),
    "wider preamble": Waveform(subcarriers=2, symbol_len=4096, alpha=1),
    "no guard at all": Waveform(guard="none", guard_len=0),
    "half": preset("wlan", alpha=0.5, fec="conv-1/2"),
}


def shaped_frames(w, sent):
    tx = dsp.Transmitter(w, shaped=True)
    return [tx.transmit(payload) for payload in sent]


def welch(w, frames):
    """The 99 % width in Hz, and the worst leakage 1.25 widths from the carrier or the centre."""
    hz, power = signal.welch(
        np.concatenate(frames), w.sample_rate, nperseg=4096, detrend=False, return_onesided=False
    )
    hz, power = np.fft.fftshift(hz), np.fft.fftshift(power / power.sum())
    low, high = np.interp([0.005, 0.995], np.cumsum(power), hz)
    spacing = w.sample_rate / w.dft_len
    width = w.subcarriers * spacing
    centres = [side * 1.25 * width + centre for side in (-1, 1) for centre in (0, -spacing / 2)]
    return high - low, 10 * np.log10(max(power[abs(hz - c) < width / 2].sum() for c in centres))


@pytest.mark.parametrize("guard", air.GUARDS)
def test_nb_iot_saves_its_bandwidth_and_spares_its_neighbours(guard):
    w, sent = preset("nb-iot", guard=guard), air.payloads(20, 100)
    width, leakage = welch(w, shaped_frames(w, sent))
    ofdm = w.replace(alpha=1)
    assert width <= min(160e3, 0.83 * welch(ofdm, shaped_frames(ofdm, sent))[0])
    assert leakage <= -50 < -30 < welch(w, air.frames(w, sent))[1]


@pytest.mark.parametrize("name", ["cp-free-ofdm", "nb-iot-30k"])
def test_the_closed_loop_works_with_sounding_and_alignment_confined(name):
    w, rng, frames, delivered = preset(name), np.random.default_rng(0), [], 0
    for seed in range(20):
        taps = dsp.TdlChannel(w, "tdl-c", 300e-9, seed=seed).taps
        tx, rx = dsp.Transmitter(w, shaped=True), dsp.Receiver(w)
        for payload in air.payloads(2, 300, seed):
            frame = tx.transmit(payload)
            x = air.impaired(w, frame, 40, rng, 1500, seed / 20, taps)
            packets = rx.receive(x) + rx.flush()
            tx.set_channel(rx.channel)
        delivered += [(p.payload, p.aligned) for p in packets] == [(payload, True)]
        frames.append(frame)
        assert tx.alignment_power > 0
        assert np.abs(frame.view(np.float32)).max() < 1
    assert welch(w, frames)[1] <= -50
    assert delivered >= 16


def test_nb_iot_keeps_its_sensitivity():
    w, rng, sent = preset("nb-iot"), np.random.default_rng(0), air.payloads(300, 100)
    x = [air.impaired(w, f, 1.5, rng, 1500, rng.random()) for f in shaped_frames(w, sent)]
    assert len(set(air.received(w, np.concatenate(x))) & set(sent)) >= 0.9 * len(sent)


def check_round_trip(w, size):
    sent, tx = [bytes(size), *air.payloads(2, size)], dsp.Transmitter(w, shaped=True)
    frames = shaped_frames(w, sent)
    assert {len(frame) for frame in frames} == {tx.frame_len(size)}
    assert max(np.abs(frame.view(np.float32)).max() for frame in frames) < 1
    x = air.impaired(w, np.concatenate(frames), 55, np.random.default_rng(0))
    packets = air.receive_all(w, x)[0]
    assert [packet.payload for packet in packets] == sent
    # A preamble cannot be placed more finely than its band allows.
    assert packets[0].index == pytest.approx(
        300 + tx.ringing, abs=2 + w.dft_len / w.subcarriers / 4
    )


@pytest.mark.parametrize("guard", air.GUARDS)
@pytest.mark.parametrize("modulation", ["qpsk", "64qam", "256qam"])
@pytest.mark.parametrize("name", ["nb-iot", "cp-free-ofdm", "wlan", "lte-5mhz"])
def test_shaped_frames_arrive_back_to_back(name, modulation, guard):
    w = preset(name, guard=guard, modulation=modulation)
    if name == "wlan" and modulation == "256qam" and guard in ("none", "as"):
        w = w.replace(alpha=0.9)  # at 0.8 the bounded search fails on unshaped frames too
    check_round_trip(w, 100)


@pytest.mark.parametrize("name", ODD_WAVEFORMS)
def test_any_waveform_can_be_shaped_and_keeps_its_subcarriers(name):
    w = ODD_WAVEFORMS[name]
    check_round_trip(w, 3)
    plain, shaped = air.frames(w, [b"abc"])[0], shaped_frames(w, [b"abc"])[0]
    ringing = (len(shaped) - len(plain)) // 2
    kept = np.vdot(plain, shaped[ringing : ringing + len(plain)]) / np.vdot(plain, plain)
    assert kept == pytest.approx(0.95, abs=0.13)  # what is missing is the sidelobes
    assert (ringing == 0) == (name == "full")


def test_emission_agrees_with_welch():
    w = preset("nb-iot")
    width, leakage = welch(w, air.frames(w, air.payloads(40, 100)))
    measured = dsp.emission(w, shaped=False)
    assert measured.occupied_hz() == pytest.approx(width, rel=0.05)
    assert measured.leakage_db() == pytest.approx(leakage, abs=1)
    aligned = [dsp.emission(preset("cp-free-ofdm"), shaped, frames=8) for shaped in (False, True)]
    assert aligned[0].leakage_db() > -20 > -50 > aligned[1].leakage_db()
