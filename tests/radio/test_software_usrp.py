# SPDX-License-Identifier: GPL-3.0-or-later
"""The software USRP under the real gr-uhd blocks, with each impairment against its definition."""

import textwrap

import numpy as np
import pytest
from support.netns import run_isolated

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


def test_timed_bursts_land_on_their_sample_and_late_ones_are_dropped(run):
    result = run("""
        with bench(settings()) as (sink, source):
            # Further ahead than the sink waits for an acknowledgement.
            start = np.ceil(sink.block.get_time_now().get_real_secs() * 1e3) / 1e3 + 3
            for level, when in (0.9, 0.0), (0.25, start), (0.5, start + 0.012345):
                sink.submit(np.full(3000, level, np.complex64), when)
            heard = capture(sink, source).real
            first_sample_time = source._tap._stamp[1]
        edges = np.flatnonzero(abs(np.diff(heard)) > 0.1) + 1
        result = {
            "edges": (edges - round((start - first_sample_time) * 1e6)).tolist(),
            "late": sink.facts()["late_bursts"],
            "acknowledged": sink._events.counts["burst_ack"],
        }
    """)
    assert result == {"edges": [0, 3000, 12345, 15345], "late": 1, "acknowledged": 2}


def test_a_slow_host_loses_nothing_and_a_fast_one_is_held_to_the_clock(run):
    result = run("""
        from gnuradio import blocks, gr, uhd
        from gnuradio.sefdm.radio import software_usrp

        burst = (np.arange(1_200_000) % 1000 + 1) / 2048
        with bench(settings(), rate=4e6) as (sink, source):
            sink.write(burst.astype(np.complex64))
            time.sleep(1.5)  # longer than every buffer on the way
            same = np.array_equal(np.trim_zeros(capture(sink, source)), burst)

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
        )]
    """)
    assert result[:3] == pytest.approx([1.92e6, 200e6 / 104, 1.92e6], rel=1e-12)
    causes = ["no argument 'cof'", "ppm is 'many'", "delay:dB", "2.4e9", "from 0 to 60"]
    causes += ["RX2, TX/RX", "internal, external", "no USRP answers"]
    for cause, message in zip(causes, result[3:], strict=True):
        assert cause in message
