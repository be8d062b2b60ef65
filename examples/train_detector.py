# SPDX-License-Identifier: GPL-3.0-or-later
"""Trains a small neural network to detect SEFDM, and plots it beside the sphere decoder.

Run it with .venv/bin/python examples/train_detector.py. It writes train_detector.png.
"""

import numpy as np
from gnuradio.sefdm import Waveform, sim

HIDDEN, STEPS, BATCH, LEARNING_RATE = 48, 3000, 128, 0.03

link = sim.Link(Waveform.preset("nb-iot"))
data = sim.dataset(link, ebn0_db=6, frames=5000, seed=1)  # the sweep below has another seed


def features(y: np.ndarray) -> np.ndarray:
    """In white noise the matrix never changes, so the network needs only y."""
    return np.concatenate([y.real, y.imag], axis=-1).astype(np.float32)


x = features(data.y).reshape(-1, 2 * link.waveform.subcarriers)
labels = data.bits.reshape(len(x), -1)

rng = np.random.default_rng(0)
width = x.shape[1]  # for QPSK, this is also the number of bits
shapes = (width, HIDDEN), (HIDDEN, width), (width, width)
weights = [0.3 * rng.standard_normal(shape, np.float32) for shape in shapes]


def forward(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hidden layer, and a log-likelihood ratio for each bit.

    The last term alone is a linear detector. The hidden layer learns to cancel its interference.
    """
    hidden = np.tanh(x @ weights[0])
    return hidden, hidden @ weights[1] + x @ weights[2]


# Minimise the cross-entropy with Adam, which keeps two running means of each gradient.
means, squares = ([np.zeros_like(w) for w in weights] for _ in range(2))
for step in range(STEPS):
    rows = rng.integers(len(x), size=BATCH)
    hidden, llr = forward(x[rows])
    error = (0.5 + 0.5 * np.tanh(llr / 2) - labels[rows]) / BATCH
    back = error @ weights[1].T * (1 - hidden**2)
    gradients = x[rows].T @ back, hidden.T @ error, x[rows].T @ error
    for w, mean, square, gradient in zip(weights, means, squares, gradients, strict=True):
        mean += 0.1 * (gradient - mean)
        square += 0.01 * (gradient**2 - square)
        w -= LEARNING_RATE * (1 - step / STEPS) * mean / (np.sqrt(square) + 1e-8)


def network(matrix: np.ndarray, y: np.ndarray, noise_var: float) -> np.ndarray:
    return forward(features(y))[1]


links = [link.replace(detector=detector) for detector in ("mmse", network, "sphere")]
results = sim.sweep(links, [0, 2, 4, 6, 8], min_errors=400, max_bits=1e6)
print(results)
sim.plot(results, "train_detector.png", panels=["ber", "per"])
