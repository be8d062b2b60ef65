# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator against closed forms and published figures."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, sim
from gnuradio.sefdm.sim._link import simulator
from scipy import integrate, stats

OFDM = Waveform(48, 64, 1, "cp", 16)
BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


def run(link, ebn0_db, bits=1e6):
    results = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=bits, seed=1, workers=1)
    return results.curves[0].points[0]


def assert_agrees(point, expected, slack=0.0):
    """Within twice the 95 % interval, or four standard deviations, and that is narrow."""
    low, high = point.ci95
    assert abs(point.ber - expected) < high - low + slack * expected
    assert high - low < 0.3 * expected


@pytest.mark.parametrize("modulation", list(BITS)[1:])
def test_the_closed_form_equals_a_count_over_decision_regions(modulation):
    count = 2 ** (BITS[modulation] // 2)
    levels = np.arange(1 - count, count, 2.0)
    sigma = np.sqrt(np.mean(levels**2) / BITS[modulation] / 10**0.3)
    edges = np.r_[-np.inf, levels[1:] - 1, np.inf]
    chances = np.diff(stats.norm.cdf((edges - levels[:, None]) / sigma))
    gray = [k ^ k >> 1 for k in range(count)]
    flips = np.array([[(a ^ b).bit_count() for a in gray] for b in gray])
    expected = np.sum(chances * flips) / count / np.log2(count)
    assert sim.theory_ber(modulation, 3) == pytest.approx(expected)


def test_the_rician_form_equals_an_integral():
    fade = stats.rice(np.sqrt(2 * 10**0.7), scale=np.sqrt(0.5 / (1 + 10**0.7)))
    expected = integrate.quad(lambda a: fade.pdf(a) * stats.norm.sf(a * np.sqrt(20)), 0, 5)[0]
    assert sim.theory_ber("qpsk", 10, 7) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("receiver", ["joint", "one-tap"])
@pytest.mark.parametrize(("modulation", "ebn0_db"), list(zip(BITS, (5, 5, 8, 12, 16), strict=True)))
def test_ofdm_in_awgn(modulation, ebn0_db, receiver):
    link = sim.Link(OFDM.replace(modulation=modulation), receiver=receiver)
    assert_agrees(run(link, ebn0_db), sim.theory_ber(modulation, ebn0_db))


def test_the_noise_has_a_gaussian_tail():
    # One subcarrier in one sample: nothing averages the noise, and errors need 3.5 sigma.
    link = sim.Link(Waveform(1, 1, 1, "none", 0), frame_symbols=4096)
    assert_agrees(run(link, 8, 6e6), stats.norm.sf(np.sqrt(2 * 10**0.8)))


@pytest.mark.parametrize("guard", ["zp", "as", "none"])
def test_no_guard_costs_anything_in_awgn(guard):
    assert_agrees(run(sim.Link(OFDM.replace(guard=guard)), 5), sim.theory_ber("qpsk", 5))


@pytest.mark.parametrize("doppler", [0, 300])
def test_qpsk_in_rayleigh_fading(doppler):
    link = sim.Link(OFDM, channel="tdl-a", doppler=doppler)
    assert_agrees(run(link, 10, 2e6), (1 - np.sqrt(10 / 11)) / 2)


def test_qpsk_in_rician_fading():
    link = sim.Link(OFDM, channel="tdl-d", k_factor_db=7)
    assert_agrees(run(link, 6, 2e6), sim.theory_ber("qpsk", 6, 7))


@pytest.mark.parametrize(
    ("alpha", "ebn0_db", "expected"),
    [(0.9, 4, 1.34e-2), (0.8, 4, 1.63e-2), (0.7, 6, 4.35e-3), (0.6, 6, 1.49e-2), (0.5, 8, 1.08e-2)],
)
def test_sefdm_with_maximum_likelihood_detection(alpha, ebn0_db, expected):
    link = sim.Link(Waveform(alpha=alpha), detector="sphere")
    assert_agrees(run(link, ebn0_db, 6e5), expected, slack=0.06)  # the reference's own spread


@pytest.mark.parametrize(("fec", "ebn0_db"), [("conv-1/2", 3), ("conv-3/4", 4)])
def test_coded_links_come_near_the_union_bound(fec, ebn0_db):
    rate, distances, weights = {
        "conv-1/2": (1 / 2, [10, 12, 14, 16, 18], [36, 211, 1404, 11633, 77433]),
        "conv-3/4": (3 / 4, [5, 6, 7, 8, 9], np.array([42, 201, 1492, 10469, 62935]) / 3),
    }[fec]
    bound = stats.norm.sf(np.sqrt(2 * rate * np.array(distances) * 10 ** (ebn0_db / 10))) @ weights
    assert 0.5 * bound < run(sim.Link(OFDM.replace(fec=fec)), ebn0_db, 2e6).ber < 1.3 * bound


def test_a_prefix_is_charged_only_on_request():
    charged = run(sim.Link(OFDM, charge_guard=True), 5)
    assert_agrees(charged, sim.theory_ber("qpsk", 5 - 10 * np.log10(80 / 64)))


def test_alignment_energy_is_always_charged():
    # Alignment makes the channel circular, so only its energy sets it apart from a long prefix.
    w = Waveform(32, 32, 1, "cp", 24)
    link = sim.Link(w, channel="tdl-d", delay_spread=1e-6, sample_spaced=True, k_factor_db=7)
    link = link.replace(receiver="one-tap", timing_offset=0, alignment="fft")
    aligned = link.replace(guard="as")
    energy = np.mean(np.abs(simulator(aligned, 1).transmit(4, np.arange(2600))) ** 2, axis=1)
    expected = sim.theory_ber("qpsk", 4 - 10 * np.log10(energy.mean()), 7) / sim.theory_ber(
        "qpsk", 4, 7
    )
    assert run(aligned, 4).ber / run(link, 4).ber - 1 == pytest.approx(expected - 1, rel=0.6)


def test_a_one_tap_estimate_has_the_noise_of_one_pilot():
    link = sim.Link(OFDM, channel="tdl-a", csi="one-pilot", receiver="one-tap", timing_offset=-3)
    assert run(link, 10).extra["mse"] == pytest.approx(1 / 20, rel=0.03)
    assert run(link.replace(receiver="joint"), 10).extra["mse"] < 1 / 60


def test_a_prefix_forgives_an_early_window_and_not_a_late_one():
    link = sim.Link(OFDM.replace(modulation="64qam"), receiver="one-tap", timing_offset=-16)
    assert run(link, 30, 1e5).ber == 0
    assert run(link.replace(timing_offset=2), 30, 1e5).ber > 0.01


def test_an_estimate_ages_under_doppler():
    link = sim.Link(OFDM, channel="tdl-a", csi="one-pilot")
    assert run(link.replace(doppler=600), 30, 3e5).ber > 20 * run(link, 30, 3e5).ber


@pytest.mark.parametrize("tx_csi", ["perfect", "estimated", "per-bin"])
def test_alignment_removes_the_floor_however_the_channel_is_learnt(tx_csi):
    w = Waveform.preset("cp-free-ofdm", modulation="256qam", guard_len=50)
    link = sim.Link(w, channel="tdl-d", delay_spread=1e-6, sample_spaced=True, tx_csi=tx_csi)
    link = link.replace(receiver="one-tap", timing_offset=0)
    assert run(link, 32, 5e5).ber < 0.1 * run(link.replace(guard="none"), 32, 5e5).ber


def test_packet_errors_evm_and_throughput_of_ofdm():
    point = run(sim.Link(OFDM), 8)
    per = 1 - (1 - sim.theory_ber("qpsk", 8)) ** (6 * 96)
    low, high = point.per_ci95
    assert abs(point.per - per) < high - low < 0.3 * per
    assert point.extra["evm"] ** -2 == pytest.approx(2 * 10**0.8, rel=0.01)
    assert point.extra["throughput_bps"] == pytest.approx((1 - point.per) * 96 / 80 * 1.92e6)


@pytest.mark.parametrize(
    ("faults", "level_db"), [({"iq_imbalance_db": -20}, -20), ({"impulses_db": 10}, -20 - 1.25)]
)
def test_an_impairment_s_level_shows_in_the_evm(faults, level_db):
    """Impulses are white, so a quarter of their power falls on the bins that are not used."""
    evm = run(sim.Link(OFDM, impairments=faults), 60).extra["evm"]
    assert 20 * np.log10(evm) == pytest.approx(level_db, abs=0.6)


@pytest.mark.parametrize("csi", ["perfect", "estimated"])
@pytest.mark.parametrize("guard", ["cp", "zp", "as", "none"])
def test_shaping_costs_little(guard, csi):
    link = sim.Link(Waveform(guard=guard), channel="tdl-d", csi=csi)
    assert 0.8 < run(link.replace(shaped=True), 6, 1e5).ber / run(link, 6, 1e5).ber < 1.6


def test_shaping_confines_the_simulated_spectrum():
    plain, shaped = (sim.spectrum(sim.Link(shaped=on), frames=300) for on in (False, True))
    assert shaped.occupied_hz == pytest.approx(dsp.emission(Waveform(), True).occupied_hz(), 0.05)
    far = np.abs(plain.frequency_hz) > 200e3
    assert shaped.density_db[far].max() < -50 < -30 < plain.density_db[far].max()


def test_papr_and_spectrum_match_the_modulated_signal():
    w = Waveform(guard="none")
    rng = np.random.default_rng(0)
    blocks = dsp.modulate(w, np.exp(0.5j * np.pi * (rng.integers(4, size=(20_000, 12)) + 0.5)))
    power = np.abs(blocks) ** 2
    expected = np.quantile(10 * np.log10(power.max(axis=1) / power.mean(axis=1)), 0.9)
    assert sim.papr(sim.Link(w), frames=3000).at(0.1) == pytest.approx(expected, abs=0.1)

    spectrum = sim.spectrum(sim.Link(w), frames=3000)
    tones = np.exp(2j * np.pi * np.outer(np.arange(12) - 6, np.arange(128)) / 160)
    density = np.fft.fftshift(np.sum(np.abs(np.fft.fft(tones, 1280)) ** 2, axis=0))
    inside = np.abs(spectrum.frequency_hz + 6e3) < 72e3 + 1
    assert np.abs(spectrum.density_db - 10 * np.log10(density / density[inside].mean())).max() < 0.6
    ratio_db = 10 * np.log10(density.sum() / integrate.trapezoid(density[inside]) - 1)
    assert spectrum.out_of_band_db == pytest.approx(ratio_db, abs=0.1)
