# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function in the place of a built-in detector."""

import functools
import subprocess
import sys
import traceback

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, reference, sim

NB_IOT = sim.Link(Waveform.preset("nb-iot"))


def mmse(matrix, y, noise_var):
    gram = matrix.conj().T @ matrix + noise_var * np.eye(matrix.shape[1])
    return np.linalg.solve(gram, matrix.conj().T @ y.T).T


def sphere(matrix, y, noise_var):
    return dsp.Detector(matrix, "qpsk", "sphere").detect(y, noise_var)


def soft_kbest(matrix, y, noise_var):
    return dsp.Detector(matrix, "qpsk", "kbest").llr(y, noise_var)


def tallies(link, detector, ebn0_db=(4, 8), **options):
    found = sim.sweep(link.replace(detector=detector), ebn0_db, **{"max_bits": 3e4} | options)
    return [point.tally for point in found.curves[0].points]


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"alpha": 0.5},
        {"alpha": 1, "guard": "cp", "channel": "tdl-c"},
        {"guard": "none", "channel": "tdl-c", "delay_spread": 2e-6},
        {"guard": "as", "channel": "tdl-d", "doppler": 200},
        {"channel": "tdl-c", "csi": "estimated"},
        {"channel": [1, 0.4j], "receiver": "one-tap", "csi": "one-pilot"},
    ],
    ids=str,
)
def test_a_copy_of_a_built_in_detector_gives_its_counts(fields):
    link = NB_IOT.replace(**fields)
    for name, function in (("mmse", mmse), ("sphere", sphere)):
        ours = tallies(link, name)
        assert tallies(link, function) == ours and ours[0].errors > 100


def test_soft_output_is_decoded_and_beats_hard_output():
    link = NB_IOT.replace(fec="conv-1/2", iterations=1)
    (ours,), (soft,), (hard,) = (tallies(link, d, 2) for d in ("kbest", soft_kbest, sphere))
    assert soft.ber == pytest.approx(ours.ber, rel=0.05)
    assert 3 * soft.ber < hard.ber < 0.3
    assert tallies(NB_IOT, soft_kbest, 4)[0].ber == pytest.approx(0.016, rel=0.3)


def test_batches_are_large_and_their_noise_is_white():
    residuals = []

    def listen(matrix, y, noise_var):
        points = sphere(matrix, y, noise_var)
        residuals.append((y - points @ matrix.T) / np.sqrt(noise_var))
        return points

    (tally,) = tallies(NB_IOT.replace(alpha=0.6), listen, 20, max_bits=2e5)
    noise = np.concatenate(residuals)
    assert not tally.errors and len(noise) == tally.bits / 24 > 100 * len(residuals)
    assert np.abs(noise.conj().T @ noise / len(noise) - np.eye(12)).max() < 0.05


def test_an_exception_brings_its_traceback_and_leaves_the_finished_points(tmp_path):
    def fragile(matrix, y, noise_var):
        if noise_var < 0.1:
            raise FileNotFoundError("my weights")
        return mmse(matrix, y, noise_var)

    options = {"min_errors": 3000, "out": tmp_path / "r.json"}
    with pytest.raises(FileNotFoundError, match="my weights") as caught:
        tallies(NB_IOT, fragile, [2, 4, 8], **options)
    assert traceback.extract_tb(caught.tb)[-1].name == "fragile"
    kept = sim.Results.load(tmp_path / "r.json")
    assert kept == caught.value.sweep_results
    assert [point.complete for point in kept.curves[0].points] == [True, True, False]
    assert kept.curves[0].points[1].tally == tallies(NB_IOT, mmse, 4, min_errors=3000)[0]


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (lambda y: None, "returned None"),
        (lambda y: (y, y), "a tuple"),
        (lambda y: y.T, "a symbol a row"),
        (lambda y: y[0], r"complex array of shape \(12,\)"),
        (lambda y: y.real, r"real array of shape \(\d+, 12\).*\(\d+, 24\)"),
        (lambda y: y * np.nan, "not finite"),
        (lambda y: dsp.slice_bits("qpsk", y), "bits or probabilities"),
        (lambda y: 1 / (1 + np.exp(y.view(float))), "bits or probabilities"),
        (lambda y: "points", "values of type"),
    ],
    ids=range(9),
)
def test_a_bad_result_is_named(result, cause):
    with pytest.raises(ValueError, match=f"detector <lambda> .*{cause}"):
        tallies(NB_IOT, lambda matrix, y, noise_var: result(y))


def test_a_function_with_other_arguments_is_refused():
    for function in (lambda y, matrix, noise_var: y, lambda matrix, y: y):
        with pytest.raises(ValueError, match=r"must take \(matrix, y, noise_var\)"):
            NB_IOT.replace(detector=function)


def test_a_sweep_resumes_with_a_function_that_keeps_records(tmp_path):
    calls = []

    def counted(matrix, y, noise_var):
        calls.append(len(y))
        return mmse(matrix, y, noise_var)

    tallies(NB_IOT, counted, 8, min_errors=1e9, max_bits=1e4, out=tmp_path / "r.json")
    (tally,) = tallies(NB_IOT, counted, 8, min_errors=1e9, out=tmp_path / "r.json")
    assert [tally] == tallies(NB_IOT, mmse, 8, min_errors=1e9) and sum(calls) == tally.bits / 24


SOURCE = """
import numpy as np
WEIGHTS = [np.ones(12)]
class Model:
    gain = 1.0
    def scale(self): return self.gain * 1.0
model = Model()
def helper(y): return y * WEIGHTS[0]
def make(turn):
    def mine(matrix, y, noise_var, offset=0): return helper(y) * turn * model.scale() + offset
    return mine
mine = make(1)
"""


def defined(source):
    exec(source, names := {"__name__": "__main__"})
    return names["mine"]


@pytest.mark.parametrize(
    "change",
    [
        ("+ offset", "- offset"),
        ("offset=0", "offset=1"),
        ("make(1)", "make(2)"),
        ("y * WEIGHTS", "y / WEIGHTS"),
        ("np.ones(12)", "np.ones(12) * 2"),
        ("gain = 1.0", "gain = 2.0"),
        ("gain * 1.0", "gain * 2.0"),
    ],
    ids=lambda change: change[1],
)
def test_a_changed_function_does_not_resume(tmp_path, change):
    run = functools.partial(tallies, NB_IOT, ebn0_db=4, out=tmp_path / "r.json")
    assert run(defined(SOURCE)) == run(defined("# moved down\n" + SOURCE))
    with pytest.raises(ValueError, match=r"detector mine, or a value that it uses, has changed"):
        run(defined(SOURCE.replace(*change)))


def test_a_function_is_the_same_in_another_process():
    report = "from gnuradio.sefdm import sim; print(sim.Link(detector=mine).to_dict())"
    printed = subprocess.check_output([sys.executable, "-c", SOURCE + report], text=True)
    assert sim.Link(detector=defined(SOURCE)).to_dict()["detector_digest"] in printed


def test_functions_of_one_name_get_a_curve_each():
    links = [NB_IOT.replace(detector=lambda a, y, n, k=k: mmse(a, y, k * n)) for k in (1, 100)]
    first, second = sim.sweep(links, 4).curves
    assert first.label != second.label and first.points[0].ber < second.points[0].ber


@pytest.mark.parametrize("fields", [{}, {"modulation": "16qam", "fec": "conv-1/2"}])
def test_ratios_with_their_sign_reversed_are_named(fields):
    w = Waveform.preset("wlan", **fields)

    def reversed_ratios(matrix, y, noise_var):
        bits = reference.slice_bits(w.modulation, np.linalg.lstsq(matrix, y.T, rcond=0.1)[0].T)
        return 3 - 6.0 * bits

    with pytest.raises(sim.BadResult, match="sign reversed"):
        sim.sweep(sim.Link(w, detector=reversed_ratios), 6)
