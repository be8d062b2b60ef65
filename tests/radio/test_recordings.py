# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings against the sigmf package, and as other tools and people leave them."""

import json
import shutil
import tarfile

import numpy as np
import pytest
import sigmf
from gnuradio.sefdm import Waveform
from gnuradio.sefdm.radio import RecordingReader, RecordingWriter
from hypothesis import given, settings
from hypothesis import strategies as st

W = Waveform.preset("wlan", alpha=0.9)
X = np.random.default_rng(1).uniform(-0.9, 0.9, 4000).astype(np.float32).view(np.complex64)
VERSION_1 = """{"global": {"core:datatype": "cf32_le", "core:sample_rate": 2000000.0,
 "core:version": "1.2.6", "sefdm:version": 1,
 "core:extensions": [{"name": "sefdm", "version": "1.0.0", "optional": true}],
 "sefdm:waveform": {"subcarriers": 48, "symbol_len": 64, "alpha": 0.9, "guard": "zp",
  "guard_len": 16, "modulation": "qpsk", "fec": "none", "sample_rate": 5e6, "sounding_width": 0}},
 "captures": [{"core:sample_start": 0}],
 "annotations": [{"core:sample_start": 0, "core:sample_count": 2000}]}"""


def write(path, sample_type=None):
    with RecordingWriter(path, W, sample_type, freq_hz=2e9) as writer:
        writer.write(X[:700].tolist())
        writer.write(X[700:].astype(complex))
    return path


def read(path, sample_type=None):
    with RecordingReader(path, sample_type) as reader:
        return np.concatenate([np.zeros(0, np.complex64), *reader]), reader


def foreign(tmp_path, data, captures=(), **info):
    meta = {"global": {f"core:{key}": value for key, value in info.items()}, "captures": captures}
    (tmp_path / "r.sigmf-meta").write_text(json.dumps(meta))
    (tmp_path / info.get("dataset", "r.sigmf-data")).write_bytes(data)
    return tmp_path / "r"


@pytest.mark.filterwarnings("error::DeprecationWarning")
@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.sigmf"])
@pytest.mark.parametrize("sample_type", ["cf32", "sc16"])
def test_sigmf_validates_and_reads_our_recordings(tmp_path, name, sample_type):
    theirs = sigmf.sigmffile.fromfile(str(write(tmp_path / name, sample_type)))  # checks the hash
    theirs.validate()
    assert theirs.read_samples() == pytest.approx(X, abs=3e-5)
    assert theirs.get_global_field("core:sample_rate") == 5e6
    assert theirs.get_captures()[0]["core:frequency"] == 2e9


@pytest.mark.parametrize("written", ["", ".sigmf-meta", ".sigmf-data"])
@pytest.mark.parametrize("named", ["", ".sigmf-meta", ".sigmf-data"])
def test_any_name_of_a_pair_will_do(tmp_path, written, named):
    write(tmp_path / f"essai été 2.4 GHz{written}")
    samples, reader = read(tmp_path / f"essai été 2.4 GHz{named}")
    assert np.array_equal(samples, X)
    assert (reader.waveform, reader.sample_rate, reader.notes) == (W, 5e6, [])


@pytest.mark.parametrize("kind", ["sigmf", "base name", "gztar", "xztar", "zip"])
def test_archives(tmp_path, kind):
    (tmp_path / "r").mkdir()
    theirs = sigmf.sigmffile.fromfile(str(write(tmp_path / "r" / "r.sigmf-meta")))
    if kind in ("sigmf", "base name"):
        theirs.archive(str(tmp_path / "é a.sigmf"))
        path = tmp_path / ("é a.sigmf" if kind == "sigmf" else "é a")
    else:
        path = tmp_path / f"a.sigmf.{kind.removesuffix('tar')}"
        shutil.move(shutil.make_archive(tmp_path / "a", kind, tmp_path, "r"), path)
    samples, reader = read(path)
    assert np.array_equal(samples, X)
    assert reader.waveform == W


@pytest.mark.parametrize(
    ("name", "dtype", "scale", "offset"),
    [
        ("cf32_be", ">f4", 1, 0),
        ("cf64_le", "<f8", 1, 0),
        ("ci32_be", ">i4", 2**31, 0),
        ("ci16_le", "<i2", 2**15, 0),
        ("CI16_BE", ">i2", 2**15, 0),
        ("cu16_le", "<u2", 2**15, 2**15),
        ("ci8", "i1", 128, 0),
        ("cu8", "u1", 128, 128),
    ],
)
def test_sample_types(tmp_path, name, dtype, scale, offset):
    data = (X.view(np.float32).astype(float) * scale + offset).astype(dtype).tobytes()
    samples, reader = read(foreign(tmp_path, data, datatype=name))
    assert samples == pytest.approx(X, abs=1.5 / scale if scale > 1 and scale < 2**20 else 1e-6)
    assert reader.waveform is reader.sample_rate is None


@pytest.mark.parametrize("name", ["x.cf32", "x.cfile", "x.SC16", "x.cs16", "f.dat", "s.dat", "f"])
def test_raw_files_by_suffix_or_by_content(tmp_path, name):
    shorts = name.lower().endswith("16") or name == "s.dat"
    values = X.view(np.float32)
    (np.rint(values * 32768).astype("<i2") if shorts else values).tofile(tmp_path / name)
    samples, reader = read(tmp_path / name)
    assert samples == pytest.approx(X, abs=3e-5)
    assert bool(reader.notes) == (not name.startswith("x"))


def test_a_raw_file_that_belies_its_name_is_noticed(tmp_path):
    X.tofile(tmp_path / "x.sc16")
    assert "try --format cf32" in read(tmp_path / "x.sc16")[1].notes[0]
    assert np.array_equal(read(tmp_path / "x.sc16", "cf32")[0], X)


@pytest.mark.parametrize("named", ["r", "r.wav"])
def test_headers_trailers_and_channels_of_a_foreign_dataset(tmp_path, named):
    pairs = np.stack([X, -X], axis=1)
    data = b"H" * 44 + pairs[:500].tobytes() + b"h" * 3 + pairs[500:].tobytes() + b"T" * 21
    captures = [{"core:sample_start": s, "core:header_bytes": b} for s, b in [(0, 44), (500, 3)]]
    info = {"datatype": "cf32_le", "dataset": "r.wav", "trailing_bytes": 21, "num_channels": 2}
    foreign(tmp_path, data, captures, **info)
    samples, reader = read(tmp_path / named)
    assert np.array_equal(samples, X)
    assert not reader.truncated


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_version_1_metadata_in_any_encoding(tmp_path, encoding):
    text = VERSION_1.replace('"core:version"', '"core:author": "Zoë", "core:version"')
    (tmp_path / "r.sigmf-meta").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    X[:1999].tofile(tmp_path / "r.sigmf-data")
    with RecordingReader(tmp_path / "r") as reader:
        assert (reader.waveform, reader.sample_rate) == (W, 2e6)
        assert list(reader) and "1999 of the 2000" in reader.notes[0]


@pytest.mark.parametrize(
    ("name", "cut_file", "keep"),
    [
        ("r", "r.sigmf-data", 8000),
        ("r", "r.sigmf-data", 0),
        ("r.cf32", "r.cf32", 8004),
        ("r.sigmf", "r.sigmf", 12_000),
    ],
)
def test_truncation_is_reported(tmp_path, name, cut_file, keep):
    write(tmp_path / name)
    (tmp_path / cut_file).write_bytes((tmp_path / cut_file).read_bytes()[:keep])
    samples, reader = read(tmp_path / name)
    assert reader.truncated
    assert "truncated" in reader.notes[0]
    assert np.array_equal(samples, X[: samples.size])
    assert samples.size >= keep // 8 - 700


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"sefdm:version": 1', '"sefdm:version": 3', "sefdm:version is 3.*upgrade"),
        ("cf32_le", "rf32_le", "real"),
        ("cf32_le", "float", "core:datatype is 'float'"),
        ("2000000.0", "-1", "core:sample_rate is -1"),
        ("2000000.0", "NaN", "core:sample_rate is nan"),
        ("2000000.0", '"2 MHz"', "core:sample_rate is '2 MHz'"),
        ('"alpha": 0.9', '"alpha": 9', "sefdm:waveform, alpha"),
        ('"guard": "zp"', '"guard": "\\u001b[2J"', r"guard is .(\?|\\x1b)\[2[jJ]"),
        ('"core:version"', '"core:dataset": "../x", "core:version"', "no folder"),
        ('"global"', '"collection"', "not SigMF"),
        ("]}", "]", "not valid JSON"),
        (VERSION_1, "", "empty"),
        (VERSION_1, "[" * 100_000, "nested"),
        (VERSION_1, " " * ((16 << 20) + 1), "16 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_metadata_names_file_and_cause(tmp_path, old, new, cause):
    (tmp_path / "r.sigmf-meta").write_text(VERSION_1.replace(old, new))
    with pytest.raises(ValueError, match=rf"r\.sigmf-meta: .*{cause}"):
        read(tmp_path / "r")


def test_missing_parts_are_named(tmp_path):
    write(tmp_path / "a"), write(tmp_path / "b")
    with tarfile.open(tmp_path / "two.sigmf", "w") as archive:
        for name in "ab":
            archive.add(tmp_path / f"{name}.sigmf-meta", f"{name}.sigmf-meta")
    (tmp_path / "a.sigmf-meta").unlink(), (tmp_path / "b.sigmf-data").unlink()
    (tmp_path / "empty.sigmf").touch()
    for name, cause in {
        "a.sigmf-data": "a.sigmf-meta is missing.*--format",
        "a": "a.sigmf-meta is missing",
        "b": "b.sigmf-data",
        "two.sigmf": "2 recordings",
        "empty.sigmf": "not a SigMF archive",
        "nothing": "No such file",
    }.items():
        with pytest.raises((ValueError, OSError), match=cause):
            read(tmp_path / name)
    assert np.array_equal(read(tmp_path / "a.sigmf-data", "cf32")[0], X)


def test_a_failed_write_leaves_the_older_recording(tmp_path):
    write(tmp_path / "r")
    with pytest.raises(KeyboardInterrupt), RecordingWriter(tmp_path / "r", W) as writer:
        writer.write(X[:5])
        raise KeyboardInterrupt
    assert np.array_equal(read(tmp_path / "r")[0], X)
    assert len(list(tmp_path.iterdir())) == 2


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
scalars |= st.sampled_from([0, 1, 2, 3, 10**400, "cu8", "r.sigmf-data", "\0", "\ud800", ".."])
values = st.recursive(
    scalars, lambda v: st.lists(v, max_size=2) | st.dictionaries(st.text(max_size=3), v, max_size=2)
)
GLOBALS = [
    "datatype",
    "sample_rate",
    "offset",
    "num_channels",
    "dataset",
    "trailing_bytes",
    "metadata_only",
]
places = st.sampled_from(
    [("global",), ("captures",), ("annotations",), ("captures", 0), ("annotations", 0)]
    + [("global", f"core:{key}") for key in GLOBALS]
    + [("global", "sefdm:version"), ("global", "sefdm:waveform")]
    + [("global", "sefdm:waveform", key) for key in [*W.to_dict(), "other"]]
    + [("captures", 0, "core:sample_start"), ("captures", 0, "core:header_bytes")]
    + [("annotations", 0, "core:sample_count")]
)
FUZZ = settings(deadline=None, derandomize=True, database=None, max_examples=300)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    write(folder / "r"), write(folder / "whole.sigmf")
    return folder


def read_or_refuse(path):
    try:
        assert read(path)[0].size <= 4 * X.size + 10_000
    except (ValueError, OSError) as error:
        assert path.stem in str(error)
        assert len(str(error)) < 1000


@FUZZ
@given(st.dictionaries(places, values, min_size=1, max_size=3))
def test_fuzzed_metadata_is_read_or_refused(folder, changes):
    document = json.loads(VERSION_1)
    for place in sorted(changes, key=len, reverse=True):
        parent = document
        for key in place[:-1]:
            parent = parent[key]
        parent[place[-1]] = changes[place]
    (folder / "r.sigmf-meta").write_text(json.dumps(document))
    read_or_refuse(folder / "r.sigmf-meta")


@FUZZ
@given(st.integers(0, 4000), st.binary(max_size=4), st.integers(0, 22_000))
def test_a_damaged_archive_is_read_or_refused(folder, at, noise, length):
    data = bytearray((folder / "whole.sigmf").read_bytes())
    data[at : at + len(noise)] = noise
    (folder / "damaged.sigmf").write_bytes(data[:length])
    read_or_refuse(folder / "damaged.sigmf")


@pytest.mark.parametrize(
    ("fields", "version"),
    [({"fec": "ldpc-1/2"}, 1), ({"pilot_spacing": 24}, 2), ({"fec": "matched-3/5"}, 2)],
)
def test_the_extension_has_the_oldest_version_that_can_say_it(tmp_path, fields, version):
    w = Waveform.preset("wlan", **fields)
    with RecordingWriter(tmp_path / "r", w) as writer:
        writer.write([1])
    info = json.loads((tmp_path / "r.sigmf-meta").read_text())["global"]
    assert info["sefdm:version"] == version
    assert info["sefdm:waveform"].get("pilot_spacing") == fields.get("pilot_spacing")
    with RecordingReader(tmp_path / "r") as reader:
        assert reader.waveform == w
