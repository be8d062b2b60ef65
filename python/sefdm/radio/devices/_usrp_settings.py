# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes a USRP through gr-uhd, and refuses what UHD would change silently."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from ._software import load_software_usrp

LENGTH_TAG = "packet_len"
RATE_CURE = "change --sample-rate, or add a master_clock_rate that it divides to the arguments"
_LOCK_TIMEOUT_S = 3.0


@dataclasses.dataclass(frozen=True)
class UsrpSettings:
    """`args` are UHD's device arguments. A gain of None is the middle of the radio's range."""

    args: str
    freq_hz: float | None
    tx_gain_db: float | None = None
    rx_gain_db: float | None = None
    tx_antenna: str | None = None
    rx_antenna: str | None = None
    lo_offset_hz: float = 0.0
    clock_source: str | None = None

    def __post_init__(self) -> None:
        if self.freq_hz is None:
            raise ValueError(
                "a USRP needs a frequency: give --freq in Hz, and transmit only where you are "
                "licensed to, or into a cable with an attenuator"
            )
        for name in ("freq_hz", "tx_gain_db", "rx_gain_db", "lo_offset_hz"):
            value = getattr(self, name)
            if value is not None and not math.isfinite(value):
                raise ValueError(f"{name} is {value}; it must be a finite number")

    @property
    def is_software(self) -> bool:
        return "type=sefdm-sim" in "".join(self.args.split()).split(",")


@contextlib.contextmanager
def uhd_errors(settings: UsrpSettings) -> Iterator[None]:
    """UHD reports everything as a RuntimeError."""
    try:
        yield
    except RuntimeError as error:
        if "No devices found" in str(error):
            raise OSError(
                f"no USRP answers to {settings.args!r}; uhd_find_devices lists those that do, and "
                "type=sefdm-sim is a software one"
            ) from None
        raise ValueError(f"UHD: {' '.join(str(error).split())}") from None


def open_block(settings: UsrpSettings, way: str, rate: float) -> Any:
    """A tuned `uhd.usrp_sink` for `way` "tx", or a `uhd.usrp_source` for "rx"."""
    from gnuradio import uhd

    if settings.is_software:
        load_software_usrp()
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    with uhd_errors(settings):
        if way == "tx":
            block = uhd.usrp_sink(settings.args, stream, LENGTH_TAG)
        else:
            block = uhd.usrp_source(settings.args, stream)
        if settings.clock_source is not None:
            source = _choose("clock source", settings.clock_source, block.get_clock_sources(0))
            block.set_clock_source(source, 0)
            if source != "internal" and "ref_locked" in block.get_mboard_sensor_names(0):
                _await_lock(lambda: block.get_mboard_sensor("ref_locked", 0), f"the {source} clock")
        block.set_samp_rate(rate)
        if (antenna := getattr(settings, f"{way}_antenna")) is not None:
            block.set_antenna(_choose(f"{way} antenna", antenna, block.get_antennas(0)), 0)
        block.set_center_freq(uhd.tune_request(settings.freq_hz, settings.lo_offset_hz), 0)
        _check_frequency(block, settings)
        set_gain(block, way, getattr(settings, f"{way}_gain_db"))
        if "lo_locked" in block.get_sensor_names(0):
            _await_lock(lambda: block.get_sensor("lo_locked", 0), f"the {way} oscillator")
    return block


def checked_gain(block: Any, way: str, gain_db: float | None) -> float:
    limits = block.get_gain_range(0)
    low, high = limits.start(), limits.stop()
    if gain_db is None:
        return (low + high) / 2
    if not low <= gain_db <= high:
        raise ValueError(f"{way} gain is {gain_db:g} dB; this radio's is from {low:g} to {high:g}")
    return gain_db


def set_gain(block: Any, way: str, gain_db: float | None) -> None:
    block.set_gain(checked_gain(block, way, gain_db), 0)


def _check_frequency(block: Any, settings: UsrpSettings) -> None:
    # Out of range, UHD takes the nearest frequency, where the user may have no right to transmit.
    actual = block.get_center_freq(0)
    if abs(actual - settings.freq_hz) > 1e3:
        raise ValueError(
            f"freq is {settings.freq_hz:g} Hz, but the nearest that this radio tunes to"
            f"{' with that LO offset' if settings.lo_offset_hz else ''} is {actual:g} Hz "
            "(2.4 GHz is written 2.4e9)"
        )


def _choose(what: str, wanted: str, options: list[str]) -> str:
    for option in options:
        if option.lower() == wanted.strip().lower():
            return option
    raise ValueError(f"{what} is {wanted!r}; this radio has {', '.join(options)}")


def _await_lock(sensor: Callable[[], Any], what: str) -> None:
    deadline = time.monotonic() + _LOCK_TIMEOUT_S
    while not sensor().to_bool():
        if time.monotonic() > deadline:
            raise OSError(f"{what} did not lock within {_LOCK_TIMEOUT_S:g} s; check the reference")
        time.sleep(0.02)
