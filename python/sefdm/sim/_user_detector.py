# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function in the place of a built-in detector."""

from __future__ import annotations

import inspect
import pickle
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._waveform import Waveform
from ..dsp import map_bits
from ._user_code import name_of
from ._whitening import Complex, Whitening

DetectorFunction = Callable[[Complex, Complex, float], ArrayLike]

_LARGEST_VALUE = 1e6  # an infinite ratio is allowed, and is cut to this
_BITS_TO_JUDGE = 40  # so many true ratios have one sign less than once in 10^12
_POINTS_TO_JUDGE = 400  # whose correlation with what was received is 0 within 0.04, by chance
_REVERSED_CORRELATION = -0.3


class RemoteTraceback(Exception):
    """Where an exception was raised in another process, as text."""


class DetectorFailure(Exception):
    """Carries a user's exception, with its traceback, from a worker to the sweep."""

    def __init__(self, error: BaseException) -> None:
        super().__init__()
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            data = cloudpickle.dumps(self.error)
        except Exception:
            data = b""
        return _arrived, (data, "".join(traceback.format_exception(self.error)))


def _arrived(data: bytes, text: str) -> DetectorFailure:
    try:
        error = pickle.loads(data)
    except Exception:  # many exceptions cannot be rebuilt from their arguments
        error = RuntimeError(text.strip().splitlines()[-1])
    error.__cause__ = RemoteTraceback(f"on a Dask worker\n{text}")
    return DetectorFailure(error)


class BadResult(ValueError):
    """A user's function returned neither points nor ratios, or ratios with the wrong sign."""


def check_signature(function: Callable[..., Any]) -> None:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # a compiled function may have none
        return
    wanted = f"detector {name_of(function)}{signature} must take (matrix, y, noise_var)"
    try:
        signature.bind(None, None, None)
    except TypeError:
        raise ValueError(wanted) from None
    if list(signature.parameters)[:1] == ["y"]:
        raise ValueError(f"{wanted}, in that order; only the python_detector block takes y first")


class UserDetector:
    """What the kernel calls: it whitens each batch, calls the function and checks the result."""

    def __init__(self, function: DetectorFunction, w: Waveform) -> None:
        self._function, self._w = function, w
        self._judged: list[tuple[NDArray[Any], NDArray[Any]]] | None = []

    def set_model(self, gram: Complex, noise_var: float) -> None:
        self._model = Whitening(gram, noise_var)

    def detect(self, z: NDArray[np.complex64]) -> NDArray[Any]:
        """Complex points or real ratios, a symbol a row."""
        model = self._model
        matrix, y = model.matrix.copy(), model.apply(z)  # the function may change both
        try:
            result = self._function(matrix, y, model.noise_var)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # even sys.exit() must not end a worker
            raise DetectorFailure(error) from None
        try:
            values = self._checked(result, len(z))
            if values.dtype.kind == "f":
                self._check_sign(values, z)
        except BadResult as error:
            raise DetectorFailure(error) from None
        return values

    def _check_sign(self, ratios: NDArray[Any], z: NDArray[np.complex64]) -> None:
        """Whether the first decisions point away from what was received. A code would hide it."""
        if self._judged is None:
            return
        self._judged.append((map_bits(self._w.modulation, (ratios > 0).astype(np.uint8)), z.copy()))
        points, heard = (np.concatenate(parts) for parts in zip(*self._judged, strict=True))
        if points.size < _POINTS_TO_JUDGE:
            return
        self._judged = None
        scale = np.linalg.norm(points) * np.linalg.norm(heard)
        if np.vdot(points, heard).real < _REVERSED_CORRELATION * scale:
            raise BadResult(
                f"detector {name_of(self._function)} decides for the opposite of what was "
                "received, so its log-likelihood ratios probably have their sign reversed; they "
                "must be positive for 1 and negative for 0"
            )

    def _checked(self, result: Any, count: int) -> NDArray[Any]:
        points, ratios = (count, self._w.subcarriers), (count, self._w.bits_per_symbol)

        def bad(what: str, hint: str = "") -> BadResult:
            return BadResult(
                f"detector {name_of(self._function)} returned {what}; it must return complex "
                f"points of shape {points}, or real log-likelihood ratios of shape {ratios}{hint}"
            )

        if result is None or isinstance(result, tuple):
            raise bad("None" if result is None else "a tuple")
        try:
            array = np.asarray(result)
        except Exception as error:  # such as a tensor on a GPU
            raise bad(f"a {type(result).__name__} that is no array ({error})") from None
        if array.dtype.kind not in "biufc":
            raise bad(f"values of type {array.dtype}")
        hard = array.dtype.kind == "c"
        if array.shape != (points if hard else ratios):
            turned = array.shape[::-1] == (points if hard else ratios)
            kind = "complex" if hard else "real"
            raise bad(f"a {kind} array of shape {array.shape}", ", a symbol a row" * turned)
        if np.isnan(array).any() or (hard and np.isinf(array).any()):
            raise bad("values that are not finite")
        if hard:
            largest = np.maximum(np.abs(array) / _LARGEST_VALUE, 1)
            return (array / largest).astype(np.complex64)
        in_unit_range = array.size >= _BITS_TO_JUDGE and array.min() >= 0 and 0 < array.max() <= 1
        if array.dtype.kind in "bu" or in_unit_range:
            raise bad("bits or probabilities", ", which are positive for 1 and negative for 0")
        if points == ratios and array.size > 1 and np.all(np.abs(array) == 1):
            raise bad("real values of ±1, which could be either", "; add 0j to BPSK points")
        return np.clip(array.astype(float), -_LARGEST_VALUE, _LARGEST_VALUE).astype(np.float32)
