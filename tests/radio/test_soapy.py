# SPDX-License-Identifier: GPL-3.0-or-later
"""Real gr-soapy, on SoapySDR's UHD driver, on the software USRP."""

import random
import subprocess
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.sefdm.radio.devices import RadioSink, RadioSource
from gnuradio.sefdm.radio.devices._soapy_settings import filter_for, next_up
from support.command import SEFDM
from support.flowgraphs import wait_until
from support.netns import isolated, run_isolated
from support.radios import cross

SOAPY = "driver=uhd,type=sefdm-sim"


@pytest.mark.parametrize(
    ("tx", "rx"),
    [
        (
            ["--soapy", f"{SOAPY},master_clock_rate=100e6"],
            ["--usrp", "type=sefdm-sim", "--subdev", "B:0"],
        ),
        (
            ["--usrp", "type=sefdm-sim", "--continuous"],
            ["--soapy", SOAPY, "--stream-rate", "2.4M"],
        ),
    ],
    ids=["from", "to"],
)
def test_a_file_crosses(tmp_path, tx, rx):
    data = random.Random(1).randbytes(3000)
    sent, got, _ = cross(tmp_path, data, [*tx, "--gain", "35"], rx)
    assert (tmp_path / "out").read_bytes() == data
    assert (sent["tx_gain_db"], got["rx_gain_db"], got["overflows"]) == (35, 30, 0)
    assert got.get("rx_subdev") == ("B:0" if "--subdev" in rx else None)


def test_an_lo_offset_is_used_where_the_driver_has_one_and_refused_where_not(tmp_path):
    # Debian 12's SoapyUHD has one, and Debian 13's has not.
    probe = f"""
        from gnuradio import soapy
        from gnuradio.sefdm.radio.devices import load_software_usrp

        load_software_usrp()
        source = soapy.source({SOAPY!r}, "fc32", 1, "", "", [""], [""])
        result = [argument.key for argument in source.get_frequency_args_info(0)]
    """
    rx = ["--soapy", SOAPY, "--lo-offset", "2M"]
    if "OFFSET" in run_isolated(probe, tmp_path):
        cross(tmp_path, b"offset", ["--usrp", "type=sefdm-sim", "--gain", "35"], rx)
        assert (tmp_path / "out").read_bytes() == b"offset"
    else:
        command = isolated([*SEFDM, "rx", "--out", "out", "--freq", "2G", *rx])
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 2 and "drop --lo-offset" in done.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--soapy", "driver=none-such", "--freq", "2G"], "no module has that name"),
        (["--soapy", SOAPY, "--freq", "20G"], "nearest that this radio tunes to"),
        (["--soapy", SOAPY, "--freq", "2G", "--subdev", "B:0"], "only with --usrp"),
    ],
)
def test_what_the_radio_cannot_do_is_named(flags, cause):
    result = subprocess.run(isolated([*SEFDM, "rx", *flags]), capture_output=True, text=True)
    assert result.returncode == 2
    assert cause in result.stderr


def test_a_radio_with_few_rates_gets_the_next_one_up():
    whole_megahertz = [(rate, rate) for rate in (1e6, 2e6, 3e6)]
    assert next_up(1.92e6, whole_megahertz) == 2e6
    assert next_up(5e6, whole_megahertz) == 3e6
    assert next_up(1.92e6, [(225e3, 300e3), (900e3, 3.2e6)]) == 1.92e6


def test_the_filter_is_the_widest_that_is_safe_unless_the_signal_needs_more():
    steps = [(hz, hz) for hz in (1.75e6, 2.5e6, 6e6, 7e6, 8e6)]
    assert filter_for(3e6, 8e6, steps) == 6e6
    assert filter_for(6.5e6, 8e6, steps) == 7e6
    assert filter_for(1e5, 1e6, steps) == 1.75e6
    assert filter_for(1e5, 2e6, [(2e5, 56e6)]) == 1.6e6


def test_a_short_burst_leaves_a_sink_that_sends_only_whole_buffers():
    class WholeBuffers(gr.sync_block):
        def __init__(self):
            super().__init__("whole_buffers", [np.complex64], None)
            self.held = self.energy_held = self.energy_sent = 0

        def work(self, inputs, outputs):
            self.held += inputs[0].size
            self.energy_held += inputs[0].real.sum()
            if self.held >= 131072:  # a HackRF's
                self.held, self.energy_sent = 0, self.energy_held
            return inputs[0].size

    for continuous, energy in {True: 500, False: 0}.items():
        with RadioSink(radio := WholeBuffers(), 2e6, continuous) as sink:
            sink.write(np.ones(500, np.complex64))
        assert radio.energy_sent == energy


def test_a_driver_s_buffers_are_filled_before_the_first_burst():
    sink = RadioSink(radio := blocks.vector_sink_c(), 1e6, continuous=True, held_samples=200_000)
    sink.submit(np.ones(500, np.complex64))
    with pytest.raises(KeyboardInterrupt), sink:
        wait_until(lambda: radio.nitems_read(0) > 200_500)
        raise KeyboardInterrupt  # which spares the wait for the buffers to empty
    assert np.flatnonzero(radio.data()[:201_000]).tolist() == list(range(200_000, 200_500))


def test_a_burst_behind_seconds_of_zeros_is_waited_for():
    rate, held_s = 1e5, 2.5

    class DeepBuffer(gr.sync_block):
        def __init__(self):
            super().__init__("deep_buffer", [np.complex64], None)
            self.full, self.plays_until, self.burst_leaves = threading.Event(), 0, None

        def work(self, inputs, outputs):
            self.plays_until = max(self.plays_until, time.monotonic()) + inputs[0].size / rate
            if inputs[0].any():
                self.burst_leaves = self.plays_until
            if (excess_s := self.plays_until - time.monotonic() - held_s) > 0:
                self.full.set()
                time.sleep(excess_s)
            return inputs[0].size

    with RadioSink(radio := DeepBuffer(), rate, continuous=True) as sink:
        radio.full.wait(10)  # a host that is too busy to fill it has less to wait for
        sink.write(np.ones(500, np.complex64))
    assert radio.burst_leaves < time.monotonic()


def test_a_radio_without_a_clock_has_its_overflows_marked():
    tags = [
        gr.python_to_tag(
            {
                "offset": at,
                "key": pmt.intern("rx_rate"),
                "value": pmt.from_double(1e6),
                "srcid": pmt.PMT_F,
            }
        )
        for at in (0, 5000)
    ]
    with RadioSource(blocks.vector_source_c([1] * 16_000, tags=tags), 1e6) as source:
        count = 0
        for piece in source:
            if piece is None:
                break
            count += piece.size
    assert (count, source.overflows) == (5000, 1)
    assert "the host fell behind" in source.notes[0]
