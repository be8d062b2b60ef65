# SPDX-License-Identifier: GPL-3.0-or-later
"""What each release stored opens whole. pin.py says how the newest one's files were made."""

import csv
import json

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, radio, sim
from release.pin import DATA, FULL_SCALE, REPORT, file, payload
from support.command import sefdm, sefdm_json

from benchmarks.release.common import RELEASES


def stored_frames():
    for release in RELEASES:
        with np.load(DATA / release / "frames.npz") as stored:
            for fields, iq in stored.items():
                yield release, Waveform.from_dict(json.loads(fields)), iq


@pytest.mark.parametrize(("release", "w", "iq"), list(stored_frames()))
def test_frames_are_received_and_still_sent_alike(release, w, iq):
    frame = (iq / FULL_SCALE).astype(np.float32).view(np.complex64)
    rx, sent = dsp.Receiver(w), payload(release)
    assert [packet.payload for packet in rx.receive(frame) + rx.flush()] == [sent]
    np.testing.assert_allclose(dsp.Transmitter(w).transmit(sent), frame, atol=2 / FULL_SCALE)


@pytest.mark.parametrize("release", RELEASES)
def test_a_channel_report(release):
    data = (DATA / release / "channel-report.bin").read_bytes()
    report = dsp.ChannelReport.from_bytes(data)
    np.testing.assert_allclose(report.taps, REPORT["taps"], atol=1e-4)
    assert (report.noise_var, report.sequence) == (REPORT["noise_var"], REPORT["sequence"])
    assert dsp.ChannelReport(**REPORT).to_bytes() == data


@pytest.mark.parametrize(
    ("release", "name", "w"),
    [
        ("0.1.0", "transfer.sigmf", Waveform.preset("wlan", fec="conv-3/4")),
        ("0.2.0", "transfer.sigmf", Waveform.preset("wlan", fec="ldpc-3/4")),
        ("0.2.0", "transfer.wav", None),
    ],
)
def test_a_recording_of_a_transfer(release, name, w, tmp_path):
    with radio.RecordingReader(DATA / release / name) as reader:
        assert reader.waveform == w
        assert reader.sample_rate == 5e6
    flags = [] if w else ["--preset", "wlan"]
    summary = sefdm_json("rx", "--in", DATA / release / name, "--out", tmp_path / "file", *flags)
    assert (summary["packets"], summary["expected"], summary["complete"]) == (3, 3, True)
    assert (tmp_path / "file").read_bytes() == file(release)


@pytest.mark.parametrize(
    ("release", "name", "points"),
    [("0.1.0", "sweep", 4), ("0.2.0", "sweep", 4), ("0.2.0", "packets", 2)],
)
def test_sweep_results_load_and_convert(release, name, points, tmp_path):
    def migrated(fields):
        """The first release called the one-pilot estimate "estimated"."""
        renamed = release == "0.1.0" and fields["csi"] == "estimated"
        return fields | {"csi": "one-pilot"} if renamed else fields

    path = DATA / release / f"{name}.json"
    stored = json.loads(path.read_text())
    results = sim.Results.load(path)
    assert stored["parameters"].items() <= results.parameters.items()
    for old, curve in zip(stored["curves"], results.curves, strict=True):
        assert old["label"] == curve.label
        assert migrated(old["parameters"]).items() <= curve.parameters.items()
        assert old["extra"].items() <= curve.extra.items()
        assert {name: (t["x"], t["y"]) for name, t in old["traces"].items()} == curve.traces

    sefdm("ber", "--load", path, "--out", tmp_path / "sweep.csv")
    with open(path.with_suffix(".csv")) as old, open(tmp_path / "sweep.csv") as new:
        rows = list(zip(csv.DictReader(old), csv.DictReader(new), strict=True))
    assert len(rows) == points
    for old, new in rows:
        assert old.keys() <= new.keys()
        # These are worked out on loading, and SciPy's versions differ in their last digits.
        derived = {"ci95_low", "ci95_high", "per_ci95_low", "per_ci95_high", "version"}
        assert {key for key in old if migrated(old)[key] != new[key]} <= derived
