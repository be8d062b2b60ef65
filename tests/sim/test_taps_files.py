# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of taps give the clean result, or a message that names the cause."""

import io

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, sim
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

TAPS = np.array([0.75 + 0.125j, -0.5 + 0.25j, 0.0625 - 0.5j])
ROWS = np.array([TAPS, 2 * TAPS[::-1]])
PAIRS = "0.75,0.125\n-0.5,0.25\n0.0625,-0.5\n"


def saved(write, *args, **options):
    file = io.BytesIO()
    write(file, *args, **options)
    return file.getvalue()


def read(folder, name, data, w=None, **declared):
    (folder / name.partition(":")[0]).write_bytes(data.encode() if isinstance(data, str) else data)
    return np.asarray(sim.read_channel(folder / name, w, **declared))


def unit(taps):
    rows = np.atleast_2d(taps)
    return rows / np.sqrt(np.sum(np.abs(rows) ** 2) / len(rows))


ONE_CHANNEL = {
    "pairs": ("h.csv", PAIRS),
    "head": ("h.csv", "Real,Imag\n" + PAIRS),
    "head in another order": ("h.csv", "Q,I\n0.125,0.75\n0.25,-0.5\n-0.5,0.0625\n"),
    "title and blank rows": ("h.csv", "Room 2, 2.45 GHz\n\nre,im\n" + PAIRS + ",\n\n"),
    "remarks": ("h.csv", "re,im,note\n" + PAIRS.replace("\n", ",checked\n")),
    "Windows": ("h.csv", ("re,im\n" + PAIRS).replace("\n", "\r\n").encode("utf-8-sig")),
    "UTF-16 and tabs": ("h.txt", PAIRS.replace(",", "\t").encode("utf-16")),
    "code page": ("h.csv", ("Mesure à 3 m\n" + PAIRS).encode("cp1252")),
    "decimal commas": ("h.csv", "sep=;\n" + PAIRS.replace(",", ";").replace(".", ",")),
    "typeset minus": ("h.csv", PAIRS.replace("-", "\u2212")),
    "savetxt": ("h.txt", saved(np.savetxt, TAPS, header="taps")),
    "savetxt of a row": ("h.csv", saved(np.savetxt, [TAPS], delimiter=",")),
    "savetxt of parts": ("h.txt", saved(np.savetxt, np.c_[TAPS.real, TAPS.imag], header="re im")),
    "MATLAB": ("h.csv", "0.75+0.125i,-0.5+0.25i,0.0625-0.5i\n"),
    "MATLAB's display": ("h.txt", "  0.7500 + 0.1250i  -0.5000 + 0.2500i   0.0625 - 0.5000i\n"),
    "pandas": ("h.csv", ",0\n0,(0.75+0.125j)\n1,(-0.5+0.25j)\n2,(0.0625-0.5j)\n"),
    "pandas without an index": ("h.csv", "0,1\n" + PAIRS),
    "pandas' parts": ("h.csv", ",0,1\n0,0.75,0.125\n1,-0.5,0.25\n2,0.0625,-0.5\n"),
    "pandas' series": ("h.csv", "0\n(0.75+0.125j)\n(-0.5+0.25j)\n(0.0625-0.5j)\n"),
    "units": ("h.csv", "im,re\n(V),(V)\n0.125,0.75\n0.25,-0.5\n-0.5,0.0625\n"),
    "units of delay": ("h.csv", "delay,re,im\nsamples,-,-\n1,-.5,.25\n0,.75,.125\n2,.0625,-.5\n"),
    "print": ("h.txt", str(TAPS)),
    "print, wrapped": ("h.txt", np.array2string(TAPS, max_line_width=20)),
    "repr": ("h.txt", repr(TAPS.astype(np.complex64))),
    "repr of a column": ("h.txt", f">>> {TAPS[:, None]!r}"),
    "list": ("h.txt", f"h = {TAPS.tolist()}"),
    "list of scalars": ("h.txt", "[np.complex128(.75+.125j), np.complex64(-.5+.25j), .0625-.5j]"),
    "script": ("h.m", "% room 2\nh = [0.75+0.125i, -0.5+0.25i ...\n, 0.0625-0.5i];\n"),
    "script with spaces": ("h.m", "h = [0.75 + 0.125i -0.5+0.25i 0.0625 - 0.5i].';"),
    "script, conjugated": ("h.m", "h = [0.75-0.125i; -0.5-0.25i; 0.0625+0.5i]';"),
    "display in blocks": (
        "h.txt",
        "h =\n\n 1.0e-03 *\n\n Columns 1 through 2\n\n 0.7500 + 0.1250i  -0.5000 + 0.2500i\n\n"
        " Column 3\n\n 0.0625 - 0.5000i\n",
    ),
    "pandas' head from 1": ("h.csv", "1,2\n" + PAIRS),
    "any units": ("h.csv", "im,re\nunitless,V/V\n0.125,0.75\n0.25,-0.5\n-0.5,0.0625\n"),
    "comment under the head": ("h.csv", "im,re\n# lab\n0.125,0.75\n0.25,-0.5\n-0.5,0.0625\n"),
    "tuple": ("h.txt", str(tuple(TAPS.tolist()))),
    "terminal": ("h.txt", f"In [1]: h\nOut[1]: {TAPS!r}\n\nIn [2]: "),
    "whole script": ("h.py", f"import numpy as np\nn = 3\nh = np.array({TAPS.tolist()}, complex)"),
    "MATLAB's terminal": (
        "h.txt",
        ">> h\n\nh =\n\n 1x3 single row vector\n\n.75+.125*1i -.5+.25i .0625-.5i\n\n>> ",
    ),
    "mat of parts": ("h.mat", saved(savemat, {"h_re": TAPS.real, "h_im": TAPS.imag})),
    "mat cell": ("h.mat:c.2", saved(savemat, {"c": np.array([TAPS[:2], TAPS], object)})),
    "numbered": ("h.csv", "1,0.75,0.125\n2,-0.5,0.25\n3,0.0625,-0.5\n"),
    "delays": ("h.csv", "delay,re,im\n7,0.0625,-0.5\n5,0.75,0.125\n6,-0.5,0.25\n"),
    "npy": ("h.npy", saved(np.save, 1e-9 * TAPS)),
    "npy column": ("h.npy", saved(np.save, TAPS[:, None].astype(">c8"))),
    "npz": ("h.npz", saved(np.savez, h=TAPS, rate=5e6)),
    "mat": ("h.mat", saved(savemat, {"h": TAPS[:, None], "fs": 5e6, "room": "lab"})),
    "mat struct": ("h.mat", saved(savemat, {"chan": {"h": TAPS, "fs": 5e6}}, do_compression=True)),
    "mat version 4": ("h.mat", saved(savemat, {"h": TAPS}, format="4")),
    "mat by name": ("h.mat:h", saved(savemat, {"t": [0, 1, 2], "h": TAPS})),
}


@pytest.mark.parametrize("form", ONE_CHANNEL)
def test_one_channel(tmp_path, form):
    np.testing.assert_allclose(read(tmp_path, *ONE_CHANNEL[form]), unit(TAPS), atol=1e-7)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("h.npy", saved(np.save, np.asfortranarray(ROWS))),
        ("h.mat", saved(savemat, {"H": ROWS})),
        ("h.csv", saved(np.savetxt, ROWS, delimiter=",")),
        ("h.csv", b"0,1,2\n" + saved(np.savetxt, ROWS, delimiter=",")),
        ("h.csv", b"delay,a,b\n" + saved(np.savetxt, np.c_[range(3), ROWS.T], delimiter=",")),
        ("h.txt", str(ROWS)),
        ("h.txt", repr(ROWS)),
        ("h.txt", "[.75+.125i -.5+.25i .0625-.5i\n .125-1i -1+.5i 1.5+.25i]"),
    ],
    ids=["npy", "mat", "csv", "pandas", "headed columns", "print", "repr", "script"],
)
def test_a_row_a_channel(tmp_path, name, data):
    np.testing.assert_allclose(read(tmp_path, name, data), unit(ROWS), atol=1e-7)


def test_real_taps_and_sparse_delays(tmp_path):
    for text in ("1\n0\n-0.5\n", "1,0,-0.5", "1;\n0;\n-0,5;\n", "delay,gain\n0,1\n2,-0.5\n"):
        np.testing.assert_allclose(read(tmp_path, "h.csv", text), unit([1, 0, -0.5]), atol=1e-7)


def test_a_mat_file_of_version_7_3(tmp_path):
    import h5py

    with h5py.File(tmp_path / "h.mat", "w", userblock_size=512) as file:
        file["H"] = np.rec.fromarrays([ROWS.T.real, ROWS.T.imag], names="real,imag")
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
        file.create_group("handle").attrs["MATLAB_class"] = np.bytes_("function_handle")
        file["handle/workspace"] = file["#refs#/unused"] = np.ones((1, 5))
        file["#refs#/a"] = [[1.0], [0.5]]
        file.create_dataset("cells", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
        file["cells"].attrs["MATLAB_class"] = np.bytes_("cell")
        file["room"] = np.array([[108], [97], [98]], np.uint16)
        file["room"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "h.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_allclose(sim.read_channel(tmp_path / "h.mat:H"), unit(ROWS), atol=1e-7)
    np.testing.assert_allclose(sim.read_channel(tmp_path / "h.mat:cells.1"), unit([1, 0.5]))
    with pytest.raises(ValueError, match=r"several arrays \(H, cells.1\)"):
        sim.read_channel(tmp_path / "h.mat")


REFUSED = [
    ("h.csv", "", "empty"),
    ("h.csv", "re,im\n", "no numbers"),
    ("h.csv", "re,im\n0.5,\n0.25,\n", "only one column"),
    ("h.csv", PAIRS.replace("0.25", "#N/A"), "line 2, column 2 is '#N/A'"),
    ("h.csv", PAIRS.replace("0.75", "NaN"), "line 1, column 1 is 'NaN'"),
    ("h.csv", PAIRS.replace("-0.5,", "(0.5),"), r"line 2, column 1 is '\(0.5\)'"),
    ("h.csv", PAIRS + "0.5\n", "line 4, column 2 is empty"),
    ("h.csv", "about 0.5\n0.25\n", "line 1"),
    ("h.csv", "1\n0,5\n-0,25\n", "decimal comma"),
    ("h.csv", "mag,phase\n" + PAIRS, "'mag' is a magnitude"),
    ("h.csv", "delay (ns),re,im\n0,1,0\n50,0.5,0\n", "one tap a sample"),
    ("h.csv", "delay,gain\n0,1\n0.5,0.3\n", "whole samples"),
    ("h.csv", "left,right\n" + PAIRS, "headed left, right"),
    ("h.csv", "0.5,0.2,0.1\n0.4,0.3,0.1\n", "several ways"),
    ("h.csv", "0\n0\n", "only zeros"),
    ("h.csv", "delay,re,im\nns,V,V\n0,1,0\n50,0.5,0\n", "is a time"),
    ("h.csv", "f (MHz),re,im\n1,1,0\n2,0.5,0\n", "--channel-kind response"),
    ("h.csv", "delay,re,im\n0,1,\n2,0.5,\n", "im has no numbers"),
    ("h.csv", "0,1\n0.5,\n0.25,\n", "line 2, column 2 is empty"),
    ("h.csv", "0,1,2\n1j,2,3\n", "pandas' column numbers, or taps"),
    ("h.csv", "0,1\n1,0\n0.5,0.25\n", "pandas' column numbers, or taps"),
    ("h.csv", "tau,re,im\n0,1,0\n3e-7,0.5,0\n", "'tau' rises"),
    ("h.csv", "run,re,im\n0,1,0\n0,0.5,0\n1,1,0\n1,0.2,0\n", "'run' rises"),
    ("h.csv", "1,1\n4,0.5\n8,0.2\n", "could be delays"),
    ("h.csv", "0,5,10,15,20,25\n1j,1j,0,0,0,0\n", "first row rises from 0 to 25"),
    ("h.npy", saved(np.save, np.c_[range(3), TAPS]), "first column rises from 0 to 2"),
    ("h.txt", "[0 -1 -9 -10]", "in dB"),
    ("h.txt", "h = f([1 2], 3)", "line 1 .* is neither a row"),
    ("h.txt", str(np.ones(2000, complex)), "left values out"),
    ("h.txt", "h = [1 0.5\n 0.2 0.1]", "rows of a matrix, or one vector"),
    ("h.txt", "h = [1, exp(1i)]", r"'exp\(1i\)'"),
    ("h.csv", "0.1,0.2\n" * 70_000, "too long"),
    ("h.csv", "0.1," * 300_000, "too long"),
    ("h.mat", saved(savemat, {"h": np.array([TAPS[:2], TAPS], object)}), "join the cell array's"),
    ("h.mat", saved(savemat, {"fs": 5e6}), "no array of numbers"),
    ("h.xlsx", b"PK\x03\x04rest", "spreadsheet"),
    ("h.bin", TAPS.tobytes(), "not text"),
    ("h.npy", TAPS.tobytes(), "numpy.save"),
    ("h.npy", saved(np.save, TAPS)[:-5], "cut short"),
    ("h.npy", saved(np.save, np.array([{"h": 1}])), "Python objects"),
    ("h.npy", saved(np.save, np.ones((3, 2))), "real and imaginary parts"),
    ("h.npy", saved(np.save, np.ones((3, 3, 3), complex)), r"shape \(3, 3, 3\)"),
    ("h.npy", saved(np.save, [1, np.inf]), r"inf at \[1\]"),
    ("h.mat", saved(savemat, {"t": [0, 1, 2], "h": TAPS}), "choose one, as in h.mat:h"),
    ("h.mat:g", saved(savemat, {"h": TAPS}), "no array 'g'; it has h"),
    ("h.mat", saved(savemat, {"h": TAPS})[:-20], "cut short"),
    ("h.mat", "# Created by Octave 7.3.0\n", "save -v7"),
    ("h.sigmf-meta", "{}", "sefdm inspect"),
]


@pytest.mark.parametrize(("name", "data", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_an_unclear_file_is_named_with_its_fault(tmp_path, name, data, cause):
    with pytest.raises(ValueError, match=rf"h\.\w+.*{cause}"):
        read(tmp_path, name, data)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.text('01.,;-+ej"#\t \n()im[]=', max_size=24))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    try:
        rows = read(tmp_path_factory.getbasetemp(), "fuzz.csv", text)
    except ValueError as error:
        assert "fuzz.csv" in str(error)
    else:
        assert np.sum(np.abs(rows) ** 2) == pytest.approx(len(rows), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1.0\n100e-9,0.5\n300e-9,0.2\n", "could be delays"),
        ("0 0\n50 -3.5\n120 -9.0\n", "could be delays"),
        ("0,1+0j\n3,0.5j\n7,0.2+0j\n", "could be delays"),
        ("re0,im0,re1,im1\n1,0,0.5,0.2\n", "the columns are headed"),
    ],
)
def test_a_table_of_paths_is_not_taken_for_taps(text, cause, tmp_path):
    (tmp_path / "paths.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        sim.Link(channel=tmp_path / "paths.csv")


@pytest.mark.parametrize(
    ("head", "taps"), [("re,im", [1j, 2 + 0.5j, 3 + 0.2j]), ("delay,tap", [1, 0, 0.5, 0.2])]
)
def test_the_advised_heads_settle_it(head, taps, tmp_path):
    (tmp_path / "paths.csv").write_text(f"{head}\n0,1\n2,0.5\n3,0.2\n")
    (read,) = np.asarray(sim.Link(channel=tmp_path / "paths.csv").channel)
    assert read == pytest.approx(taps / np.linalg.norm(taps))


def test_numpy_s_padding_and_matlab_s_spaces_mean_different_things(tmp_path):
    taps = np.array([1 - 0.5j, 0.125, -2j, 1e-3 + 0.25j])
    for text in (str(taps), str(taps * 1e-9), repr(taps)):
        np.testing.assert_allclose(read(tmp_path, "h.txt", text), unit(taps), atol=1e-7)
    np.testing.assert_allclose(read(tmp_path, "h.txt", "[1 -0.5i]"), unit([1, -0.5j]), atol=1e-7)


WLAN = Waveform.preset("wlan")
FADES = np.random.default_rng(0).normal(size=(100, 6, 2)) @ [1, 1j] * np.exp(-np.arange(6) / 2)


@pytest.mark.parametrize("count", [12, 100])
def test_channels_in_columns_are_refused_until_declared(tmp_path, caplog, count):
    data = saved(savemat, {"h": FADES[:count].T})
    with pytest.raises(ValueError, match="--channel-layout columns"):
        read(tmp_path, "h.mat", data)
    rows = read(tmp_path, "h.mat", data, layout="columns")
    np.testing.assert_allclose(rows, unit(FADES[:count]), atol=1e-6)
    assert f"read {count} channels of 6 taps, one in each column" in caplog.text
    assert read(tmp_path, "h.mat", data, layout="rows").shape == (6, count)


def test_an_array_that_looks_transposed_is_used_with_a_warning(caplog):
    sim.Link(WLAN, channel=FADES)
    assert not caplog.text
    assert np.shape(sim.Link(WLAN, channel=FADES.T).channel) == (6, 100)
    assert "a channel in each column" in caplog.text


@pytest.mark.parametrize(("rate", "said"), [(5e6, False), (20e6, True)])
def test_a_file_s_other_sample_rate_is_named(tmp_path, caplog, rate, said):
    read(tmp_path, "h.mat", saved(savemat, {"h": TAPS, "Fs": rate}), WLAN)
    assert ("--sample-rate 20000000" in caplog.text) == said


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("h.mat", saved(savemat, {"h": TAPS, "Ts": 50e-9})),
        ("h.mat", saved(savemat, {"h": TAPS, "sample_rate_MHz": 20})),
        ("h.csv", "# Sampling frequency: 20 MHz\n" + PAIRS),
        ("h.m", "fs = 20e6;\nh = [1 0.5i];"),
    ],
    ids=range(4),
)
def test_other_ways_to_state_a_rate(tmp_path, caplog, name, data):
    read(tmp_path, name, data, WLAN)
    assert "--sample-rate 20000000" in caplog.text


def test_a_declared_layout_keeps_a_rising_column_and_says_so(tmp_path, caplog):
    rows = read(tmp_path, "h.npy", saved(np.save, np.c_[range(3), TAPS]), layout="rows")
    assert rows.shape == (3, 2) and "first column rises" in caplog.text


def response_error_db(taps, wanted, bins):
    """Between gains, since the fit chooses its own timing."""
    gains = np.abs(np.fft.fft(taps, 64 * 8)[:, 8 * bins])
    wanted = np.abs(wanted) / np.sqrt(np.mean(np.abs(wanted) ** 2))
    return 10 * np.log10(np.mean((gains - wanted) ** 2))


RESPONSES = np.fft.fft(FADES, 64)
USED = np.r_[-26:0, 1:27]
NARROW = RESPONSES * (np.abs(np.arange(64) - 32) <= 5)


@pytest.mark.parametrize(
    "values", [RESPONSES, RESPONSES[0], RESPONSES[:9].T, RESPONSES[:, USED], NARROW, abs(RESPONSES)]
)
def test_a_response_is_not_taken_for_taps(tmp_path, values):
    with pytest.raises(ValueError, match=r"--channel-(kind|layout)"):
        read(tmp_path, "h.npy", saved(np.save, values))


@pytest.mark.parametrize(
    ("values", "declared"),
    [
        (RESPONSES, {"kind": "fft"}),
        (RESPONSES.T, {"kind": "fft", "layout": "columns"}),
        (np.fft.fftshift(RESPONSES, 1), {"kind": "response"}),
    ],
)
def test_a_declared_response_gives_its_taps_back(tmp_path, values, declared):
    rows = read(tmp_path, "h.npy", saved(np.save, values), WLAN, **declared)
    np.testing.assert_allclose(rows, unit(FADES), atol=1e-4)


def test_a_response_with_noise_and_without_edges_or_centre_gives_short_taps(tmp_path):
    measured = RESPONSES[:, np.arange(-26, 27)] * (np.arange(-26, 27) != 0)
    measured[:, USED + 26] += np.random.default_rng(1).normal(size=(100, 52, 2)) @ [0.1, 0.1j]
    data = saved(np.save, measured)
    rows = read(tmp_path, "h.npy", data, WLAN, kind="response", spacing_hz=5e6 / 64)
    assert response_error_db(rows, RESPONSES[:, USED], USED) < -25
    assert np.sort(np.mean(np.abs(rows) ** 2, axis=0))[-8:].sum() > 0.995


def test_a_network_analyser_s_table_between_samples_and_wider_than_the_waveform(tmp_path):
    def gain(hz):
        return np.exp(-2j * np.pi * np.outer(hz, [1030e-9, 1710e-9])) @ [1, 0.5j]

    hz = np.linspace(-10e6, 10e6, 401)
    table = np.c_[2.45 + hz / 1e9, gain(hz).real, gain(hz).imag]
    data = b"Frequency,Real,Imag\nGHz,-,-\n" + saved(np.savetxt, table, delimiter=",")
    rows = read(tmp_path, "h.csv", data, WLAN, kind="response")
    assert response_error_db(rows, gain(USED * 5e6 / 64), USED) < -25
    with pytest.raises(ValueError, match="does not cover"):
        read(tmp_path, "h.csv", data, WLAN, kind="response", spacing_hz=1e3)
    with pytest.raises(ValueError, match="needs its phase"):
        read(tmp_path, "h.npy", saved(np.save, np.abs(RESPONSES)), WLAN, kind="fft")
