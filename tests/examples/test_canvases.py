# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example opens in GRC with no error, fits the screen, and has no wire through a block."""

import pytest
import yaml
from support import grc

EXAMPLES = sorted(grc.EXAMPLES.glob("*.grc"))


def untidy_flowgraph(path):
    places = {"source": (8, 200), "sink": (1560, 200), "in_the_way": (700, 190), "heap": (720, 220)}
    kinds = {"source": "blocks_null_source", "sink": "blocks_null_sink"}
    blocks = {name: (kinds.get(name, "variable"), {}) for name in places}
    document = yaml.safe_load(
        grc.write_flowgraph(path, blocks, [("source", 0, "sink", 0)]).read_text()
    )
    for block in document["blocks"]:
        block["states"]["coordinate"] = list(places[block["name"]])
    path.write_text(yaml.safe_dump(document))
    return path


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    folder = tmp_path_factory.mktemp("canvases")
    return grc.draw_canvases([*EXAMPLES, untidy_flowgraph(folder / "untidy.grc")], folder, folder)


def test_every_example_is_tidy(faults):
    assert not {path.stem: faults[path.stem] for path in EXAMPLES if faults[path.stem]}


def test_each_kind_of_fault_would_be_found(faults):
    assert faults["untidy"] == [
        "heap overlaps in_the_way",
        "sink is off the screen",
        "the wire from source.0 to sink.0 crosses in_the_way",
    ]
