# SPDX-License-Identifier: GPL-3.0-or-later
"""Work done a CPU second, by us and by a peer."""

from __future__ import annotations

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from . import flowgraphs, peers
from .detectors import Problem
from .flowgraphs import Playback
from .harness import (
    Effort,
    Samples,
    Table,
    benchmark,
    bursts,
    noise,
    on_air,
    payloads,
    receive,
    rounded,
    timed,
)

WLAN = sefdm.Waveform.preset("wlan")
PAYLOAD_LEN = 200
CFO_HZ = 20e3
CFO = CFO_HZ / WLAN.sample_rate


@benchmark("peers")
def against_peers(effort: Effort) -> Table:
    """Work done in a CPU second, by this module and by a peer in the same run.

    Sphere decoding is exact, at N = 12, QPSK, alpha 0.8 and an Eb/N0 of 8 dB. The two decoders'
    decisions are checked to be equal. IT++ is handed the square real system, which spares it some
    work.

    Blocks run under the scheduler from a file, whose own cost is subtracted. The stock synchroniser
    is `ofdm_sync_sc_cfb(128, 10)`, and ours looks for the `nb-iot` preamble. liquid-dsp's
    `ofdmflexframesync` and our `dsp.Receiver` are called directly, so they pay for no scheduler or
    messages.

    Packets have 200 bytes of uncoded QPSK on the `wlan` preset or the peer's 64-point equivalent,
    with 20 kHz of offset, a fractional delay and a gap of 200 samples. The SNR is 25 dB unless a
    row gives ours as 11 dB. The peers stay at 25 dB, because they lose packets at 11.
    """
    table = Table(["Job", "Ours", "Peer", "Peer's", "Ratio", "Target"])

    def add(job: str, ours: float, peer: str, theirs: float, target: float) -> None:
        ratio = ours / theirs
        verdict = f"{target}" + ("" if ratio >= target else " (missed)")
        table.add(job, rounded(ours), peer, rounded(theirs), f"{ratio:.1f}", verdict)

    ours, theirs = _sphere(effort)
    add("Sphere decoding, vectors", ours, "IT++", theirs, 30)

    samples = noise(effort.count(8e6), 1)
    ours, theirs = (
        len(samples) / 1e6 / net_seconds(effort, samples, wire)[0]
        for wire in (flowgraphs.our_sync, flowgraphs.stock_sync)
    )
    add("`schmidl_cox_sync` on noise, Msamples", ours, "`ofdm_sync_sc_cfb`", theirs, 10)

    sent = payloads(effort.count(1000), PAYLOAD_LEN)
    samples = on_air([peers.liquid_burst(payload) for payload in sent], 25, CFO)
    (seconds,) = effort.best(timed(lambda: peers.liquid_receive(samples)))
    liquid = offered_rate(len(sent), peers.liquid_receive(samples), seconds)
    ofdm = WLAN.replace(alpha=1, guard="cp")
    add(
        "`packet_rx`, alpha 1, CP, packets",
        our_rx(effort, ofdm, sent, 25),
        "liquid-dsp",
        liquid,
        1.5,
    )

    # Called directly, as liquid-dsp is, at an SNR where the detector has to search.
    weak = on_air(bursts(WLAN, sent), 11, CFO)
    ours, theirs = effort.best(
        timed(lambda: receive(WLAN, weak)), timed(lambda: peers.liquid_receive(samples))
    )
    rate = offered_rate(len(sent), receive(WLAN, weak), ours)
    add(
        "`dsp.Receiver`, alpha 0.8, ZP, at 11 dB, packets",
        rate,
        "liquid-dsp",
        len(sent) / theirs,
        1.2,
    )

    samples = on_air(flowgraphs.stock_bursts(sent), 25, CFO)
    seconds, delivered = net_seconds(effort, samples, flowgraphs.stock_rx(PAYLOAD_LEN))
    stock = offered_rate(len(sent), delivered, seconds)
    add(
        "`packet_rx`, alpha 0.8, ZP, packets",
        our_rx(effort, WLAN, sent, 25),
        "`ofdm_rx`",
        stock,
        3,
    )
    add("The same, ours at 11 dB", our_rx(effort, WLAN, sent, 11), "`ofdm_rx`", stock, 3)

    ours, theirs, source = effort.best(
        lambda: flowgraphs.time_our_tx(WLAN, sent),
        lambda: flowgraphs.time_stock_tx(sent, True),
        lambda: flowgraphs.time_stock_tx(sent, False),
    )
    add("`packet_tx`, packets", len(sent) / ours, "`ofdm_tx`", len(sent) / (theirs - source), 3)
    return table


def _sphere(effort: Effort) -> tuple[float, float]:
    problem = Problem(sefdm.Waveform.preset("nb-iot"), 8, effort.count(50_000))
    shared = effort.count(5000)
    detector = dsp.Detector(problem.matrix, "qpsk", "sphere")
    peer = peers.ItppSphere(problem.matrix, problem.y[:shared], problem.noise_var)
    if not np.allclose(detector.detect(problem.y[:shared], problem.noise_var), peer.detect()):
        raise RuntimeError("the two exact decoders disagree")
    ours, theirs = effort.best(
        timed(lambda: detector.detect(problem.y, problem.noise_var)), timed(peer.detect)
    )
    return len(problem.y) / ours, shared / theirs


def net_seconds(effort: Effort, samples: Samples, wire: flowgraphs.Wiring) -> tuple[float, int]:
    """CPU time less the source's, and the packets delivered."""
    playback = Playback(samples, wire)
    total, source = effort.best(playback, Playback(samples, flowgraphs.source_alone))
    return total - source, playback.delivered


def our_rx(effort: Effort, w: sefdm.Waveform, sent: list[bytes], snr_db: float) -> float:
    samples = on_air(bursts(w, sent), snr_db, CFO)
    seconds, delivered = net_seconds(effort, samples, flowgraphs.our_rx(w))
    return offered_rate(len(sent), delivered, seconds)


def offered_rate(sent: int, delivered: int, seconds: float) -> float:
    """Packets offered a second. A receiver that loses many would only look fast."""
    if delivered < 0.8 * sent:
        raise RuntimeError(f"a receiver delivered only {delivered} of {sent} packets")
    return sent / seconds
