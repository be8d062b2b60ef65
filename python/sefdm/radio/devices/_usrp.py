# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP as a sink of bursts and a source of samples, through gr-uhd."""

from __future__ import annotations

import collections
import time
from typing import Any

import pmt
from gnuradio import gr

from ..stream import Samples
from ._settings import RadioSettings
from ._sink import LENGTH_TAG, RadioSink
from ._source import RadioSource
from ._usrp_settings import open_usrp

_SCHEDULING_LEAD_S = 1.0
_ACK_PATIENCE_S = 2.0


class _Events(gr.basic_block):
    """Counts the radio's reports by name."""

    def __init__(self) -> None:
        super().__init__("sefdm_events", in_sig=None, out_sig=None)
        self.counts: collections.Counter[str] = collections.Counter()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.count)

    def count(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        while pmt.is_pair(codes):
            self.counts[pmt.symbol_to_string(pmt.car(codes))] += 1
            codes = pmt.cdr(codes)


class UsrpSink(RadioSink):
    """With `interval_s` the bursts are timed, that far from start to start."""

    def __init__(
        self,
        settings: RadioSettings,
        rate: float,
        interval_s: float | None = None,
        continuous: bool = False,
    ) -> None:
        length_tag = "" if continuous else LENGTH_TAG
        block, self._lo_offset_hz = open_usrp(settings, "tx", rate, length_tag)
        super().__init__(block, block.get_samp_rate(), continuous)
        self._interval_s = interval_s
        self._next_start = 0.0
        self._events = _Events()
        self._bursts = self._unconfirmed = 0
        self._graph.msg_connect(block, "async_msgs", self._events, "in")

    def write(self, samples: Samples) -> None:
        if self._interval_s is None:
            return super().write(samples)
        self._await_room()
        now, lead = self.block.get_time_now().get_real_secs(), _SCHEDULING_LEAD_S
        # After a pause in the input the schedule starts afresh.
        start = self._next_start if self._next_start > now + lead / 10 else now + lead
        self._next_start = start + max(self._interval_s, samples.size / self.sample_rate)
        time.sleep(max(0, start - now - lead))
        return self.submit(samples, start)

    def submit(self, samples: Samples, start: float | None = None) -> None:
        self._bursts += 1
        if start is not None:
            wait_s = start - self.block.get_time_now().get_real_secs()
            self._busy_until = max(self._busy_until, time.monotonic() + wait_s)
        super().submit(samples, start)

    def idle(self) -> bool:
        """A radio acknowledges each burst but a late one, and may drop its acknowledgements."""
        if self.continuous:
            return super().idle()
        quiet_s = self._seconds_quiet()
        waiting = self._bursts - self._events.counts["burst_ack"]
        if quiet_s > _ACK_PATIENCE_S:
            self._unconfirmed = waiting
        return waiting <= self._unconfirmed and not self._backlog

    def facts(self) -> dict[str, Any]:
        counts = self._events.counts
        return super().facts() | {
            "freq_hz": self.block.get_center_freq(0),
            "lo_offset_hz": self._lo_offset_hz,
            "tx_subdev": self.block.get_subdev_spec(0),
            # A late burst is reported once a packet, so its missing acknowledgement counts it.
            "late_bursts": min(counts["time_error"], max(1, self._unconfirmed)),
            "underflows": counts["underflow"] + counts["underflow_in_packet"],
            "sequence_errors": counts["seq_error"] + counts["seq_error_in_burst"],
        }


class UsrpSource(RadioSource):
    def __init__(self, settings: RadioSettings, rate: float) -> None:
        block, self._lo_offset_hz = open_usrp(settings, "rx", rate)
        super().__init__(block, block.get_samp_rate())

    def now_s(self) -> float:
        """The radio's clock. Less `time_s`, it is how far the host has fallen behind."""
        return self.block.get_time_now().get_real_secs()

    def facts(self) -> dict[str, Any]:
        tuning = {"freq_hz": self.block.get_center_freq(0), "lo_offset_hz": self._lo_offset_hz}
        return super().facts() | tuning | {"rx_subdev": self.block.get_subdev_spec(0)}
