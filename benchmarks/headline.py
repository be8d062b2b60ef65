# SPDX-License-Identifier: GPL-3.0-or-later
"""The README's table: every modem on the same packets, timed at the same SNR."""

from __future__ import annotations

from functools import partial

from . import flowgraphs, peers
from .harness import Effort, Table, bursts, on_air, payloads, receive, rounded, timed
from .ratios import CFO, PAYLOAD_LEN, WLAN, net_seconds, offered_rate, our_rx
from .sensitivity import needed_db, stock_receive

TIMED_AT_DB = 25


def compare(effort: Effort) -> Table:
    header = ["Modem", "Guard", "Band, OFDM subcarriers", "SNR for 90 % delivery"]
    table = Table([*header, f"Packets a CPU second, at {TIMED_AT_DB} dB"])
    sent, few = payloads(effort.count(1000), PAYLOAD_LEN), effort.count(400)
    for name, w in (
        ("gr-sefdm, alpha 0.8", WLAN),
        ("gr-sefdm, alpha 1", WLAN.replace(alpha=1)),
        ("gr-sefdm, alpha 1", WLAN.replace(alpha=1, guard="cp")),
    ):
        table.add(
            name,
            "zeros" if w.guard == "zp" else "prefix",
            f"{w.subcarriers * w.effective_alpha:.0f}",
            needed_db(bursts(w, sent[:few]), CFO, partial(receive, w)),
            rounded(our_rx(effort, w, sent, TIMED_AT_DB)),
        )

    frames = [peers.liquid_burst(payload) for payload in sent]
    samples = on_air(frames, TIMED_AT_DB, CFO)
    (seconds,) = effort.best(timed(lambda: peers.liquid_receive(samples)))
    rate = offered_rate(len(sent), peers.liquid_receive(samples), seconds)
    needed = needed_db(frames[:few], CFO, peers.liquid_receive)
    table.add("liquid-dsp", "prefix", "50", needed, rounded(rate))

    frames = flowgraphs.stock_bursts(sent)
    samples = on_air(frames, TIMED_AT_DB, CFO)
    seconds, delivered = net_seconds(effort, samples, flowgraphs.stock_rx(PAYLOAD_LEN))
    rate = offered_rate(len(sent), delivered, seconds)
    needed = needed_db(frames[:few], CFO, stock_receive)
    table.add("GNU Radio's OFDM", "prefix", "52", needed, rounded(rate))
    return table
