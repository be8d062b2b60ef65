# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, sim
from gnuradio.sefdm.sim._link import simulator

LINKS = [
    sim.Link(Waveform(alpha=0.9)),
    sim.Link(Waveform.preset("nb-iot-30k"), channel="tdl-d", csi="estimated", doppler=70),
]
OPTIONS = {"ebn0_db": [4, 9], "min_errors": 300, "max_bits": 1e5, "seed": 5}


def sweep(links=LINKS, **changes):
    return sim.sweep(links, **(OPTIONS | changes))


@pytest.fixture(scope="module")
def reference():
    return sweep(workers=1)


def test_counts_depend_on_the_seed_and_not_on_the_workers(reference):
    assert sweep(workers=2) == sweep(workers=5) == reference
    assert sweep(seed=6).curves != reference.curves


def test_a_point_does_not_depend_on_the_rest_of_the_sweep(reference):
    assert sweep(LINKS[1], ebn0_db=9).curves[0].points == reference.curves[1].points[1:]


def test_a_point_stops_on_errors_or_on_bits(reference):
    noisy, clean = (point.tally for point in reference.curves[0].points)
    assert 300 <= noisy.errors < 600
    assert clean.errors < 300 and 1e5 <= clean.bits < 1e5 + LINKS[0].frame_bits


def test_one_deep_fade_does_not_stop_a_point():
    link = sim.Link(Waveform(alpha=1), channel="tdl-a", delay_spread=0)
    assert sweep(link, ebn0_db=20, max_bits=1e7).curves[0].points[0].tally.frame_errors >= 100


@pytest.mark.parametrize("name", ["r.json", "r.csv"])
def test_an_interrupted_sweep_resumes_to_the_same_counts(reference, tmp_path, name):
    def interrupt(results, share):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        # With many more workers, all the rest could finish between two reports.
        sweep(out=tmp_path / name, progress=interrupt, workers=2)
    assert not sim.Results.load(next(tmp_path.glob("*.json"))).complete
    shares = []
    assert sweep(out=tmp_path / name, progress=lambda _, share: shares.append(share)) == reference
    assert shares[0] > 0.4 and shares[-1] == 1


def test_a_finished_sweep_can_be_extended(reference, tmp_path):
    sweep(LINKS[:1], ebn0_db=9, min_errors=10, max_bits=12_345, out=tmp_path / "r.json")
    assert sweep(out=tmp_path / "r.json") == reference


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 6}, "seed is 5, not 6"),
        ({"ebn0_db": 4}, "9 dB too"),
        ({"min_errors": 10}, "min_errors"),
        ({"links": [LINKS[0].replace(alpha=0.7), LINKS[1]]}, "alpha is 0.9, not 0.7"),
    ],
)
def test_another_sweep_s_file_is_kept(reference, tmp_path, change, cause):
    reference.save(tmp_path / "r.json")
    with pytest.raises(ValueError, match=f"{cause}.*overwrite"):
        sweep(out=tmp_path / "r.json", **change)
    assert sim.Results.load(tmp_path / "r.json") == reference


def test_the_counts_of_an_earlier_receiver_are_kept_apart(tmp_path, caplog):
    released = Path(__file__).with_name("data") / "sweep-v1.json"
    link = sim.Link(Waveform(fec="conv-1/2"), csi="estimated")
    options = {"links": link, "ebn0_db": 3, "out": tmp_path / "r.json"}
    shutil.copy(released, tmp_path / "r.json")
    with pytest.raises(ValueError, match="seed is 5, not 6"):
        sweep(**options, seed=6)
    assert sweep(**options) == sweep(link, ebn0_db=3) == sim.Results.load(tmp_path / "r.json")
    assert (tmp_path / "r.revision-1.json").read_bytes() == released.read_bytes()
    assert "earlier version of the receiver" in caplog.text and "r.revision-1.json" in caplog.text


def test_searches_that_their_budget_cuts_short_are_counted():
    link = sim.Link(Waveform(alpha=0.6), detector="sphere")
    links = [link, link.replace(max_nodes=20), link.replace(detector="auto")]
    exact, cut, auto = sweep(links, ebn0_db=6).rows()
    assert exact["inexact"] == auto["inexact"] == 0 < cut["inexact"] <= cut["bits"] / 24
    assert cut["ber"] > 1.5 * exact["ber"]


@pytest.mark.parametrize("name", ["notes.json", "notes.csv"])
def test_a_foreign_file_is_replaced_only_on_request(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(ValueError, match="overwrite"):
        sweep(out=tmp_path / name)
    assert (tmp_path / name).read_text() == "mine"
    sweep(LINKS[0], out=tmp_path / name, overwrite=True)
    assert "ebn0_db" in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"links": []}, "links is empty"),
        ({"ebn0_db": []}, "ebn0_db is empty"),
        ({"ebn0_db": itertools.count()}, "ebn0_db has more than"),
        ({"ebn0_db": np.nan}, "ebn0_db is nan"),
        ({"ebn0_db": np.linspace(0, 1, 3000)}, "6000 points"),
        ({"ebn0_db": range(100), "max_bits": 1e12}, "too many"),
        ({"max_bits": np.inf}, "max_bits"),
        ({"max_bits": 0}, "max_bits"),
        ({"min_errors": 0}, "min_errors"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"out": "r.png"}, "out is"),
    ],
)
def test_a_senseless_sweep_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        sweep(**change)


@pytest.mark.parametrize(
    "fields",
    [
        {"channel": "tdl-z"},
        {"detector": 3},
        {"delay_spread": 300, "channel": "tdl-c"},
        {"delay_spread": 1e-4, "channel": "tdl-c"},
        {"doppler": 70},
        {"k_factor_db": 7, "channel": "tdl-a"},
        {"max_nodes": 0},
        {"timing_offset": 65},
        {"timing_offset": 0.5},
        {"frame_symbols": 10**9},
        {"frame_symbols": 1, "waveform": Waveform(2, fec="conv-1/2")},
        {"alignment_length": 4, "alignment": "least-squares"},
    ],
    ids=str,
)
def test_a_bad_link_is_refused_by_name(fields):
    with pytest.raises(ValueError, match=next(iter(fields))):
        sim.Link(**fields)


@pytest.mark.parametrize("guard", ["cp", "zp", "as", "none"])
@pytest.mark.parametrize("preset", Waveform.presets())
def test_every_preset_guard_receiver_and_knowledge_works(preset, guard):
    link = sim.Link(Waveform.preset(preset, guard=guard), channel="tdl-d", delay_spread=50e-9)
    # The one-tap receiver's own error is too large at half the bandwidth, or for 16-QAM SEFDM.
    receivers = ["joint"] if preset in ("wlan-half", "wlan-matched") else ["joint", "one-tap"]
    for receiver, csi in itertools.product(receivers, ["perfect", "estimated", "one-pilot"]):
        results = sweep(link.replace(receiver=receiver, csi=csi), ebn0_db=30, max_bits=10_000)
        assert results.rows()[0]["ber"] < 0.05, (receiver, csi)


@pytest.mark.parametrize("fec", ["none", "conv-3/4"])
@pytest.mark.parametrize("detector", ["matched", "zf", "mmse", "iterative", "sphere", "kbest"])
def test_every_detector_works(detector, fec):
    link = sim.Link(Waveform(alpha=0.95, fec=fec), detector=detector)
    low, high = sweep(link, ebn0_db=[-3, 14], max_bits=10_000).rows()
    assert low["ber"] > 0.05 and high["ber"] < 1e-3


def test_a_hopeless_sphere_search_ends():
    link = sim.Link(Waveform.preset("wlan", alpha=0.4, modulation="64qam"), detector="sphere")
    assert sweep(link, ebn0_db=0, max_bits=1).rows()[0]["ber"] > 0.2


def test_odd_links_run_and_their_frames_are_independent():
    pick = random.Random(0).choice
    for _ in range(400):
        q, channel = pick([1, 2, 7, 16, 100]), pick(["awgn", "tdl-a", "tdl-e"])
        n = pick([1, (q + 3) // 4, q])
        fields = {
            "alpha": [1, 0.9, 0.3],
            "guard": ["cp", "zp", "as", "as", "none"],
            "guard_len": [0, q // 4, q],
            "modulation": ["bpsk", "256qam"],
            "fec": ["none", "conv-3/4"],
            "sounding_width": [0, n],
            "channel": [channel],
            "delay_spread": [0, 1e-7, 4e-6],
            "doppler": [0] if channel == "awgn" else [0, 1e5],
            "receiver": ["joint", "one-tap"],
            "csi": ["perfect", "estimated", "one-pilot"],
            "tx_csi": ["perfect", "estimated", "per-bin"],
            "pilot": ["chirp", "bpsk"],
            "alignment": ["mmse", "fft", "least-squares"],
            "timing_offset": [None, q // 2, -(q // 2)],
            "frame_symbols": [13, 20],
        }
        link = sim.Link(Waveform(n, q, guard_len=0)).replace(
            **{k: pick(v) for k, v in fields.items()}
        )
        level = pick([-50, 10, 100])
        both, alone = (simulator(link, 0).run(level, frames, None) for frames in ([0, 1], [1]))
        assert all(both[key][1] == alone[key][0] for key in both), link


def test_a_waveform_stands_for_its_link_in_every_measurement():
    w = Waveform()
    assert sim.papr(w, frames=2).at(0.1) == sim.papr(sim.Link(w), frames=2).at(0.1)
    assert sim.spectrum(w, frames=2).occupied_hz == sim.spectrum(sim.Link(w), frames=2).occupied_hz
