# SPDX-License-Identifier: GPL-3.0-or-later
"""A driver's bare block, for a flowgraph that sends and receives at once."""

from __future__ import annotations

from typing import Any

from ... import Waveform
from ._radio import BUFFER_SAMPLES
from ._settings import RadioSettings
from ._sink import LENGTH_TAG
from ._soapy_models import Model, model_of
from ._soapy_settings import open_soapy
from ._usrp_settings import open_usrp


def _require_full_duplex(model: Model) -> None:
    if not model.full_duplex:
        raise ValueError(
            f"{model.name} cannot receive while it transmits, so it cannot carry a two-way link; "
            "`sefdm tx` and `sefdm rx` use it one way"
        )


def open_two_way_block(
    settings: RadioSettings, way: str, w: Waveform, stream_rate: float | None, soapy: bool
) -> tuple[Any, float]:
    """The tuned and checked block for `way` "tx" or "rx", and its true sample rate.

    A USRP's sink takes bursts with the length tag `packet_len`. SoapySDR's takes a continuous
    stream with no tags.
    """
    if soapy:
        _require_full_duplex(model_of(settings.args))  # by name, even if it is not plugged in
        block, model = open_soapy(settings, way, w, stream_rate)
        _require_full_duplex(model)
    else:
        block, _ = open_usrp(settings, way, stream_rate or w.sample_rate, LENGTH_TAG)
    if way == "rx":
        block.set_min_output_buffer(0, BUFFER_SAMPLES)
    return block, block.get_sample_rate(0) if soapy else block.get_samp_rate()
