# SPDX-License-Identifier: GPL-3.0-or-later
"""What a shared band and a second radio add to a stream, in NumPy and apart from the kernels.

A fault is a function of the waveform, a number of samples and a random generator. It returns what
to add. Levels are over a burst's power of 1, and frequencies are in widths of the wanted signal.
"""

import numpy as np
from gnuradio.sefdm import dsp
from scipy import fft

#: The payload length and SNR at which each preset is tried.
CONDITIONS = {
    "nb-iot": (100, 10),
    "nb-iot-30k": (100, 13),
    "cp-free-ofdm": (500, 30),
    "wlan": (200, 20),
    "lte-5mhz": (500, 20),
}


def width(w):
    return (w.subcarriers + w.dc_gap) / w.dft_len


def amplitude(db):
    return 10 ** (db / 20)


def hiss(n, rng):
    return rng.standard_normal(2 * n, np.float32).view(np.complex64) * 0.5**0.5


def neighbour(db, at=1.25, wide=1.0):
    def make(w, n, rng):
        size = fft.next_fast_len(n)
        inside = abs(fft.fftfreq(size) - at * width(w)) < wide * width(w) / 2
        bins = np.zeros(size, np.complex64)
        bins[inside] = hiss(inside.sum(), rng)
        return amplitude(db) * size / inside.sum() ** 0.5 * fft.ifft(bins)[:n]

    return make


def tone(db, at=None, *, cycles=None, linewidth=0.0):
    """At `at` widths, or `cycles` a sample. `linewidth` is in subcarrier spacings."""

    def make(w, n, rng):
        turns = (cycles if at is None else at * width(w)) * np.arange(n) + rng.random()
        if linewidth:
            turns += wiener_phase(linewidth / w.symbol_len, n, rng) / (2 * np.pi)
        return amplitude(db) * np.exp(2j * np.pi * turns)

    return make


def wiener_phase(linewidth, n, rng):
    """For a line of this width at -3 dB, in cycles a sample."""
    return np.cumsum(rng.standard_normal(n)) * np.sqrt(2 * np.pi * linewidth)


def impulses(db, share=1e-3, length=1):
    def make(w, n, rng):
        hit = np.convolve(rng.random(n) < share / length, np.ones(length))[:n] > 0
        return amplitude(db) * hit * hiss(n, rng)

    return make


def bursty(fault, symbols=60, ramp=0):
    """On and off for about `symbols` at a time. Each edge takes `ramp` symbols, or no time."""

    def make(w, n, rng):
        mean = symbols * w.symbol_len
        edges = np.cumsum(rng.integers(mean // 2, 3 * mean // 2, 2 * n // mean + 1))
        gate = np.searchsorted(edges, np.arange(n)) % 2.0
        if ramp:
            slope = np.hanning(int(ramp * w.symbol_len))
            gate = np.convolve(gate, slope / slope.sum(), "same")
        return gate * fault(w, n, rng)

    return make


def mixed(*faults):
    return lambda w, n, rng: sum((fault(w, n, rng) for fault in faults), np.zeros(n, complex))


def stream(w, count, size, snr_db, rng, *, gap=900, shaped=False, aligned=False, leak_db=None):
    """Bursts of power 1 in noise, each at its own small offset, and their payloads."""
    tx, sent, parts = dsp.Transmitter(w, shaped=shaped), [rng.bytes(size) for _ in range(count)], []
    taps = np.array([1, 0, 0.3j, 0.2]) if aligned else np.ones(1)
    for payload in sent:
        if aligned:
            tx.set_channel(dsp.ChannelReport(taps / np.linalg.norm(taps)))
        x = np.convolve(tx.transmit(payload), taps)
        x = x / x.std()
        if leak_db is not None:
            x = np.pad(x, 200) + amplitude(leak_db) * np.exp(2j * np.pi * rng.random())
        x = np.pad(x, gap)
        parts.append(x * tone(0, cycles=rng.uniform(-0.2, 0.2) / w.symbol_len)(w, x.size, rng))
    y = np.concatenate(parts)
    return y + amplitude(-snr_db) * hiss(y.size, rng), sent


def delivery(w, samples, sent, **options):
    """The share of `sent` that a receiver delivers, and its counters."""
    rx = dsp.Receiver(w, **options)
    payloads = [packet.payload for packet in rx.receive(samples) + rx.flush()]
    assert set(payloads) <= set(sent)
    return len(set(payloads)) / len(sent), rx.counters
