# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on the software USRP, with its default impairments."""

import json
import random
import subprocess

import pytest
from gnuradio.sefdm import sim
from support.command import SEFDM
from support.netns import isolated, run_isolated
from support.radios import cross

SIM = "type=sefdm-sim"


def command(folder, *arguments, status=0):
    result = subprocess.run(
        isolated([*SEFDM, *arguments]), cwd=folder, capture_output=True, text=True, timeout=250
    )
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


def test_a_megabyte_crosses_byte_for_byte(tmp_path):
    data = random.Random(1).randbytes(1 << 20)
    harsh = f"{SIM},cfo=4000,ppm=20,dc=0.02,startup_us=50,loss=90,echoes=2:-8:60/5:-14:200"
    sent, got, _ = cross(tmp_path, data, ["--usrp", harsh], ["--usrp", harsh])
    assert (tmp_path / "out").read_bytes() == data
    assert sent["stream_rate"] == got["stream_rate"] == 1.92e6
    assert (got["packets"], got["overflows"]) == (sent["packets"], 0)
    assert got["cfo_hz"] == pytest.approx(4000, abs=50)


def test_an_overflow_costs_only_the_frames_that_it_touches(tmp_path):
    (tmp_path / "in").write_bytes(data := random.Random(2).randbytes(20_000))
    code = """
        import contextlib, time
        import numpy as np
        from gnuradio.sefdm import Waveform
        from gnuradio.sefdm.radio import UsrpSettings, transfer
        from gnuradio.sefdm.radio.transfer import Assembler
        from gnuradio.sefdm.radio.diagnosis import Witness
        from gnuradio.sefdm.radio.stream import Draft
        from gnuradio.sefdm.radio.stream import BurstMaker, Listener
        from support.bench import bench

        w, rate = Waveform(), 1.92e6
        maker, listener = BurstMaker(w, rate), Listener(w, rate)
        bursts = [maker.make(piece.to_bytes()) for piece in transfer.split(open("in", "rb"), 1000)]
        size, lead = bursts[0].size, 4_000_000
        # From the middle of frame 5 to the middle of frame 6.
        device = f"type=sefdm-sim,overflow_at={lead + 11 * size // 2},overflow_len={size}"
        with bench(UsrpSettings(device, 2e9), rate=rate) as (sink, source):
            first = next(piece for piece in source if piece.size)
            sink.submit(np.concatenate(bursts), source.time_s + (lead - first.size) / rate)
            assembler = Assembler(Draft("out"))
            options = {"rate": rate, "timeout_s": 10, "reports": None, "recorder": None}
            transfer.receive(source, listener, assembler, Witness(), **options)
        assembler.finish(0)
        missing = [i for gap in assembler.result.missing() for i in gap]
        cut = listener.receiver.counters["truncated"]
        result = [missing, source.facts()["lost_samples"] - size, cut]
    """
    assert run_isolated(code, tmp_path) == [[5, 6], 0, 1]
    assert (tmp_path / "out.partial").read_bytes() == data[:5000] + bytes(2000) + data[7000:]


def test_rx_reports_overflows_and_what_they_cost(tmp_path):
    data = random.Random(3).randbytes(30_000)
    rx = ["--usrp", f"{SIM},overflow_every=500000,overflow_len=2000", "--timeout", "15"]
    _, got, notes = cross(tmp_path, data, ["--usrp", SIM], rx, status=1)
    assert 1 <= len(got["missing"]) <= 2 * min(got["overflows"], 4)
    assert got["packets"] + len(got["missing"]) == 30
    assert "the host fell behind the radio" in notes
    assert f"counted from 0: {got['missing'][0]}" in notes
    assert not (tmp_path / "out").exists()


def test_coerced_rates_are_resampled(tmp_path):
    data = random.Random(4).randbytes(3000)
    x310 = f"{SIM},master_clock_rate=200e6"
    tx = ["--usrp", x310, "--lo-offset", "3e6", "--antenna", "tx/rx", "--gain", "35"]
    rx = ["--usrp", f"{SIM},master_clock_rate=100e6", "--stream-rate", "2.4e6"]
    sent, got, _ = cross(tmp_path, data, tx, [*rx, "--clock-source", "external"])
    assert (tmp_path / "out").read_bytes() == data
    assert [sent["stream_rate"], got["stream_rate"]] == pytest.approx([200e6 / 104, 100e6 / 42])
    assert sent["tx_gain_db"] == 35


def test_timed_bursts_keep_their_interval(tmp_path):
    (tmp_path / "in").write_bytes(bytes(30))
    tx = ["tx", "--in", "in", "--usrp", SIM, "--freq", "2e9", "--payload-len", "10"]
    code = f"""
        from gnuradio.sefdm import Waveform
        from gnuradio.sefdm.radio import UsrpSettings
        from gnuradio.sefdm.radio.stream import Listener
        from gnuradio.sefdm.radio.devices import UsrpSource
        from support.sockets import running

        listener, result = Listener(Waveform(), 1.92e6), []
        command = {[*SEFDM, *tx, "--interval", "0.25"]}
        settings = UsrpSettings("{SIM},ppm=0", 2e9)
        with UsrpSource(settings, 1.92e6) as source, running(*command) as tx:
            for piece in source:
                result += [packet.index for packet in listener.hear(piece)]
                if len(result) == 3 or tx.poll():
                    break
    """
    starts = run_isolated(code, tmp_path)
    assert [start - starts[0] for start in starts] == pytest.approx([0, 480_000, 960_000], abs=1)


def test_transmitting_needs_a_frequency_and_a_rate_that_will_do(tmp_path):
    (tmp_path / "in").touch()
    assert "--freq" in command(tmp_path, "tx", "--in", "in", "--usrp", SIM, status=2).stderr
    slow = ["--usrp", f"{SIM},master_clock_rate=1e5", "--freq", "2e9"]
    assert "master_clock_rate" in command(tmp_path, "tx", "--in", "in", *slow, status=2).stderr


def test_full_duplex_closes_the_alignment_loop(tmp_path):
    code = """
        from gnuradio.sefdm import Waveform
        from gnuradio.sefdm.radio import UsrpSettings, usrp_loopback

        # The default phase noise costs uncoded 64-QAM about one frame in 600, and
        # the host's timing decides which part of that noise a burst meets.
        w = Waveform.preset("cp-free-ofdm")
        r = usrp_loopback(w, UsrpSettings("type=sefdm-sim,phase_noise=0", 2e9), 40, 500)
        result = [r.sent, r.delivered, r.aligned, r.bits, r.bit_errors]
    """
    assert run_isolated(code, tmp_path) == [40, 40, 39, 40 * 4000, 0]


def test_measure_follows_the_closed_form_and_counts_failed_frames(tmp_path):
    flags = ["--usrp", f"{SIM},echoes=none,loss=77", "--freq", "2e9", "--tx-gain", "2,12"]
    flags += ["--alpha", "0.8", "--packets", 60, "--receiver", "joint"]
    result = command(tmp_path, "measure", *flags, "--out", "m.json", "--plot", "m.png", "--json")
    saved = sim.Results.load(tmp_path / "m.json")
    assert json.loads(result.stdout) == saved.rows()
    assert [c.label for c in saved.curves] == [
        "CP-OFDM",
        "CP-SEFDM, alpha 0.8",
        "ZP-SEFDM, alpha 0.8",
    ]
    for curve in saved.curves:
        weak, strong = curve.points
        assert [weak.level_db, strong.level_db] == pytest.approx([-2, 8], abs=1)
        assert weak.tally.bits == strong.tally.bits == 60 * 800
        assert weak.extra["delivered"] < 30
        assert strong.ber == 0
    # QPSK's Eb/N0 is the SNR times Q / 2N. Estimating the channel may cost up to 2 dB.
    weak = saved.curves[0].points[0]
    best, worst = sim.theory_ber("qpsk", [weak.level_db + 7.27 + 0.5, weak.level_db + 7.27 - 2])
    assert best < weak.extra["ber_heard"] < worst
    assert (tmp_path / "m.png").stat().st_size > 5000
