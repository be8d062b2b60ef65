# SPDX-License-Identifier: GPL-3.0-or-later
"""The impairment kernel as a block."""

from __future__ import annotations

from typing import Any

from .. import _native
from .._waveform import Waveform
from ..dsp._impairments import FRAME_POWER, settings_from
from ..dsp._scalars import as_whole


class impairments(_native.impairments):
    """The faults of two radios and a shared band. The arguments are those of `dsp.Impairments`."""

    def __init__(
        self,
        w: Waveform,
        *,
        signal_power: float = FRAME_POWER,
        sample_rate: float | None = None,
        seed: int = 0,
        **faults: float | None,
    ) -> None:
        super().__init__(
            settings_from(faults)._for_kernel(w, signal_power, sample_rate),
            as_whole("seed", seed, 0, 2**64 - 1),
        )
        self._stream: dict[str, Any] = {
            "w": w,
            "signal_power": signal_power,
            "sample_rate": sample_rate,
        }
        self._faults = faults

    def set(self, **changes: Any) -> None:
        """Changes any argument but `seed` while the flowgraph runs. A level of None turns its
        fault off, and a refused value changes nothing."""
        stream = {name: changes.pop(name, value) for name, value in self._stream.items()}
        faults = self._faults | changes
        self._set_settings(settings_from(faults)._for_kernel(**stream))
        self._stream, self._faults = stream, faults
