# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes a radio through gr-soapy, and refuses what its driver would take silently."""

from __future__ import annotations

import contextlib
import logging
import re
from collections.abc import Iterator
from typing import Any

from ... import Waveform
from ..._soapy_modules import why_no_radio
from ..stream import width_hz
from ._settings import RadioSettings, check_frequency, choose, device_argument, gain_within
from ._soapy_models import Model, Ranges, check_within, model_of
from ._software import load_software_usrp

# Of the sample rate. An analog filter falls slowly, so a wider one would let aliases in.
_FILTER_SHARE = 0.8
_MOST_CHANNELS = 16
# Each driver has its own words for it.
_NO_RADIO = re.compile(r"no .*(match|found)|open failed|(unable|failed) to open", re.I)

_log = logging.getLogger("gnuradio.sefdm")


@contextlib.contextmanager
def _soapy_errors(settings: RadioSettings, way: str, channel: int) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if _NO_RADIO.search(str(error)):
            cause = why_no_radio(device_argument(settings.args, "driver"))
            raise OSError(f"no SoapySDR radio answers to {settings.args!r}; {cause}") from None
        raise ValueError(f"SoapySDR: {' '.join(str(error).split())}") from None
    except ValueError as error:
        if "OFFSET" in str(error):
            raise ValueError("this radio cannot offset its oscillator; drop --lo-offset") from None
        if "number of channels" in str(error):
            lacks = {"tx": "cannot transmit", "rx": "cannot receive"}[way]
            lacks = f"has no channel {channel}, counted from 0" if channel else lacks
            raise ValueError(f"{model_of(settings.args).name} {lacks}") from None
        raise


def _spans(ranges: Any) -> Ranges:
    return [(span.minimum(), span.maximum()) for span in ranges]


def next_up(wanted: float, ranges: Ranges) -> float:
    """The lowest value in `ranges` that is at least `wanted`, or else the highest."""
    enough = [max(low, wanted) for low, high in ranges if high >= wanted]
    return min(enough) if enough else max((high for _, high in ranges), default=wanted)


def filter_for(band_hz: float, rate: float, ranges: Ranges) -> float:
    """The widest filter that is well under the sample rate, unless the band needs a wider one."""
    most = _FILTER_SHARE * rate
    widest = max((min(high, most) for low, high in ranges if low <= most), default=0)
    return widest if widest >= band_hz else next_up(band_hz, ranges)


def open_soapy(
    settings: RadioSettings,
    way: str,
    w: Waveform,
    stream_rate: float | None,
    channel: int = 0,
    shift_hz: float = 0,
) -> tuple[Any, Model]:
    """A tuned `soapy.sink` for `way` "tx", or `soapy.source` for "rx", and what radio it is.

    Without a `stream_rate`, one is chosen that suits the waveform and the radio.
    """
    from gnuradio import soapy

    if not 0 <= channel < _MOST_CHANNELS:
        raise ValueError(f"stream_channel is {channel}; it must be from 0 to {_MOST_CHANNELS - 1}")
    if settings.is_software:
        load_software_usrp()
    tuning = f"OFFSET={settings.lo_offset_hz}" if settings.lo_offset_hz else ""
    band_hz = width_hz(w) + 2 * abs(shift_hz)
    with _soapy_errors(settings, way, channel):
        kind = soapy.sink if way == "tx" else soapy.source
        block = kind(settings.args, "fc32", channel + 1, "", "", [tuning], [""])
        model = model_of(settings.args, block.list_gains(channel))
        if tuning and not model.obeys_lo_offset:
            raise ValueError(f"{model.name} ignores an offset of its oscillator; drop --lo-offset")
        _set_clock_source(block, settings.clock_source)
        room = 0 if model.sets_filter else band_hz / _FILTER_SHARE
        rate = stream_rate or max(w.sample_rate, model.least_rate, room)
        # The channels before the wanted one stream too, and may share its clock and oscillator.
        for each in range(channel + 1):
            block.set_sample_rate(each, next_up(rate, _spans(block.get_sample_rate_range(each))))
            _tune(block, each, settings, model)
        if not model.sets_filter:
            _set_filter(block, channel, band_hz + 2 * abs(settings.lo_offset_hz or 0))
        if (antenna := getattr(settings, f"{way}_antenna")) is not None:
            name = choose(f"{way} antenna", antenna, block.list_antennas(channel))
            block.set_antenna(channel, name)
        _set_gain(block, channel, way, getattr(settings, f"{way}_gain_db"), model)
    if way == "rx":
        block.set_output_multiple(model.read_multiple)
    return block, model


def _set_clock_source(block: Any, wanted: str | None) -> None:
    sources = [] if wanted is None else block.list_clock_sources()
    if wanted is not None and (sources or wanted != "internal"):
        block.set_clock_source(choose("clock source", wanted, sources))


def _tune(block: Any, channel: int, settings: RadioSettings, model: Model) -> None:
    # An RTL-SDR that samples directly bypasses the tuner, whose range its driver states.
    if device_argument(settings.args, "direct_samp") in (None, "0"):
        check_within(model.tunes_hz or _spans(block.get_frequency_range(channel)), settings)
    block.set_frequency(channel, settings.freq_hz)
    check_frequency(block.get_frequency(channel), settings)


def _set_filter(block: Any, channel: int, band_hz: float) -> None:
    if not (ranges := _spans(block.get_bandwidth_range(channel))):
        return
    filter_hz = filter_for(band_hz, block.get_sample_rate(channel), ranges)
    block.set_bandwidth(channel, filter_hz)
    if filter_hz < band_hz:
        _log.warning(
            "the signal needs %.4g MHz, and the radio's widest filter is %.4g MHz",
            *(band_hz / 1e6, filter_hz / 1e6),
        )


def _set_gain(block: Any, channel: int, way: str, wanted_db: float | None, model: Model) -> None:
    if way == "rx" and block.has_gain_mode(channel):
        block.set_gain_mode(channel, False)  # an automatic gain would change within a frame
    limits = block.get_gain_range(channel)
    gain_db = gain_within(limits.minimum(), limits.maximum(), way, wanted_db)
    most_db = model.amplifier_above_db.get(way, gain_db)
    if wanted_db is None:
        gain_db = min(gain_db, most_db)
    elif gain_db > most_db:
        _log.warning("a gain above %g dB switches on the RF amplifier of %s", most_db, model.name)
    block.set_gain(channel, gain_db)
