# SPDX-License-Identifier: GPL-3.0-or-later
"""IT++ and liquid-dsp, each behind a few lines of C++ that are compiled on first use."""

from __future__ import annotations

import ctypes
import functools
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..harness import Samples


@functools.cache
def _load(name: str, library: str) -> ctypes.CDLL:
    source = Path(__file__).with_name(f"{name}.cc")
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, f"{name}.so")
        command = [os.environ.get("CXX", "c++"), "-O2", "-shared", "-fPIC", str(source)]
        if subprocess.run([*command, f"-l{library}", "-o", str(built)]).returncode:
            raise SystemExit(f"cannot build {source.name}; it needs lib{library}-dev")
        return ctypes.CDLL(str(built))


class ItppSphere:
    """Exact QPSK detection. It is handed the square real system, which spares it some work."""

    def __init__(self, matrix: NDArray[np.complex128], y: Samples, noise_var: float) -> None:
        self._search = _load("itpp_sphere", "itpp").itpp_sphere
        q, r = np.linalg.qr(matrix)
        reduced = y @ q.conj()
        self._matrix = np.block([[r.real, -r.imag], [r.imag, r.real]]) / np.sqrt(2)
        self._y = np.hstack([reduced.real, reduced.imag])
        self._radius = np.sqrt(noise_var * matrix.shape[1])  # the noise's expected length

    def detect(self) -> NDArray[np.complex128]:
        count, size = self._y.shape
        signs = np.empty((count, size), np.int8)
        radius = ctypes.c_double(self._radius)
        if self._search(self._matrix.ctypes, size, self._y.ctypes, count, radius, signs.ctypes):
            raise RuntimeError("IT++ found no point")
        return (signs[:, : size // 2] + 1j * signs[:, size // 2 :]) / np.sqrt(2)


def liquid_burst(payload: bytes) -> Samples:
    samples = np.empty(1 << 15, np.complex64)
    transmit = _load("liquid_ofdm", "liquid").liquid_transmit
    burst = samples[: transmit(payload, len(payload), samples.ctypes, len(samples))]
    return burst[: np.flatnonzero(burst)[-1] + 1].copy()


def liquid_receive(samples: Samples) -> int:
    return _load("liquid_ofdm", "liquid").liquid_receive(samples.ctypes, samples.size)
