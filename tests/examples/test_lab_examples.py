# SPDX-License-Identifier: GPL-3.0-or-later
import ast
import json
import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_notebook_runs_and_each_cell_shows_a_table_or_a_picture():
    """As a kernel does: the cells share their names, and a cell's last expression is shown."""
    names, shown = {"__name__": "__main__"}, []
    for cell in json.loads((EXAMPLES / "lab.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), cell["id"], "exec"), names)
            shown.append(eval(compile(ast.Expression(last.value), cell["id"], "eval"), names))
    assert [table._repr_html_().count("<table>") for table in shown[0::2]] == [3, 3]
    assert [figure._repr_png_()[:4] for figure in shown[1::2]] == [b"\x89PNG"] * 2


def test_the_trained_detector_lies_between_mmse_and_the_sphere_decoder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = runpy.run_path(EXAMPLES / "train_detector.py")["results"]
    mmse, network, sphere = (curve.points[-1].ber for curve in results.curves)
    assert sphere < network < mmse / 2
    assert (tmp_path / "train_detector.png").exists()
