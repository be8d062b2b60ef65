# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors for y = matrix @ s + noise."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._names import canonical
from ._arrays import Samples, as_complex, as_rows
from ._scalars import as_name, as_whole

_MAX_COLUMNS = 2048
_MAX_ROWS = 1 << 16


class Detector:
    """Finds the constellation points s in y = matrix @ s + noise, where the noise is white.

    matrix: (rows, N), with N up to 2048. It may be singular or have fewer rows than columns.
    method: a name from docs/receiver.md, such as "mmse", "sphere", "kbest" or "auto".
    max_nodes: the sphere decoder's budget a symbol. Without one it is exact, and its time can
        grow exponentially with N.
    survivors: the paths that "kbest" keeps: 1, 8, 16 (the default) or 64.

    The factorisation is kept until `noise_var` changes. Calls release the GIL, and several
    threads may use one detector at once.
    """

    def __init__(
        self,
        matrix: ArrayLike,
        modulation: str = "qpsk",
        method: str = "sphere",
        max_nodes: int | None = None,
        *,
        survivors: int | None = None,
        _portable: bool = False,
    ) -> None:
        array = as_complex("matrix", matrix)
        if array.ndim != 2 or not (
            1 <= array.shape[0] <= _MAX_ROWS and 1 <= array.shape[1] <= _MAX_COLUMNS
        ):
            raise ValueError(
                f"matrix has shape {array.shape}; it must be (rows, N), with rows from 1 to "
                f"{_MAX_ROWS} and N from 1 to {_MAX_COLUMNS}"
            )
        method = canonical("detector", method, "method")
        peak = float(np.abs(array).max())
        if 0 < peak < 1e-15 or 1e15 < peak < np.inf:
            raise ValueError(f"matrix's largest entry is {peak:g}; it must be from 1e-15 to 1e15")
        self._rows = array.shape[0]
        self._bits = array.shape[1] * _native.bits_per_point(as_name("modulation", modulation))
        self._native = _native.MatrixDetector(
            array,
            modulation,
            method,
            0 if max_nodes is None else as_whole("max_nodes", max_nodes, 1, 1 << 62),
            0 if survivors is None else as_whole("survivors", survivors, 1),
            _portable,
        )

    def detect(self, y: ArrayLike, noise_var: float) -> Samples:
        """(n, rows) to (n, N) constellation points. `noise_var` is that of one complex sample."""
        return self._native.run(as_rows("y", y, self._rows), _variance(noise_var), False, None)

    def llr(
        self, y: ArrayLike, noise_var: float, prior: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        """(n, rows) to (n, N * bits) log-likelihood ratios, positive for 1 as in gr-fec.

        With `prior` ratios, shaped like the result, the result is extrinsic: what y and the other
        bits' priors say of each bit. Add the prior for the posterior. A row of y that is not finite
        gives zeros.
        """
        rows = as_rows("y", y, self._rows)
        ratios = None if prior is None else _ratios(prior, (len(rows), self._bits))
        return self._native.run(rows, _variance(noise_var), True, ratios)

    @property
    def inexact(self) -> int:
        """How many symbols so far had a search that its budget of nodes cut short."""
        return self._native.inexact()


def _ratios(prior: ArrayLike, shape: tuple[int, int]) -> NDArray[np.float32]:
    values = as_complex("prior", prior)
    if np.atleast_2d(values).shape != shape:
        raise ValueError(
            f"prior has shape {values.shape}; it must be {shape}, a ratio for each bit"
        )
    if values.imag.any() or np.isnan(values).any():
        raise ValueError("prior must hold real log-likelihood ratios, and no NaN")
    return values.real.reshape(shape)


def _variance(noise_var: ArrayLike) -> float:
    array = np.asarray(noise_var)
    if array.size != 1 or array.dtype.kind not in "iuf" or not 0 <= array.item() <= 1e38:
        raise ValueError(f"noise_var is {noise_var!r}; it must be one finite number, 0 or more")
    return float(array.item())
