# SPDX-License-Identifier: GPL-3.0-or-later
"""The software USRP under the real gr-uhd blocks, with each impairment against its definition."""

import contextlib
import socket
import textwrap
from subprocess import PIPE

import numpy as np
import pytest
from support.command import SEFDM, sefdm
from support.netns import isolated, run_isolated
from support.sockets import running

PRELUDE = """
import time
import numpy as np
from support.bench import *
"""


@pytest.fixture
def run(tmp_path):
    def run(code):
        return run_isolated(PRELUDE + textwrap.dedent(code), tmp_path)

    return run


def test_gain_clipping_quantisation_and_echoes(run, tmp_path):
    run("""
        ramp = np.linspace(0.1, 1.5, 5000) * (1 - 0.5j)
        np.savez(
            "heard",
            unity=through(ramp, settings()),
            halved=through(ramp, settings(radio={"tx_gain_db": 34})),
            doubled=through(ramp, settings(radio={"rx_gain_db": 36})),
            echoes=through([0.5], settings(echoes="3:-6:90/40:-20")),
            startup=through(np.full(200, 0.5), settings(startup_us=50)),
        )
        result = None
    """)
    heard = np.load(tmp_path / "heard.npz")
    ramp = (np.linspace(0.1, 1.5, 5000) * (1 - 0.5j)).view(float)
    sent = np.clip(ramp, -1, 1)
    for name, gain_db in {"unity": 0, "halved": -6, "doubled": 6}.items():
        values = heard[name].view(np.float32)
        assert values == pytest.approx(np.clip(sent * 10 ** (gain_db / 20), -1, 1), abs=2 / 2048)
        assert np.array_equal(values * 2048, np.rint(values * 2048))
    taps = np.zeros(41, complex)
    taps[[0, 3, 40]] = 1, 1j * 10 ** (-6 / 20), 0.1
    assert heard["echoes"] == pytest.approx(0.5 * taps / np.linalg.norm(taps), abs=1e-3)
    assert heard["startup"][-150:] == pytest.approx(0.5, abs=1e-3)
    assert np.all(np.abs(heard["startup"][:-160] - 0.5) > 0.1)


def test_frequency_and_clock_offsets(run):
    result = run("""
        def cycles(x):
            phase = np.unwrap(np.angle(x[100:-100].astype(complex)))
            return np.polyfit(np.arange(phase.size), phase, 1)[0] / 2 / np.pi

        tone = 0.5 * np.exp(2j * np.pi * 0.2 * np.arange(50_000))
        result = {
            "cfo": cycles(through(tone, settings(cfo=1234))),
            "ppm": cycles(through(tone, settings(ppm=200))),
            "detuned": cycles(through(tone, settings(1e9 + 5e3), settings(1e9))),
            "lo_offset": cycles(through(tone, settings(radio={"lo_offset_hz": 2e6}), settings())),
            "elsewhere": through(tone, settings(2e9), settings(1e9)).size,
            "other_air": through(tone, settings(air="a"), settings(air="b")).size,
        }
    """)
    wanted = {"cfo": 0.201234, "ppm": 0.2 * 1.0002, "detuned": 0.205, "lo_offset": 0.2}
    assert result == pytest.approx(wanted | {"elsewhere": 0, "other_air": 0}, abs=1e-7)


def test_noise_and_dc_and_the_lo_offset_that_removes_it(run):
    result = run("""
        result = []
        for offset in 0, 2e6:
            radio = {"rx_gain_db": 20, "lo_offset_hz": offset}
            with bench(settings(noise=-50, dc=0.1, radio=radio)) as ends:
                x = capture(*ends).astype(complex)
            kurtosis = np.mean(abs(x - x.mean()) ** 4) / x.var() ** 2
            result.append([abs(x.mean()), 10 * np.log10(x.var()), kurtosis])
    """)
    assert result[0][0] == pytest.approx(0.1, abs=1e-3)
    assert result[1][0] < 1e-3
    assert result[0][1:] == pytest.approx([-30, 2], abs=0.1)


def test_by_default_the_carrier_leaks_and_the_oscillators_drift_apart(run):
    result = run("""
        def heard(level, **radio):
            both = UsrpSettings("type=sefdm-sim,echoes=none,dc=0,noise=-200,loss=70", 1e9, **radio)
            return through(np.full(300_000, level), both)[200:-200].astype(complex)

        leak, tone = heard(0), heard(0.5, lo_offset_hz=None)
        steps = np.diff(np.unwrap(np.angle(tone))[::200])
        result = {
            "leak_db": 10 * np.log10(np.mean(abs(leak) ** 2) / 0.25**2),
            "leak_hz": np.argmax(abs(np.fft.fft(leak, 10**6))).item(),
            "linewidth_hz": steps.var() / (2 * np.pi * 200e-6),
            "leak_with_offset": heard(0, lo_offset_hz=None).size,
        }
    """)
    assert result["leak_db"] == pytest.approx(-25, abs=0.2)
    assert result["leak_hz"] == pytest.approx(700, abs=20)
    assert result["linewidth_hz"] == pytest.approx(5, rel=0.15)  # four standard errors
    assert result["leak_with_offset"] == 0


def test_interference_has_its_level_and_place_and_the_band_has_edges(run):
    result = run("""
        def power_db_and_centre(**device):
            with bench(settings(**device)) as ends:
                x = capture(*ends).astype(complex)
            centre = np.angle(np.vdot(x[:-1], x[1:])) / 2 / np.pi * 1e6
            return [10 * np.log10(np.mean(abs(x) ** 2) / 0.25**2 + 1e-9), centre]

        result = [
            power_db_and_centre(tone=-6, tone_offset=-100e3),
            power_db_and_centre(neighbour=-6, neighbour_offset=500e3, neighbour_width=400e3),
            power_db_and_centre(tone=0, tone_offset=600e3),
        ]
    """)
    levels_db, centres_hz = zip(*result, strict=True)
    assert levels_db == pytest.approx([-6, -9, -90], abs=0.3)
    assert centres_hz[:2] == pytest.approx([-100e3, 400e3], abs=5e3)


def test_a_gpsdo_is_given_longer_to_lock_than_a_cable(run):
    result = run("""
        try:
            UsrpSource(settings(lock_s=1000, radio={"clock_source": "external"}), 1e6)
        except OSError as error:
            result = [str(error)]
        source = UsrpSource(settings(lock_s=3.5, radio={"clock_source": "gpsdo"}), 1e6)
        result.append(source.block.get_mboard_sensor("ref_locked", 0).to_bool())
    """)
    assert result == ["the external clock did not lock within 3 s; check the reference", True]


def test_the_usual_lo_offset_is_used_only_where_the_radio_has_room(run):
    result = run("""
        def offset(rate, freq_hz=1e9):
            wanted = settings(freq_hz, {"lo_offset_hz": None})
            facts = UsrpSource(wanted, rate).facts()
            return [facts["lo_offset_hz"], facts["freq_hz"]]

        result = [offset(2e6), offset(30e6), offset(2e6, 6e9)]
    """)
    assert [freq_hz for _, freq_hz in result] == [1e9, 1e9, 6e9]
    assert [offset_hz for offset_hz, _ in result[:2]] == [1.5e6, 0]


def test_timed_bursts_land_on_their_sample_and_late_ones_are_dropped(run):
    result = run("""
        with bench(settings()) as (sink, source):
            # Further ahead than the sink waits for an acknowledgement.
            start = np.ceil(sink.block.get_time_now().get_real_secs() * 1e3) / 1e3 + 3
            for level, when in (0.9, 0.0), (0.25, start), (0.5, start + 0.012345):
                sink.submit(np.full(3000, level, np.complex64), when)
            heard = capture(sink, source).real
            first_sample_time = source.time_s - heard.size / 1e6
        edges = np.flatnonzero(abs(np.diff(heard)) > 0.1) + 1
        result = {
            "edges": (edges - round((start - first_sample_time) * 1e6)).tolist(),
            "late": sink.facts()["late_bursts"],
            "reports": sink._events.counts["time_error"],
            "acknowledged": sink._events.counts["burst_ack"],
        }
    """)
    assert result == {"edges": [0, 3000, 12345, 15345], "late": 1, "reports": 2, "acknowledged": 2}


def test_on_the_patient_clock_a_slow_host_loses_nothing_and_a_fast_one_is_held(run):
    result = run("""
        from gnuradio import blocks, gr, uhd
        from gnuradio.sefdm.radio import software_usrp

        burst = (np.arange(8_000_000) % 1000 + 1) / 2048
        with bench(settings(), rate=4e6) as (sink, source):
            sink.write(burst.astype(np.complex64))
            # Until the radio has made more than every buffer on the way holds.
            wait_until(lambda start=source.now_s(): source.now_s() > start + burst.size / 4e6)
            same = np.array_equal(trimmed(capture(sink, source)), burst)

        source = uhd.usrp_source("type=sefdm-sim", uhd.stream_args("fc32"))
        source.set_samp_rate(1e5)
        graph = gr.top_block()
        graph.connect(source, blocks.head(8, 30_000), blocks.null_sink(8))
        start = time.monotonic()
        graph.run()
        result = [same, time.monotonic() - start]
    """)
    assert result[0]
    assert result[1] >= 0.3


def test_overflows_come_where_they_are_asked_for(run):
    result = run("""
        wanted = settings(overflow_at=30_001, overflow_every=20_000, overflow_len=777)
        result, count = [], 0
        with UsrpSource(wanted, 1e6) as source:
            for piece in source:
                if piece is None:
                    result.append(count)
                    if len(result) == 3:
                        break
                else:
                    count += piece.size
        result.append(source.facts()["lost_samples"] / source.facts()["overflows"])
    """)
    assert result == [30_001, 50_001, 70_001, 777]


def test_rates_are_coerced_and_bad_settings_are_named(run):
    result = run("""
        def attempt(wanted):
            try:
                return UsrpSource(wanted, 1.92e6).sample_rate
            except (ValueError, OSError) as error:
                return str(error)

        result = [attempt(wanted) for wanted in (
            settings(),
            settings(master_clock_rate=200e6),
            settings(master_clock_rate=184.32e6),
            settings(cof=3),
            settings(ppm="many"),
            settings(echoes="3"),
            settings(2.4),
            settings(radio={"rx_gain_db": 61}),
            settings(radio={"rx_antenna": "J1"}),
            settings(radio={"clock_source": "atomic"}),
            UsrpSettings("type=b200", 1e9),
            settings(air="no/such/folder"),
            settings(radio={"subdev": "C:0"}),
        )]
    """)
    assert result[:3] == pytest.approx([1.92e6, 200e6 / 104, 1.92e6], rel=1e-12)
    causes = ["no argument 'cof'", "ppm is 'many'", "delay:dB", "2.4e9", "from 0 to 60"]
    causes += ["RX2, TX/RX", "internal, external", "no USRP answers"]
    causes += ["a folder that this user can make", "has A:0 and B:0"]
    for cause, message in zip(causes, result[3:], strict=True):
        assert cause in message


def test_a_radio_on_its_shared_port_hears_only_its_own_leakage_while_it_sends(run):
    result = run("""
        from gnuradio import blocks, gr, uhd
        from gnuradio.sefdm.radio import software_usrp

        def levels(antenna, **device):
            own = settings(radio={"rx_antenna": antenna}, **device)
            peer = uhd.usrp_sink(settings(seed=2).args, uhd.stream_args("fc32"))
            peer.set_samp_rate(2e5), peer.set_center_freq(1e9), peer.set_gain(40)
            graph = gr.top_block()
            graph.connect(blocks.vector_source_c([0.125j], repeat=True), peer)
            with bench(own, rate=2e5) as (sink, source):
                graph.start()
                next(piece for piece in source if piece.any())
                sink.write(np.full(3000, 0.5, np.complex64))
                heard = capture(sink, source)
            graph.stop(), graph.wait()
            at = np.flatnonzero(heard.real > 0.01)
            during, after = heard[at[1000]], heard[at[-1] + 20]
            return [float(x) for x in (during.real, during.imag, after.imag)]

        result = levels("TX/RX") + levels("TX/RX", isolation=76) + levels("RX2", isolation=76)
    """)
    clipped, shared, separate = [1, 0, 0.125], [0.25, 0, 0.125], [0.25, 0.125, 0.125]
    assert result == pytest.approx(clipped + shared + separate, abs=2e-3)


def test_an_air_with_a_path_joins_network_namespaces(tmp_path):
    # Longer than a socket's address, and with every place left behind by a receiver that has gone.
    air = tmp_path / ("long" * 30)
    air.mkdir()
    with contextlib.chdir(air):
        for place in range(4):
            with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as abandoned:
                abandoned.bind(f"sefdm-sim-2.{place}")
    (tmp_path / "in").write_bytes(b"across")
    radio = ["--usrp", f"type=sefdm-sim,air={air}", "--freq", "2G"]
    listen = isolated([*SEFDM, "rx", "--out", tmp_path / "out", *radio])
    with running(*listen, stderr=PIPE, text=True) as rx:
        assert any("listening" in line for line in rx.stderr)
        sefdm("tx", "--in", tmp_path / "in", *radio, wrap=isolated)
        assert rx.wait() == 0
    assert (tmp_path / "out").read_bytes() == b"across"
