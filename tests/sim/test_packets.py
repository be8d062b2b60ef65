# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of whole packets against SNR."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, sim

OFDM = Waveform.preset("wlan", alpha=1, guard="cp")


def only_point(link, snr_db, packets=64, **options):
    found = sim.sweep_packets(link, snr_db, min_errors=1e9, max_packets=packets, **options)
    return found.curves[0].points[0]


@pytest.mark.parametrize("shaped", [False, True])
def test_the_snr_is_what_the_receiver_measures(monkeypatch, shaped):
    heard, packets_of = [], dsp.Receiver._packets

    def listen(self, frames):
        heard.extend(packets := packets_of(self, frames))
        return packets

    monkeypatch.setattr(dsp.Receiver, "_packets", listen)
    link = sim.Link(OFDM, shaped=shaped, impairments={"cfo_hz": 20e3})
    assert only_point(link, 15, 24, workers=1).per == 0
    assert np.mean([packet.snr_db for packet in heard]) == pytest.approx(15, abs=0.5)
    assert [packet.cfo_hz for packet in heard] == pytest.approx([20e3] * 24, abs=1e3)


def test_ofdm_s_errors_lie_within_a_decibel_of_the_closed_form():
    ebn0_db = 6 + 10 * np.log10(64 / 48 / 2)
    best, worst = sim.theory_ber("qpsk", [ebn0_db + 0.1, ebn0_db - 1])
    point = only_point(sim.Link(OFDM), 6, 100)
    assert best < point.ber < worst and point.extra["missed"] == 0


def test_throughput_counts_the_payloads_that_arrive_over_whole_frames():
    point = only_point(sim.Link(OFDM, payload_len=20), 7)
    seconds = dsp.Transmitter(OFDM).frame_len(20) / OFDM.sample_rate
    assert 0.1 < point.per < 0.9
    assert point.extra["throughput_bps"] == pytest.approx((1 - point.per) * 160 / seconds)


def test_a_frame_that_is_never_found_is_lost():
    point = only_point(sim.Link(OFDM), -25, 8)
    assert (point.per, point.ber, point.extra["missed"]) == (1, 0.5, 1)


def test_counts_depend_on_neither_the_workers_nor_a_resume(tmp_path):
    link = sim.Link(OFDM.replace(guard="as"), channel="tdl-c", payload_len=20)
    whole = only_point(link, 16, 70, workers=1)
    assert 0.1 < whole.per < 0.9
    assert only_point(link, 16, 70, workers=3) == whole
    only_point(link, 16, 13, out=tmp_path / "r.json")
    assert only_point(link, 16, 70, out=tmp_path / "r.json").tally == whole.tally


def test_a_point_stops_on_lost_packets():
    (point,) = sim.sweep_packets(OFDM, 5, min_errors=40).curves[0].points
    assert point.complete and 40 <= point.tally.frame_errors <= point.tally.frames < 100


def test_packets_meet_the_fades_that_frames_do():
    link = sim.Link(OFDM, channel="tdl-a", delay_spread=0)
    gains = np.abs(sim.dataset(link, frames=48).matrix[:, 0, 0]) ** 2
    sweeps = (sim.sweep_packets(link, 10, max_packets=k + 1, workers=1) for k in range(48))
    lost = np.diff([0, *(results.rows()[0]["frame_errors"] for results in sweeps)])
    assert np.all(np.compress(gains < 0.3, lost)) and not np.any(np.compress(gains > 2, lost))
    assert np.sum(gains < 0.3) > 5 and np.sum(gains > 2) > 2


def test_given_taps_reach_the_packets():
    assert only_point(sim.Link(OFDM), 14, 16).per == 0
    assert only_point(sim.Link(OFDM, channel=[1, 0, 0, 0, 1]), 14, 16).per == 1  # spectral nulls


@pytest.mark.parametrize(
    "fields", [{"timing_offset": 0}, {"csi": "one-pilot"}, {"detector": lambda a, b, c: b}]
)
def test_what_a_real_receiver_cannot_have_is_refused(fields):
    with pytest.raises(ValueError, match=f"{next(iter(fields))}.*whole packets"):
        sim.sweep_packets(sim.Link(OFDM, **fields), 10)


def test_the_front_end_can_be_left_out():
    link = sim.Link(OFDM, impairments={"tone_db": 10})
    assert (
        only_point(link, 25, 8).per < only_point(link.replace(reject_interference=False), 25, 8).per
    )


def test_results_keep_the_pilot_spacing_and_a_matched_code(tmp_path):
    waveforms = [Waveform.preset("wlan-matched", pilot_spacing=n) for n in (6, 24)]
    results = sim.sweep_packets(waveforms, 20, max_packets=1, out=tmp_path / "r.json")
    dense, sparse = sim.Results.load(tmp_path / "r.json").rows()
    assert [dense, sparse] == results.rows()
    assert (sparse["label"], sparse["fec"], sparse["per"]) == ("pilot_spacing 24", "matched-3/5", 0)
    assert sparse["throughput_bps"] > dense["throughput_bps"]
