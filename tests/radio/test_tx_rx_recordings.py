# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm tx` and `sefdm rx` through recordings and pipes."""

import json
import os
import random
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp
from scipy import signal
from support.command import SEFDM, sefdm, sefdm_json

DATA = random.Random(1).randbytes(1000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in é.bin").write_bytes(DATA)
    return tmp_path


def record(name, *flags):
    return sefdm_json("tx", "--in", "in é.bin", "--out", name, "--payload-len", 100, *flags)


@pytest.mark.parametrize("preset", Waveform.presets())
def test_a_recording_needs_no_flags(folder, preset):
    sent = record("my rec", "--preset", preset)
    got = sefdm_json("rx", "--in", "my rec", "--out", "out")
    assert (folder / "out").read_bytes() == DATA
    assert (sent["packets"], got["packets"], got["missing"], got["complete"]) == (10, 10, [], True)
    assert got["waveform"] == Waveform.preset(preset).to_dict()


def test_damage_and_truncation_are_named_and_the_old_output_survives(folder):
    burst = record("r")["samples"] // 10
    samples = np.fromfile("r.sigmf-data", np.complex64)
    samples[:burst] = 0
    samples[4 * burst + 3000 : 4 * burst + 4000] = np.nan
    samples[: 8 * burst + 4000].tofile("r.sigmf-data")
    (folder / "out").write_bytes(b"precious")
    result = sefdm("rx", "--in", "r.sigmf-data", "--out", "out", "--json", status=1)
    got = json.loads(result.stdout)
    assert (got["missing"], got["complete"], got["truncated"]) == ([0, 4, 8, 9], False, True)
    assert "0, 4, 8-9" in result.stderr
    assert "is truncated" in result.stderr
    assert (folder / "out").read_bytes() == b"precious"
    assert (folder / "out.partial").read_bytes()[500:] == DATA[500:800]


@pytest.mark.parametrize("data", [b"", DATA], ids=len)
def test_pipes_all_the_way(data):
    def through(data, *arguments):
        command = [*SEFDM, *arguments, "--in", "-", "--out", "-", "--format", "sc16"]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    assert through(through(data, "tx"), "rx") == data


def test_a_foreign_recording_at_another_rate(folder):
    record("r.cf32")
    samples = signal.resample_poly(np.fromfile("r.cf32", np.complex64), 5, 4)
    np.rint(samples.view(np.float32) * 20_000).astype(">i2").tofile("x.sigmf-data")
    meta = {"global": {"core:datatype": "ci16_be", "core:sample_rate": 2_400_000}}
    (folder / "x.sigmf-meta").write_text(json.dumps(meta, indent=1), "utf-8-sig", newline="\r\n")
    got = sefdm_json("rx", "--in", "x", "--out", "out", "--record", "copy", "--modulation", "QPSK")
    assert (folder / "out").read_bytes() == DATA
    assert got["stream_rate"] == 2.4e6
    assert sefdm_json("rx", "--in", "copy")["complete"]


def test_a_repeat_fills_gaps_and_a_second_transfer_is_kept_apart(folder):
    burst = record("a.cf32", "--repeat", 2)["samples"] // 20
    (folder / "in é.bin").write_bytes(b"second")
    record("b.cf32")
    first = np.fromfile("a.cf32", np.complex64)
    first[: 3 * burst] = first[15 * burst :] = 0
    np.concatenate([first, np.fromfile("b.cf32", np.complex64)]).tofile("both.cf32")
    got = sefdm_json("rx", "--in", "both.cf32", "--out", "out")
    assert (got["packets"], got["duplicates"], got["transfers"]) == (10, 2, 2)
    assert (folder / "out").read_bytes() == DATA
    sefdm("rx", "--in", "both.cf32", "--out", "out", "--transfer", 2)
    assert (folder / "out").read_bytes() == b"second"


def test_plain_packets_from_the_python_transmitter(folder):
    transmitter = dsp.Transmitter(Waveform())
    frames = [transmitter.transmit(word) for word in (b"one ", b"two ", b"three")]
    np.concatenate(frames).tofile("capture.dat")
    got = sefdm_json("rx", "--in", "capture.dat", "--out", "out")
    assert (folder / "out").read_bytes() == b"one two three"
    assert got["complete"] is None
    np.concatenate(frames[::2]).tofile("capture.dat")
    assert sefdm_json("rx", "--in", "capture.dat", status=1)["missing"] == [1]


def test_plain_packets_cut_between_frames_are_not_passed_off_as_whole(folder):
    burst = record("r", "--plain")["samples"] // 10
    os.truncate("r.sigmf-data", 8 * 7 * burst)
    assert sefdm_json("rx", "--in", "r", "--out", "out", status=1)["missing"] == [7]
    assert (folder / "out.partial").read_bytes() == DATA[:700]


def test_a_name_that_is_a_file_and_a_recording_is_ambiguous(folder):
    record("cap.dat")
    dsp.Transmitter(Waveform()).transmit(b"bare").tofile("cap.dat")
    assert "cap.dat.sigmf-meta" in sefdm("rx", "--in", "cap.dat", status=2).stderr
    assert sefdm("rx", "--in", "cap.dat", "--format", "cf32", "--out", "-").stdout == "bare"


@pytest.mark.parametrize("dtype", ["<c16", ">c8"])
def test_bare_samples_as_numpy_writes_them(dtype):
    dsp.Transmitter(Waveform()).transmit(b"bare").astype(dtype).tofile("cap.dat")
    assert sefdm("rx", "--in", "cap.dat", "--out", "-").stdout == "bare"


def test_an_empty_recording_says_so_and_writes_nothing(folder):
    (folder / "empty.cf32").touch()
    assert "no samples" in sefdm("rx", "--in", "empty.cf32", "--out", "out", status=1).stderr
    assert sorted(os.listdir()) == ["empty.cf32", "in é.bin"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx --in r.cf32", "exactly one of --out, --usrp, --soapy, --zmq"),
        ("tx --in r.cf32 --out r.cf32", "also the input"),
        ("tx --in r.cf32 --out x --gain 3", "--gain applies only with --usrp"),
        ("tx --in r.cf32 --out no/x", "no/x"),
        ("tx --in r.cf32 --zmq nowhere", "ZeroMQ address"),
        ("rx --in r.cf32 --out r.cf32", "also the input"),
        ("rx --in r.cf32 --out k.cf32 --record ./k.cf32", "both --out and --record"),
        ("rx --in r.cf32 --out new/", "is a folder"),
        ("tx --in r.cf32 --out new/", "is a folder"),
        ("rx --in r.cf32 --stream-rate 1e5", "too low"),
    ],
)
def test_bad_usage_costs_nothing(folder, arguments, cause):
    (folder / "r.cf32").write_bytes(DATA)
    assert cause in sefdm(*arguments.split(), status=2).stderr
    assert (folder / "r.cf32").read_bytes() == DATA
    assert len(os.listdir()) == 2


def test_memory_is_flat_at_ten_times_the_length(folder):
    def peak_mb(*arguments):
        # VmHWM, because a child's ru_maxrss starts from its parent's.
        program = """import atexit; from gnuradio.sefdm.cli import main
atexit.register(lambda: print(open("/proc/self/status").read())); main()"""
        status = subprocess.check_output([sys.executable, "-c", program, *arguments], text=True)
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024

    peaks = []
    for size in (20_000, 200_000):  # 9 and 90 MB of samples
        (folder / "big").write_bytes(random.Random(2).randbytes(size))
        peaks.append([peak_mb("tx", "--in", "big", "--out", "r"), peak_mb("rx", "--in", "r")])
    os.unlink("r.sigmf-data")
    assert np.all(np.diff(peaks, axis=0) < 10), peaks


def test_rx_learns_the_pilot_spacing_and_can_leave_interference_in(folder):
    record("r.cf32", "--preset", "wlan", "--pilot-spacing", 24)
    x = np.pad(np.fromfile("r.cf32", np.complex64), (30_000, 0))
    noise = np.random.default_rng(0).normal(size=(x.size, 2)) @ [0.003, 0.003j]
    (x + noise + 0.7 * np.exp(0.37j * np.arange(x.size))).astype(np.complex64).tofile("r.cf32")
    flags = ["rx", "--in", "r.cf32", "--preset", "wlan"]
    assert sefdm_json(*flags, status=(0, 1))["waveform"]["pilot_spacing"] == 24
    notes = sefdm_json(*flags, "--no-reject-interference", status=1)["notes"]
    assert notes[-1] == "it decodes without --no-reject-interference"
