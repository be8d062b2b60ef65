# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sefdm rx` says when it loses frames: the true cause, and no other."""

import re

import numpy as np
import pytest
from gnuradio import blocks, filter, gr
from gnuradio.sefdm import Waveform, dsp
from gnuradio.sefdm.radio.diagnosis import Witness, diagnose
from gnuradio.sefdm.radio.stream import Tuning
from scipy import signal

W = Waveform()
WLAN = Waveform.preset("wlan")
HARDWARE_FAULTS = ("clipped", "swapped", "--shift", "notch", "--stream-rate 2")


def noise(n, sigma):
    return sigma * np.random.default_rng(1).normal(size=2 * n).view(complex) / np.sqrt(2)


def frames(w=W, sigma=0.01, size=200, count=3):
    transmitter, random = dsp.Transmitter(w), np.random.default_rng(2)
    x = np.concatenate(
        [np.pad(transmitter.transmit(random.bytes(size)), 300) for _ in range(count)]
    )
    return x + noise(x.size, sigma)


def shifted(x, hz, rate=W.sample_rate):
    return x * np.exp(2j * np.pi * hz / rate * np.arange(x.size))


def clipped(x, level):
    return np.clip(x.view(float), -level, level).view(complex)


def said(x, w=W, rate=None, **tuning):
    """The notes as one text, and how many packets were delivered."""
    listener = Tuning(w, rate or w.sample_rate, **tuning).listener(keep_failed=True)
    witness = Witness(listener.tuning.rate / w.sample_rate)
    for piece in np.array_split(x.astype(np.complex64), 10):
        witness.see(piece)
        listener.hear(piece)
    listener.hear(None)
    notes = diagnose(witness, listener, rate_known=rate is not None)
    return "\n".join(notes), listener.receiver.counters["delivered"]


CASES = {
    "all of them zero": lambda: np.zeros(5000),
    "no signal stands out": lambda: noise(100_000, 0.01) + 0.1,
    "only a tone, at +300": lambda: shifted(noise(50_000, 0.01) + 1, 300e3),
    "only a tone, at +480": lambda: shifted(np.ones(50_000), 480e3),
    "byte order": lambda: frames().astype(np.complex64).byteswap(),
    "--preset wlan": lambda: np.concatenate([noise(600_000, 0.01), frames(WLAN)]),
    "--alpha 0.7": lambda: frames(W.replace(alpha=0.7)),
    "--guard none": lambda: frames(W.replace(guard="none")),
    "--dc-gap 3": lambda: frames(W.replace(dc_gap=3)),
    "--swap-iq (it has I and Q swapped": lambda: frames().conj(),
    "--stream-rate 2400000": lambda: signal.resample_poly(frames(), 5, 4),
    "--stream-rate 2048000 --swap-iq --shift -300000 (it has I and Q swapped": lambda: shifted(
        signal.resample_poly(frames(), 16, 15), -300e3, 2.048e6
    ).conj(),
    "payloads fail": lambda: frames(sigma=0.4, size=1000),
    "were cut short": lambda: frames()[:6000],
    "but not this waveform": lambda: signal.resample_poly(noise(20_000, 0.1), 3, 1),
    "no signal stands": lambda: (np.random.default_rng(1).integers(-128, 128, 200_000) / 128).view(
        complex
    ),
    "no signal": lambda: np.rint(noise(100_000, 0.7).view(float)).view(complex) / 128,
    "is clipped": lambda: clipped(noise(20_000, 3), 1),
    "signal is clipped": lambda: clipped(frames(W.replace(modulation="64qam"), 0.001), 0.1),
}


@pytest.mark.parametrize("cause", CASES)
def test_the_cause_is_named_and_no_other(cause):
    x = CASES[cause]()
    text, delivered = said(x)
    assert not delivered
    assert f"saw {x.size} samples" in text
    assert cause in text
    assert [fault for fault in HARDWARE_FAULTS if fault in text and fault not in cause] == []


def test_nothing_is_said_when_nothing_is_lost():
    assert said(frames()) == ("", 3)


@pytest.mark.parametrize(
    ("preset", "up", "hz"),
    [
        ("nb-iot", 1, 200e3),
        ("nb-iot", 5, 2e6),  # which would alias to 80 kHz at the waveform's rate
        ("nb-iot", 5, -2e6),
        ("wlan", 2, 2e6),
        ("lte-5mhz", 1, -200e3),
    ],
)
@pytest.mark.parametrize("beside", ["nothing", "a louder neighbour and DC"])
def test_the_shift_that_is_advised_is_the_true_one(preset, up, hz, beside):
    w = Waveform.preset(preset)
    rate = up * w.sample_rate
    x = shifted(signal.resample_poly(frames(w, 0), up, 1), hz, rate)
    x += noise(x.size, 0.01)
    if beside != "nothing":
        neighbour = signal.resample_poly(noise(x.size // 20 + 1, 0.5), 20, 1)[: x.size]
        x += shifted(neighbour, -0.42 * np.sign(hz), 1) + 0.1
    text, delivered = said(x, w, rate)
    assert not delivered
    assert float(re.search(r"decodes with --shift (\S+) \(", text)[1]) == hz
    assert said(x, w, rate, shift_hz=hz)[1] >= (3 if beside == "nothing" else 1)


def behind_dc_blocker(x, length):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c(np.pad(x, (0, 2 * length)))
    graph.connect(source, filter.dc_blocker_cc(length, True), sink)
    graph.run()
    return np.array(sink.data())


@pytest.mark.parametrize(
    ("preset", "length"), [("wlan", 32), ("wlan", 128), ("nb-iot", 256), ("lte-5mhz", 256)]
)
def test_a_dc_notch_is_named_with_a_gap_that_cures_it(preset, length):
    w = Waveform.preset(preset)
    text, delivered = said(behind_dc_blocker(frames(w, 0.005, count=8), length), w)
    assert delivered < 8
    assert "leak" not in text
    w = w.replace(dc_gap=int(re.search(r"DC notch.*--dc-gap (\d+)", text)[1]))
    assert said(behind_dc_blocker(frames(w, 0.005, count=8), length), w)[1] == 8


@pytest.mark.parametrize(
    "x",
    [
        lambda: frames(WLAN, 0.15, count=20),
        lambda: np.convolve(frames(WLAN, 0, count=20), [1, 0, 0, -1j]),
        lambda: np.tile(np.pad(frames(WLAN, 0, count=1), 99), 40)[:-1000],
    ],
    ids=["noise", "a null elsewhere", "a line spectrum"],
)
def test_other_losses_are_not_blamed_on_a_notch(x):
    samples = x()
    text, _ = said(np.concatenate([samples, frames(WLAN)[:1000]]), WLAN)
    assert "notch" not in text


def neighbour(n):
    return shifted(signal.resample_poly(noise(n // 16 + 1, 3), 16, 1)[:n], 400e3)


def impulses(n):
    return np.where(np.arange(n) % 1000 == 500, 25, 0)


@pytest.mark.parametrize(
    ("added", "pattern", "expected"),
    [
        (lambda n: np.zeros(n), None, None),
        (lambda n: shifted(np.full(n, 0.25 * 10 ** (-12 / 20)), 5e3), r"leak of (\S+) dB", -12),
        (neighbour, r"interference outside the band at (\S+) kHz", 400),
        (lambda n: shifted(np.ones(n), -300e3), r"(?:tone|band) at (\S+) kHz", -300),
        (impulses, r"impulses in (\S+) %", 0.1),
    ],
    ids=["nothing", "leak", "neighbour", "tone", "impulses"],
)
def test_what_the_receiver_met_is_told_when_a_frame_is_lost(added, pattern, expected):
    x = shifted(frames(W.replace(fec="conv-1/2"), size=100, count=6)[:-3000], 5e3)
    text, delivered = said(x + added(x.size))
    assert 0 < delivered < 6
    if pattern is None:
        assert text == ""
    else:
        assert text.count("the receiver met") == 1, text
        assert float(re.search(pattern, text)[1]) == pytest.approx(expected, rel=0.15)
