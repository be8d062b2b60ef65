# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the pictures of introduction.md, and the recording that command.md inspects.

Run it as `.venv/bin/python docs/pictures.py [FOLDER]`. The default folder is docs/images.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.sefdm import Waveform, dsp, radio, reference
from matplotlib.axes import Axes
from matplotlib.figure import Figure

SYMBOL_COLOURS = ("tab:blue", "tab:green", "tab:purple")
HARM, CURE = "tab:red", "tab:orange"
ECHOES = np.array([1, 0, 0, 0, 0, 0, 0.4j, 0, 0, 0, 0, 0, 0, 0, -0.3])  # three paths


def random_points(w: Waveform, symbols: int, seed: int = 0) -> np.ndarray:
    bits = np.random.default_rng(seed).integers(0, 2, (symbols, w.bits_per_symbol))
    return dsp.map_bits(w.modulation, bits)


def noise(shape: tuple[int, ...], variance: float) -> np.ndarray:
    return np.random.default_rng(1).normal(0, (variance / 2) ** 0.5, (*shape, 2)) @ [1, 1j]


def scatter(axes: Axes, points: np.ndarray, title: str, limit: float) -> None:
    axes.plot(points.real.ravel(), points.imag.ravel(), ".", markersize=1.5, alpha=0.5)
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), xticks=[], yticks=[], aspect="equal")
    axes.set_title(title, fontsize="medium")


def sefdm() -> Figure:
    figure = Figure((10, 5), layout="constrained")
    rows = figure.subplots(2, 3, width_ratios=(2.6, 1, 1))
    for (spectrum, alone, jointly), name, alpha in zip(
        rows, ("OFDM", "SEFDM"), (1, 0.8), strict=True
    ):
        w = Waveform.preset("nb-iot", alpha=alpha)
        subcarriers = dsp.modulate(w, np.eye(w.subcarriers))
        khz = np.fft.fftshift(np.fft.fftfreq(8192, 1e3 / w.sample_rate))
        shapes = np.abs(np.fft.fftshift(np.fft.fft(subcarriers, 8192), axes=1)) / w.symbol_len**0.5
        spectrum.plot(khz, shapes.T, color="0.7", linewidth=0.8)
        spectrum.plot(khz, shapes[6], color="tab:blue", linewidth=2)
        peaks = np.argmax(shapes, axis=1)
        others = np.delete(peaks, 6)
        spectrum.plot(khz[others], shapes[6, others], "o", color=HARM, markersize=5, clip_on=False)
        half = w.sample_rate / w.dft_len / 2e3
        low, high = khz[peaks[0]] - half, khz[peaks[-1]] + half
        spectrum.annotate("", (low, 1.08), (high, 1.08), arrowprops={"arrowstyle": "<->"})
        spectrum.text((low + high) / 2, 1.11, f"{24 * half:.0f} kHz", ha="center")
        spectrum.set(xlim=(-120, 105), ylim=(0, 1.25), yticks=[0, 1], ylabel="Amplitude")
        spectrum.set_title(f"{name}: 12 subcarriers at alpha {alpha:g}", loc="left")

        noise_var = 0.02
        y = dsp.modulate(w, random_points(w, 300)) + noise((300, w.symbol_len), noise_var)
        correlated = dsp.demodulate(w, y)
        decided = dsp.Detector(reference.carrier_matrix(w), "qpsk", "sphere").detect(y, noise_var)
        interference = decided @ (reference.correlation_matrix(w) - np.eye(w.subcarriers)).T
        scatter(alone, correlated, "Each subcarrier alone", 1.7)
        scatter(jointly, correlated - interference, "Detected together", 1.7)
    rows[-1][0].set_xlabel("Frequency (kHz)")
    return figure


def zero_padding() -> Figure:
    figure = Figure((10, 6), layout="constrained")
    titles = {
        "none": "No guard: each symbol's echo falls on the next symbol",
        "cp": "Cyclic prefix: the echo falls on a copy, which the receiver throws away",
        "zp": "Zero padding: the echo falls on silence, and the receiver keeps it",
    }
    rows = figure.subplots(3, 1, sharex=True, sharey=True)
    for axes, (guard, title) in zip(rows, titles.items(), strict=True):
        w = Waveform.preset("wlan", subcarriers=12, guard=guard)
        period, echo = w.symbol_period, ECHOES.size - 1
        for k, sent in enumerate(dsp.insert_guard(w, dsp.modulate(w, random_points(w, 3, 4)))):
            level = np.abs(np.convolve(sent, ECHOES))
            time = k * period + np.arange(level.size)
            axes.fill_between(time, level, color=SYMBOL_COLOURS[k], alpha=0.45, linewidth=0)
            end = w.symbol_len if guard == "zp" else period
            tail = slice(end, end + echo)
            colour = HARM if guard == "none" else "black"
            axes.fill_between(time[tail], level[tail], color="none", hatch="////", edgecolor=colour)
            start = k * period + w.guard_len * (guard == "cp")
            window = (start + 0.5, (k + 1) * period - 0.5)
            axes.plot(window, (-0.1, -0.1), color=SYMBOL_COLOURS[k], linewidth=4)
            axes.text(sum(window) / 2, -0.2, f"window {k + 1}", ha="center", va="top")
        axes.set(xlim=(-2, 256), ylim=(-0.4, 1.0), yticks=[], ylabel="Received level")
        axes.set_title(title, loc="left")
    rows[-1].set_xlabel("Time (samples)")
    return figure


def alignment() -> Figure:
    w = Waveform.preset("cp-free-ofdm", symbol_len=128, modulation="16qam")
    q = w.symbol_len
    symbols = dsp.modulate(w, random_points(w, 60))
    aligned, lead = dsp.align(w, symbols, ECHOES)
    plain = np.pad(symbols.ravel(), (lead, aligned.size - lead - symbols.size))
    wanted = np.fft.ifft(np.fft.fft(symbols) * np.fft.fft(ECHOES, q))  # as a prefix would give
    gains = reference.frequency_response(ECHOES, (np.arange(64) - 32) / q)

    figure = Figure((10, 5.6), layout="constrained")
    rows = figure.subplots(2, 3, width_ratios=(1.7, 1.7, 1.1))
    shown = slice(q // 2, 7 * q // 2)
    time = np.arange(symbols.size)[shown]
    for (tx, rx, points), sent, name in zip(
        rows, (plain, aligned), ("No guard", "Aligned"), strict=True
    ):
        tx.fill_between(time, np.abs(symbols.ravel()[shown]), color="0.8", label="symbols")
        if sent is aligned:
            extra = np.abs(sent - plain)[lead:][shown]
            tx.fill_between(time, extra, color=CURE, label="alignment signal")
        windows = np.convolve(sent, ECHOES)[lead : lead + symbols.size].reshape(symbols.shape)
        rx.plot(time, np.abs(windows - wanted).ravel()[shown], color=HARM)
        for axes, title in ((tx, f"{name}: what is sent"), (rx, "Interference at the receiver")):
            axes.set(xlim=(time[0], time[-1]), ylim=(-0.05, 2.2), yticks=[])
            axes.set_xticks(q * np.arange(1, 4), ["edge"] * 3)
            axes.grid(axis="x", linestyle=":", color="black")
            axes.set_title(title, loc="left")
        tx.legend(loc="upper right", ncols=2)
        received = windows + noise(windows.shape, 0.0005)
        scatter(points, dsp.demodulate(w, received) / gains, "A plain OFDM receiver", 1.5)
    for axes in rows[-1][:2]:
        axes.set_xlabel("Time, across three symbol edges")
    return figure


def inspection(picture: Path) -> None:
    """Eight frames through echoes, of which one is hit by interference and one is cut short."""
    w = Waveform.preset("wlan", modulation="16qam", alpha=0.9)
    transmitter, random = dsp.Transmitter(w), np.random.default_rng(0)
    frames = [np.pad(transmitter.transmit(random.bytes(600)), (900, 0)) for _ in range(8)]
    frames[4][2200:2500] += noise((300,), 0.1)
    x = np.convolve(np.concatenate(frames)[:-1200], [1, 0, 0.4j, 0, 0, 0.15])
    x = x * np.exp(2j * np.pi * 12e3 / w.sample_rate * np.arange(x.size)) + noise(x.shape, 2e-4)
    with tempfile.TemporaryDirectory() as folder:
        with radio.RecordingWriter(Path(folder, "capture"), w, freq_hz=2.45e9) as recording:
            recording.write(x)
        command = ["inspect", "capture", "--plot", str(picture.resolve())]
        subprocess.run([sys.executable, "-m", "gnuradio.sefdm", *command], cwd=folder, check=True)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("images")
    for draw in (sefdm, zero_padding, alignment):
        draw().savefig(folder / f"{draw.__name__.replace('_', '-')}.png", dpi=90)
    inspection(folder / "inspect.png")
