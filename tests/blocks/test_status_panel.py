# SPDX-License-Identifier: GPL-3.0-or-later
"""The status panel on made-up messages. Qt runs in a process of its own, with no display."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

DASH = "\N{EM DASH}"
SESSION = """
import json, os, sys, time
import numpy as np, pmt
from gnuradio import blocks, gr, sefdm

result = {"qt_imported": any(name.startswith("PyQt") for name in sys.modules)}
w = sefdm.Waveform.preset("wlan", guard="as", dc_gap=3)
try:
    sefdm.status_panel(w)
except RuntimeError as error:
    result["refusal"] = str(error)

from PyQt5 import Qt

app, top, panel = Qt.QApplication([]), gr.top_block(), sefdm.status_panel(w, "Uplink")
top.msg_connect(blocks.message_strobe(pmt.PMT_T, 10**6), "strobe", panel, "channel")
top.start()

def post(port, data, **metadata):
    pdu = pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))
    panel.to_basic_block()._post(pmt.intern(port), pdu)

def frames(numbers):
    for n in numbers:
        post("pdus", bytes(125), sequence=n, index=4000 * n, frame_len=3000, sample_rate=5e6,
             snr_db=12.34, level_dbfs=-31.0, modulation="16qam", fec="ldpc-1/2", aligned=False)

def face(once=lambda face: True):
    deadline = time.monotonic() + 60
    while True:
        app.processEvents()
        shown = {label.objectName(): label.text() for label in panel.widget.findChildren(Qt.QLabel)}
        image = panel.widget.grab().toImage().convertToFormat(Qt.QImage.Format_RGB32)
        pixels = np.frombuffer(image.bits().asstring(image.byteCount()), np.uint8).reshape(-1, 4)
        shown["coloured"] = bool(np.ptp(pixels[:, :3], axis=1).max() > 64)
        if once(shown):
            return shown | {"title": panel.widget.title()}
        assert time.monotonic() < deadline, shown
        time.sleep(0.05)

result["waiting"] = face()
post("channel", sefdm.dsp.ChannelReport(np.array([0.8, 0, 0.6j])).to_bytes())
frames(n for n in range(200) if n % 5 != 1)
result["alive"] = face(lambda f: panel.stats()["delivered"] == 160 and f["Delivery"] == "80 %"
                       and "ripple" in f["Channel"])
result["response"] = [x.tolist() for x in panel.channel_response()]
result["dead"] = face(lambda f: not f["coloured"])

panel.set_title("Downlink")
post("channel", b"not a report")
frames(range(200, 320))
result["again"] = face(lambda f: f["Delivery"] == "100 %" and "ripple" not in f["Channel"])
print(json.dumps(result), flush=True)
os._exit(0)
"""


@pytest.fixture(scope="module")
def session():
    env = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    process = subprocess.run(
        [sys.executable, "-c", SESSION],
        env=env | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return json.loads(process.stdout.splitlines()[-1])


def test_only_the_panel_needs_qt_and_it_says_so(session):
    assert not session["qt_imported"]
    assert "Generate Options" in session["refusal"]


def test_it_shows_what_arrives(session):
    face = session["alive"]
    assert (face["title"], face["SNR"], face["Level"]) == ("Uplink", "12.3 dB", "-31.0 dBFS")
    assert face["Mode"] == "16-QAM, ldpc-1/2, not aligned"
    value, unit = face["Goodput"].split()  # four frames of 1000 bits in each 4 ms
    assert float(value) * {"kbit/s": 1e3, "Mbit/s": 1e6}[unit] == pytest.approx(1e6, rel=0.02)
    assert face["Channel"] == "17 dB ripple"  # 1.4 over 0.2
    assert face["coloured"]


def test_the_response_spans_the_band(session):
    hz, gain_db = np.array(session["response"])
    assert (hz[0], hz[-1]) == pytest.approx((-25 * 62.5e3, 25 * 62.5e3))
    power = 1 + 0.96 * np.sin(4 * np.pi * hz / 5e6)
    assert gain_db == pytest.approx(10 * np.log10(power / power.mean()), abs=1e-3)


def test_it_is_grey_and_claims_nothing_while_nothing_arrives(session):
    for face in (session["waiting"], session["dead"]):
        assert not face["coloured"]
        assert [face[name] for name in ("Delivery", "SNR", "Level", "Channel")] == [DASH] * 4
    assert session["waiting"]["Age"] == "No frame yet"
    assert float(session["dead"]["Age"].split()[2]) >= 2


def test_it_revives_and_ignores_a_malformed_report(session):
    face = session["again"]
    assert (face["coloured"], face["Channel"], face["title"]) == (True, DASH, "Downlink")
