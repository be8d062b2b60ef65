# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts lost packets against SNR, through `dsp.Transmitter` and `dsp.Receiver`.

The receiver is told nothing: it finds each frame, its frequency offset and its channel. Packets go
in streams of a fixed length, each to a receiver of its own, so that a packet's fate depends on its
index and not on which unit ran it.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _native, dsp
from ..dsp._arrays import Samples
from ._checks import level_key
from ._link import Link
from ._schedule import Counts, Trial
from ._tally import Tally
from ._taps import Taps

DEFAULT_PAYLOAD_LEN = 100
_STREAM_PACKETS = 8
_UNIT_SAMPLES = 1 << 21
_GAP_SYMBOLS = 4  # of silence before a frame, and up to as many more at random
_LEAD_SYMBOLS = 64  # of the empty band, which a receiver hears before a stream's first frame
_SOUNDING_PAYLOAD = b"\0"
_INTERFERERS = ("neighbour", "tone", "impulse")  # these faults do not cross the channel
# These tell a receiver or a transmitter what a real one is never told.
_IDEAL_FIELDS = (
    *("max_nodes", "tx_csi", "pilot", "alignment_length"),
    *("timing_offset", "charge_guard", "frame_symbols", "code"),
)


class _Fate(NamedTuple):
    errors: int
    missed: bool
    rounds: int


class _Stream:
    """One transmitter, one receiver and the air between them."""

    def __init__(self, link: Link, snr_db: float, seed: int, index: int) -> None:
        w = link.waveform
        self._link = link
        self._seed, self._first = seed, index * _STREAM_PACKETS
        self._random = np.random.default_rng([seed, index, level_key(snr_db)])
        self._snr = 10 ** (snr_db / 10)
        self._tx = dsp.Transmitter(w, alignment=link.alignment, shaped=link.shaped)
        self._tx.sequence = self._first % (1 << 16)
        self._rx = dsp.Receiver(
            w,
            str(link.detector),
            link.receiver,
            keep_failed=True,
            iterations=link.iterations,
            reject_interference=link.reject_interference,
        )
        self._lead = _LEAD_SYMBOLS * w.symbol_period
        faults = link._faults.given()
        band = {k: v for k, v in faults.items() if k.startswith(_INTERFERERS)}
        radios = {k: v for k, v in faults.items() if k not in band}
        self._radios, self._band = (
            dsp.Impairments(w, seed=int(self._random.integers(2**63)), **part)
            for part in (radios, band)
        )

    def fates(self, payload_len: int, stop: Any) -> Iterator[_Fate]:
        for index in itertools.count(self._first):
            if stop and stop.is_set():
                raise RuntimeError("the simulation was stopped")
            channel = _draw_channel(self._link, _native.channel_seed(self._seed, index))
            if self._link.waveform.guard == "as":  # a short frame first, for a report to align to
                self._tx.set_channel(None)
                heard = self._exchange(self._tx.transmit(_SOUNDING_PAYLOAD), channel)
                self._tx.set_channel(self._rx.channel if heard else None)
            payload = self._random.bytes(payload_len)
            yield _judge(payload, self._exchange(self._tx.transmit(payload), channel))

    def _exchange(self, burst: Samples, channel: _Channel) -> list[dsp.Packet]:
        gap = _GAP_SYMBOLS * self._link.waveform.symbol_period
        before, self._lead = self._lead + gap + int(self._random.integers(gap)), 0
        sent = self._radios.apply(np.pad(burst, (before, gap + len(channel.taps))))
        arrived = self._band.apply(dsp.fractional_delay(channel.filter(sent), channel.delay))
        power = float(np.vdot(burst, burst).real) / (len(burst) - 2 * self._tx.ringing)
        noise_var = power / self._snr
        noise = self._random.standard_normal(2 * len(arrived), np.float32).view(np.complex64)
        return self._rx.receive(arrived + np.sqrt(noise_var / 2) * noise) + self._rx.flush()


@dataclasses.dataclass(frozen=True)
class _Channel:
    taps: Samples
    delay: float  # the two radios' samples are not taken at the same instants
    fading: dsp.TdlChannel | None = None

    def filter(self, samples: Samples) -> Samples:
        if self.fading:
            return self.fading.filter(samples)
        return np.convolve(samples, self.taps)[: len(samples)]


def _draw_channel(link: Link, seed: int) -> _Channel:
    delay, turns = np.random.default_rng(seed).random(2)
    if isinstance(link.channel, Taps):
        return _Channel(link.channel.rows[seed % len(link.channel.rows)], delay)
    if link.channel == "awgn":
        return _Channel(np.exp(2j * np.pi * np.array([turns])).astype(np.complex64), delay)
    fading = dsp.TdlChannel(
        *(link.waveform, str(link.channel), link.delay_spread, link.k_factor_db, link.doppler),
        fractional=not link.sample_spaced,
        seed=seed,
    )
    return _Channel(fading.taps, delay, fading)


def _judge(payload: bytes, heard: list[dsp.Packet]) -> _Fate:
    """A frame that was never heard has half of its bits wrong, as a guess would."""
    fates = []
    for packet in heard:
        if len(packet.payload) == len(payload):
            wrong = (int.from_bytes(packet.payload) ^ int.from_bytes(payload)).bit_count()
            fates.append(_Fate(max(wrong, int(not packet.crc_ok)), False, packet.rounds))
    return min(fates, default=_Fate(4 * len(payload), True, 0))


def count_packets(link: Link, snr_db: float, seed: int, packets: range, stop: Any) -> Counts:
    payload_len = link.payload_len or DEFAULT_PAYLOAD_LEN
    fates: list[_Fate] = []
    for index in range(packets.start // _STREAM_PACKETS, -(-packets.stop // _STREAM_PACKETS)):
        first = index * _STREAM_PACKETS
        stream = _Stream(link, snr_db, seed, index).fates(payload_len, stop)
        wanted = max(packets.start - first, 0), min(packets.stop - first, _STREAM_PACKETS)
        fates += itertools.islice(stream, *wanted)
    errors, missed, rounds = np.transpose(fates)
    means = {"missed": float(missed.mean())}
    if link.waveform.fec != "none":
        means["rounds"] = float(rounds.mean())
    # The packet receiver keeps no count of the searches that its budget cut short.
    inexact = None if link.detector == "sphere" else 0
    return Counts(Tally.of(errors, 8 * payload_len), inexact, means)


def packet_link(link: Link) -> Link:
    """The link as whole packets see it. Raises for a field that they cannot honour."""
    if callable(link.detector):
        raise ValueError("a detector of your own runs against Eb/N0, and not on whole packets")
    for field in dataclasses.fields(link):
        if field.name in _IDEAL_FIELDS and getattr(link, field.name) != field.default:
            raise ValueError(f"{field.name} applies against Eb/N0, and not to whole packets")
    if link.csi == "one-pilot":
        raise ValueError("csi one-pilot applies against Eb/N0, and not to whole packets")
    return link.replace(csi="estimated", payload_len=link.payload_len or DEFAULT_PAYLOAD_LEN)


def packet_trial(link: Link, min_errors: int, max_packets: int) -> Trial:
    w, payload_len = link.waveform, link.payload_len or DEFAULT_PAYLOAD_LEN
    samples = dsp.Transmitter(w, shaped=link.shaped).frame_len(payload_len)
    return Trial(
        link,
        count_packets,
        smallest_unit=4 * _STREAM_PACKETS,
        largest_unit=max(1, _UNIT_SAMPLES // samples // _STREAM_PACKETS) * _STREAM_PACKETS,
        max_frames=max_packets,
        min_errors=min_errors,
        min_frame_errors=min_errors,
        bit_rate=8 * payload_len * w.sample_rate / samples,
    )
