# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` and `inspect` have received outlasts a full disk, a failing source and Ctrl-C."""

import json
import os
import random
import resource
import signal
import struct
import subprocess
import sys
from subprocess import PIPE

import numpy as np
import pytest
import soundfile
import zmq
from gnuradio.sefdm import Waveform, dsp
from gnuradio.sefdm.radio import RecordingReader, transfer
from gnuradio.sefdm.radio.diagnosis import Witness
from gnuradio.sefdm.radio.recordings import SampleType, wav_header
from gnuradio.sefdm.radio.stream import Listener
from support.command import SEFDM, sefdm
from support.sockets import running

W = Waveform.preset("wlan")
DATA = random.Random(1).randbytes(20_000)
PIECES = [transfer.Piece(7, k, 20, 1000 * k, DATA[1000 * k :][:1000]) for k in range(20)]
BURSTS = [np.pad(dsp.Transmitter(W).transmit(piece.to_bytes()), 300) for piece in PIECES]
SAMPLES = np.concatenate(BURSTS)
RX = ["rx", "--preset", "wlan", "--out", "out", "--json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SAMPLES.tofile("r.cf32")
    return tmp_path


def files_limited_to(size):
    """A write past this fails, as on a full disk."""
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


@pytest.mark.parametrize(
    ("name", "kept"), [("x.sigmf", "x.sigmf-data.partial"), ("x.wav", "x.wav.partial")]
)
def test_a_recording_that_fills_the_disk_is_kept_with_the_file(folder, name, kept):
    limit = files_limited_to(SAMPLES.nbytes // 2 + 8)
    result = sefdm(*RX, "--in", "r.cf32", "--record", name, status=2, **limit)
    assert kept in result.stderr and json.loads(result.stdout)["packets"] >= 10
    assert (folder / "out.partial").read_bytes()[:10_000] == DATA[:10_000]
    with RecordingReader(kept) as reader:
        samples = np.concatenate(list(reader))
    assert samples.size > 0.49 * SAMPLES.size and np.array_equal(samples, SAMPLES[: samples.size])


@pytest.mark.parametrize(("size", "flags"), [(8500, []), (19_990, []), (8500, ["--stream"])])
def test_a_file_that_fills_the_disk_is_kept_as_partial(folder, size, flags):
    sefdm(*RX, "--in", "r.cf32", *flags, status=2, **files_limited_to(size))
    assert (folder / "out.partial").read_bytes() == DATA[:size]
    assert not (folder / "out").exists()


def test_frames_that_are_under_way_when_the_source_fails_arrive():
    def source():
        yield SAMPLES[: 3 * BURSTS[0].size - 300]
        raise ConnectionError

    assembler, listener = transfer.Assembler(None), Listener(W, W.sample_rate, threads=2)
    options = {"rate": W.sample_rate, "timeout_s": 1, "reports": None, "recorder": None}
    with pytest.raises(ConnectionError):
        transfer.receive(source(), listener, assembler, Witness(), **options)
    assert assembler.result.packets == 3


def test_a_looped_recording_that_is_joined_half_way_arrives_whole(folder):
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger, socket.sndtimeo = 0, 60_000
        socket.bind(address := f"ipc://@sefdm-loop-{random.getrandbits(64)}")
        with running(*SEFDM, *RX, "--zmq", address, stdout=PIPE) as rx:
            for burst in BURSTS[8:] + BURSTS[:8]:
                socket.send(burst.tobytes())
            assert rx.wait(60) == 0
    assert (folder / "out").read_bytes() == DATA


def test_a_closed_terminal_costs_neither_the_file_nor_the_recording(folder):
    command = [*SEFDM, *RX, "--in", "-", "--format", "cf32", "--record", "x.wav"]
    terminal, line = os.openpty()
    not_under_nohup = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with running(*command, stdin=PIPE, stdout=line, stderr=line, **not_under_nohup) as rx:
        rx.stdin.write(np.concatenate(BURSTS[:-1]).tobytes())
        rx.stdin.flush()
        os.close(line), os.close(terminal)
        rx.send_signal(signal.SIGHUP)
        rx.wait(60)
    assert (folder / "out.partial").read_bytes()[:10_000] == DATA[:10_000]
    assert soundfile.info("x.wav").frames > SAMPLES.size // 2


def test_ctrl_c_ends_the_inspection_of_a_pipe_with_its_table_and_files(folder):
    command = [*SEFDM, "inspect", "-", "--preset", "wlan", "--format", "cf32", "--pcap", "p"]
    with running(*command, "--json", stdin=PIPE, stdout=PIPE) as process:
        process.stdin.write(SAMPLES.tobytes())  # which returns once nearly all has been read
        process.stdin.flush()
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
        assert len(json.load(process.stdout)["frames"]) >= 10
    assert DATA[:1000] in (folder / "p").read_bytes()


def test_a_file_that_inspect_cannot_write_does_not_cost_the_others(folder):
    flags = ["--preset", "wlan", "--pcap", "p", "--taps", "h.npy"]
    (folder / "p").symlink_to("/dev/full")
    BURSTS[0].tofile("r.cf32")
    assert "1 good of 1" in sefdm("inspect", "r.cf32", *flags, status=2).stdout
    assert len(np.load("h.npy")) == 1


@pytest.mark.parametrize(("count", "name"), [(2**29 - 10, "WAV"), (2**29 + 10, "RF64")])
def test_a_wav_past_4_gib_is_rf64(folder, count, name):
    with open("big.wav", "wb") as file:  # a hole stands in for the samples, and takes no room
        file.write(wav_header(SampleType.parse("cf32"), 5e6, count))
        file.seek(8 * (count - 1), 1)
        file.write(struct.pack("<ff", 0.5, -0.25))
    with soundfile.SoundFile("big.wav") as sound:
        sound.seek(count - 1)
        assert (sound.format, sound.frames, *sound.read()[0]) == (name, count, 0.5, -0.25)
    (folder / "big.wav").unlink()


def test_frames_that_a_live_receiver_gave_up_are_the_host_s_limit():
    """A recording stands in for a radio, at a rate with which no host keeps up."""
    w = Waveform.preset("wlan-half")
    x = np.tile(np.pad(dsp.Transmitter(w).transmit(DATA[:300]), 300), 30)
    noise = np.random.default_rng(0).normal(size=(x.size, 2)) @ [0.125, 0.125j]
    (x + noise).astype(np.complex64).tofile("r.cf32")
    program = """from gnuradio.sefdm import cli, dsp
make = dsp.Receiver
dsp.Receiver = lambda *arguments, **options: make(*arguments, **options | {"live": True})
cli.main()"""
    flags = ["rx", "--in", "r.cf32", "--preset", "wlan-half", "--sample-rate", "1e12"]
    done = subprocess.run([sys.executable, "-c", program, *flags], capture_output=True, text=True)
    assert "given up for lack of time" in done.stdout and "Lost frames" not in done.stdout
    assert "not the link's fault" in done.stderr and "raise the gain" not in done.stderr
