# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether `packet_rx` keeps up with a radio through a fade, with and without `live`."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, sefdm

from .harness import Effort, Table, Unavailable, benchmark, bursts, noise, payloads

#: Each link's changes to `wlan`, and the SNR in dB at which it delivers half of its packets.
_LINKS: tuple[tuple[dict[str, Any], float], ...] = (
    ({"alpha": 1, "modulation": "16qam", "fec": "ldpc-1/2"}, 3.9),
    ({"alpha": 0.667, "modulation": "16qam", "fec": "conv-1/2"}, 7.7),
    ({"modulation": "16qam", "fec": "matched-3/5"}, 7.0),
)
_SIZE, _FRAMES, _SWING_DB, _AMPLE_DB = 1000, 1200, 5, 3
# A source that never waits, with Linux's default socket buffer.
_DEVICE = "type=sefdm-sim,clock=free,recv_buff_size=212992,echoes=none,leak=none,phase_noise=0"
_BUFFER = 1 << 20  # samples after the source, as in the commands and the examples


def _fade(link: int, live: bool) -> list[int]:
    """Overflows, frames given up, and the ample frames that were sent and that arrived."""
    from gnuradio import uhd
    from gnuradio.sefdm.radio import software_usrp

    changes, threshold_db = _LINKS[link]
    w = sefdm.Waveform.preset("wlan", **changes)
    # Down through the threshold to as far under it, and back.
    margins_db = _SWING_DB * (2 * abs(np.linspace(-1, 1, _FRAMES)) - 1)
    frames = np.array(bursts(w, payloads(_FRAMES, _SIZE)))
    frames *= 10 ** ((margins_db[:, None] - _SWING_DB) / 20) / 2
    samples = np.pad(frames.ravel(), int(w.sample_rate / 10))
    samples += noise(samples.size, 0.125**2 / 10 ** ((threshold_db + _SWING_DB) / 10))

    source, sink = (
        make(_DEVICE, uhd.stream_args("fc32")) for make in (uhd.usrp_source, uhd.usrp_sink)
    )
    for radio in (source, sink):
        radio.set_samp_rate(w.sample_rate)
        radio.set_center_freq(software_usrp.carrier(_DEVICE, 0))
        radio.set_gain(40)
    rx, store = sefdm.packet_rx(w, live=live), blocks.message_debug()
    heard = blocks.head(8, samples.size)
    source.set_min_output_buffer(0, _BUFFER)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples), sink)
    graph.connect(source, heard, rx)
    graph.msg_connect(rx, "pdus", store, "store")
    graph.run()

    arrived = np.zeros(_FRAMES, bool)
    for index in range(store.num_messages()):
        arrived[pmt.to_python(pmt.car(store.get_message(index)))["sequence"]] = True
    ample = arrived[margins_db >= _AMPLE_DB]
    counters = rx.counters()
    return [counters["gaps"], counters["given_up"], ample.size, int(ample.sum())]


@benchmark("live", slow=True)
def fades(effort: Effort) -> Table:
    """Back-to-back 1000-byte frames on `wlan`, through a fade, on the software USRP's free clock.

    The SNR falls from 5 dB above the link's threshold to 5 dB under it and returns, over 1200
    frames. The socket buffer is Linux's default, the source's own holds 2**20 samples, and the
    radio's model shares the receiver's cores.
    """
    table = Table(["Link", "`live`", "Overflows", "Given up", f"Arrived, {_AMPLE_DB} dB above"])
    # UHD's discovery broadcasts, so each run has an empty network namespace.
    isolated = ["unshare", "-n" if os.geteuid() == 0 else "-rn", sys.executable, "-m", __name__]
    for link, (changes, _) in enumerate(_LINKS):
        for live in (False, True):
            run = subprocess.run([*isolated, str(link), str(int(live))], capture_output=True)
            if run.returncode:
                raise Unavailable(run.stderr.decode().strip().splitlines()[-1])
            overflows, given_up, ample, arrived = json.loads(run.stdout.splitlines()[-1])
            name = f"`{changes['fec']}`, alpha {changes.get('alpha', 0.8):g}"
            table.add(name, str(live), str(overflows), str(given_up), f"{arrived / ample:.1%}")
    return table


if __name__ == "__main__":
    print("\n" + json.dumps(_fade(int(sys.argv[1]), sys.argv[2] == "1")))
