# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbol-level examples deliver their bits, and GRC flags what the blocks would refuse."""

import itertools
import re
import subprocess

from support import grc

CP_CHAIN = ["bit_mapper", "modulator", "guard_inserter", "guard_remover", "demodulator", "detector"]
ERROR_RATE = """
    from gnuradio import blocks

    def error_rate(**settings):
        top = flowgraph()
        for name, value in settings.items():
            getattr(top, "set_" + name)(value)
        sink = blocks.vector_sink_b()
        top.connect(top.errors, blocks.head(1, 200000), sink)
        top.start()
        wait_until(lambda: sink.nitems_read(0) == 200000)
        top.stop()
        top.wait()
        return sum(sink.data()) / 200000
"""


def test_zp_chain(tmp_path):
    script = grc.compile_flowgraph("zp_chain.grc", tmp_path)
    body = """
    import numpy as np

    top = flowgraph()
    top.set_snr_db(30)
    sinks = blocks.vector_sink_c(), blocks.vector_sink_c()
    for plotted, sink in zip((top.to_points, top.to_cleaned_points), sinks):
        top.connect(plotted, sink)
    top.start()
    wait_until(lambda: min(sink.nitems_read(0) for sink in sinks) >= 20000)
    top.stop()
    top.wait()
    folded = [abs(np.array(sink.data()[:20000]).view(float)) for sink in sinks]
    spreads = [2 * np.mean((axes - 0.5**0.5) ** 2) for axes in folded]
    result = error_rate(), error_rate(snr_db=5), spreads
    """
    usual, noisy, (before, after) = grc.drive(script, ERROR_RATE + body)
    assert before > 0.1  # the interference at alpha 0.8
    assert 1e-3 < after < 1e-2  # the noise, and the estimator's error
    assert usual < 5e-3
    assert 0.03 < noisy < 0.3


def test_alignment_chain(tmp_path):
    script = grc.compile_flowgraph("alignment_chain.grc", tmp_path)
    body = ERROR_RATE + "    result = error_rate(), error_rate(aligned=False)"
    aligned, bare = grc.drive(script, body)
    assert aligned < 7e-5
    assert bare > 7e-4


def test_python_detector(tmp_path):
    script = grc.compile_flowgraph("python_detector.grc", tmp_path)
    output = subprocess.run(
        grc.seeded(script), capture_output=True, text=True, timeout=100, check=True
    ).stdout
    errors, bits = map(int, re.search(r"(\d+) errors in (\d+) bits", output).groups())
    assert bits == 240000
    assert 2e-4 / 2 < errors / bits < 1e-3  # OFDM has 2e-4 at this SNR


def test_the_ports_that_no_example_uses(tmp_path):
    path = grc.write_flowgraph(
        tmp_path / "cp_chain.grc",
        {
            "waveform": ("sefdm_waveform", {"overrides": "{'guard': 'cp'}"}),
            "bits": (
                "blocks_vector_source_x",
                {"type": "byte", "vector": "[0, 1, 1] * 16", "repeat": "False"},
            ),
            **{name: (f"sefdm_{name}", {}) for name in CP_CHAIN},
            "points": ("blocks_null_sink", {"vlen": "12"}),
            "ratios": ("blocks_vector_sink_x", {"type": "float", "vlen": "24"}),
        },
        [(a, 0, b, 0) for a, b in itertools.pairwise(["bits", *CP_CHAIN, "points"])]
        + [("detector", 1, "ratios", 0)],
    )
    body = "top = flowgraph(); top.run(); result = [int(x > 0) for x in top.ratios.data()]"
    assert grc.drive(grc.compile_flowgraph(path, tmp_path), body) == [0, 1, 1] * 16


def test_grc_flags_invalid_parameters(tmp_path):
    invalid = [
        ("modulator", {"waveform": "'nb-iot'"}, "isinstance"),
        ("overlap_add", {}, "guard != 'cp'"),
        ("demodulator", {"block_len": "70000"}, "block_len <="),
        ("pilot_inserter", {"pilot_spacing": "1"}, "pilot_spacing >= 2"),
        ("channel_estimator", {"pilot": "[1, 1]"}, "len(pilot)"),
        ("detector", {"noise_var": "-1"}, "noise_var"),
        ("python_detector", {"function": "3"}, "callable"),
        ("alignment_generator", {"taps": "[0, 0]"}, "abs(tap)"),
        ("alignment_generator", {"method": "least-squares", "length": "4"}, "length == 0"),
        ("circularity_receiver", {"taps": "[1] * 300"}, "len(taps)"),
        ("tdl_channel", {"delay_spread": "300"}, "delay_spread"),
        ("tdl_channel", {"k_factor_db": "7"}, "profile.lower() in"),
    ]
    blocks = {f"b{k}_": (f"sefdm_{name}", given) for k, (name, given, _) in enumerate(invalid)}
    blocks["waveform"] = ("sefdm_waveform", {"overrides": "{'guard': 'cp'}"})
    result = grc.grcc([grc.write_flowgraph(tmp_path / "invalid.grc", blocks)], tmp_path)
    assert result.returncode != 0
    failed = re.findall(r"Block - (b\d+_) .*\n\s*Assertion (.*) failed", result.stdout)
    assert len(failed) == len(invalid), result.stdout
    for k, (*_, expected) in enumerate(invalid):
        assert expected in dict(failed)[f"b{k}_"]
