# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm link`. Nothing here needs the host to keep up with real time."""

import os
import random
import subprocess

import pytest
from support.command import SEFDM, sefdm, sefdm_json
from support.netns import isolated, run_isolated
from support.sockets import running

WLAN = ["--preset", "wlan", "--sample-rate", "500k"]


def test_a_simulation_follows_the_fading_and_draws_it(tmp_path):
    plot = tmp_path / "link.png"
    result = sefdm_json("link", "--simulate", "--duration", 1, "--doppler", 2, "--plot", plot)
    history = sorted((p for p in result["history"] if p["up"]), key=lambda p: p["snr_db"])
    weak, strong = (sum(p["goodput_bps"] for p in part) for part in (history[:10], history[-10:]))
    assert history[-1]["snr_db"] > history[0]["snr_db"] + 6
    assert strong > 1.3 * weak
    assert len({(point["modulation"], point["fec"]) for point in history}) > 2
    assert plot.read_bytes().startswith(b"\x89PNG")


def pipe_both_ways(folder, flags, wrap=list):
    data = [random.Random(side).randbytes(size) for side, size in enumerate((40_000, 300))]

    def end(side):
        (folder / f"in-{side}").write_bytes(data[side])
        command = wrap([*SEFDM, "link", *WLAN, "--address", str(side + 1), *flags(side)])
        files = {"stdin": open(folder / f"in-{side}"), "stdout": open(folder / f"out-{side}", "w")}  # noqa: SIM115
        with files["stdin"], files["stdout"]:
            return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **files)

    ends = [end(0), end(1)]
    try:
        for side, process in enumerate(ends):
            notes = process.communicate(timeout=200)[1]
            assert process.returncode == 0, notes
            assert f"Received  {len(data[1 - side])} bytes" in notes
            assert (folder / f"out-{side}").read_bytes() == data[1 - side]
    finally:
        for process in ends:
            process.kill()


def sockets(folder, side):
    return ["--zmq-out", f"ipc://{folder}/{side}", "--zmq-in", f"ipc://{folder}/{1 - side}"]


def test_two_pipes_cross_with_no_radio(tmp_path):
    pipe_both_ways(tmp_path, lambda side: sockets(tmp_path, side))


def two_frequencies(side):
    return ["--freq", f"2.0{side}G", "--rx-freq", f"2.0{1 - side}G"]


@pytest.mark.parametrize("kind", ["half-duplex", "soapy"])
def test_two_pipes_cross_on_software_radios(tmp_path, kind):
    def flags(side):
        device = f"type=sefdm-sim,air={tmp_path}/air,seed={side + 1}"
        if kind == "soapy":
            return ["--soapy", f"driver=uhd,{device},send_buff_size=40000", *two_frequencies(side)]
        return ["--usrp", device, "--freq", "2G", "--half-duplex"]

    pipe_both_ways(tmp_path, flags, wrap=isolated)


@pytest.mark.skipif(not os.access("/dev/net/tun", os.R_OK | os.W_OK), reason="needs /dev/net/tun")
def test_ping_crosses_a_tunnel_whose_far_end_restarts(tmp_path):
    def command(side):
        radio = ["--usrp", f"type=sefdm-sim,air={tmp_path}/air", *two_frequencies(side)]
        tun = ["--tun", "sefdm0", "--tun-address", f"192.0.2.{side + 1}/24", "--json"]
        return [*SEFDM, "link", *WLAN, "--address", str(side + 1), *radio, *tun]

    code = f"""
        import json
        from subprocess import PIPE, run
        from support.sockets import running

        with running(*{command(0)}, stdout=PIPE, stderr=PIPE, text=True) as near:
            for _ in range(2):
                with running("unshare", "-n", *{command(1)}, stderr=PIPE, text=True) as far:
                    assert any(line.startswith("sefdm: up") for line in far.stderr)
                    run("ping -n -c 2 -i 0.2 -w 100 -s 1400 192.0.2.2".split(), check=True)
            near.terminate()
            result = json.loads(near.communicate()[0]), near.returncode
    """
    stats, status = run_isolated(code, tmp_path)
    assert (stats["restarts"], status) == (1, 0)
    assert stats["received_bytes"] >= 4 * 1428


def test_an_end_with_the_wrong_peer_says_whom_it_hears(tmp_path):
    def end(side, *flags):
        command = [*SEFDM, "link", *sockets(tmp_path, side), *flags]
        return running(*command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    with end(0) as near, end(1, "--address", "7"):
        assert any("station 7 is heard calling station 1" in line for line in near.stderr)
        near.terminate()
        assert "No link" in near.communicate()[1]
        assert near.returncode == 1


USRP = "--usrp type=sefdm-sim --freq 2G"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "exactly one of"),
        (USRP, "--rx-freq, or use --half-duplex"),
        (f"{USRP} --rx-freq 2G", "apart"),
        (f"{USRP} --half-duplex --peer 1", "must differ"),
        (f"{USRP} --half-duplex --tun x --tun-address 192.0.2.1", "192.0.2.1/24"),
        ("--soapy driver=hackrf --freq 2G --rx-freq 2.1G", "HackRF"),
        ("--simulate --tun x", "--tun applies only"),
    ],
)
def test_a_bad_command_names_its_fault(flags, words):
    assert words in sefdm("link", *flags.split(), status=2, wrap=isolated).stderr
