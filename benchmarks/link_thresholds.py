# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the table from which a station chooses its modes: `python -m benchmarks.link_thresholds`.

Run it when a code is added or the receiver changes. Each entry is the Es/N0, from the SNR that the
receiver reports, at which shaped `wlan` frames arrive in white noise. The rounds of decoding are
limited, so a station keeps clear of the last decibel, in which a frame takes ten times as long.
"""

from __future__ import annotations

import itertools
import json
import logging
import math
from pathlib import Path

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from gnuradio.sefdm._names import NAMES
from gnuradio.sefdm.mac import _modes

from .harness import noise, payloads

TABLE = Path(__file__).parents[1] / "python/sefdm/mac" / _modes.THRESHOLDS_FILE.name
ALPHAS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
ROUNDS = 8
IN_A_ROW = 12  # frames that must arrive, which puts the threshold near nine in ten
COARSE_DB, FINE_DB, HIGHEST_DB = 1.0, 0.25, 40.0
PAD = 200


def threshold_db(w: sefdm.Waveform, from_db: float) -> tuple[float, float] | None:
    """The true SNR, and the one that the receiver reports. The search goes up from `from_db`."""
    tx, rx = dsp.Transmitter(w, shaped=True), dsp.Receiver(w, iterations=ROUNDS)
    sent, seeds = payloads(IN_A_ROW, _modes.THRESHOLD_LEN), itertools.count()

    def reported_db(payload: bytes, snr_db: float) -> float | None:
        burst = tx.transmit(payload)
        x = np.pad(burst / np.sqrt(np.mean(abs(burst) ** 2)), PAD)
        packets = rx.receive(x + noise(len(x), 10 ** (-snr_db / 10), next(seeds))) + rx.flush()
        return packets[0].snr_db if packets else None

    snr_db = from_db
    while reported_db(sent[0], snr_db + COARSE_DB) is None:
        if (snr_db := snr_db + COARSE_DB) > HIGHEST_DB:
            return None
    while snr_db <= HIGHEST_DB:
        tries = (reported_db(payload, snr_db) for payload in sent)
        reports = list(itertools.takewhile(lambda report: report is not None, tries))
        if len(reports) == IN_A_ROW:
            return snr_db, float(np.mean(np.array(reports)))
        snr_db += FINE_DB
    return None


def row(modulation: str, fec: str) -> list[float | None]:
    """No alpha needs less than a larger one, and none less than Shannon's limit."""
    w = sefdm.Waveform.preset("wlan", modulation=modulation, fec=fec)
    bits = w.bits_per_symbol / w.subcarriers * _modes.code_rate(fec)
    snr_db = 10 * math.log10(2**bits - 1) - _modes.point_gain_db(w)
    found: dict[float, float] = {}
    for alpha in reversed(ALPHAS):
        if (both := threshold_db(w.replace(alpha=alpha), snr_db)) is None:
            break
        snr_db = both[0] - 2 * FINE_DB
        found[alpha] = round(both[1] + _modes.point_gain_db(w), 1)
    return [found.get(alpha) for alpha in ALPHAS]


def main() -> None:
    logging.disable(logging.WARNING)  # about modes that do not converge
    modes = itertools.product(NAMES["modulation"], NAMES["fec"])
    found = {" ".join(mode): row(*mode) for mode in modes}
    rows = ",\n".join(
        f'    "{name}": {json.dumps(needs)}'
        for name, needs in found.items()
        if needs[-1] is not None
    )
    TABLE.write_text(f'{{\n  "alphas": {json.dumps(ALPHAS)},\n  "es_n0_db": {{\n{rows}\n  }}\n}}\n')


if __name__ == "__main__":
    main()
