# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures alignment on `cp-free-ofdm`. Run as a module, it prints the manual's tables."""

from dataclasses import dataclass

import numpy as np
from gnuradio.sefdm import Waveform, dsp, reference

from . import air
from .draws import noise, random_points

CASES = {
    "TDL-C 300 ns, 64-QAM, 26 dB": ("tdl-c", 300e-9, "64qam", 26),
    "TDL-C 1 us, 64-QAM, 26 dB": ("tdl-c", 1e-6, "64qam", 26),
    "TDL-D 1 us, 256-QAM, 36 dB": ("tdl-d", 1e-6, "256qam", 36),
}


@dataclass(frozen=True)
class Scheme:
    method: str  # "cp", "none", or a method of dsp.align
    length: int | None = None
    age: float = 0  # of the transmitter's taps, in cycles of the largest Doppler shift


def send(w, scheme, x, taps, noise_var):
    """The samples, where the first symbol's window starts, and the step to the next."""
    if scheme.method == "cp":
        guarded = dsp.insert_guard(w.replace(guard="cp"), x)
        return guarded.ravel(), w.guard_len, guarded.shape[1]
    if scheme.method == "none":
        return x.ravel(), 0, w.symbol_len
    return *dsp.align(w, x, taps, scheme.method, noise_var, scheme.length), w.symbol_len


def measure(case, scheme, draws):
    """BER of a one-tap receiver, added power and out-of-band power, on seeded data and noise."""
    profile, delay_spread, modulation, snr_db = CASES[case]
    w = Waveform.preset("cp-free-ofdm", modulation=modulation)
    doppler_hz = w.sample_rate / 1000 if scheme.age else 0
    channel = dsp.TdlChannel(w, profile, delay_spread, doppler_hz=doppler_hz, fractional=False)
    noise_var, q, results = 10 ** (-snr_db / 10), w.symbol_len, []
    for draw in range(draws):
        channel.redraw()
        s = random_points(w, 20, draw)
        x = dsp.modulate(w, s)
        sent, start, step = send(w, scheme, x, channel.taps, noise_var)
        channel.filter(np.zeros(round(1000 * scheme.age)))
        cost = 1 if scheme.method == "cp" else np.sum(abs(sent) ** 2) / np.sum(abs(x) ** 2)
        received = reference.through_channel(sent, channel.taps)
        windows = received[start + step * np.arange(len(x))[:, None] + np.arange(q)]
        windows += np.sqrt(cost * noise_var) * noise(x.shape, 10**6 + draw)
        gains = reference.frequency_response(channel.taps, np.arange(-32, 32) / q)
        decided = dsp.slice_bits(modulation, dsp.demodulate(w, windows) / gains)
        spectrum = abs(np.fft.fft(sent, 8192)) ** 2
        inside = abs(np.fft.fftfreq(8192) * q + 0.5) <= 32
        leak = spectrum[~inside].sum() / spectrum[inside].sum()
        results.append((np.mean(decided != dsp.slice_bits(modulation, s)), cost - 1, leak))
    return np.mean(results, axis=0)


def closed_loop_delivery(w, receiver, draws):
    """The share of 2000-byte packets delivered at 34 dB, each after a frame that sounds."""
    channel, rng, delivered = dsp.TdlChannel(w), np.random.default_rng(0), 0
    for payload in air.payloads(draws, 2000):
        channel.redraw()
        tx, rx = dsp.Transmitter(w), dsp.Receiver(w, receiver=receiver)
        for sent in (b"sound", payload):
            tx.set_channel(rx.channel)
            samples = air.impaired(w, tx.transmit(sent), 34, rng, taps=channel.taps)
            packets = rx.receive(samples) + rx.flush()
        delivered += [packet.payload for packet in packets] == [payload]
    return delivered / draws


if __name__ == "__main__":
    widths = [{"sounding_width": width} for width in (64, 84, 128, 256)]
    for fields in [{"guard": "cp"}, {"guard": "none"}, *widths]:
        w = Waveform.preset("cp-free-ofdm", **fields)
        print(fields, {name: closed_loop_delivery(w, name, 200) for name in ("one-tap", "joint")})
    schemes = [Scheme(method) for method in ("cp", "none", "least-squares", "fft", "mmse")]
    schemes += [Scheme("mmse", length) for length in (4, 16, 64)]
    schemes += [Scheme("mmse", age=age) for age in (0.001, 0.01, 0.03, 0.1)]
    for case in CASES:
        print(case)
        for scheme in schemes:
            ber, added, leak = measure(case, scheme, 2000)
            print(f"  {scheme}: BER {ber:.5f}, {added:+.1%}, {10 * np.log10(leak):.1f} dB outside")
