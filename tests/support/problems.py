# SPDX-License-Identifier: GPL-3.0-or-later
"""y = A s + noise, built from the NumPy reference."""

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp, reference
from gnuradio.sefdm._names import NAMES

from .draws import noise

METHODS = (*(name for name in NAMES["detector"] if name != "auto"), "auto")
DEPTHS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


def carriers(subcarriers, symbol_len, alpha):
    return reference.carrier_matrix(sefdm.Waveform(subcarriers, symbol_len, alpha, guard_len=0))


class Problem:
    """`count` random symbols through `matrix`. With no Eb/N0 there is no noise."""

    def __init__(self, matrix, modulation="qpsk", ebn0_db=np.inf, count=100, seed=0):
        self.matrix, self.modulation = matrix, modulation
        depth = DEPTHS[modulation]
        self.bits = np.random.default_rng(seed).integers(0, 2, (count, matrix.shape[1] * depth))
        self.noise_var = 10 ** (-ebn0_db / 10) / depth
        self.y = reference.map_bits(modulation, self.bits) @ matrix.T
        self.y += np.sqrt(self.noise_var) * noise(self.y.shape, seed + 1)

    def detect(self, method, **options):
        detector = dsp.Detector(self.matrix, self.modulation, method, **options)
        return detector.detect(self.y, self.noise_var)

    def llr(self, method, prior=None, **options):
        detector = dsp.Detector(self.matrix, self.modulation, method, **options)
        return detector.llr(self.y, self.noise_var, prior)

    def prior(self, sigma):
        """Calibrated Gaussian ratios, as an EXIT chart takes them."""
        spread = np.random.default_rng(7).normal(size=self.bits.shape)
        return sigma**2 / 2 * (2 * self.bits - 1) + sigma * spread

    def information(self, llr):
        """What a decoder that believes these ratios learns, in bits a bit."""
        return 1 - np.logaddexp(0, -llr * (2 * self.bits - 1)).mean() / np.log(2)

    def ber(self, method, **options):
        return np.mean(dsp.slice_bits(self.modulation, self.detect(method, **options)) != self.bits)

    def cost(self, points):
        return np.linalg.norm(self.y - points @ self.matrix.T, axis=1) ** 2
