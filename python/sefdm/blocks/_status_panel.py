# SPDX-License-Identifier: GPL-3.0-or-later
"""A link meter that shows its figures in a Qt window."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .._waveform import Waveform
from ..dsp import ChannelReport
from ..dsp._arrays import require_waveform
from ._link_meter import link_meter

_CHANNEL = pmt.intern("channel")
_FREQUENCIES = 128  # at which the channel's response is drawn


class status_panel(link_meter):
    """A `link_meter` with a Qt widget, `widget`, to put in a window.

    It shows delivery, SNR, level and goodput with their last 30 seconds, the mode, the bit error
    rate and the last frame's age, and it goes grey when nothing arrives. With `packet_rx`'s
    `channel` on the port of that name, it also draws the channel's response in the band of `w`.
    A QApplication must exist first.
    """

    def __init__(self, w: Waveform, title: str = "") -> None:
        from ._status_widget import StatusWidget  # so that only this block needs Qt

        super().__init__()
        self.set_waveform(w)
        self.set_title(title)
        self._report = pmt.PMT_NIL
        self.message_port_register_in(_CHANNEL)
        self.set_msg_handler(_CHANNEL, self._on_report)
        self.widget = StatusWidget(self._read)

    def set_waveform(self, w: Waveform) -> None:
        """Changes the band in which the channel is drawn."""
        self._waveform = require_waveform(w)

    def set_title(self, title: str) -> None:
        """Changes the heading. Any thread may call it."""
        self._title = str(title)

    def channel_response(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Frequencies across the band in Hz, and the gain at each in dB over the band's mean.

        It comes from the last report, and is empty if there was none or that was malformed.
        """
        w = self._waveform
        try:
            report = bytes(pmt.u8vector_elements(pmt.cdr(self._report)))
            taps = ChannelReport.from_bytes(report).taps
        except (ValueError, TypeError, RuntimeError):
            return np.empty(0), np.empty(0)
        lowest = -(w.subcarriers // 2) - w.dc_gap // 2
        highest = lowest + w.subcarriers + w.dc_gap - 1
        cycles = np.linspace(lowest, highest, _FREQUENCIES) / w.dft_len
        power = np.abs(np.polyval(taps[::-1], np.exp(-2j * np.pi * cycles))) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            return cycles * w.sample_rate, 10 * np.log10(power / power.mean())

    def _on_report(self, message: Any) -> None:
        self._report = message  # one comes with every frame, so it is parsed only when drawn

    def _read(self) -> dict[str, Any]:
        _, gains_db = self.channel_response()
        own = {"title": self._title, "guard": self._waveform.guard, "gains_db": gains_db}
        return self.stats() | own
