# SPDX-License-Identifier: GPL-3.0-or-later
"""Inputs that look like ones the simulator takes: they work, or are refused with the cause."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, sim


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


def test_a_waveform_stands_for_its_link_in_every_measurement():
    w = Waveform()
    assert sim.papr(w, frames=2).at(0.1) == sim.papr(sim.Link(w), frames=2).at(0.1)
    assert sim.spectrum(w, frames=2).occupied_hz == sim.spectrum(sim.Link(w), frames=2).occupied_hz
