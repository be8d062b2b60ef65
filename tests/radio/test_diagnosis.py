# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sefdm rx` says when it decodes nothing."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform, dsp
from gnuradio.sefdm.radio.diagnosis import Witness, diagnose
from gnuradio.sefdm.radio.stream import Listener
from scipy import signal

W = Waveform()


def noise(n, sigma):
    return sigma * np.random.default_rng(1).normal(size=2 * n).view(complex) / np.sqrt(2)


def frames(w=W, sigma=0.01, size=200):
    transmitter, random = dsp.Transmitter(w), np.random.default_rng(2)
    x = np.concatenate([np.pad(transmitter.transmit(random.bytes(size)), 300) for _ in range(3)])
    return x + noise(x.size, sigma)


def shifted(x, hz):
    return x * np.exp(2j * np.pi * hz / W.sample_rate * np.arange(x.size))


CASES = {
    "all of them zero": lambda: np.zeros(5000),
    "no signal stands out": lambda: noise(100_000, 0.01) + 0.1,
    "only a tone, at +300": lambda: shifted(noise(50_000, 0.01) + 0.1, 300e3),
    "byte order": lambda: frames().astype(np.complex64).byteswap(),
    "--preset wlan": lambda: np.concatenate(
        [noise(600_000, 0.01), frames(Waveform.preset("wlan"))]
    ),
    "--alpha 0.7": lambda: frames(W.replace(alpha=0.7)),
    "I and Q swapped": lambda: frames().conj(),
    "kHz from the centre": lambda: shifted(frames(), 400e3),
    "--stream-rate 2400000": lambda: signal.resample_poly(frames(), 5, 4),
    "payloads fail": lambda: frames(sigma=0.33, size=1000),
    "cut short": lambda: frames()[:6000],
    "but not this waveform": lambda: signal.resample_poly(noise(20_000, 0.1), 3, 1),
    "clipped": lambda: np.clip(noise(20_000, 3).view(float), -1, 1).view(complex),
}


@pytest.mark.parametrize("cause", CASES)
def test_the_cause_is_named(cause):
    x = CASES[cause]().astype(np.complex64)
    witness, listener = Witness(), Listener(W, W.sample_rate, keep_failed=True)
    for piece in np.array_split(x, 10):
        witness.see(piece)
        listener.hear(piece)
    listener.hear(None)
    assert listener.receiver.counters["delivered"] == 0
    said = diagnose(witness, listener, W, W.sample_rate, rate_known=False)
    assert f"saw {x.size} samples" in said[0]
    assert cause in " ".join(said)
