# SPDX-License-Identifier: GPL-3.0-or-later
"""Any SoapySDR radio as a sink of bursts and a source of samples, through gr-soapy."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from ._settings import RadioSettings, check_frequency, choose, gain_within
from ._sink import RadioSink
from ._software import load_software_usrp
from ._source import RadioSource


@contextlib.contextmanager
def _soapy_errors(settings: RadioSettings) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if "no match" in str(error) or "No devices found" in str(error):
            raise OSError(
                f"no SoapySDR radio answers to {settings.args!r}; `SoapySDRUtil --find` lists "
                "those that do, and each driver is a package, such as soapysdr-module-hackrf"
            ) from None
        raise ValueError(f"SoapySDR: {' '.join(str(error).split())}") from None
    except ValueError as error:
        if "OFFSET" in str(error):
            raise ValueError("this radio cannot offset its oscillator; drop --lo-offset") from None
        raise


def nearest_rate(wanted: float, ranges: Sequence[tuple[float, float]]) -> float:
    """The lowest rate in `ranges` that is at least `wanted`, or else the highest."""
    enough = [max(low, wanted) for low, high in ranges if high >= wanted]
    return min(enough) if enough else max((high for _, high in ranges), default=wanted)


def _open_block(settings: RadioSettings, way: str, rate: float) -> Any:
    from gnuradio import soapy

    if settings.is_software:
        load_software_usrp()
    tuning = f"OFFSET={settings.lo_offset_hz}" if settings.lo_offset_hz else ""
    with _soapy_errors(settings):
        kind = soapy.sink if way == "tx" else soapy.source
        block = kind(settings.args, "fc32", 1, "", "", [tuning], [""])
        if settings.clock_source is not None:
            sources = block.list_clock_sources()
            block.set_clock_source(choose("clock source", settings.clock_source, sources))
        rates = [(span.minimum(), span.maximum()) for span in block.get_sample_rate_range(0)]
        block.set_sample_rate(0, nearest_rate(rate, rates))
        if (antenna := getattr(settings, f"{way}_antenna")) is not None:
            block.set_antenna(0, choose(f"{way} antenna", antenna, block.list_antennas(0)))
        block.set_frequency(0, settings.freq_hz)
        check_frequency(block.get_frequency(0), settings)
        if way == "rx" and block.has_gain_mode(0):
            block.set_gain_mode(0, False)  # an automatic gain would change within a frame
        limits, gain_db = block.get_gain_range(0), getattr(settings, f"{way}_gain_db")
        block.set_gain(0, gain_within(limits.minimum(), limits.maximum(), way, gain_db))
    return block


class SoapySink(RadioSink):
    """Always continuous: gr-soapy 3.10.5 drops samples when tagged bursts follow each other."""

    def __init__(self, settings: RadioSettings, rate: float) -> None:
        block = _open_block(settings, "tx", rate)
        super().__init__(block, block.get_sample_rate(0), continuous=True)

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"freq_hz": self.block.get_frequency(0)}


class SoapySource(RadioSource):
    def __init__(self, settings: RadioSettings, rate: float) -> None:
        block = _open_block(settings, "rx", rate)
        super().__init__(block, block.get_sample_rate(0))

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"freq_hz": self.block.get_frequency(0)}
