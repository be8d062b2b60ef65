# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.sefdm import Waveform, sim
from matplotlib.figure import Figure
from scipy import integrate, stats

HALF = sim.Link(Waveform.preset("wlan-half"), payload_len=200)


def bpsk_capacity(snr):
    """Of a real channel with this signal-to-noise ratio."""
    ratio = stats.norm(2 * snr, 2 * np.sqrt(snr))
    return 1 - integrate.quad(lambda x: ratio.pdf(x) * np.log2(1 + np.exp(-x)), -40, 80)[0]


@pytest.fixture(scope="module")
def chart():
    return sim.exit_chart(HALF, [1, 4.5])


def code_rate(link):
    return link.frame_bits / sim.dataset(link, frames=1).bits.size


@pytest.mark.parametrize("detector", ["auto", "kbest"])
def test_ofdm_s_detector_gives_the_capacity_whatever_the_prior(detector):
    link = HALF.replace(alpha=1, detector=detector)
    (curves,) = sim.exit_chart(link, 2).curves
    rate = code_rate(link)
    assert curves.detector == pytest.approx(bpsk_capacity(2 * rate * 10**0.2), abs=0.015)


def test_a_full_prior_removes_the_interference_and_the_code_s_area_is_its_rate(chart):
    curves = chart.curves[0]
    rate = code_rate(HALF)
    assert curves.detector[-1] == pytest.approx(bpsk_capacity(2 * rate * 10**0.1), abs=0.015)
    assert curves.detector[0] < curves.detector[-1] - 0.1
    assert 1 - integrate.trapezoid(curves.code, curves.prior) == pytest.approx(0.5, abs=0.02)


def test_the_tunnel_is_open_where_packets_arrive(chart):
    assert [curves.converges for curves in chart.curves] == [False, True]
    closed, opened = sim.sweep(HALF, [1, 4.5], min_errors=1e9, max_bits=6e4).rows()
    assert closed["per"] > 0.9 and opened["per"] < 0.1
    assert "stalls" in str(chart) and "converges in round" in str(chart)
    axes = Figure().add_subplot()
    assert chart.plot(ax=axes) is axes.figure and len(axes.lines) == 5


def test_an_uncoded_link_has_no_chart():
    with pytest.raises(ValueError, match="needs a code"):
        sim.exit_chart(Waveform(), 4)
