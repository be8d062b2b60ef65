# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.sefdm import Waveform, sim
from matplotlib.figure import Figure


def point(level_db, errors, **more):
    return sim.Point(level_db, sim.Tally.of([errors] + [0] * 499, 2000), **more)


def results(*points):
    return sim.Results("snr_db", [sim.Curve("mine", points=list(points))])


def drawn(axes, label):
    (line,) = [line for line in axes.lines if label in (line.get_label(), line.get_gid())]
    return line.get_xydata()


def test_a_point_with_no_errors_lies_on_the_bottom_edge_and_off_the_line():
    ber, per = sim.plot(results(point(2, 500), point(4, 0))).axes
    for axes, rate, one_error in ((ber, 5e-4, 1e-6), (per, 2e-3, 2e-3)):
        assert drawn(axes, "mine").tolist() == [[2, rate]]
        assert drawn(axes, "no errors").tolist() == [[4, axes.get_ylim()[0]]]
        assert axes.get_ylim()[0] < one_error


def test_inexact_points_are_ringed_in_every_panel():
    extra = {"extra": {"throughput_bps": 1e3, "evm": 0.1}}
    figure = sim.plot(results(point(2, 500, inexact=3, **extra), point(4, 50, **extra)))
    rings = [drawn(axes, "inexact: searches cut short").tolist() for axes in figure.axes]
    assert rings == [[[2, y]] for y in (5e-4, 2e-3, 1, -20)]


def test_plots_take_axes_and_return_the_figure():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert sim.plot(results(point(2, 5), point(4, 0)), ax=left) is figure
    sim.plot(results(sim.Point(3, sim.Tally.of([1] + [0] * 9999, 2000))), ax=left)
    sim.plot(results(point(2, 500)), ax=right, panels="per")
    assert (left.get_ylabel(), right.get_ylabel()) == ("Bit error rate", "Packet error rate")
    assert len({line.get_color() for line in left.lines if line.get_label() == "mine"}) == 2
    assert drawn(left, "no errors")[0, 1] == left.get_ylim()[0] < 5e-8
    with pytest.raises(ValueError, match="hold no evm"):
        sim.plot(results(point(2, 5)), panels=["evm"])
    with pytest.raises(ValueError, match="ax has 1 axes"):
        sim.plot(results(point(2, 5)), ax=left, panels=["ber", "per"])


def test_spectra_share_the_widest_band_and_zoom_to_it():
    links = [sim.Link(Waveform(alpha=alpha)) for alpha in (1, 0.5)]
    found = sim.sweep(links, 0, max_bits=1, spectrum=True)
    wide, narrow = found.rows()
    assert wide["reference_band_hz"] == narrow["reference_band_hz"] == pytest.approx(180e3)
    assert narrow["out_of_band_db"] < wide["out_of_band_db"] - 2
    (axes,) = sim.plot(found, panels="spectrum").axes
    assert 2 * 180 < np.ptp(axes.get_xlim()) <= 3 * 180
    # The same power in half of the band is 3 dB denser.
    centres = [db[np.abs(khz) < 25].mean() for khz, db in (a.get_xydata().T for a in axes.lines)]
    assert centres == pytest.approx([0, 3], abs=0.25)
