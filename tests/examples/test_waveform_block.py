# SPDX-License-Identifier: GPL-3.0-or-later
import yaml
from gnuradio.sefdm import Waveform
from support import grc


def test_every_preset_is_offered():
    block = yaml.safe_load((grc.ROOT / "grc/sefdm_waveform.block.yml").read_text())
    assert block["parameters"][0]["options"] == [*Waveform.presets(), "custom"]


def test_waveforms_follow_a_variable(tmp_path):
    blocks = {
        "alpha": ("variable", {"value": "0.7"}),
        "named": ("sefdm_waveform", {"preset": "wlan", "overrides": "{'alpha': alpha}"}),
        "custom": ("sefdm_waveform", {"preset": "custom", "alpha": "alpha", "guard": "as"}),
        "size": ("variable", {"value": "(named).dft_len"}),
    }
    script = grc.compile_flowgraph(grc.write_flowgraph(tmp_path / "follow.grc", blocks), tmp_path)
    body = """
        tb = flowgraph()
        before = tb.named.alpha
        tb.set_alpha(0.5)
        result = before, tb.named.to_dict(), tb.custom.to_dict(), tb.size
    """
    assert grc.drive(script, body) == [
        0.7,
        Waveform.preset("wlan", alpha=0.5).to_dict(),
        Waveform(alpha=0.5, guard="as").to_dict(),
        128,
    ]


def test_invalid_values_are_flagged_before_the_run(tmp_path):
    blocks = {
        "named": ("sefdm_waveform", {"preset": "wlan", "overrides": "{'alpha': 0.2}"}),
        "custom": ("sefdm_waveform", {"preset": "custom", "guard_len": "200"}),
    }
    result = grc.grcc([grc.write_flowgraph(tmp_path / "invalid.grc", blocks)], tmp_path)
    assert result.returncode != 0
    assert "alpha is 0.2" in result.stdout
    assert "guard_len is 200" in result.stdout
