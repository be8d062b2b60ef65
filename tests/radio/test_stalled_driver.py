# SPDX-License-Identifier: GPL-3.0-or-later
"""A driver that stops taking samples, as an unplugged radio's does, is an error and no hang."""

import numpy as np
import pytest
from gnuradio import gr
from gnuradio.sefdm.radio.devices import _sink


class Unplugged(gr.sync_block):
    def __init__(self):
        super().__init__("unplugged", [np.complex64], None)

    def work(self, inputs, outputs):
        return 0


@pytest.mark.parametrize("bursts", [1, 20], ids=["while closing", "while writing"])
def test_a_stalled_driver_is_reported(monkeypatch, bursts):
    monkeypatch.setattr(_sink, "_STALL_S", 0.1)
    sink = _sink.RadioSink(Unplugged(), 1e7, continuous=False)
    with pytest.raises(OSError, match="has taken no samples"), sink:
        for _ in range(bursts):
            sink.write(np.ones(100_000, np.complex64))
