# SPDX-License-Identifier: GPL-3.0-or-later
"""What shaping gains and costs."""

from __future__ import annotations

import math

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .harness import Effort, Table, benchmark, noise, payloads

# Preset, payload bytes, SNR in dB and whether the channel fades: each near its threshold.
LINKS = [
    ("nb-iot", 100, 1.5, False),
    ("wlan", 200, 10, False),
    ("wlan-half", 200, 2.5, False),
    ("nb-iot-30k", 100, 15, True),
    ("cp-free-ofdm", 500, 34, True),
]


@benchmark("emission")
def emission(effort: Effort) -> Table:
    """The band that each preset occupies, without and with shaping.

    Each row is `dsp.emission` on 60 whole frames of 100 bytes. OFDM is the same preset at alpha 1.
    The 99 % width leaves half a percent of the power on each side. Leakage is the share of the
    power that falls in the next channel, on the worse side. That channel is as wide as the
    subcarriers, and its centre is 1.25 such widths from the carrier. For `wlan` and `lte-5mhz`,
    only part of it is inside the sample rate.

    With the guard `as`, each frame is aligned to a receiver's report of a new TDL-C channel, with
    300 ns of delay spread and 34 dB of SNR.
    """
    header = ["Preset", "Ringing, samples", "99 % width, kHz", "Shaped", "Shaped, over OFDM's"]
    table = Table([*header, "Leakage, dB", "Shaped"], timed=False, picture=_picture)
    for preset in sefdm.Waveform.presets():
        w, frames = sefdm.Waveform.preset(preset), effort.count(60)
        plain, shaped = (dsp.emission(w, on, frames=frames) for on in (False, True))
        ofdm = dsp.emission(w.replace(alpha=1), True, frames=frames) if w.alpha < 1 else shaped
        table.add(
            f"`{preset}`",
            str(dsp.Transmitter(w, shaped=True).ringing),
            *(f"{each.occupied_hz() / 1e3:.0f}" for each in (plain, shaped)),
            f"{shaped.occupied_hz() / ofdm.occupied_hz():.2f}",
            *(f"{each.leakage_db():.0f}" for each in (plain, shaped)),
        )
    return table


def delivered(
    w: sefdm.Waveform, shaped: bool, sent: list[bytes], snr_db: float, fades: bool
) -> float:
    """The share delivered. With the guard `as`, a frame sounds each draw of the channel first."""
    rng, count = np.random.default_rng(0), 0
    tx, rx = dsp.Transmitter(w, shaped=shaped), dsp.Receiver(w)
    for draw, payload in enumerate(sent):
        taps = dsp.TdlChannel(w, "tdl-c", 300e-9, seed=draw).taps if fades else np.ones(1)
        delay, cfo = rng.random(), rng.uniform(-0.1, 0.1) / w.symbol_len
        tx.set_channel(None)
        for turn, content in enumerate([b"sounding", payload] if w.guard == "as" else [payload]):
            frame = tx.transmit(content)
            x = dsp.fractional_delay(np.convolve(np.pad(frame, 300), taps), delay)
            noise_var = float(np.mean(abs(frame) ** 2)) / 10 ** (snr_db / 10)
            y = x * np.exp(2j * np.pi * cfo * np.arange(len(x)))
            packets = rx.receive(y + noise(len(x), noise_var, 2 * draw + turn)) + rx.flush()
            tx.set_channel(rx.channel)
        count += [packet.payload for packet in packets] == [payload]
    return count / len(sent)


@benchmark("shaping-cost")
def cost(effort: Effort) -> Table:
    """What shaping costs in packets, on links that are near the SNR at which they fail.

    Each figure is 500 packets, which leaves an error of up to 4 points. Each packet has its own
    fractional delay, a frequency offset of up to a tenth of an OFDM subcarrier spacing, and its own
    draw of TDL-C. SNR is counted from the mean received power.
    """
    table = Table(["Preset", "Bytes", "Channel", "SNR, dB", "Delivered", "Shaped"], timed=False)
    for preset, size, snr_db, fades in LINKS:
        w, sent = sefdm.Waveform.preset(preset), payloads(effort.count(500), size)
        table.add(
            f"`{preset}`",
            str(size),
            "TDL-C, aligned" if fades else "white noise",
            f"{snr_db:g}",
            *(f"{100 * delivered(w, on, sent, snr_db, fades):.0f} %" for on in (False, True)),
        )
    return table


def density(
    w: sefdm.Waveform, shaped: bool, links: int = 1
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """kHz, and dB over the mean in the band, of `links` copies that lie 1.25 widths apart."""
    one = dsp.emission(w, shaped, frames=100)
    bins_a_width = one.width_hz / w.sample_rate * len(one.power)
    shifts = [round(1.25 * bins_a_width * (k - (links - 1) / 2)) for k in range(links)]
    power = np.sum([np.roll(one.power, shift) for shift in shifts], axis=0) * bins_a_width
    group = 2 ** round(math.log2(len(power) / w.dft_len / 2))  # about half a subcarrier spacing
    hz, power = (values.reshape(-1, group).mean(axis=1) for values in (one.frequency_hz, power))
    return hz / 1e3, 10 * np.log10(power + 1e-12)


def _picture() -> Figure:
    narrow, aligned = sefdm.Waveform.preset("nb-iot"), sefdm.Waveform.preset("cp-free-ofdm")
    panels = {
        "nb-iot": (500, {"Unshaped": density(narrow, False), "Shaped": density(narrow, True)}),
        "Three shaped nb-iot links, 1.25 widths apart": (
            500,
            {
                "OFDM": density(narrow.replace(alpha=1), True, 3),
                "SEFDM, alpha 0.8": density(narrow, True, 3),
            },
        ),
        "cp-free-ofdm, sounding and aligning": (
            1900,
            {"Unshaped": density(aligned, False), "Shaped": density(aligned, True)},
        ),
    }
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    all_axes = figure.subplots(1, len(panels), sharey=True)
    for axes, (title, (reach_khz, curves)) in zip(all_axes, panels.items(), strict=True):
        for colour, (label, curve) in zip(("0.55", "C0"), curves.items(), strict=True):
            axes.plot(*curve, color=colour, label=label)
        axes.set(xlim=(-reach_khz, reach_khz), ylim=(-80, 8), xlabel="Frequency (kHz)")
        axes.set_title(title, fontsize="medium")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower center", fontsize="small")
    all_axes[0].set_ylabel("Power density (dB)")
    return figure
