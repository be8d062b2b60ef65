# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import tempfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio.sefdm.sim import Curve, Point, Results, Tally, plot
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

FIXTURE = Path(__file__).parent / "data" / "results-v1.json"
TEXT = FIXTURE.read_text(encoding="utf-8")


def parse_results(data):
    with tempfile.NamedTemporaryFile(suffix=".json", buffering=0) as file:
        file.write(data)
        return Results.load(file.name)


def test_version_1_is_read_and_written_back(tmp_path):
    results = Results.load(FIXTURE)
    (curve,) = results.curves
    assert curve.label == "α 0.8"  # noqa: RUF001
    assert curve.points == [Point(4.5, Tally.of([1, 20, 0, 3], 100), {"mse": 0.125})]
    assert curve.traces == {"papr": ([0, 9.5], [1, 0.001])}
    results.save(tmp_path / "é copy.json")
    assert Results.load(tmp_path / "é copy.json") == results
    assert len(list(tmp_path.iterdir())) == 1


def test_version_1_s_estimate_is_one_pilot_and_its_searches_were_not_counted(tmp_path):
    old = TEXT.replace('"alpha"', '"csi": "estimated", "detector": "sphere", "alpha"')
    parse_results(old.encode()).save(tmp_path / "new.json")
    stored = json.loads((tmp_path / "new.json").read_text())
    assert (stored["version"], stored["revision"]) == (2, 1)
    results = Results.load(tmp_path / "new.json")
    (row,) = results.rows()
    assert (row["csi"], row["inexact"], row["per"]) == ("one-pilot", None, 0.75)
    assert "inexact ?" in str(results)


def test_version_2_is_read():
    results = Results.load(FIXTURE.with_name("results-v2.json"))
    (row,) = results.rows()
    assert (results.revision, row["csi"], row["inexact"], row["evm"]) == (2, "estimated", 7, 0.25)
    assert row["per_ci95"] == pytest.approx(tuple(stats.binomtest(3, 4).proportion_ci()))


def test_an_inexact_point_is_marked_in_every_table(tmp_path):
    points = [Point(x, Tally.of([1, 3], 100), inexact=cut) for x, cut in ((4, 1234), (6, 0))]
    results = Results(curves=[Curve("<b>", points=points)])
    for table in (str(results), results._repr_html_()):
        assert ["inexact (1,234)" in line for line in table.splitlines() if "200" in line] == [1, 0]
    assert "<b>" not in results._repr_html_()
    results.save(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(newline="") as file:
        assert [row["inexact"] for row in csv.DictReader(file)] == ["1234", "0"]


def test_results_overlay_if_they_share_an_axis():
    first = Results.load(FIXTURE)
    second = Results(curves=[Curve("new", points=first.curves[0].points)], parameters={"seed": 9})
    rows = Results.overlay({"a": first, "b": second}).rows()
    assert [(r["label"][:2], r["seed"], r["revision"]) for r in rows] == [
        ("a:", 3, 1),
        ("b:", 9, Results().revision),
    ]
    with pytest.raises(ValueError, match=r"a is against Eb/N0 .* b against SNR"):
        Results.overlay({"a": first, "b": Results("snr_db")})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_other_editors_encodings_read_the_same(encoding):
    assert parse_results(TEXT.replace("\n", "\r\n").encode(encoding)) == Results.load(FIXTURE)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (TEXT.replace('"version": 1', '"version": 3'), "version 3.*upgrade"),
        (TEXT[:200], "cut short"),
        ("", "empty"),
        ("[]", "not a result file"),
        ("[" * 100_000, "not valid JSON"),
        (TEXT.replace('"errors": 24', '"errors": 401'), r"points\[0\].*contradict"),
        (TEXT.replace('"bits": 400', '"bits": "400"'), r"bits is '400'"),
        (TEXT.replace("4.5", "NaN"), "ebn0_db is nan"),
        (TEXT.replace("[0.0, 9.5]", "[0.0]"), "1 values of x and 2 of y"),
        (TEXT.encode("cp1253"), "UTF-8"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, data, cause):
    path = tmp_path / "bad.json"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    with pytest.raises(ValueError, match=f"bad.json: .*{cause}"):
        Results.load(path)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(1 << 35)
    with pytest.raises(ValueError, match="at most 32 MB"):
        Results.load(tmp_path / "huge.json")


def places(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from places(node[key])


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters())
VALUES = st.recursive(SCALARS, lambda v: st.lists(v) | st.dictionaries(st.text(), v), max_leaves=4)
PLACES = len(list(places(json.loads(TEXT))))


def read_or_refuse(data, folder):
    try:
        results = parse_results(data)
    except ValueError:
        return
    for row in results.rows():
        assert 0 <= row["per_ci95"][0] <= row["per"] <= row["per_ci95"][1] <= 1
        assert 0 <= row["ci95"][0] <= row["ber"] <= row["ci95"][1] <= 1
    str(results)
    results.save(folder / "fuzz.csv")
    results.save(folder / "fuzz.json")
    assert Results.load(folder / "fuzz.json") == results


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.integers(0, PLACES - 1), VALUES, st.booleans())
@example(6, 10**400, False)
def test_any_changed_value_is_read_or_refused(folder, place, value, rename):
    top = json.loads(TEXT)
    parent, key = list(places(top))[place]
    old = parent[key]
    parent[key] = value
    if rename and isinstance(parent, dict):
        parent["ci95"] = old
        del parent[key]
    read_or_refuse(json.dumps(top).encode(), folder)


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.integers(0, len(TEXT)), st.integers(0, 8), st.binary(max_size=4))
def test_any_damaged_bytes_are_read_or_refused(folder, start, cut, insert):
    data = TEXT.encode()
    read_or_refuse(data[:start] + insert + data[start + cut :], folder)


def test_metadata_stays_text_in_csv_and_plots(tmp_path):
    label = '=HYPERLINK("x"), $\\oops{$\n<b>'
    parameters = {"@note": " +1", "timing_offset": -3, "ber": "forged", "ci95": 1}
    results = Results("snr_db", [Curve(label, parameters, [Point(-2, Tally.of([1, 3], 100))])])
    results.save(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["label"] == "'" + label.replace("\n", " ")
    assert (row["'@note"], row["timing_offset"], row["snr_db"]) == ("' +1", "-3", "-2")
    assert float(row["ci95_low"]) < float(row["ber"]) == 0.02 < float(row["ci95_high"])
    plot(results, tmp_path / "r.svg", title=label)
    assert "<b>" not in (tmp_path / "r.svg").read_text()


def test_independent_errors_get_nearly_the_binomial_interval():
    tally = Tally.of(np.random.default_rng(0).binomial(100, 0.002, 2000), 100)
    exact = stats.binomtest(tally.errors, tally.bits).proportion_ci()
    assert tally.interval() == pytest.approx((exact.low, exact.high), rel=0.02)
    assert Tally.of([0] * 1000, 100).interval(1) == pytest.approx((0, 3.689e-5), rel=1e-3)


@pytest.mark.parametrize("frames", [30, 300, 3000])
def test_intervals_cover_errors_that_come_in_bursts(frames):
    rng, snr, bits = np.random.default_rng(frames), 30, 1000
    truth = (1 - np.sqrt(snr / (1 + snr))) / 2  # BPSK, with one Rayleigh fade a frame
    rates = stats.norm.sf(np.sqrt(2 * snr * rng.exponential(size=(400, frames))))
    limits = np.array([Tally.of(row, bits).interval() for row in rng.binomial(bits, rates)])
    covered = np.mean((limits[:, 0] <= truth) & (truth <= limits[:, 1]))
    # Thirty draws often miss the deep fades altogether. A binomial interval covers a tenth.
    assert (0.7 if frames == 30 else 0.92) < covered < 0.99
