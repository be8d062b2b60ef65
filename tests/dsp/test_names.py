# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of names: its spellings, and the GRC files and manual that repeat it."""

import pytest
import yaml
from gnuradio.sefdm import Waveform, dsp
from gnuradio.sefdm._names import NAMES, canonical
from support import grc


def parameters_in_grc():
    for path in sorted((grc.ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for parameter in block.get("parameters", []):
            key = "detector" if block["id"] == "sefdm_detector" else parameter["id"]
            if key in NAMES and "options" in parameter:
                yield pytest.param(key, parameter, id=f"{block['id']}-{parameter['id']}")


@pytest.mark.parametrize(("key", "parameter"), list(parameters_in_grc()))
def test_grc_offers_every_name(key, parameter):
    assert sorted(parameter["options"]) == sorted(NAMES[key])
    assert len(parameter.get("option_labels", NAMES[key])) == len(NAMES[key])


@pytest.mark.parametrize("name", NAMES["detector"])
def test_the_detector_block_accepts_what_it_offers(name):
    block = yaml.safe_load((grc.ROOT / "grc/sefdm_detector.block.yml").read_text())
    assert all(repr(name) in check for check in block["asserts"] if "method in" in check)


def test_every_list_is_in_some_grc_file():
    assert {case.values[0] for case in parameters_in_grc()} == set(NAMES)


@pytest.mark.parametrize("name", NAMES["detector"])
def test_the_manual_describes_every_detector(name):
    assert f"\n| `{name}` |" in (grc.ROOT / "docs/receiver.md").read_text()


@pytest.mark.parametrize(
    ("field", "typed", "stored"),
    [
        ("modulation", "QAM16", "16qam"),
        ("modulation", "16-QAM", "16qam"),
        ("modulation", "qam_256", "256qam"),
        ("modulation", "4 QAM", "qpsk"),
        ("fec", "1/2", "conv-1/2"),
        ("fec", "Conv 3/4", "conv-3/4"),
        ("guard", "Zero-Padding", "zp"),
    ],
)
def test_common_spellings_are_stored_in_one_form(field, typed, stored):
    assert Waveform(**{field: typed}).to_dict()[field] == stored


def test_the_kernels_take_the_same_spellings():
    assert dsp.Detector([[1]], "16-QAM", "K-best").llr([1], 1).shape == (1, 4)
    assert canonical("receiver", "one_tap") == "one-tap"


@pytest.mark.parametrize(("key", "typed"), [("guard", "1/2"), ("fec", "2/3"), ("fec", "-")])
def test_a_spelling_counts_only_for_its_own_parameter(key, typed):
    with pytest.raises(ValueError, match=f"^{key} is '{typed}'; it must be one of .*none"):
        canonical(key, typed)
