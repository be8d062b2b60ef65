# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, sefdm
from gnuradio.sefdm import Waveform, dsp
from support.draws import noise
from support.flowgraphs import run, tag_values, time_tag


def through(preamble, x, tags=(), chunk=10_000_000):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(x, tags=tags), sefdm.schmidl_cox_sync(preamble), sink)
    run(graph, chunk)
    return np.array(sink.data(), np.complex64), sink.tags()


# The last preamble is as long as the scheduler's buffer.
@pytest.mark.parametrize(("half", "chunk"), [(64, 1), (64, 7), (64, 100_000), (4096, 100_000)])
def test_every_sample_passes_and_preambles_are_tagged(half, chunk):
    preamble = np.tile(np.exp(1j * np.angle(noise(half, seed=5))), 2)
    starts, cfo = [0, 5 * half + 3, 12 * half], 0.3 / half  # the last ends with the stream
    x = 0.02 * noise(14 * half)
    for start in starts:
        x[start : start + 2 * half] += 0.5 * preamble
    x = (x * np.exp(2j * np.pi * cfo * np.arange(len(x)))).astype(np.complex64)

    y, tags = through(preamble, x, [time_tag(len(x) - 1, 3, 0.5)], chunk)
    np.testing.assert_array_equal(y, x)
    assert tag_values(tags, "rx_time") == {len(x) - 1: (3, 0.5)}
    found = tag_values(tags, "frame_start")
    assert list(found) == starts
    for value in found.values():
        assert value["cfo"] == pytest.approx(cfo, rel=0.05)
        assert value["amplitude"] == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("length", [0, 1, 50_000])
def test_dc_and_a_tone_pass_untagged(length):
    x = (1 + np.exp(0.1j * np.arange(length))).astype(np.complex64)
    y, tags = through(dsp.preamble(Waveform()), x)
    np.testing.assert_array_equal(y, x)
    assert not tags


def test_bad_parameters_are_refused_by_name():
    with pytest.raises(ValueError, match="preamble"):
        sefdm.schmidl_cox_sync([1, 1, 1])
    with pytest.raises(ValueError, match="max_cfo"):
        sefdm.schmidl_cox_sync(dsp.preamble(Waveform()), max_cfo=-0.1)
