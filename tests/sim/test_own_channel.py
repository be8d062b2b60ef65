# SPDX-License-Identifier: GPL-3.0-or-later
"""Given taps, and datasets."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp, reference, sim
from scipy import stats

OFDM = Waveform(48, 64, 1, "cp", 16)
TAPS = np.array([0.8, 0.3 - 0.4j, 0, 0.2j, -0.1])


def closed_form(rows, ebn0_db):
    rows = np.atleast_2d(rows)
    gains = np.abs(np.fft.fft(rows, 64)[:, np.arange(-24, 24)]) ** 2
    gains /= np.sum(np.abs(rows) ** 2) / len(rows)
    return stats.norm.sf(np.sqrt(2 * gains * 10 ** (ebn0_db / 10))).mean()


def ber(link, ebn0_db):
    return sim.sweep(link, ebn0_db, min_errors=1e9, max_bits=2e6).rows()[0]["ber"]


@pytest.mark.parametrize("receiver", ["joint", "one-tap"])
@pytest.mark.parametrize(
    "taps",
    [TAPS, 1e-5 * TAPS, np.pad(TAPS, (100, 900)), [TAPS, [0.5, 0, 0, 0, 0], 1j * TAPS[::-1]]],
    ids=["one", "faint", "padded", "several"],
)
def test_ofdm_on_given_taps_has_the_closed_form(taps, receiver):
    expected = closed_form(np.trim_zeros(taps) if np.ndim(taps) == 1 else taps, 6)
    assert ber(sim.Link(OFDM, channel=taps, receiver=receiver), 6) == pytest.approx(expected, 0.05)


@pytest.mark.parametrize("guard", ["cp", "zp", "as", "none"])
def test_given_taps_can_be_estimated_with_every_guard(guard):
    link = sim.Link(OFDM.replace(guard=guard), channel=np.pad(TAPS, (30, 0)), csi="estimated")
    found = sim.sweep(link, 10, min_errors=1000).rows()[0]["ber"]
    assert 0.5 < found / closed_form(TAPS, 10) < 3


def test_a_fixed_window_counts_from_the_first_tap():
    link = sim.Link(OFDM.replace(modulation="64qam"), receiver="one-tap", timing_offset=0)
    inside, late = (link.replace(channel=np.pad([1], (delay, 0))) for delay in (16, 20))
    assert sim.sweep(inside, 30, max_bits=1e4).rows()[0]["ber"] == 0 < ber(late, 30)


def test_links_with_taps_are_values_and_other_taps_do_not_resume(tmp_path):
    link = sim.Link(OFDM, channel=TAPS)
    assert {link} == {link.replace(channel=list(TAPS))} != {link.replace(channel=TAPS[::-1])}
    assert sim.sweep(link, 4, out=tmp_path / "r.json") == sim.sweep(
        link, 4, out=tmp_path / "r.json"
    )
    with pytest.raises(ValueError, match="other taps"):
        sim.sweep(link.replace(channel=TAPS[::-1]), 4, out=tmp_path / "r.json")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"channel": []}, r"shape \(0,\)"),
        ({"channel": [[1, 2], [1]]}, "different lengths"),
        ({"channel": [[1, 2], [0, 0]]}, "only zeros in row 1"),
        ({"channel": [1, np.nan]}, "finite"),
        ({"channel": np.ones(1000)}, "999 samples"),
        ({"channel": TAPS, "doppler": 10}, "not given taps"),
    ],
)
def test_bad_taps_are_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        sim.Link(OFDM, **fields)


def residual(data):
    return data.y - data.points @ data.matrix.swapaxes(1, 2)


@pytest.mark.parametrize("guard", ["cp", "zp", "as", "none"])
@pytest.mark.parametrize("channel", ["awgn", "tdl-c"])
def test_a_dataset_s_noise_has_its_stated_variance(channel, guard):
    link = sim.Link(Waveform.preset("wlan", alpha=0.6, guard=guard), channel=channel)
    data = sim.dataset(link, ebn0_db=30, frames=60)
    assert data.noise_var == pytest.approx(0.5e-3)
    assert np.var(residual(data)) == pytest.approx(data.noise_var, rel=0.03)
    # At this level the noise outweighs what the model leaves out, so the samples agree with it.
    seen = sim.dataset(link, ebn0_db=4, frames=60, observed=True)
    assert np.var(residual(seen)) == pytest.approx(seen.noise_var, rel=0.05)


def test_a_dataset_s_matrix_has_the_gram_matrix_of_the_channel_and_the_modulator():
    w = Waveform.preset("nb-iot", modulation="16qam")
    data = sim.dataset(sim.Link(w, channel=TAPS), 8, 3)
    columns = [np.convolve(x, TAPS) for x in dsp.modulate(w, np.eye(12))] / np.linalg.norm(TAPS)
    np.testing.assert_allclose(
        data.matrix[2] @ data.matrix[2], columns.conj() @ columns.T, atol=1e-5
    )
    assert (data.y.shape, data.bits.shape) == ((3, 6, 12), (3, 6, 48))
    np.testing.assert_allclose(data.points, reference.map_bits("16qam", data.bits), atol=1e-6)


def test_a_dataset_is_seeded_and_holds_the_sweep_s_frames():
    link = sim.Link(channel="tdl-c", detector="sphere")
    data = sim.dataset(link, 6, 128, seed=3, observed=True)
    assert np.array_equal(sim.dataset(link, 6, 5, seed=3, observed=True).y, data.y[:5])
    assert not np.array_equal(sim.dataset(link, 6, 5, seed=4).bits, data.bits[:5])
    decided = [
        dsp.Detector(a).detect(y, data.noise_var) for a, y in zip(data.matrix, data.y, strict=True)
    ]
    errors = np.sum(reference.slice_bits("qpsk", np.array(decided)) != data.bits)
    assert errors == sim.sweep(link, 6, max_bits=data.bits.size, seed=3).rows()[0]["errors"] > 100
