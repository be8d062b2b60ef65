# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoders' speed beside their peers', and each code's threshold in white noise."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio.sefdm import dsp, reference
from gnuradio.sefdm._names import NAMES

from .harness import Effort, Table, benchmark, noise, rounded, timed
from .peers import codes as peers

#: The length that `peers.itpp_ldpc` is made for.
BITS = 1760


@benchmark("decoders")
def speed(effort: Effort) -> Table:
    """The decoders' speed on one core, on blocks of 1760 bits with BPSK in white noise.

    Mbit/s counts information bits, and our time includes rounding the ratios and undoing the
    interleaver. The peers decode the same code with the same noise. gr-fec runs VOLK's 8-bit
    Viterbi kernel in a flowgraph. IT++ runs max-log BCJR, and up to 50 passes of full belief
    propagation given the true scale.
    """
    log_map = partial(dsp.fec_extrinsic, calibrated=True)
    table = Table(["Decoding", "Eb/N0", "Mbit/s", "Peer", "Ratio", "Blocks lost, ours and theirs"])
    for label, fec, ebn0_db, blocks, ours, name, peer in (
        ("decisions", "conv-1/2", 3, 1000, dsp.fec_decode, "gr-fec", peers.gr_fec_viterbi),
        ("max-log", "conv-1/2", 3, 20, dsp.fec_extrinsic, "IT++", peers.itpp_bcjr),
        ("log-MAP", "conv-1/2", 3, 20, log_map, "IT++, max-log", peers.itpp_bcjr),
        ("decisions", "ldpc-1/2", 1, 100, dsp.fec_decode, "IT++", peers.itpp_ldpc),
        ("decisions", "ldpc-1/2", 3, 100, dsp.fec_decode, "IT++", peers.itpp_ldpc),
    ):
        count = effort.count(blocks)
        bits = np.random.default_rng(0).integers(0, 2, (count, BITS))
        signs = 2.0 * dsp.fec_encode(fec, bits) - 1
        noise_var = 2 / 10 ** (ebn0_db / 10)
        of_zeros = 4 * (noise(signs.shape, noise_var).real.astype(float) - 1) / noise_var
        llr = (-signs * of_zeros).astype(np.float32)
        lost = (dsp.fec_decode(fec, llr) != bits).any(axis=1).sum()
        their_losses: list[int] = []
        times = effort.best(
            timed(partial(ours, fec, llr)), partial(_run, peer, of_zeros, their_losses)
        )
        table.add(
            f"`{fec}`, {label}",
            f"{ebn0_db} dB",
            rounded(bits.size / times[0] / 1e6),
            name,
            f"{rounded(times[1] / times[0])}x",
            f"{lost} and {their_losses[0]} of {count}",
        )
    return table


def _run(
    peer: Callable[[peers.Ratios], tuple[float, int]], llr: peers.Ratios, losses: list[int]
) -> float:
    seconds, lost = peer(llr)
    losses.append(lost)
    return seconds


def _threshold(fec: str, modulation: str, size: int, frames: int) -> float:
    """Eb/N0 in dB for 10 % of blocks lost, by bisection on one draw of the noise."""
    depth = round(np.log2(len(reference.constellation(modulation))))
    bits = np.random.default_rng(0).integers(0, 2, (frames, size))
    coded = dsp.fec_encode(fec, bits)
    sent = coded.shape[1]
    points = dsp.map_bits(modulation, np.pad(coded, ((0, 0), (0, -sent % depth)))).reshape(-1, 1)
    unit_noise = noise(points.shape, 1)

    # Each axis carries every other bit of a point, so max-log ratios need only its own levels.
    labels = np.arange(2 ** (depth // 2))[:, None] >> np.arange(depth // 2) & 1
    levels = dsp.map_bits(modulation, labels.repeat(2, axis=1)).real.reshape(-1, 1, 1)
    low, high = -1.0, 9.24
    for _ in range(8):
        middle = (low + high) / 2
        deviation = (sent / (size * depth) / 10 ** (middle / 10)) ** 0.5
        cost = ((points + deviation * unit_noise).view(np.float32) - levels) ** 2
        llr = np.stack([cost[bit == 0].min(0) - cost[bit == 1].min(0) for bit in labels.T], axis=1)
        lost = (dsp.fec_decode(fec, llr.reshape(frames, -1)[:, :sent]) != bits).any(axis=1)
        low, high = (middle, high) if lost.mean() > 0.1 else (low, middle)
    return (low + high) / 2


@benchmark("codes", slow=True)
def thresholds(effort: Effort) -> Table:
    """Eb/N0, in dB, at which each code for orthogonal channels loses 10 % of its blocks.

    The channel is white noise with no compression, and the demapper is max-log. Each cell is from
    800,000 bits, and is good to about 0.1 dB.
    """
    columns = (("qpsk", 288), ("qpsk", 1632), ("16qam", 1632))
    table = Table(["Code", *(f"`{m}`, {size} bits" for m, size in columns)], timed=False)
    for fec in (name for name in NAMES["fec"] if name.startswith(("conv", "ldpc"))):
        cells = (_threshold(fec, m, size, effort.count(8e5 / size)) for m, size in columns)
        table.add(f"`{fec}`", *(f"{cell:.1f}" for cell in cells))
    return table
