# SPDX-License-Identifier: GPL-3.0-or-later
"""Other tools' recordings are read, or refused with the cause."""

import bz2
import gzip
import lzma
import os
import struct
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.io
from gnuradio.sefdm import Waveform, dsp
from gnuradio.sefdm.radio import RecordingReader, RecordingWriter
from gnuradio.sefdm.radio.diagnosis import header_decodes
from gnuradio.sefdm.radio.stream import Tuning
from scipy.io import wavfile
from support.foreign_files import (
    FORMATS,
    RATE,
    SEVERAL,
    WITH_A_RATE,
    chunk,
    file_meta,
    matlab,
    npy,
    pairs,
    riff,
    sound,
    tag,
    tar_archive,
)

# Longer than one piece, and than what SciPy is left to load whole.
X = np.random.default_rng(1).uniform(-0.9, 0.9, 140_002).astype(np.float32).view(np.complex64)


def read(path, sample_type=None, **options):
    with RecordingReader(path, sample_type, **options) as reader:
        return np.concatenate([np.zeros(0, np.complex64), *reader]), reader


def assert_same(samples, x, name=""):
    assert samples.size == x.size
    assert np.abs(pairs(samples) - pairs(x)).max() < (1 / 255 if name == "wav 8" else 5e-5)


@pytest.mark.parametrize("name", FORMATS)
def test_samples_and_rate_are_read_whatever_the_name(tmp_path, name):
    FORMATS[name](tmp_path / "r.dat", X)
    samples, reader = read(tmp_path / "r.dat")
    assert_same(samples, X, name)
    assert reader.sample_rate == (pytest.approx(RATE) if name in WITH_A_RATE else None)
    assert (reader.notes, reader.truncated) == ([], False)


@pytest.mark.parametrize("name", ["wav 24", "file meta", "matlab 7", "matlab 7.3", "npy"])
def test_a_pipe_is_read_like_a_file(tmp_path, name):
    FORMATS[name](tmp_path / "r", X)
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[(tmp_path / "r").read_bytes()])
    writer.start()
    assert_same(read(pipe)[0], X)
    writer.join()


@pytest.mark.parametrize("sample_type", [None, "cf32"])
def test_a_pipe_gives_what_it_has_without_waiting_for_more(tmp_path, sample_type):
    os.mkfifo(pipe := tmp_path / "pipe")
    held_open = os.open(pipe, os.O_RDWR)
    sent = np.pad(X[:100], 200)
    os.write(held_open, sent.tobytes())
    with RecordingReader(pipe, sample_type) as reader:
        pieces, got = iter(reader), []
        while len(got) < sent.size:
            got += list(next(pieces))
    os.close(held_open)
    assert np.array_equal(got, sent)


@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"wav never closed", "wav from a pipe"}))
@pytest.mark.parametrize("share", [0.00003, 0.8])
def test_truncation_is_reported_and_no_wrong_sample_is_read(tmp_path, name, share):
    FORMATS[name](path := tmp_path / "r", X)
    os.truncate(path, max(int(path.stat().st_size * share) | 1, 35))
    try:
        samples, reader = read(path)
    except ValueError as error:
        assert any(word in str(error) for word in ("truncated", "cut", "cannot be read")), error
        assert share < 0.5 or name.startswith("matlab") or name == "npz"
    else:
        assert reader.truncated
        assert np.allclose(samples, X[: samples.size], atol=0.01)
        assert (
            samples.size > 0.7 * X.size or share < 0.5 or name.startswith("matlab") or "npy" in name
        )


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_header_is_read_or_refused(tmp_path, name):
    FORMATS[name](path := tmp_path / "r", X[:300])
    whole, random = path.read_bytes(), np.random.default_rng(3)
    for _ in range(15):
        data = bytearray(whole)
        data[random.integers(200)] = random.integers(256)
        path.write_bytes(data)
        try:
            assert read(path)[0].size <= len(data)
        except ValueError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize("name", ["wav 16", "file meta", "matlab 6", "matlab 7.3", "npy", "npz"])
def test_memory_does_not_grow_with_the_file(tmp_path, name):
    FORMATS[name](tmp_path / "r", np.tile(X[:1000], 2500))  # 20 MB as complex64
    tracemalloc.start()
    try:
        with RecordingReader(tmp_path / "r") as reader:
            assert sum(piece.size for piece in reader) == 2_500_000
        assert tracemalloc.get_traced_memory()[1] < 7e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "auxi",
    [
        bytes(32) + struct.pack("<II", 2_450_000_000, RATE) + bytes(124),
        '<?xml version="1.0"?><Definition RadioCenterFreq="2450000000"/>'.encode("utf-16-le"),
    ],
    ids=["SDR#", "SDR Console"],
)
def test_a_wav_states_its_centre(tmp_path, auxi):
    (tmp_path / "r.wav").write_bytes(riff(X, chunk(b"auxi", auxi)))
    samples, reader = read(tmp_path / "r.wav")
    assert_same(samples, X)
    assert reader.freq_hz == 2.45e9


def test_a_wav_is_read_past_a_length_that_is_too_short(tmp_path):
    (tmp_path / "r.wav").write_bytes(riff(X, length=4000))
    samples, reader = read(tmp_path / "r.wav")
    assert_same(samples, X)
    assert "more samples than its header says" in reader.notes[0]


@pytest.mark.parametrize("named", ["r.dat", "r.dat.hdr"])
def test_detached_headers_with_a_centre_and_an_overflow(tmp_path, named):
    time = pmt.make_tuple(pmt.from_uint64(9), pmt.from_double(0.5))
    tags = [tag(0, "rx_freq", pmt.from_double(915e6)), tag(40_000, "rx_time", time)]
    file_meta(tmp_path / "r.dat", X, detached=True, tags=tags)
    samples, reader = read(tmp_path / named)
    assert np.array_equal(samples, X)
    assert (reader.sample_rate, reader.freq_hz, len(reader.paths)) == (RATE, 915e6, 2)
    assert [note.endswith("lost: 1 in all") for note in reader.notes] == [True]


def test_a_file_meta_sink_that_was_killed_has_not_written_its_last_length(tmp_path):
    file_meta(path := tmp_path / "r", X)
    data = bytearray(path.read_bytes())
    at = data.rindex(b"bytes\x0b") + 6
    data[at : at + 8] = bytes(8)
    path.write_bytes(data)
    assert np.array_equal(read(path)[0], X)


def test_samples_after_a_change_of_rate_are_not_passed_off_at_the_old_one(tmp_path):
    file_meta(tmp_path / "r", X, tags=[tag(1000, "rx_rate", pmt.from_double(1e6))])
    samples, reader = read(tmp_path / "r")
    assert (samples.size, reader.ends_early) == (1000, True)
    assert "changes its rate to 1000000" in reader.notes[0]


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
def test_compressed_files(tmp_path, suffix, module):
    (tmp_path / f"r.cf32.{suffix}").write_bytes(module.compress(X[:5000].tobytes()))
    samples, reader = read(tmp_path / f"r.cf32.{suffix}")
    assert np.array_equal(samples, X[:5000])
    assert reader.notes == []


def test_gqrx_names_its_rate_and_centre(tmp_path):
    X.tofile(path := tmp_path / "gqrx_20240101_120000_433920000_1800000_fc.raw")
    reader = read(path)[1]
    assert (reader.sample_rate, reader.freq_hz) == (1.8e6, 433.92e6)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda p: np.savetxt(p, pairs(X[:500]), delimiter=","), "text, such as CSV"),
        (lambda p: p.write_text("I;Q\r\n0,5;0,25\r\n" * 99, "utf-16"), "text, such as CSV"),
        (lambda p: p.write_bytes(b"BLUEEEEIEEEI" + bytes(500) + X.tobytes()), "X-Midas BLUE"),
        (lambda p: p.write_bytes(b"TDSm" + X.tobytes()), "TDMS"),
        (lambda p: p.write_bytes(b"\xd4\xc3\xb2\xa1" + X.tobytes()), "packet capture"),
        (lambda p: p.write_bytes(tar_archive()), "tar archive"),
        (lambda p: wavfile.write(p, 48000, X.real), "one channel"),
        (lambda p: sound(p, X, "WAV", "ULAW"), "compressed as ULAW"),
        (lambda p: matlab(p, image=np.ones((99, 99)), gain=3), r"no vector.*image \(99, 99\)"),
        (lambda p: npy(p, X.real.copy()), "only real numbers"),
        (lambda p: npy(p, np.array([{}])), "no numbers"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, write, cause):
    write(tmp_path / "r")
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / "r")


def test_a_format_that_contradicts_the_header_is_refused(tmp_path):
    (tmp_path / "r.wav").write_bytes(riff(X))
    assert_same(read(tmp_path / "r.wav", "sc16")[0], X)
    with pytest.raises(ValueError, match=r"WAV metadata .* says ci16_le"):
        read(tmp_path / "r.wav", "cf32")


def bursts(level, snr_db, silence):
    w, random = Waveform.preset("wlan"), np.random.default_rng(2)
    transmitter = dsp.Transmitter(w)
    x = np.concatenate([np.pad(transmitter.transmit(random.bytes(100)), silence) for _ in range(3)])
    values = x.view(np.float32) * 4 * 2**0.5
    return level * (values + random.normal(0, 10 ** (-snr_db / 20), values.size))


def quantised(values, dtype, shift=0):
    limits = np.iinfo(dtype)
    half = (limits.max - limits.min + 1) / 2
    codes = np.clip(
        np.rint(values * half + limits.min + half - 0.5 * (not limits.min)), limits.min, limits.max
    )
    return (codes.astype(np.int64) >> shift << shift).astype(dtype)


def decodes(samples, rate):
    return header_decodes(samples, Tuning(Waveform.preset("wlan"), 5e6))


INTEGERS = [("ci8", "i1", 0), ("cu8", "u1", 0), ("ci16_le", "<i2", 0), ("ci16_le", "<i2", 4)]
INTEGERS += [("ci16_le", "<i2", 8), ("ci16_be", ">i2", 0), ("ci32_le", "<i4", 0)]


@pytest.mark.parametrize(("name", "dtype", "shift"), INTEGERS)
@pytest.mark.parametrize("level", [0.02, 0.2, 0.6, 3])
@pytest.mark.parametrize(("snr_db", "silence"), [(15, 0), (30, 5000), (200, 5000)])
def test_bare_integers_are_told_apart(tmp_path, name, dtype, shift, level, snr_db, silence):
    quantised(bursts(level, snr_db, silence), dtype, shift).tofile(tmp_path / "r.bin")
    assert read(tmp_path / "r.bin", check=decodes)[1].facts()["format"] == name
    if level < 0.5:  # their statistics are enough, unless they fill the range
        assert read(tmp_path / "r.bin")[1].facts()["format"] == name


def test_a_long_silence_does_not_hide_the_type(tmp_path):
    values = np.pad(quantised(bursts(0.2, 30, 0), "i1"), (5_000_002, 0))
    values.tofile(tmp_path / "r.iq")
    samples, reader = read(tmp_path / "r.iq", check=decodes)
    assert np.array_equal(samples.view(np.float32) * 128, values)
    assert "ci8, as which it decodes" in reader.notes[0]


def test_a_wrong_suffix_is_found_out_by_decoding(tmp_path):
    quantised(bursts(0.2, 30, 1000), "u1").tofile(tmp_path / "r.sc16")
    reader = read(tmp_path / "r.sc16", check=decodes)[1]
    assert reader.type_in_doubt
    assert reader.notes[0].endswith("it decodes with --format cu8")


@pytest.mark.parametrize(("sample_type", "scale"), [(None, 1), ("sc16", 32768)])
def test_scipy_reads_our_wav(tmp_path, recwarn, sample_type, scale):
    with RecordingWriter(tmp_path / "r.wav", Waveform(), sample_type) as writer:
        writer.write(X[:700])
        writer.write(X[700:])
    rate, values = wavfile.read(tmp_path / "r.wav")
    assert rate == 1_920_000
    assert np.abs(values / scale - pairs(X)).max() < 5e-5
    assert os.listdir(tmp_path) == ["r.wav"]


@pytest.mark.parametrize("name", ["r.mat", "r.npy"])
def test_a_format_that_is_only_read_is_not_faked(tmp_path, name):
    with pytest.raises(ValueError, match="only read"):
        RecordingWriter(tmp_path / name, Waveform())


@pytest.mark.parametrize("name", SEVERAL)
def test_any_channel_can_be_read(tmp_path, name):
    SEVERAL[name](tmp_path / "r", np.stack([X[::-1], -X, X], axis=1))
    assert_same(read(tmp_path / "r", channel=2)[0], X)
    assert "--stream-channel" in read(tmp_path / "r")[1].notes[-1]
    with pytest.raises(ValueError, match="channels 0 to 2"):
        read(tmp_path / "r", channel=3)


@pytest.mark.parametrize("other", ["sqr.mat", "testobject_7.4_GLNX86.mat", "some_functions.mat"])
def test_what_holds_no_numbers_in_a_matlab_file_is_skipped(tmp_path, other):
    """SciPy comes with files that MATLAB wrote, with function handles and objects."""
    matlab(path := tmp_path / "r.mat", cells=np.array(["text", X[:500]], object))
    theirs = Path(scipy.io.matlab.__file__).parent / "tests/data" / other
    path.write_bytes(theirs.read_bytes() + path.read_bytes()[128:])
    assert_same(read(path)[0], X[:500])
