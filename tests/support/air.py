# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel for packet tests, written in NumPy so that it shares nothing with the kernels."""

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

GUARDS = ("zp", "cp", "none", "as")
PRESETS = [name for name in sefdm.Waveform.presets() if sefdm.Waveform.preset(name).fec == "none"]


def payloads(count, size, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for _ in range(count)]


def delayed(x, delay):
    """An exact band-limited delay, by a phase ramp."""
    x = np.pad(x, (0, 64))
    size = 1 << (len(x) - 1).bit_length()
    ramp = np.exp(-2j * np.pi * np.fft.fftfreq(size) * delay)
    return np.fft.ifft(np.fft.fft(x, size) * ramp)[: len(x)]


def resampled(x, ppm):
    """As a receiver whose clock is slow by `ppm` sees it."""
    times = np.arange(int(len(x) / (1 + ppm * 1e-6))) * (1 + ppm * 1e-6)
    whole = np.floor(times).astype(int)
    padded, out = np.pad(x, 17), np.zeros(len(times), complex)
    for offset in range(-15, 17):
        t = times - whole - offset
        out += padded[whole + offset + 17] * np.sinc(t) * np.cos(np.pi * t / 32) ** 2
    return out


def shifted(w, x, cfo_hz):
    return x * np.exp(2j * np.pi * cfo_hz / w.sample_rate * np.arange(len(x)))


def power(x):
    return float(np.mean(np.abs(x) ** 2))


def noisy(x, noise_var, rng):
    return x + np.sqrt(noise_var / 2) * rng.standard_normal(2 * len(x)).view(complex)


def impaired(w, burst, snr_db, rng, cfo_hz=0.0, delay=0.0, taps=(1,), gap=300):
    """One burst between gaps of noise, at a random phase. SNR is taken before the taps."""
    x = np.convolve(np.pad(burst, gap), taps) * np.exp(2j * np.pi * rng.random())
    x = shifted(w, delayed(x, delay) if delay else x, cfo_hz)
    return noisy(x, power(burst) / 10 ** (snr_db / 10), rng)


def frames(w, sent):
    tx = dsp.Transmitter(w)
    return [tx.transmit(payload) for payload in sent]


def receive_all(w, samples, **options):
    rx = dsp.Receiver(w, **options)
    return rx.receive(samples) + rx.flush(), rx.counters


def received(w, samples, **options):
    return [packet.payload for packet in receive_all(w, samples, **options)[0]]


def delivery(w, count, size, snr_db, max_cfo_hz=0.0, seed=0, draw_taps=lambda: (1,), **options):
    """The share delivered, each with its own offset and fractional delay."""
    rng = np.random.default_rng(seed)
    tx, rx = dsp.Transmitter(w), dsp.Receiver(w, **options)
    delivered = 0
    for payload in payloads(count, size, seed):
        cfo_hz = rng.uniform(-1, 1) * max_cfo_hz
        x = impaired(w, tx.transmit(payload), snr_db, rng, cfo_hz, rng.random(), draw_taps())
        delivered += [p.payload for p in rx.receive(x) + rx.flush()] == [payload]
    return delivered / count
