# SPDX-License-Identifier: GPL-3.0-or-later
import json
import re

import pytest
from support.command import sefdm, sefdm_json


def test_named_figures_give_plots_a_report_and_verdicts(tmp_path):
    out = tmp_path / "new folder"
    names = ["zero-padded-fig7", "alignment-sefdm-table1"]
    claims = sefdm_json("reproduce", "--quick", "--out", out, *names)
    assert list(dict.fromkeys(claim["figure"] for claim in claims)) == names
    assert {claim["verdict"] for claim in claims[:4]} == {"reproduced"}
    energy = next(claim for claim in claims if claim["claim"].startswith("Energy"))
    assert energy["value"] == pytest.approx(20, abs=0.7) and energy["verdict"] == "not reproduced"

    page = (out / "report.html").read_text()
    assert re.findall(r'(?:src|href)="(.{15})', page) == ["data:image/png;"]
    assert energy["ours"] in page
    assert (out / "zero-padded-fig7.png").exists()
    assert json.loads((out / "report.json").read_text())["claims"] == claims


def test_an_unknown_figure_gets_the_list(tmp_path):
    assert "zero-padded-fig9" in sefdm("reproduce", "fig1", status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
