# SPDX-License-Identifier: GPL-3.0-or-later
"""What release 0.1.0 stored opens whole. pin.py says how each file was made."""

import csv
import json

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, radio, sim
from release.pin import DATA, FILE, FULL_SCALE, PAYLOAD, REPORT
from support.command import sefdm, sefdm_json

with np.load(DATA / "frames.npz") as stored:
    FRAMES = [(Waveform.from_dict(json.loads(fields)), iq) for fields, iq in stored.items()]


@pytest.mark.parametrize(("w", "iq"), FRAMES)
def test_frames_are_received_and_still_sent_alike(w, iq):
    frame = (iq / FULL_SCALE).astype(np.float32).view(np.complex64)
    rx = dsp.Receiver(w)
    assert [packet.payload for packet in rx.receive(frame) + rx.flush()] == [PAYLOAD]
    np.testing.assert_allclose(dsp.Transmitter(w).transmit(PAYLOAD), frame, atol=2 / FULL_SCALE)


def test_a_channel_report():
    data = (DATA / "channel-report.bin").read_bytes()
    report = dsp.ChannelReport.from_bytes(data)
    np.testing.assert_allclose(report.taps, REPORT["taps"], atol=1e-4)
    assert (report.noise_var, report.sequence) == (REPORT["noise_var"], REPORT["sequence"])
    assert dsp.ChannelReport(**REPORT).to_bytes() == data


def test_a_recording_of_a_transfer(tmp_path):
    with radio.RecordingReader(DATA / "transfer.sigmf") as reader:
        assert reader.waveform == Waveform.preset("wlan", fec="conv-3/4")
        assert reader.sample_rate == 5e6
    summary = sefdm_json("rx", "--in", DATA / "transfer.sigmf", "--out", tmp_path / "file")
    assert (summary["packets"], summary["expected"], summary["complete"]) == (3, 3, True)
    assert (tmp_path / "file").read_bytes() == FILE


def migrated(fields):
    """Version 1 of sweep results called the one-pilot estimate "estimated"."""
    return fields | {"csi": "one-pilot"} if fields["csi"] == "estimated" else fields


def test_sweep_results_load_and_convert(tmp_path):
    stored = json.loads((DATA / "sweep.json").read_text())
    results = sim.Results.load(DATA / "sweep.json")
    assert stored["parameters"].items() <= results.parameters.items()
    for old, curve in zip(stored["curves"], results.curves, strict=True):
        assert old["label"] == curve.label
        assert migrated(old["parameters"]).items() <= curve.parameters.items()
        assert old["extra"].items() <= curve.extra.items()
        assert {name: (t["x"], t["y"]) for name, t in old["traces"].items()} == curve.traces

    sefdm("ber", "--load", DATA / "sweep.json", "--out", tmp_path / "sweep.csv")
    with open(DATA / "sweep.csv") as old, open(tmp_path / "sweep.csv") as new:
        rows = list(zip(csv.DictReader(old), csv.DictReader(new), strict=True))
    assert len(rows) == 4
    for old, new in rows:
        assert old.keys() <= new.keys()
        derived = {"ci95_low", "ci95_high", "version"}  # worked out on loading, and not data
        assert {key for key in old if migrated(old)[key] != new[key]} <= derived
