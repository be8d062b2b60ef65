# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import math

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, sim
from gnuradio.sefdm.sim import papers
from gnuradio.sefdm.sim._link import bpsk_pilot
from gnuradio.sefdm.sim._workers import open_workers
from gnuradio.sefdm.sim.papers import claims, data, figures

RICIAN = sim.Link(Waveform(1, 4, 1, "cp", 0), channel="tdl-d", delay_spread=0, k_factor_db=7)


def judge(measure):
    with open_workers(1, None) as workers:
        found = data.gather(measure, 1, 0, workers, lambda _: None)
    return claims.judge("", claims.no_loss("", measure), found)


@pytest.mark.parametrize(
    ("value", "margin", "verdict"),
    [
        (2.2, 0.1, "reproduced"),
        (1.0, 0.4, "better"),
        (3.0, 0.4, "not reproduced"),
        (math.inf, 0, "not reproduced"),
        (2.0, 0.8, "too few errors to tell"),
        (3.0, 0.6, "too few errors to tell"),
        (2.52, 0.05, "not reproduced"),
        (math.nan, 0, "too few errors to tell"),
    ],
)
def test_verdicts_on_a_loss_of_2_db(value, margin, verdict):
    claim = claims.loss_of("", 2, None)
    assert claims.Finding("", claim, value, (value - margin, value + margin)).verdict == verdict


def test_a_measured_loss_is_the_one_that_theory_gives():
    plain = figures.Scheme("", sim.Link(Waveform(16, 16, 1, "cp", 8)), range(9), data.Draws(1600))
    finding = judge(figures.loss(plain.but(charge_guard=True), plain, 0.01))
    assert finding.value == pytest.approx(10 * math.log10(1.5), abs=0.15)
    assert 0 < finding.ci95[1] - finding.value < 0.15
    assert finding.verdict == "not reproduced"


def test_thinning_the_draws_leaves_the_error_rate_unbiased():
    cell = data.Cell(RICIAN, 20, data.Draws(320_000, 0.02, RICIAN))
    finding = judge(lambda d: d.ber(cell))
    low, high = finding.ci95
    assert abs(finding.value - sim.theory_ber("qpsk", 20, 7)) < high - low < 0.5 * finding.value


@pytest.mark.parametrize("alpha", [0.9, 0.7])
def test_the_bpsk_pilot_has_no_weak_subcarrier(alpha):
    w = Waveform(alpha=alpha)
    assert set(bpsk_pilot(w)) == {1, -1}
    assert np.abs(dsp.demodulate(w, dsp.modulate(w, bpsk_pilot(w)))).min() > 0.95


def test_every_figure_of_the_papers_is_there_and_can_be_drawn_from_its_cells():
    chosen = papers.select([])
    assert [figure.name for figure in chosen] == [
        *(f"enhanced-alignment-fig{k}" for k in range(2, 10)),
        "enhanced-alignment-shaped",
        *(f"alignment-sefdm-fig{k}" for k in range(4, 9)),
        "alignment-sefdm-table1",
        *(f"zero-padded-fig{k}" for k in range(7, 10)),
    ]

    def use(found):
        for figure in chosen:
            figure.evaluate(found)

    with open_workers(None, None) as workers:
        found = data.gather(use, 0, 0, workers, lambda _: None)  # one draw a batch
    use(found)
    assert all(figure.claims for figure in chosen)


def test_a_claim_that_simulates_nothing_is_counted_as_arithmetic():
    for figure in papers.select([]):
        for claim in figure.claims:
            recorder = data._Recorder()
            with np.errstate(all="ignore"):
                claim.measure(recorder)
            assert recorder.cells or claim.kind == claims.ARITHMETIC, claim.text


def test_the_tally_keeps_the_kinds_apart():
    claim = claims.about("", 1, 0.1, "", None)
    values = [(claim, 1), (claim, 1), (claim, 2), (*claims.arithmetic(claim), 1)]
    assert claims.tally([claims.Finding("", c, x, (x, x)) for c, x in values]) == [
        "Simulated results: 2 reproduced, 1 not reproduced.",
        "Constants and arithmetic: 1 reproduced.",
    ]


def test_shaping_confines_aligned_frames(tmp_path):
    figures = papers.select(["enhanced-alignment-shaped"])
    (finding,) = papers.reproduce(figures, tmp_path, True, 0, 1, None, lambda _: None)
    assert finding.verdict == "better" and finding.value < -25


def test_text_stays_text_in_the_report(tmp_path):
    markup = '<script>alert("x")</script>'
    claim = claims.about(markup, 1, 0.1, markup, lambda _: 2.0, note=markup)
    (figure,) = papers.select(["alignment-sefdm-table1"])
    figure = dataclasses.replace(figure, title=markup, claims=[claim], table=lambda _: [[markup]])
    papers.reproduce([figure], tmp_path, True, 0, 1, None, lambda _: None)
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page and page.count("&lt;script&gt;") == 6
