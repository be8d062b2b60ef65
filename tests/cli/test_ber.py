# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import signal
import subprocess
import time

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, sim
from gnuradio.sefdm.cli._values import parse_numbers
from support.command import SEFDM, sefdm, sefdm_json


def test_lists_make_curves_and_the_files_match_the_json(tmp_path):
    out, image = tmp_path / "my résults.csv", tmp_path / "plot.png"
    rows = sefdm_json(
        *["ber", "--alpha", "1,0.7", "--ebn0", "0:2:4", "--csi", "Estimated", "--max-bits", "1e5"],
        *["--papr", "--spectrum", "--out", out, "--plot", image],
    )
    assert [(r["alpha"], r["ebn0_db"]) for r in rows] == [
        (a, x) for a in (1, 0.7) for x in (0, 2, 4)
    ]
    for row in rows:
        assert row["ci95"][0] < row["ber"] == row["errors"] / row["bits"] < row["ci95"][1]
        assert row["mse"] > 0 and 6 < row["papr_db"] < 12 and row["out_of_band_db"] < -10
    with out.open(newline="") as file:
        assert [int(row["errors"]) for row in csv.DictReader(file)] == [r["errors"] for r in rows]
    assert image.read_bytes().startswith(b"\x89PNG")
    table = sefdm("ber", "--load", f"{out}.json").stdout
    assert "alpha 0.7" in table and f"{rows[-1]['ber']:.2e}" in table and "PAPR" in table


def test_loading_twice_overlays(tmp_path):
    for name, alpha in (("a", 1), ("b", 0.7)):
        sim.sweep(Waveform(alpha=alpha), 4, out=tmp_path / f"{name}.json")
    rows = sefdm_json(
        "ber", "--load", "a.json", "--load", "b.json", "--plot", "p.svg", cwd=tmp_path
    )
    assert [(row["label"][:2], row["alpha"]) for row in rows] == [("a:", 1), ("b:", 0.7)]


MINE = """
import numpy as np
def zf(matrix, y, noise_var):
    if noise_var < 0.1:
        raise ValueError("too quiet")
    return np.linalg.solve(matrix, y.T).T
"""


def test_a_detector_and_a_channel_from_files(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "my room.csv").write_text("re,im\n1,0\n0,0.5\n")
    args = ["ber", "--detector", "zf,mine.py:zf", "--channel", "my room.csv", "--ebn0", "4,8"]
    result = subprocess.run([*SEFDM, *args, "--json"], cwd=tmp_path, capture_output=True, text=True)
    ours, _, mine, unfinished = json.loads(result.stdout)
    (expected,) = sim.sweep(sim.Link(detector="zf", channel=[1, 0.5j]), 4).rows()
    assert ours["errors"] == mine["errors"] == expected["errors"] and not unfinished["complete"]
    assert ours["label"] != mine["label"]
    assert result.returncode == 2 and 'mine.py", line 5, in zf' in result.stderr
    assert "sweep.py" not in result.stderr


def test_whole_packets_take_the_link_s_flags():
    flags = ["--preset", "wlan", "--fec", "ldpc-1/2", "--alpha", "1", "--dc-gap", "2", "--shaped"]
    rows = sefdm_json("ber", *flags, "--leak", "-20", "--snr", "-4,8", "--max-packets", "8")
    assert [(r["snr_db"], r["per"], r["leak_db"]) for r in rows] == [(-4, 1, -20), (8, 0, -20)]


def test_an_exit_chart(tmp_path):
    flags = ["--preset", "wlan-half", "--exit-chart", "--ebn0", "1,5", "--plot", tmp_path / "p.png"]
    assert [row["converges"] for row in sefdm_json("ber", *flags)] == [False, True]
    assert (tmp_path / "p.png").exists()


def has_reached_the_second_point(path):
    first, second = sim.Results.load(path).curves[0].points
    return first.complete and second.tally.bits


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_resumes(tmp_path, how):
    out = tmp_path / "r.json"
    args = ["ber", "--alpha", "1", "--ebn0", "0,30", "--out", str(out), "--max-bits", "1e12"]
    with subprocess.Popen(
        [*SEFDM, *args, "--workers", "1"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            while not (out.exists() and has_reached_the_second_point(out)):
                assert process.poll() is None
                time.sleep(0.05)
            process.send_signal(how)
            table, message = process.communicate(timeout=60)
        finally:
            process.kill()
    if how == signal.SIGINT:
        assert process.returncode == 130 and "unfinished" in table and "resumes" in message
    done, cut = sim.Results.load(out).curves[0].points
    assert [done] == sim.sweep(Waveform(alpha=1), 0).curves[0].points
    assert cut.tally.bits > 0 and not cut.complete


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["--ebn0", "0:0:10"], "never ends"),
        (["--max-bits", "1e30"], "max_bits"),
        (["--timing-offset", "-9:9", "--delay-spread", "0:1e-9:99e-9"], "1900 curves"),
        (["--detector", "magic"], "detector is 'magic'"),
        (["--out", "no/such/folder/r.json"], "no/such/folder/r.json"),
        (["--plot", "r.docx"], "plot is"),
        (["--ebn0", "0:10:2"], "0:2:10"),
        (["--snr", "5", "--ebn0", "5"], "--snr takes no --ebn0"),
        (["--detector", "mine.py:detect"], "mine.py does not exist"),
    ],
)
def test_bad_usage_is_refused(args, cause, tmp_path):
    result = sefdm("ber", *args, "--json", status=2, cwd=tmp_path)
    assert cause in result.stderr and not result.stdout


def test_ranges():
    assert parse_numbers("x", "0:2:5, -1,7:8") == [0, 2, 4, -1, 7, 8]
    assert parse_numbers("x", "0.3:-0.1:0") == [0.3, 0.2, 0.1, 0]
    for text in ("", "4,", "10:2:0", "0:1e-9:10", "0:1:inf", "1:2:3:4", "nan", "-1e308:1e308"):
        with pytest.raises(ValueError, match=r"^x (is|has)"):
            parse_numbers("x", text)


def test_a_range_of_alphas_on_a_declared_response(tmp_path):
    taps = [1, 0, 0.5j]
    np.save(tmp_path / "csi.npy", np.fft.fft(taps, 128))
    flags = ["--channel", "csi.npy", "--channel-kind", "fft", "--ebn0", "4", "--json"]
    result = sefdm("ber", "--alpha", "0.6:0.2:1", *flags, cwd=tmp_path)
    assert result.stderr.count("read 1 frequency response") == 1
    links = [sim.Link(Waveform(alpha=alpha), channel=taps) for alpha in (0.6, 0.8, 1)]
    wanted = [row["ber"] for row in sim.sweep(links, 4).rows()]
    assert [row["ber"] for row in json.loads(result.stdout)] == pytest.approx(wanted, rel=0.02)
