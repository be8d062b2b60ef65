# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations on real samples."""

import itertools

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import dsp, mac

WLAN = sefdm.Waveform.preset("wlan", sample_rate=1e6)


class Link:
    """Each station hears the other through `taps`, and its own bursts `echo` times as strong."""

    def __init__(self, w, snr_db, taps=(1,), echo=0, sizes=(2000,), **options):
        self.ends = [mac.Station(w, 1 + side, 2 - side, seed=1, **options) for side in (0, 1)]
        self.w, self.snr_db, self.taps, self.echo = w, snr_db, np.array(taps), echo
        self.rng, self.sizes = np.random.default_rng(0), itertools.cycle(sizes)
        self.sent, self.got, self.streams = ([], []), ([], []), ([], [])
        self._air = [np.zeros(max(sizes) + len(taps) - 1, np.complex64)] * 2

    def run(self, seconds, busy=(0,)):
        """Returns the first station's goodput in bit/s."""
        before, left = len(self.got[1]), seconds * self.w.sample_rate
        while left > 0:
            left -= (size := next(self.sizes))
            spans = [air[: size + len(self.taps) - 1] for air in self._air]
            for side, end in enumerate(self.ends):
                while side in busy and end.send(message := self.rng.bytes(500)):
                    self.sent[side].append(message)
                noise = self.rng.standard_normal(2 * size).view(complex) / np.sqrt(2)
                heard = np.convolve(spans[1 - side], self.taps, "valid")
                heard += self.echo * spans[side][:size] + 0.25 * 10 ** (-self.snr_db / 20) * noise
                self.streams[side].append(out := end.exchange(heard))
                assert (out.shape, out.dtype) == ((size,), np.complex64)
                self._air[side] = np.concatenate([self._air[side][size:], out])
                self.got[side].extend(end.receive())
        return 8 * 500 * (len(self.got[1]) - before) / seconds

    def assert_in_order(self, least):
        for side in (0, 1):
            assert self.got[1 - side] == self.sent[side][: len(self.got[1 - side])]
        assert len(self.got[1]) >= least


@pytest.mark.parametrize("half_duplex", [False, True], ids=["full", "half"])
def test_pieces_of_any_size_carry_messages_both_ways(half_duplex):
    link = Link(WLAN, 22, echo=3 * half_duplex, sizes=(1, 3000, 17, 640), half_duplex=half_duplex)
    link.run(0.3, busy=(0, 1))
    link.assert_in_order(30)
    assert len(link.got[0]) >= 30
    assert (link.ends[0].stats()["echoes"] > 10) == half_duplex
    assert link.ends[0].exchange([]).size == 0


def test_bursts_are_shaped_frames_with_zeros_between():
    link = Link(WLAN, 30)
    link.run(0.1)
    stream = np.concatenate(link.streams[0])
    used = np.flatnonzero(stream)
    *bursts, _ = np.split(stream, used[1:][np.diff(used) > WLAN.symbol_period])
    assert len(bursts) > 8
    for burst in bursts:
        receiver = dsp.Receiver(WLAN, keep_failed=True)
        assert len(receiver.receive(burst) + receiver.flush()) == 1
    power = abs(np.fft.fft(stream * np.hanning(len(stream)))) ** 2
    assert power[abs(np.fft.fftfreq(len(stream))) > 0.42].sum() < 1e-4 * power.sum()


def test_goodput_follows_a_step_in_snr_both_ways():
    # A fifth of the best fixed modes' rates at 5 Msps.
    targets = {3: 0.85 * 750e3, 18: 0.85 * 1918e3}
    link = Link(WLAN, 3)
    for snr_db in (3, 18, 3):
        link.snr_db = snr_db
        link.run(0.15)
        assert link.run(0.15) > targets[snr_db]
        assert link.ends[0].stats()["snr_db"] == pytest.approx(snr_db, abs=1.5)
    link.assert_in_order(200)


def test_reports_over_the_air_align_the_frames_and_beat_a_prefix():
    rates, taps = {}, [0.85, 0, 0.4j, 0, 0, -0.3, 0, 0, 0, 0.15]
    for guard in ("cp", "as"):
        link = Link(sefdm.Waveform.preset("nb-iot-30k", guard=guard), 12, taps)
        link.run(0.05)
        rates[guard] = link.run(0.3)
    sender, receiver = (end.stats() for end in link.ends)
    assert sender["aligned"] > 0.9 * sender["frames"]
    assert 0 < receiver["reports"] < 0.25 * receiver["frames"]
    assert rates["as"] > 1.1 * rates["cp"]


def test_samples_that_are_not_numbers_cost_only_frames():
    link = Link(WLAN, 20)
    link.run(0.05)
    for end in link.ends:
        assert np.isfinite(end.exchange(np.full(2000, np.nan))).all()
    link.run(0.1)
    link.assert_in_order(30)
