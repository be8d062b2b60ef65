# SPDX-License-Identifier: GPL-3.0-or-later
"""What alignment signals gain and cost, on `cp-free-ofdm`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from gnuradio.sefdm import Waveform, dsp, reference, sim
from numpy.typing import NDArray

from .harness import Effort, Samples, Table, benchmark, noise

CASES = {
    "TDL-C 300 ns, 64-QAM, 26 dB": ("tdl-c", 300e-9, "64qam", 26),
    "TDL-C 1 us, 64-QAM, 26 dB": ("tdl-c", 1e-6, "64qam", 26),
    "TDL-D 1 us, 256-QAM, 36 dB": ("tdl-d", 1e-6, "256qam", 36),
}
_SYMBOLS_A_DRAW = 20
_DOPPLER_PERIOD = 1000  # samples


@dataclass(frozen=True)
class Scheme:
    method: str  # "cp", "none", or a method of dsp.align
    length: int | None = None
    age: float = 0  # of the transmitter's taps, in cycles of the largest Doppler shift

    def __str__(self) -> str:
        options = {"length": self.length, "age": self.age}
        given = (f"{name} {value}" for name, value in options.items() if value)
        return ", ".join([f"`{self.method}`", *given])


def _send(
    w: Waveform, scheme: Scheme, x: Samples, taps: Samples, noise_var: float
) -> tuple[Samples, int, int]:
    """The samples, where the first symbol's window starts, and the step to the next."""
    if scheme.method == "cp":
        guarded = dsp.insert_guard(w.replace(guard="cp"), x)
        return guarded.ravel(), w.guard_len, guarded.shape[1]
    if scheme.method == "none":
        return x.ravel(), 0, w.symbol_len
    return *dsp.align(w, x, taps, scheme.method, noise_var, scheme.length), w.symbol_len


def measure(case: str, scheme: Scheme, draws: int) -> NDArray[np.float64]:
    """BER of a one-tap receiver, added power and out-of-band power, on seeded data and noise."""
    profile, delay_spread, modulation, snr_db = CASES[case]
    w = Waveform.preset("cp-free-ofdm", modulation=modulation)
    doppler_hz = w.sample_rate / _DOPPLER_PERIOD if scheme.age else 0
    channel = dsp.TdlChannel(w, profile, delay_spread, doppler_hz=doppler_hz, fractional=False)
    noise_var, q, results = 10 ** (-snr_db / 10), w.symbol_len, []
    points, half = reference.constellation(modulation), w.subcarriers // 2
    for draw in range(draws):
        channel.redraw()
        s = np.random.default_rng(draw).choice(points, (_SYMBOLS_A_DRAW, w.subcarriers))
        x = dsp.modulate(w, s)
        sent, start, step = _send(w, scheme, x, channel.taps, noise_var)
        channel.filter(np.zeros(round(_DOPPLER_PERIOD * scheme.age)))
        cost = 1 if scheme.method == "cp" else np.sum(abs(sent) ** 2) / np.sum(abs(x) ** 2)
        received = reference.through_channel(sent, channel.taps)
        windows = received[start + step * np.arange(len(x))[:, None] + np.arange(q)]
        windows += noise(x.shape, cost * noise_var, 10**6 + draw)
        gains = reference.frequency_response(channel.taps, np.arange(-half, half) / q)
        decided = dsp.slice_bits(modulation, dsp.demodulate(w, windows) / gains)
        spectrum = abs(np.fft.fft(sent, 8192)) ** 2
        inside = abs(np.fft.fftfreq(8192, 1) * q + 0.5) <= half
        leak = spectrum[~inside].sum() / spectrum[inside].sum()
        results.append((np.mean(decided != dsp.slice_bits(modulation, s)), cost - 1, leak))
    return np.mean(results, axis=0)


@benchmark("alignment", slow=True)
def symbols(effort: Effort) -> Table:
    """The uncoded bit error rate of `cp-free-ofdm` with a one-tap receiver, for each guard.

    Each column gives the channel, its delay spread, the modulation and the SNR of one subcarrier.
    Each cell is 2000 draws of the channel, each held for 20 symbols, with echoes on whole samples.
    The cells of a column share their channels, data and noise. The alignment signal's energy counts
    as signal power and the prefix's does not, which favours the prefix.

    Both ends know the taps. In a row with an age, the transmitter's are out of date by that many
    cycles of the largest Doppler shift: 0.01 is 143 µs at 70 Hz. The last two columns are means
    over the first column's channels, without shaping: the rise in transmitted power, and the power
    outside the 64 subcarriers relative to that inside.
    """
    schemes = [Scheme(method) for method in ("cp", "none", "least-squares", "fft", "mmse")]
    schemes += [Scheme("mmse", length) for length in (64, 16, 4)]
    schemes += [Scheme("mmse", age=age) for age in (0.01, 0.03, 0.1)]
    table = Table(["Guard or method", *CASES, "Added power", "Outside, dB"], timed=False)
    for scheme in schemes:
        row = [measure(case, scheme, effort.count(2000)) for case in CASES]
        _, added, leak = row[0]
        costs = f"{100 * added:.1f} %", f"{10 * np.log10(leak):.1f}"
        table.add(str(scheme), *(f"{ber:.1e}" for ber, _, _ in row), *costs)
    return table


@benchmark("alignment-packets", slow=True)
def packets(effort: Effort) -> Table:
    """The share of whole `cp-free-ofdm` packets delivered, for each guard and receiver.

    Each figure is 400 packets of 2000 bytes at 34 dB of SNR. Each packet crosses a still TDL-C
    channel of its own, with 300 ns of delay spread. With `as`, one frame has sounded that channel
    first, over the number of bins that the column names. The data's band is 64 bins wide.
    """
    w = Waveform.preset("cp-free-ofdm")
    columns = {f"`{guard}`": w.replace(guard=guard) for guard in ("cp", "none")}
    columns |= {f"`as`, {bins} bins": w.replace(sounding_width=bins) for bins in (64, 256)}
    table, count = Table(["Receiver", *columns], timed=False), effort.count(400)
    for receiver in ("one-tap", "joint"):
        links = [
            sim.Link(each, channel="tdl-c", receiver=receiver, payload_len=2000)
            for each in columns.values()
        ]
        curves = sim.sweep_packets(links, 34, min_errors=count, max_packets=count).curves
        table.add(receiver, *(f"{100 * (1 - curve.points[0].per):.0f} %" for curve in curves))
    return table
