# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes a USRP through gr-uhd, and refuses what UHD would change silently."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from ._settings import RadioSettings, check_frequency, choose, gain_within, is_tuned
from ._software import load_software_usrp

RATE_CURE = "change --sample-rate, or add a master_clock_rate that it divides to the arguments"
_LOCK_TIMEOUT_S = 3.0
_GPSDO_LOCK_TIMEOUT_S = 60.0  # twice what one may take
# In sample rates. From half a rate on, the radio's own filter removes the oscillator's leak.
_LO_OFFSET_RATES = 0.75


@dataclasses.dataclass(frozen=True)
class UsrpSettings(RadioSettings):
    """The settings of a USRP. `args` are UHD's device arguments."""


@contextlib.contextmanager
def uhd_errors(settings: RadioSettings) -> Iterator[None]:
    """UHD reports everything as a RuntimeError."""
    try:
        yield
    except RuntimeError as error:
        if "No devices found" in str(error):
            raise OSError(
                f"no USRP answers to {settings.args!r}; `sefdm doctor` checks the set-up, "
                "uhd_find_devices lists those that do, and "
                "type=sefdm-sim is a software one"
            ) from None
        raise ValueError(f"UHD: {' '.join(str(error).split())}") from None


def open_usrp(
    settings: RadioSettings, way: str, rate: float, length_tag: str = ""
) -> tuple[Any, float]:
    """A tuned `uhd.usrp_sink` for `way` "tx", or `uhd.usrp_source` for "rx", and its LO offset."""
    from gnuradio import uhd

    if settings.is_software:
        load_software_usrp()
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    with uhd_errors(settings):
        if way == "tx":
            block = uhd.usrp_sink(settings.args, stream, length_tag)
        else:
            block = uhd.usrp_source(settings.args, stream)
        if settings.subdev is not None:
            _choose_subdev(block, settings.subdev)
        if settings.clock_source is not None:
            source = choose("clock source", settings.clock_source, block.get_clock_sources(0))
            block.set_clock_source(source, 0)
            if source != "internal" and "ref_locked" in block.get_mboard_sensor_names(0):
                _await_lock(
                    lambda: block.get_mboard_sensor("ref_locked", 0),
                    f"the {source} clock",
                    _GPSDO_LOCK_TIMEOUT_S if source == "gpsdo" else _LOCK_TIMEOUT_S,
                )
        block.set_samp_rate(rate)
        if (antenna := getattr(settings, f"{way}_antenna")) is not None:
            block.set_antenna(choose(f"{way} antenna", antenna, block.get_antennas(0)), 0)
        lo_offset_hz = _tune(block, settings)
        set_gain(block, way, getattr(settings, f"{way}_gain_db"))
        if "lo_locked" in block.get_sensor_names(0):
            _await_lock(lambda: block.get_sensor("lo_locked", 0), f"the {way} oscillator")
    return block, lo_offset_hz


def _choose_subdev(block: Any, spec: str) -> None:
    """This comes first, because every other setting belongs to the channel that it picks."""
    advice = "a B210 has A:A and A:B, an X310 has A:0 and B:0, and uhd_usrp_probe lists any radio's"
    if len(spec.split()) != 1:
        raise ValueError(f"subdev is {spec!r}; it must name one channel: {advice}")
    try:
        block.set_subdev_spec(spec, 0)
    except (RuntimeError, LookupError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise ValueError(f"subdev is {spec!r}, which UHD refuses ({cause}); {advice}") from None


def _usual_lo_offset(block: Any) -> float:
    """Ettus advises moving the oscillator out of the band. 0 if the radio has no room for that."""
    rate = block.get_samp_rate()
    room_hz = min(block.get_clock_rate(0), block.get_bandwidth(0) or math.inf) / 2
    return _LO_OFFSET_RATES * rate if (_LO_OFFSET_RATES + 0.5) * rate <= room_hz else 0.0


def _tune(block: Any, settings: RadioSettings) -> float:
    """Returns the LO offset that was used."""
    from gnuradio import uhd

    asked = settings.lo_offset_hz
    for offset_hz in [_usual_lo_offset(block), 0.0] if asked is None else [asked]:
        block.set_center_freq(uhd.tune_request(settings.freq_hz, offset_hz), 0)
        if is_tuned(block.get_center_freq(0), settings):
            break
    check_frequency(block.get_center_freq(0), settings)
    return offset_hz


def gain_range(block: Any) -> tuple[float, float]:
    limits = block.get_gain_range(0)
    return limits.start(), limits.stop()


def set_gain(block: Any, way: str, gain_db: float | None) -> None:
    block.set_gain(gain_within(*gain_range(block), way, gain_db), 0)


def _await_lock(sensor: Callable[[], Any], what: str, timeout_s: float = _LOCK_TIMEOUT_S) -> None:
    start, told = time.monotonic(), False
    while not sensor().to_bool():
        waited_s = time.monotonic() - start
        if waited_s > timeout_s:
            raise OSError(f"{what} did not lock within {timeout_s:g} s; check the reference")
        if waited_s > _LOCK_TIMEOUT_S and not told:
            told = True
            logging.getLogger("gnuradio.sefdm").warning(
                "waiting up to %g s for %s to lock", timeout_s, what
            )
        time.sleep(0.02)
