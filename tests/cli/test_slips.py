# SPDX-License-Identifier: GPL-3.0-or-later
"""A slip at the command line is named, and costs the user neither results nor time."""

import bz2
import re
import signal
import subprocess

import numpy as np
import pytest
from gnuradio.sefdm import radio, sim
from gnuradio.sefdm.cli._values import parse_number
from support.command import SEFDM, sefdm, sefdm_json
from support.sockets import running

QUICK = ["ber", "--ebn0", "0", "--workers", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "flags", [[*QUICK, "--out"], ["ber", "--load"], ["measure", "--out"]], ids=str
)
def test_a_plot_never_replaces_the_results(flags, tmp_path):
    sim.Results().save("run")
    before = (tmp_path / "run").read_bytes()
    assert "both the results and" in sefdm(*flags, "run", "--plot", "./run", status=2).stderr
    assert (tmp_path / "run").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "cause"), [("--plot .", "is a folder"), ("--plot a.png --panels papr", "--papr")]
)
def test_a_plot_that_cannot_be_made_is_refused_before_the_sweep(flags, cause):
    result = sefdm(*QUICK, *flags.split(), status=2)
    assert cause in result.stderr
    assert not result.stdout


def test_load_names_the_flags_that_it_ignores():
    sim.Results().save("run.json")
    assert "--spectrum has no effect" in sefdm("ber", "--load", "run.json", "--spectrum").stderr


def test_flags_that_no_curve_uses_are_named():
    unused = {"max-nodes": 99, "iterations": 2, "delay-spread": 1e-7, "alignment": "fft"}
    flags = [word for name, value in unused.items() for word in (f"--{name}", value)]
    said = sefdm(*QUICK, *flags, "--charge-guard", "--guard", "cp,zp").stderr
    assert re.findall(r"--([\w-]+) has no effect", said) == list(unused)


def test_measure_leaves_earlier_results_alone(tmp_path):
    (tmp_path / "m.json").write_text("precious")
    assert "--overwrite" in sefdm("measure", "--out", "m.json", status=2).stderr
    assert (tmp_path / "m.json").read_text() == "precious"


def test_a_sweep_that_cannot_be_saved_is_still_shown(tmp_path):
    (tmp_path / "results").mkdir()
    code = "import shutil\ndef f(matrix, y, v):\n shutil.rmtree('results', True)\n return y"
    (tmp_path / "mine.py").write_text(code)
    flags = ["--detector", "mine.py:f", "--out", "results/r.json"]
    assert sefdm_json(*QUICK, *flags, status=2)[0]["bits"]


@pytest.mark.parametrize("text", ["5m", "5 min"])
def test_minutes_are_not_taken_for_milliseconds(text):
    with pytest.raises(ValueError, match="5ms for milliseconds, or 300 for minutes"):
        parse_number("timeout", text)


def test_what_a_detector_prints_stays_out_of_the_json(tmp_path):
    (tmp_path / "mine.py").write_text("print(1)\ndef f(matrix, y, v):\n    print(2)\n    return y")
    assert len(sefdm_json(*QUICK, "--detector", "mine.py:f")) == 1


def test_a_detectors_file_that_exits_is_an_error(tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit")
    done = subprocess.run([*SEFDM, *QUICK, "--detector", "mine.py:f"], capture_output=True)
    assert done.returncode == 2
    assert b"importing mine.py failed" in done.stderr


@pytest.mark.parametrize("workers", [1, 2])
def test_a_detector_that_never_returns_can_be_stopped(tmp_path, workers):
    code = "def f(matrix, y, v):\n print(end='in\\n')\n while True: y @ matrix"
    (tmp_path / "mine.py").write_text(code)
    flags = ["--detector", "mine.py:f", "--workers", workers]
    with running(*SEFDM, *QUICK, *flags, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"in\n"
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 130


def test_a_damaged_bzip2_recording_is_read_as_far_as_it_goes(tmp_path):
    samples = np.random.default_rng(0).normal(0, 0.1, 1 << 16).astype(np.float32)
    packed = bytearray(bz2.compress(samples.tobytes(), 1))
    packed[-1000] ^= 0xFF
    (tmp_path / "r.cf32.bz2").write_bytes(packed)
    with radio.RecordingReader("r.cf32.bz2") as recording:
        assert sum(piece.size for piece in recording) > samples.size / 4
        assert recording.ends_early
        assert "damaged" in recording.notes[0]
