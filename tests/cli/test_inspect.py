# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm inspect`, on a recording whose every frame and fault is known."""

import json
import shutil
import subprocess
import sys

import dpkt
import numpy as np
import pytest
import sigmf
from gnuradio.sefdm import Waveform, dsp, radio, sim
from gnuradio.sefdm.radio.inspection import Spectrogram, Survey
from gnuradio.sefdm.radio.stream import Tuning
from matplotlib.image import imread
from scipy import signal
from scipy.io import wavfile
from support.command import sefdm, sefdm_json

W = Waveform.preset("wlan")
TAPS = np.array([1, 0, 0, 0.4j])
CENTRE_HZ, SHIFT_HZ, CFO_HZ, SNR_DB = 2.45e9, 2e6, 9e3, 25
FATES = [
    ("qpsk", "none", None),
    ("16qam", "conv-1/2", None),
    ("qpsk", "none", "crc_error"),
    (None, None, "header_error"),
    ("bpsk", "conv-1/2", None),
    (None, None, "truncated"),
]
PAYLOADS = [np.random.default_rng(n).bytes(150 + n) for n in range(len(FATES))]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """At twice the waveform's rate and off its centre. Also where each frame starts."""
    parts, starts = [], []
    for number, (modulation, fec, fate) in enumerate(FATES):
        transmitter = dsp.Transmitter(W.replace(modulation=modulation or "qpsk", fec=fec or "none"))
        transmitter.sequence = number
        frame = transmitter.transmit(PAYLOADS[number])
        if fate == "crc_error":
            frame[-200:-100] = frame[-200:-100][::-1]
        elif fate == "header_error":
            frame[165:330] = frame[165:330][::-1]
        starts.append(2 * (sum(map(len, parts)) + 700))
        parts.append(np.pad(frame[:-500] if fate == "truncated" else frame, (700, 0)))
    x = signal.resample_poly(np.convolve(np.concatenate(parts), TAPS), 2, 1)
    x *= np.exp(2j * np.pi * (SHIFT_HZ + CFO_HZ) / 10e6 * np.arange(x.size))
    sigma = 0.25 * np.linalg.norm(TAPS) * 10 ** (-SNR_DB / 20)  # of I and Q, at twice the rate
    x += np.random.default_rng(9).normal(0, sigma, 2 * x.size).view(complex)
    folder = tmp_path_factory.mktemp("inspect")
    with radio.RecordingWriter(folder / "r", W, None, 10e6, CENTRE_HZ) as writer:
        writer.write(x)
    return folder, starts


@pytest.fixture(autouse=True)
def folder(original, tmp_path, monkeypatch):
    shutil.copytree(original[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_table_the_picture_and_the_files(original):
    files = ["--plot", "r.png", "--pcap", "r.pcap", "--taps", "h.npy", "--sigmf", "copy.sigmf"]
    got = sefdm_json("inspect", "r", "--freq", "2452MHz", *files)
    frames, starts = got["frames"], original[1]
    assert [(f["modulation"], f["fec"], f["failure"]) for f in frames] == FATES
    assert [f["crc_ok"] for f in frames] == [fate is None for *_, fate in FATES]
    assert [f["index"] for f in frames] == pytest.approx(starts, abs=2)
    assert [f["time_s"] for f in frames] == pytest.approx(np.divide(starts, 10e6), abs=2e-7)
    assert [f["cfo_hz"] for f in frames] == pytest.approx([CFO_HZ] * 6, abs=1000)
    good = [n for n, frame in enumerate(frames) if frame["crc_ok"]]
    assert [frames[n]["snr_db"] for n in good] == pytest.approx([SNR_DB] * 3, abs=2)
    x = np.fromfile("r.sigmf-data", np.complex64)
    powers = [np.mean(np.abs(x[starts[n] :][: frames[n]["length"]]) ** 2) for n in good]
    assert [frames[n]["level_dbfs"] for n in good] == pytest.approx(10 * np.log10(powers), abs=0.5)

    with open("r.pcap", "rb") as file:
        times, payloads = zip(*dpkt.pcap.Reader(file), strict=True)
    assert list(payloads) == [PAYLOADS[n] for n in good]
    assert list(map(float, times)) == pytest.approx([starts[n] / 10e6 for n in good], abs=2e-7)

    taps = np.load("h.npy")
    assert len(taps) == 4
    band = np.linspace(-0.28, 0.28, 50) * 2 * np.pi
    true = np.abs(signal.freqz(TAPS, worN=band)[1])
    for row in taps:
        seen = np.abs(signal.freqz(row, worN=band)[1])
        assert seen / seen.mean() == pytest.approx(true / true.mean(), abs=0.1)

    copy = sigmf.sigmffile.fromfile("copy.sigmf")
    copy.validate()
    assert np.array_equal(copy.read_samples(), np.fromfile("r.sigmf-data", np.complex64))
    marks = [a for a in copy.get_annotations() if "core:generator" in a]
    assert [a["core:sample_start"] for a in marks] == [f["index"] for f in frames]
    edges = [marks[0]["core:freq_lower_edge"], marks[0]["core:freq_upper_edge"]]
    assert np.subtract(edges, CENTRE_HZ + SHIFT_HZ + CFO_HZ) == pytest.approx(
        [-1.5e6, 1.5e6], abs=1e3
    )
    assert imread("r.png").std() > 0.1


def test_annotating_changes_nothing_else_and_can_be_repeated(folder):
    meta = folder / "r.sigmf-meta"
    document = json.loads(meta.read_text())
    document["global"]["core:author"] = "Zoë"
    document["annotations"].append({"core:sample_start": 5000, "core:label": "mine"})
    meta.write_text(json.dumps(document, ensure_ascii=False), "utf-16")
    for _ in range(2):
        table = sefdm("inspect", "r", "--shift", "2M", "--annotate").stdout
    assert all(words in table for words in ("header failed", "cut short", "16qam", "3 good of 6"))
    sigmf.sigmffile.fromfile("r.sigmf-meta").validate()  # which checks the samples' hash too
    after = json.loads(meta.read_text())
    assert len(after["annotations"]) == 2 + len(FATES)
    after["annotations"] = [a for a in after["annotations"] if "core:generator" not in a]
    assert after == document
    with radio.RecordingReader("r") as reader:
        assert list(reader) and not reader.truncated


def test_the_advice_for_a_swapped_wav_makes_rx_decode_it():
    pairs = np.fromfile("r.sigmf-data", np.float32).reshape(-1, 2)
    wavfile.write("r.wav", 10_000_000, np.rint(pairs[:, ::-1] * 20_000).astype(np.int16))
    got = sefdm_json("inspect", "r.wav", "--preset", "wlan", "--plot", "empty.svg")
    advice = got["notes"][-1].removeprefix("it decodes with ").partition(" (")[0].split()
    assert advice[:2] == ["--swap-iq", "--shift"]
    assert float(advice[2]) == pytest.approx(SHIFT_HZ + CFO_HZ, abs=1000)
    flags = ["--preset", "wlan", "--modulation", "256qam", "--threads", 2, "--iterations", 3]
    result = sefdm("rx", "--in", "r.wav", *flags, *advice, status=1)
    assert "in 3 packets" in result.stdout
    assert "1 of 16qam with code conv-1/2" in result.stdout
    assert "256qam" not in result.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("r --pcap r.sigmf-data", "also the input"),
        ("r --sigmf r", "also the input"),
        ("r --plot x.png --pcap x.png", "two outputs"),
        ("r --freq 2.4G", "covers only 2445 to 2455 MHz"),
    ],
)
def test_bad_usage_costs_nothing(folder, arguments, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert cause in sefdm("inspect", *arguments.split(), status=2).stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_saved_taps_of_a_channel_without_echoes_simulate_as_one():
    w = Waveform.preset("wlan", alpha=1)
    with radio.RecordingWriter("cable", w) as writer:
        writer.write(np.tile(np.pad(dsp.Transmitter(w).transmit(b"x"), 500), 4))
    assert sefdm_json("inspect", "cable", "--taps", "cable.npy")["notes"] == []
    results = sim.sweep(sim.Link(w, channel="cable.npy"), 4, min_errors=1000)
    assert results.curves[0].points[0].ber == pytest.approx(sim.theory_ber("qpsk", 4), rel=0.15)


def test_channel_taps_from_python():
    with radio.RecordingWriter("near", W) as writer:
        writer.write(np.convolve(np.tile(np.pad(dsp.Transmitter(W).transmit(b"x"), 99), 2), TAPS))
    taps = radio.channel_taps("near")
    echo = taps[:, np.argmax(np.abs(taps[0])) + 3] / taps[:, np.argmax(np.abs(taps[0]))]
    assert echo == pytest.approx([0.4j, 0.4j], abs=0.03)
    with pytest.raises(ValueError, match="no frame"):
        radio.channel_taps("near", Waveform.preset("nb-iot"))


def test_a_long_spectrogram_keeps_its_size_and_scale():
    spectrogram, n = Spectrogram(16), np.arange(100_000)
    x = np.where(n < 50_000, 0, np.exp(0.5j * np.pi * n)).astype(np.complex64)
    for piece in np.array_split(x, 37):
        spectrogram.add(piece)
    power = spectrogram.power()
    assert power.shape == (16, 1562)
    assert not power[:, :781].any()
    assert (power[:, 782:].argmax(axis=0) == 12).all()
    assert power[:, 782:].mean(axis=0) == pytest.approx(1, rel=1e-4)


def test_lost_numbers_and_bad_samples_are_named():
    transmitter, frames = dsp.Transmitter(W), []
    for number in (65534, 2, 3, 7, 0):
        transmitter.sequence = number
        frames.append(np.pad(transmitter.transmit(b"x"), 300))
    frames[0][:7] = np.nan
    np.concatenate(frames).tofile("gaps.cf32")
    table = sefdm("inspect", "gaps.cf32", "--preset", "wlan").stdout
    assert "6 missing (65535, 0-1, 4-6); they go back once" in table
    assert "7 were NaN" in table


@pytest.mark.parametrize("numbers", [(0, 5000, 1, 5001, 2, 3, 5), (90, 0, 40, 91, 1, 41, 43)])
def test_senders_that_take_turns_leave_no_missing_numbers(numbers):
    survey, transmitter = Survey(Tuning(W, W.sample_rate)), dsp.Transmitter(W)
    for transmitter.sequence in numbers:
        survey.hear(np.pad(transmitter.transmit(b"x"), 300))
    survey.hear(None)
    assert survey.numbering().gaps == [range(numbers[-1] - 1, numbers[-1])]


def test_the_advice_for_a_signal_in_another_channel_makes_rx_decode_it():
    x = np.fromfile("r.sigmf-data", np.complex64)
    np.save("two.npy", np.stack([np.zeros_like(x), x], axis=1))
    flags = ["--preset", "wlan", "--stream-rate", "10M"]
    notes = sefdm_json("inspect", "two.npy", *flags)["notes"]
    advice = notes[-1].removeprefix("it decodes with ").partition(" (")[0].split()
    assert advice[:3] == ["--stream-channel", "1", "--shift"]
    assert sefdm_json("rx", "--in", "two.npy", *flags, *advice, status=1)["packets"] == 3


@pytest.mark.parametrize(("w", "taps"), [(Waveform(), [1]), (W, [1, 0, 0, 0, 0, 0.3j])])
def test_only_echoes_that_the_band_resolves_are_drawn(w, taps):
    burst = np.pad(dsp.Transmitter(w, shaped=True).transmit(bytes(100)), 500)
    with radio.RecordingWriter("echo", w) as writer:
        writer.write(np.convolve(burst, taps))
    program = """import json, matplotlib.figure, gnuradio.sefdm.cli as cli
def look(figure, *_, **__):
    (panel,) = (axes for axes in figure.axes if "echoes" in axes.get_title())
    print(json.dumps(panel.lines[-1].get_xydata().tolist()))
matplotlib.figure.Figure.savefig = look
cli.main()"""
    command = [sys.executable, "-c", program, "inspect", "echo", "--plot", "p.png"]
    drawn = json.loads(subprocess.check_output(command).splitlines()[0])
    paths = [[k / w.sample_rate * 1e6, 20 * np.log10(abs(h))] for k, h in enumerate(taps) if h]
    assert np.shape(drawn) == np.shape(paths)
    assert (np.abs(np.subtract(drawn, paths)) < [0.05, 1]).all()
