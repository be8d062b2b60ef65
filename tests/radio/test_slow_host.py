# SPDX-License-Identifier: GPL-3.0-or-later
"""The software USRP's free-running clock, and the commands on a host that falls behind it."""

import json
import subprocess

import pytest
from support.command import SEFDM
from support.netns import isolated, run_isolated

N210 = "type=sefdm-sim,clock=free,master_clock_rate=100e6,recv_buff_size=212992"
# A block that holds up its thread, and so the radio's driver, for 0.6 s of the radio's time.
STALL = """
import time
import numpy as np
from gnuradio import blocks, gr, uhd
from support.bench import *
from gnuradio.sefdm.radio import software_usrp

class Stall(gr.sync_block):
    def __init__(self, radio, at):
        super().__init__("stall", [np.complex64], [np.complex64])
        self.now, self.at = lambda: radio.get_time_now().get_real_secs(), at

    def work(self, inputs, outputs):
        if self.nitems_read(0) >= self.at:
            self.at = np.inf
            wait_until(lambda end=self.now() + 0.6: self.now() > end)
        outputs[0][:] = inputs[0]
        return inputs[0].size
"""


def command(folder, *arguments, status=0):
    flags = [*SEFDM, *arguments, "--freq", "2G", "--json"]
    result = subprocess.run(isolated(flags), cwd=folder, capture_output=True, text=True)
    assert result.returncode == status, result.stdout + result.stderr
    return json.loads(result.stdout), result.stderr


def test_a_socket_keeps_what_it_has_room_for_and_drops_the_rest(tmp_path):
    code = """
def gaps(size):
    device = f"type=sefdm-sim,clock=free,recv_buff_size={size}"
    source = uhd.usrp_source(device, uhd.stream_args("fc32"))
    source.set_samp_rate(1e6)
    source.set_max_output_buffer(0, 8192)
    graph, stall, sink = gr.top_block(), Stall(source, 0), blocks.vector_sink_c()
    graph.connect(source, stall, blocks.head(8, 400_000), sink)
    graph.run()
    tags = [t for t in sink.tags() if str(t.key) == "rx_time"]
    times = [sum(gr.tag_to_python(t).value) for t in tags]
    return [[t.offset, (time - times[0]) * 1e6 - t.offset] for t, time in zip(tags, times)][1:]

result = [gaps(800_000), gaps(50_000_000)]
"""
    small, large = run_isolated(STALL + code, tmp_path)
    most = 200_000 + 2 * 8192  # the socket's, and GNU Radio's own buffer
    assert 200_000 <= small[0][0] <= most
    # A driver that is slow to fill its own buffer splits the loss into several gaps.
    assert max(kept + lost for kept, lost in small if kept <= most) >= 600_000
    assert large == []


def test_a_burst_that_runs_dry_has_a_hole_and_an_underflow(tmp_path):
    code = """
from gnuradio.sefdm.radio.devices._usrp import _Events

free = settings(clock="free", recv_buff_size=50e6, send_buff_size=400_000)
with UsrpSource(free, 1e6) as source:
    wait_until(lambda: source.captured)
    sink = uhd.usrp_sink(free.args, uhd.stream_args("fc32"), "length")
    sink.set_samp_rate(1e6), sink.set_center_freq(1e9), sink.set_gain(40)
    graph, stall, events = gr.top_block(), Stall(sink, 150_000), _Events()
    tagger = blocks.stream_to_tagged_stream(8, 1, 300_000, "length")
    level = blocks.vector_source_c([0.5], True)
    graph.connect(level, tagger, stall, sink)
    graph.msg_connect(sink, "async_msgs", events, "in")
    graph.start()
    heard, pieces = [], iter(source)
    while sum(np.count_nonzero(piece) for piece in heard) < 300_000:
        heard.append(next(pieces))
    wait_until(lambda: events.counts["underflow"])  # a sink that had ended would not pass it on
    graph.stop()
    graph.wait()
first, last = np.flatnonzero(np.concatenate(heard))[[0, 299_999]].tolist()
result = last + 1 - first
"""
    length = run_isolated(STALL + code, tmp_path)
    assert length >= 300_000 + 600_000 - 100_000 - 2 * 8192 - 4000  # less what was buffered


def test_an_n210_with_a_default_socket_delivers_everything(tmp_path):
    figures, _ = command(tmp_path, "loopback", "--usrp", N210)
    assert figures["radio"]["sample_rate"] == pytest.approx(100e6 / 52)
    assert (figures["sent"], figures["delivered"]) == (100, 100)


@pytest.mark.parametrize(("buffer", "overflows"), [(212992, True), (50_000_000, False)])
def test_a_host_that_stops_for_a_while_costs_the_link_nothing(tmp_path, buffer, overflows):
    code = f"""
        from gnuradio.sefdm import Waveform
        from gnuradio.sefdm.radio import UsrpSettings
        from gnuradio.sefdm.radio.experiment import open_duplex
        from support.bench import wait_until

        device = "type=sefdm-sim,clock=free,recv_buff_size={buffer}"
        with open_duplex(Waveform(), UsrpSettings(device, 2e9)) as duplex:
            submit, source = duplex.sink.submit, duplex.source

            def submit_late(burst):
                # Longer than the host's own buffers last, so the socket has to hold the rest.
                duplex.sink.submit = submit
                wait_until(lambda end=source.now_s() + 3.5: source.now_s() > end)
                submit(burst)

            duplex.sink.submit = submit_late
            r = duplex.exchange(Waveform(), 20, 100, 0)
        result = [r.sent, r.delivered, r.bit_errors, r.radio["overflows"], r.resent]
    """
    *link, seen, resent = run_isolated(code, tmp_path)
    assert link == [20, 20, 0]
    assert bool(seen) == overflows
    assert resent >= 20 * overflows


def test_a_host_that_never_keeps_up_is_blamed_and_not_the_link(tmp_path):
    hopeless = ["--usrp", "type=sefdm-sim,overflow_every=3000,overflow_len=500", "--packets", 4]
    figures, notes = command(tmp_path, "loopback", *hopeless, status=1)
    assert (figures["sent"], figures["unjudged"], figures["receiver"]["crc_errors"]) == (0, 4, 0)
    assert "the host fell behind" in notes
    one_scheme = ["--alpha", 1, "--guard", "cp", "--tx-gain", 20]
    rows, notes = command(tmp_path, "measure", *hopeless, *one_scheme, status=1)
    assert rows == []
    assert "the host could not keep up" in notes


def test_measure_finds_its_gains_and_plots_no_overflow_as_errors(tmp_path):
    # Eight frames take longer than this, so an overflow falls in a batch whatever the timing.
    device = "type=sefdm-sim,loss=100,overflow_every=50000"
    one_scheme = ["--alpha", 1, "--guard", "cp", "--receiver", "joint", "--packets", 8]
    rows, _ = command(tmp_path, "measure", "--usrp", device, *one_scheme)
    assert [row["snr_db"] for row in rows] == pytest.approx(range(-3, 10, 2), abs=1.7)
    assert sum(row["resent"] for row in rows) > 0
    assert [row["ber"] for row in rows[-2:]] == [0, 0]
