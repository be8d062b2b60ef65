# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks' GRC files promise."""

import inspect
import itertools
import re

import pytest
import yaml
from gnuradio import sefdm
from support import grc

BLOCKS = {
    path.name: yaml.safe_load(path.read_text()) for path in sorted(grc.ROOT.glob("grc/*.yml"))
}


@pytest.mark.parametrize(
    ("preset", "overrides", "shown"),
    [
        ("wlan", {}, "ZP-SEFDM 0.8 QPSK"),
        ("cp-free-ofdm", {}, "AS-OFDM 64QAM"),
        ("wlan", {"guard": "none", "alpha": 2 / 3}, "SEFDM 0.67 QPSK"),
        ("wlan", {"modulation": "256qam", "alpha": 0.95}, "ZP-SEFDM 0.95"),
    ],
)
def test_a_waveform_fits_on_the_canvas(preset, overrides, shown):
    expression = BLOCKS["sefdm_waveform.block.yml"]["value"].removeprefix("${").removesuffix("}")
    value = eval(f"({expression})", {"sefdm": sefdm, "preset": preset, "overrides": overrides})
    assert str(value) == shown
    assert value.to_dict() == sefdm.Waveform.preset(preset, **overrides).to_dict()


def is_live(block, parameter):
    callbacks = [c for c in block["templates"].get("callbacks", []) if "read_once" not in c]
    return any(f"${{{parameter['id']}}}" in callback for callback in callbacks)


@pytest.mark.parametrize("name", BLOCKS)
def test_every_parameter_follows_a_variable_or_says_that_it_does_not(name):
    block = BLOCKS[name]
    for parameter in block.get("parameters", []):
        if parameter["dtype"] not in ("enum", "gui_hint"):  # these take no variable
            label = re.escape(parameter["label"].partition(" (")[0])
            says = re.search(
                rf"^ *(.*, )?{label}(, [^:]*)?: .*read once", block["documentation"], re.M
            )
            assert is_live(block, parameter) != bool(says), parameter["id"]


def test_the_packet_blocks_offer_every_argument_and_follow_them_all():
    for name in ("packet_tx", "packet_rx", "tdl_channel", "schmidl_cox_sync"):
        [callback] = BLOCKS[f"sefdm_{name}.block.yml"]["templates"]["callbacks"]
        arguments = inspect.signature(getattr(sefdm, name)).parameters
        assert set(re.findall(r"'(\w+)': ", callback)) == set(arguments)


def test_variables_steer_the_generated_blocks(tmp_path):
    # Named as the arguments are, which GRC is apt to confuse.
    variables = {"stream_rate": "1.92e6", "shift_hz": "0", "alpha": "0.8", "detector": "'matched'"}
    variables |= {"profile": "'tdl-c'", "seed": "0", "method": "'matched'"}
    rate = {"stream_rate": "stream_rate"}
    blocks = {name: ("variable", {"value": value}) for name, value in variables.items()} | {
        "waveform": ("sefdm_waveform", {"preset": "nb-iot", "overrides": "{'alpha': alpha}"}),
        "pdus": ("pdu_pdu_remove", {}),
        "tx": ("sefdm_packet_tx", rate | {"pad_after": "9000"}),
        "channel": (
            "sefdm_tdl_channel",
            {"profile": "profile", "seed": "seed", "delay_spread": "0"},
        ),
        "faults": ("sefdm_impairments", rate | {"cfo_hz": "500e3", "seed": "seed"}),
        "sync": ("sefdm_schmidl_cox_sync", {}),
        "rx": ("sefdm_packet_rx", rate | {"shift_hz": "shift_hz", "detector": "detector"}),
        "zeros": ("blocks_null_source", {"vlen": "12"}),
        "head": ("blocks_head", {"vlen": "12", "num_items": "1"}),
        "points": ("sefdm_detector", {"method": "method"}),
        "modulator": ("sefdm_modulator", {"waveform": "waveform.replace(alpha=alpha)"}),
        "sink": ("blocks_null_sink", {"vlen": "128"}),
    }
    chains = (
        ["tx", "channel", "faults", "sync", "rx"],
        ["zeros", "head", "points", "modulator", "sink"],
    )
    wires = [(a, 0, b, 0) for chain in chains for a, b in itertools.pairwise(chain)]
    wires += [("pdus", "pdus", "tx", "pdus")]
    body = """
        import logging
        said = []
        logging.getLogger("gnuradio.sefdm").addFilter(lambda r: said.append(r.getMessage()))
        tb = flowgraph()
        taps = tb.channel.taps()
        tb.set_stream_rate(3e6), tb.set_shift_hz(500e3), tb.set_alpha(0.7), tb.set_alpha(0.75)
        tb.set_detector("auto"), tb.set_profile("tdl-d"), tb.set_seed(1), tb.set_method("zf")
        try:
            tb.set_shift_hz(1e9)
        except ValueError:
            from PyQt5 import QtCore
            window = QtCore.QCoreApplication([])
            tb.set_shift_hz(2e9)
        for _ in range(5):
            tb.tx.send(bytes(range(100)))
        start(tb)
        wait_until(lambda: tb.rx.counters()["detections"] == 5)
        result = tb.rx.counters()["delivered"], taps != tb.channel.taps(), said
    """
    script = grc.compile_flowgraph(
        grc.write_flowgraph(tmp_path / "live.grc", blocks, wires), tmp_path
    )
    delivered, redrawn, said = grc.drive(script, body)
    assert (delivered, redrawn, len(said)) == (5, True, 3)
    for words, message in zip(
        ["Waveform is read once", "Seed is read", "shift_hz"], said, strict=True
    ):
        assert words in message
