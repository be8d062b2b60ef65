# SPDX-License-Identifier: GPL-3.0-or-later
"""Debian's own SoapySDR modules for the HackRF and the RTL-SDR, with mocks for their USB libraries.

mocks/bench.h describes the files through which a test talks to them.
"""

import os
import random
import subprocess
import textwrap
from pathlib import Path

import pytest
from gnuradio.sefdm import _soapy_modules
from support import grc
from support.command import sefdm, sefdm_json
from support.netns import isolated, run_isolated

TRANSFER = 131_072
PRELUDE = """
from gnuradio.sefdm import Waveform
from gnuradio.sefdm.radio.devices import *

def radio(kind, args, w=Waveform(), freq_hz=915e6, stream_rate=None, channel=(), **settings):
    return kind(RadioSettings(args, freq_hz, **settings), w, stream_rate, *channel)

def told():
    return {name: float(value) for name, value in map(str.split, open("settings"))}
"""


@pytest.fixture(scope="module")
def mocks(tmp_path_factory):
    """The environment in which the three mock radios are plugged in."""
    folder = tmp_path_factory.mktemp("mocks")
    compiler = [os.environ.get("CXX", "c++"), "-std=c++17", "-shared", "-fPIC"]
    sources = Path(__file__).with_name("mocks")
    usb = ["-include", sources / "hackrf.cc", sources / "rtlsdr.cc", "-o", folder / "usb"]
    subprocess.run([*compiler, *usb, "-lhackrf"], check=True)
    module = [sources / "pair.cc", "-o", folder / "libpairSupport.so"]
    subprocess.run([*compiler, *module, "-lSoapySDR"], check=True)
    return {"LD_PRELOAD": str(folder / "usb"), "SOAPY_SDR_PLUGIN_PATH": str(folder)}


@pytest.fixture(autouse=True)
def plugged_in(mocks, monkeypatch, tmp_path):
    for name, value in mocks.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)


def run(code):
    return run_isolated(PRELUDE + textwrap.dedent(code), Path.cwd())


def test_the_last_packet_leaves_a_hackrf_at_its_lowest_rate():
    Path("in").write_bytes(data := random.Random(1).randbytes(60_000))
    slow = ["--sample-rate", "960k", "--stream-rate", "1M"]
    radio = ["--soapy", "driver=hackrf", "--freq", "915M"]
    shown = sefdm("tx", "--in", "in", *radio, *slow, wrap=isolated).stdout
    assert "underflows unknown" in shown
    sefdm("rx", "--in", "air.cs8", "--out", "out", *slow)
    assert Path("out").read_bytes() == data


@pytest.fixture(scope="module")
def on_air(tmp_path_factory):
    """A file, and a recording of it at 1 Msps."""
    folder = tmp_path_factory.mktemp("air")
    (folder / "in").write_bytes(data := random.Random(2).randbytes(1000))
    # After a silence, because an RTL-SDR's driver throws away what comes before its first read.
    flags = ["--stream-rate", "1M", "--pad-us", "1e6"]
    sefdm("tx", "--in", "in", "--out", "air.cs8", *flags, cwd=folder)
    return data, folder / "air.cs8"


@pytest.mark.parametrize(
    ("flags", "overflows"),
    [("driver=hackrf", 0), ("driver=rtlsdr", 0), ("driver=pair --stream-channel 1", None)],
)
def test_a_file_is_received(on_air, flags, overflows):
    data, recording = on_air
    Path("air.cs8").symlink_to(recording)
    radio = ["--soapy", *flags.split(), "--freq", "915M", "--stream-rate", "1M"]
    got = sefdm_json("rx", "--out", "out", *radio, wrap=isolated)
    assert Path("out").read_bytes() == data
    assert (got["overflows"], got["lost_samples"]) == (overflows, overflows)
    assert got["filter_hz"] == (1.75e6 if "hackrf" in flags else 0.8e6)


def test_what_a_hackrf_is_told():
    result = run("""
        def opened(*args, **settings):
            radio(*args, **settings)
            return [told()[name] for name in ("amplifier", "rate", "filter")]

        full = Waveform(60, 64, 1, sample_rate=10e6)
        result = {
            "rx": opened(SoapySource, "driver=hackrf"),
            "tx": opened(SoapySink, "driver=hackrf"),
            "unnamed": opened(SoapySink, "hackrf=0"),
            "asked": opened(SoapySink, "driver=hackrf", stream_rate=4e6, tx_gain_db=40),
            "9.4 MHz wide": opened(SoapySink, "driver=hackrf", full),
        }
    """)
    assert result["rx"] == result["tx"] == result["unnamed"] == [0, 8e6, 6e6]
    assert result["asked"] == [1, 4e6, 2.5e6]
    assert result["9.4 MHz wide"] == [0, 12e6, 10e6]


def test_what_a_radio_cannot_do_is_named():
    result = run("""
        def refusal(*args, **settings):
            try:
                radio(*args, **settings)
            except (ValueError, OSError) as error:
                return str(error)

        def two_way(settings, w, stream_rate):
            return open_two_way_block(settings, "tx", w, stream_rate, soapy=True)

        result = {
            "tunes to is 7.25e+09": refusal(SoapySink, "driver=hackrf", freq_hz=24e9),
            "tunes to is 1e+06": refusal(SoapySink, "driver=hackrf", freq_hz=2.4),
            "tunes to is 1.76": refusal(SoapySource, "driver=rtlsdr", freq_hz=2.4e9),
            "tunes to is 6e+09": refusal(SoapySource, "driver=pair", freq_hz=24e9),
            "an RTL-SDR cannot transmit": refusal(SoapySink, "driver=rtlsdr"),
            "has no channel 2": refusal(SoapySource, "driver=pair", channel=[2]),
            "none to choose from": refusal(SoapySource, "driver=hackrf", clock_source="external"),
            "a HackRF cannot receive while": refusal(two_way, "driver=hackrf"),
            "so check the cable": refusal(SoapySource, "driver=hackrf,serial=another"),
        }
    """)
    assert {cause: text for cause, text in result.items() if cause not in (text or "")} == {}


@pytest.mark.parametrize(
    ("driver", "cure"),
    [
        ("lime", "apt install soapysdr-module-lms7"),
        ("plutosdr", "build it from source"),
        ("HackRF", "driver=hackrf"),
        (None, "the installed modules are hackrf, uhd"),
    ],
)
def test_a_missing_module_has_its_cure(driver, cure, monkeypatch):
    assert {"hackrf", "rtlsdr", "uhd"} <= set(_soapy_modules.installed())
    monkeypatch.setattr(_soapy_modules, "installed", lambda: ["hackrf", "uhd"])
    assert cure in _soapy_modules.why_no_radio(driver)


def test_an_overflows_cost_is_true_or_unknown():
    Path("flood").touch()
    rtl, hackrf = run("""
        import os, time

        def flooded(args, scale, zero):
            numbers = []
            with radio(SoapySource, args, stream_rate=2e6) as source:
                # Unread, the host's queues fill, and then the driver's.
                while not os.path.exists("flooded"):
                    time.sleep(0.005)
                os.remove("flooded")
                for piece in source:
                    if piece is not None and piece.size:
                        numbers += [round(float(x) * scale - zero) for x in piece.real[[0, -1]]]
                        if source.overflows and numbers[-1] > 112:
                            break
            missed = set(range(numbers[0], numbers[-1])) - set(numbers)
            return len(missed), source.facts()["lost_samples"]

        result = flooded("driver=rtlsdr", 128, 0.6), flooded("driver=hackrf", 127, 0)
    """)
    assert rtl[1] == rtl[0] * TRANSFER > 0
    assert hackrf[0] > 0 and hackrf[1] is None


def test_the_examples_on_a_software_usrp_and_on_a_hackrf(tmp_path):
    grc.compile_examples(["soapy_transmitter", "soapy_receiver"], tmp_path)
    body = """
        from soapy_transmitter import soapy_transmitter
        rx, tx = flowgraph(), soapy_transmitter()
        start(rx)
        wait_until(lambda: rx.soapy_source.nitems_written(0))
        start(tx)
        wait_until(lambda: rx.meter.stats()["delivered"] >= 20)
        result = rx.meter.stats()

        hackrf = {"device": "driver=hackrf", "antenna": "TX/RX", "rate": 8e6}
        for make in (soapy_transmitter, flowgraph):
            graph = make(freq=915e6, **hackrf)
            told = dict(map(str.split, open("settings")))
            result[make.__name__] = [float(told[name]) for name in ("filter", "amplifier")]
        result["buffer"] = graph.soapy_source.min_output_buffer(0)
        try:
            soapy_transmitter(freq=24e9, **hackrf)
        except ValueError as error:
            result["refusal"] = str(error)
    """
    result = grc.drive(tmp_path / "soapy_receiver.py", body, prefix=isolated())
    assert (result["delivery"], result["failed"]) == (1, 0)
    assert result["soapy_transmitter"] == result["soapy_receiver"] == [6e6, 0]
    assert result["buffer"] >= 8 * TRANSFER
    assert "nearest that this radio tunes to" in result["refusal"]
