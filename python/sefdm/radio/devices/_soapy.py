# SPDX-License-Identifier: GPL-3.0-or-later
"""Any SoapySDR radio as a sink of bursts and a source of samples, through gr-soapy."""

from __future__ import annotations

from typing import Any

from ... import Waveform
from ._settings import RadioSettings
from ._sink import RadioSink
from ._soapy_settings import open_soapy
from ._source import RadioSource


def _tuning(block: Any, channel: int) -> dict[str, Any]:
    filter_hz = block.get_bandwidth(channel) or None  # 0 from a driver that has no filter
    return {"freq_hz": block.get_frequency(channel), "filter_hz": filter_hz}


class SoapySink(RadioSink):
    """Always continuous: gr-soapy 3.10.5 drops samples when tagged bursts follow each other."""

    def __init__(self, settings: RadioSettings, w: Waveform, stream_rate: float | None) -> None:
        block, model = open_soapy(settings, "tx", w, stream_rate)
        super().__init__(block, block.get_sample_rate(0), True, model.held_samples)

    def facts(self) -> dict[str, Any]:
        """gr-soapy does not pass underflows on, so their number is unknown."""
        return super().facts() | _tuning(self.block, 0) | {"underflows": None}


class SoapySource(RadioSource):
    def __init__(
        self,
        settings: RadioSettings,
        w: Waveform,
        stream_rate: float | None,
        channel: int = 0,
        shift_hz: float = 0,
    ) -> None:
        block, self._model = open_soapy(settings, "rx", w, stream_rate, channel, shift_hz)
        super().__init__(block, block.get_sample_rate(channel), channel, self._model.clock_speed)

    def facts(self) -> dict[str, Any]:
        facts = super().facts() | _tuning(self.block, self.channel)
        if not (self.overflows or self._model.reports_overflows):
            facts |= {"overflows": None, "lost_samples": None}
        return facts | {"stream_rate": self.sample_rate}
