# SPDX-License-Identifier: GPL-3.0-or-later
"""The same job through one radio in full duplex."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .job import Job, Outcome

if TYPE_CHECKING:
    from ...radio import UsrpSettings


def over_usrp(job: Job, settings: UsrpSettings) -> Outcome:
    from ...radio.experiment import check_job, open_duplex

    arguments = job.w, job.packets, job.payload_len, job.seed, job.shaped
    check_job(*arguments, **job.receiving)
    with open_duplex(job.w, settings, stream_rate=job.stream_rate) as duplex:
        result = duplex.exchange(*arguments, keep_symbols=True, **job.receiving)
    airtime_s = result.air_samples / job.w.sample_rate
    figures = {
        "sent": result.sent,
        "delivered": result.delivered,
        "wrong": result.wrong,
        "bits": result.bits,
        "bit_errors": result.bit_errors,
        "ber": result.bit_errors / result.bits if result.bits else math.nan,
        "snr_db": result.snr_db,
        "goodput_bps": 8 * job.payload_len * result.delivered / airtime_s if airtime_s else 0.0,
        "aligned": result.aligned,
        "resent": result.resent,
        "unjudged": result.unjudged,
        "receiver": result.counters,
        "radio": result.radio,
    }
    return Outcome(figures, result.symbols)
