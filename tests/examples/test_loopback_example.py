# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from support import grc


def test_the_sliders_steer_the_link_and_the_panel_follows(tmp_path):
    body = """
        tb = flowgraph()
        start(tb)
        tb.show()

        def after(packets, counts=("delivered", "failed")):
            tb.meter.reset()
            wait_until(lambda: sum(map(tb.meter.stats().get, counts)) >= packets)
            return tb.meter.stats()

        first = after(20)
        tb.set_alpha(0.7)
        tb.set_cfo_hz(-20000)
        tb.set_snr_db(14)
        after(10)
        moved = after(20)
        tb.set_snr_db(-5)
        after(10, ["sent"])
        wait_until(lambda: reading(tb.meter, "Delivery") == "0 %")
        result = first, moved, tb.waveform.alpha
    """
    first, moved, alpha = grc.drive(grc.compile_flowgraph("loopback.grc", tmp_path), body)
    assert alpha == 0.7
    assert first["snr_db"] == pytest.approx(8, abs=0.5)
    assert moved["snr_db"] == pytest.approx(14, abs=0.5)
    for stats in (first, moved):
        assert stats["failed"] <= 2
        assert stats["delivery"] >= 0.6  # the buffers hold up to seven frames that count as sent


def test_grc_flags_bad_block_parameters(tmp_path):
    blocks = {
        "waveform": ("sefdm_waveform", {}),
        "tx": ("sefdm_packet_tx", {"pad_before": "-1"}),
        "sync": ("sefdm_schmidl_cox_sync", {"max_cfo": "2"}),
        "rx": ("sefdm_packet_rx", {"waveform": "'nb-iot'"}),
    }
    path = grc.write_flowgraph(
        tmp_path / "bad.grc", blocks, [("tx", 0, "sync", 0), ("sync", 0, "rx", 0)]
    )
    output = grc.grcc([path], tmp_path).stdout
    failed = [line for line in output.splitlines() if "Assertion" in line]
    assert len(failed) == 3
    for name in ("pad_before", "max_cfo", "isinstance(waveform"):
        assert any(name in line for line in failed)
