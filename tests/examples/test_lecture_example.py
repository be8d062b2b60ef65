# SPDX-License-Identifier: GPL-3.0-or-later
"""The lecture example, with each control moved while it runs."""

import numpy as np
import pytest
from support import grc

# Each step changes the controls that it names. Strings are picked from the window's lists.
STEPS = {
    "start": {},
    "echo": {"echo": 0.7, "echo_delay": 9, "snr_db": 25},
    "half": {"alpha": 0.5, "fec": "Convolutional 1/2", "guard": "Cyclic prefix", "snr_db": 14},
    "aligned": {"alpha": 0.9, "guard": "Alignment signal", "modulation": "16-QAM", "snr_db": 28},
    "bare": {"guard": "No guard", "modulation": "64-QAM", "fec": "No code", "snr_db": 12},
}
RUN = """
    import numpy as np, pmt
    from gnuradio import blocks
    from gnuradio.sefdm import dsp

    graph, links, taps = flowgraph(), ("sefdm", "ofdm"), {}
    part = lambda name, link: getattr(graph, f"{name}_{link}")
    for link in links:
        for name in ("echoes", "noise"):
            taps[name, link] = blocks.vector_sink_c()
            graph.connect(part(name, link), taps[name, link])
    plotted = {port: blocks.message_debug() for port in ("raw_symbols", "symbols")}
    for port, store in plotted.items():
        graph.msg_connect(graph.rx_sefdm, port, store, "store")
    start(graph)

    def run_for(samples):
        end = graph.throttle.nitems_written(0) + samples
        wait_until(lambda: min(part("rx", link).nitems_read(0) for link in links) >= end)

    def measure(link):
        signal, noise = (np.array(taps[name, link].data()) for name in ("echoes", "noise"))
        # An SNR is that of a frame, so the zeros between frames are left out of the mean.
        burst_len = pmt.to_long(taps["echoes", link].tags()[-1].value)
        frame_len = dsp.Transmitter(getattr(graph, f"{link}_waveform")).frame_len(400)
        power = np.mean(abs(signal) ** 2) * burst_len / frame_len
        spectrum = np.cumsum(np.fft.fftshift(abs(np.fft.fft(signal)) ** 2))
        low, high = np.searchsorted(spectrum / spectrum[-1], [0.01, 0.99]) / signal.size
        return part("meter", link).stats() | {
            "true_snr_db": 10 * np.log10(power / np.var(noise)),
            "width": high - low,
            "response": [x.tolist() for x in part("meter", link).channel_response()],
        }

    def spread(store):
        axes = np.array(pmt.c32vector_elements(pmt.cdr(store.get_message(0)))).view(float)
        return 2 * np.mean((abs(axes) - 0.5**0.5) ** 2)

    result = {}
    for step, controls in STEPS.items():
        for name, value in controls.items():
            if isinstance(value, str):
                (box,) = [b for b in graph.findChildren(Qt.QComboBox) if b.findText(value) >= 0]
                box.setCurrentText(value)
            else:
                getattr(graph, f"set_{name}")(value)
        run_for(60_000)  # past what the buffers held
        for block in (*taps.values(), graph.meter_sefdm, graph.meter_ofdm):
            block.reset()
        run_for(80_000)
        wait_until(lambda: all(part("meter", link).stats()["bits"] > 25_000 for link in links))
        result[step] = {"set_db": graph.snr_db} | {link: measure(link) for link in links}
    result["spreads"] = [spread(store) for store in plotted.values()]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    script = grc.compile_flowgraph("lecture.grc", tmp_path_factory.mktemp("lecture"))
    return grc.drive(script, f"    STEPS = {STEPS}" + RUN)


def links(run, step):
    return run[step]["sefdm"], run[step]["ofdm"]


def test_the_noise_setting_gives_the_snr_that_it_says(run):
    for step in STEPS:
        for link in links(run, step):
            assert link["true_snr_db"] == pytest.approx(run[step]["set_db"], abs=0.2), step


def test_both_links_follow_the_lists_and_deliver_at_the_same_rate(run):
    modes = {
        "start": ("qpsk", "none", False),
        "half": ("qpsk", "conv-1/2", False),
        "aligned": ("16qam", "conv-1/2", True),
    }
    for step, mode in modes.items():
        sefdm, ofdm = links(run, step)
        for link in (sefdm, ofdm):
            assert (link["modulation"], link["fec"], link["aligned"]) == mode
            assert (link["failed"], link["wrong"]) == (0, 0)
        assert sefdm["throughput_bps"] == pytest.approx(ofdm["throughput_bps"], rel=0.05)
    for link in links(run, "bare"):
        assert (link["modulation"], link["delivered"]) == ("64qam", 0)


def test_alpha_narrows_the_band_of_sefdm_alone(run):
    for step, alpha in (("start", 0.8), ("half", 0.5)):
        sefdm, ofdm = links(run, step)
        assert ofdm["width"] == pytest.approx(48 / 64, abs=0.05)
        assert sefdm["width"] / ofdm["width"] == pytest.approx(alpha, abs=0.05)


def test_the_panel_draws_the_echo_that_was_set(run):
    for link in links(run, "echo"):
        hz, gain_db = np.array(link["response"])
        expected = abs(1 + 0.7 * np.exp(-2j * np.pi * 9 * hz / 320e3))
        expected /= np.sqrt(np.mean(expected**2))
        assert np.sqrt(np.mean((10 ** (gain_db / 20) - expected) ** 2)) < 0.05


def test_detection_gathers_the_points(run):
    before, after = run["spreads"]
    assert after < 0.03 < 0.1 < before
