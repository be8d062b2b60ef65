# SPDX-License-Identifier: GPL-3.0-or-later
import json
import subprocess

import matplotlib.image
import pytest
from gnuradio.sefdm import Waveform, dsp
from support.command import SEFDM, sefdm, sefdm_json
from support.netns import isolated

PAPERS_CHANNEL = ("--channel", "tdl-d", "--delay-spread", 300e-9, "--k-factor", 7, "--doppler", 70)


def test_with_no_flags_everything_arrives():
    output = sefdm("loopback").stdout
    for part in ("100 of 100 packets", "SNR", "Goodput", "144.0 kHz (OFDM: 180.0 kHz"):
        assert part in output


def test_figures_agree_with_the_definitions_and_are_plotted(tmp_path):
    plot = tmp_path / "a plot.png"
    flags = ("--preset", "wlan", "--snr", 16, "--cfo", -20e3, "--payload-len", 200, "--plot", plot)
    result = sefdm_json("loopback", *flags)
    w = Waveform.preset("wlan")
    assert result["sent"] == result["delivered"] == 100
    assert result["snr_db"] == pytest.approx(16, abs=0.7)
    airtime_s = dsp.Transmitter(w, shaped=True).frame_len(200) / w.sample_rate
    assert result["goodput_bps"] == pytest.approx(1600 / airtime_s)
    assert result["occupied_90_hz"] == pytest.approx(0.9 * 48 * 5e6 / 80, rel=0.05)
    assert result["ofdm_occupied_90_hz"] == pytest.approx(0.9 * 48 * 5e6 / 64, rel=0.05)
    assert matplotlib.image.imread(plot).std() > 0.05


def test_a_dead_link_exits_1_with_strict_json():
    result = sefdm_json("loopback", "--snr", -30, "--packets", 5, status=1)
    assert (result["sent"], result["delivered"], result["snr_db"]) == (5, 0, None)


def test_a_seed_fixes_a_closed_loop_run():
    flags = ("loopback", "--preset", "nb-iot-30k", "--snr", 3, "--packets", 40, *PAPERS_CHANNEL)
    first, again, other = (sefdm_json(*flags, "--seed", seed, status=1) for seed in (0, 0, 1))
    assert first["aligned"] > 0
    assert first["snr_db"] == pytest.approx(again["snr_db"], abs=0.01)
    counts = [
        (run["delivered"], run["bit_errors"], run["aligned"]) for run in (first, again, other)
    ]
    assert counts[0] == counts[1] != counts[2]


@pytest.mark.parametrize("alpha", [0.9, 0.7])
def test_closed_loop_alignment_has_more_goodput_than_a_prefix(alpha):
    flags = ("loopback", "--preset", "nb-iot-30k", "--alpha", alpha, "--snr", 20, *PAPERS_CHANNEL)
    aligned, prefixed = (
        sefdm_json(*flags, "--guard", guard, "--packets", 200, status=(0, 1))
        for guard in ("as", "cp")
    )
    assert aligned["aligned"] == 199
    assert aligned["goodput_bps"] > prefixed["goodput_bps"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--alpha", "1.5"), "alpha is 1.5"),
        (("--subcarriers", "many"), "subcarriers is 'many'"),
        (("--payload-len", "4097"), "payload_len is 4097"),
        (("--packets", "0"), "packets is 0"),
        (("--snr", "nan"), "snr is nan"),
        (("--channel", "tdl-z"), "channel is 'tdl-z'"),
        (("--doppler", "70"), "fading channel"),
        (("--plot", "nowhere/plot.png"), "folder does not exist"),
        (("--usrp", "type=sefdm-sim", "--snr", "3"), "--snr applies only"),
        (("--colour",), "--colour"),
    ],
    ids=str,
)
def test_bad_input_exits_2_and_names_the_cause(flags, cause):
    result = sefdm("loopback", *flags, "--json", status=2)
    assert cause in result.stderr
    assert not result.stdout


def test_shaping_is_the_default_and_halves_the_occupied_band():
    shaped, bare = (sefdm_json("loopback", "--packets", 3, *f) for f in ([], ["--no-shaped"]))
    assert shaped["occupied_99_hz"] < 160e3 < 260e3 < bare["occupied_99_hz"]


def test_faults_reach_the_receiver_and_a_stream_rate_keeps_the_snr():
    link = ("loopback", "--packets", 10, "--snr", 10, "--no-shaped")
    assert sefdm_json(*link, "--stream-rate", "5M")["snr_db"] == pytest.approx(10, abs=0.7)
    for fault in (("--neighbour", 10, "--neighbour-offset", 0), ("--iq-imbalance", 0)):
        assert sefdm_json(*link, *fault, status=1)["delivered"] == 0


def test_one_usrp_in_full_duplex(tmp_path):
    flags = ["--usrp", "type=sefdm-sim", "--freq", "915e6", "--packets", "20", "--json"]
    command = isolated([*SEFDM, "loopback", *flags, "--plot", str(tmp_path / "plot.svg")])
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    assert result["sent"] == result["delivered"] == 20
    assert result["radio"]["freq_hz"] == 915e6
    assert result["goodput_bps"] == pytest.approx(
        800 * 1.92e6 / dsp.Transmitter(Waveform(), shaped=True).frame_len(100)
    )
    assert (tmp_path / "plot.svg").exists()
