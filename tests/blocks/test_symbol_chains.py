# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole links of symbol-level blocks, against the NumPy reference."""

import numpy as np
import pytest
from gnuradio import blocks, fec, gr, sefdm
from gnuradio.sefdm import Waveform, dsp, reference
from numpy.testing import assert_allclose, assert_array_equal
from support.chains import rows, sink_for, source, through, to_stream, to_vectors
from support.draws import noise, random_points

NOISE_VAR = 0.08


def run_link(w, bits, transmit, channel, added_noise, receive, messages=()):
    """Bits to bits, with `transmit` after the modulator and `receive` before the demodulator."""
    top, add, sink = gr.top_block(), blocks.add_cc(), blocks.vector_sink_b()
    estimator, equalizer = sefdm.channel_estimator(w), sefdm.equalizer(w)
    top.connect(
        *(source(bits), sefdm.bit_mapper(w), sefdm.pilot_inserter(w), sefdm.modulator(w)),
        *(transmit, to_stream(w.symbol_period), channel, add, to_vectors(w.symbol_period)),
        *(*receive, sefdm.demodulator(w), estimator, equalizer),
        *(sefdm.detector(w, "sphere", NOISE_VAR), sefdm.bit_slicer(w), sink),
    )
    # add_cc drops the last few samples of the shorter of its inputs.
    top.connect(source(np.pad(added_noise, (0, 16))), (add, 1))
    top.connect((estimator, 1), (equalizer, 1))
    for block in messages:
        top.msg_connect(channel, "taps", block, "taps")
    top.run()
    return np.array(sink.data())


def reference_symbols(w, bits):
    points = reference.map_bits(w.modulation, bits.reshape(-1, w.bits_per_symbol))
    return reference.modulate(w, reference.insert_pilots(points, dsp.pilot(w)))


def reference_bits(w, windows):
    values = reference.equalize(w, reference.demodulate(w, windows), dsp.pilot(w))
    if w.alpha < 1:
        whitened = reference.whiten(reference.correlation_matrix(w), values)
        values = reference.brute_force(*whitened, w.modulation)
    return reference.slice_bits(w.modulation, values).ravel()


def random_bits(w, symbols):
    return np.random.default_rng(3).integers(0, 2, symbols * w.bits_per_symbol, np.uint8)


def assert_same_decisions(decided, expected, sent):
    assert_array_equal(decided, expected)
    assert 0 < np.mean(decided != sent) < 0.2  # the same mistakes, not only the same successes


@pytest.mark.parametrize("guard", ["cp", "zp"])
@pytest.mark.parametrize(
    ("subcarriers", "alpha", "modulation"),
    [(12, 0.8, "bpsk"), (6, 0.7, "qpsk"), (3, 0.97, "16qam"), (12, 1, "16qam")],
)
def test_guarded_links_decide_as_the_reference_does(guard, subcarriers, alpha, modulation):
    w = Waveform(subcarriers, alpha=alpha, guard=guard, modulation=modulation)
    bits = random_bits(w, 400)  # the last group is short of its six data symbols
    channel = sefdm.tdl_channel(w, "tdl-d", 1e-6)
    sent = reference.insert_guard(w, reference_symbols(w, bits))
    z = np.sqrt(NOISE_VAR * (3 if modulation == "bpsk" else 1)) * noise(sent.size)
    periods = reference.through_channel(sent, channel.taps(), channel.first_delay()) + z
    name = "remove_guard" if guard == "cp" else "overlap_add"
    expected = reference_bits(w, getattr(reference, name)(w, periods.reshape(sent.shape)))

    receive = sefdm.guard_remover(w) if guard == "cp" else sefdm.overlap_add(w)
    decided = run_link(w, bits, sefdm.guard_inserter(w), channel, z, [receive])
    assert_same_decisions(decided, expected, bits)


@pytest.mark.parametrize("method", ["least-squares", "fft", "mmse"])
@pytest.mark.parametrize("alpha", [1, 0.7])
def test_aligned_links_decide_as_the_reference_does(method, alpha):
    w = Waveform.preset("nb-iot-30k", subcarriers=6, alpha=alpha)
    q, bits = w.symbol_len, random_bits(w, 400)
    channel = sefdm.tdl_channel(w, "tdl-d", 1e-6, fractional=method != "least-squares")
    taps, first = channel.taps(), channel.first_delay()
    x = reference_symbols(w, bits)
    samples, lead = reference.align(w, x, taps, method, NOISE_VAR, first_delay=first)
    sent = np.pad(samples, q)[lead : lead + x.size + 2 * q]
    z = np.sqrt(NOISE_VAR) * noise(x.size + q)
    windows = (reference.through_channel(sent, taps, first)[:-q] + z).reshape(-1, q)[1:]
    restored = reference.restore_circularity(w, windows, taps, NOISE_VAR, first_delay=first)

    generator = sefdm.alignment_generator(w, method=method, noise_var=NOISE_VAR)
    restorer = sefdm.circularity_receiver(w, noise_var=NOISE_VAR)
    receive = [blocks.skiphead(gr.sizeof_gr_complex * q, 1), restorer]
    decided = run_link(w, bits, generator, channel, z, receive, [generator, restorer])
    assert_same_decisions(decided, reference_bits(w, restored), bits)


@pytest.mark.parametrize("preset", Waveform.presets())
def test_every_preset_round_trips_with_default_arguments(preset):
    w = Waveform.preset(preset)
    s = random_points(w, 20)
    if w.guard == "as":
        skip = blocks.skiphead(gr.sizeof_gr_complex * w.symbol_len, 1)
        middle = [sefdm.alignment_generator(w), skip, sefdm.circularity_receiver(w)]
    else:
        middle = [sefdm.guard_inserter(w), sefdm.overlap_add(w)]
    decided = through(s, sefdm.modulator(w), *middle, sefdm.demodulator(w), sefdm.detector(w))
    assert_allclose(decided[:20], s, atol=1e-6)


def test_a_gr_fec_decoder_takes_the_detectors_ratios():
    w, frame = Waveform(), 1194  # with its tail, a frame is 100 symbols
    code = (frame, 7, 2, [79, 109])
    bits = np.random.default_rng(4).integers(0, 2, 10 * frame, np.uint8)
    noise_var = 0.35
    encoder = fec.encoder(fec.cc_encoder_make(*code, 0, fec.CC_TERMINATED), 1, 1)
    decoder = fec.extended_decoder(fec.cc_decoder.make(*code, 0, -1, fec.CC_TERMINATED), None)
    detector, add = sefdm.detector(w, noise_var=noise_var), blocks.add_cc(w.symbol_len)
    sent, decided, decoded = sink_for(detector), sink_for(detector), blocks.vector_sink_b()
    top, mapper = gr.top_block(), sefdm.bit_mapper(w)
    top.connect(source(bits), encoder, mapper, sefdm.modulator(w), add)
    top.connect(source(np.sqrt(noise_var) * noise((1000, w.symbol_len))), (add, 1))
    top.connect(add, sefdm.demodulator(w, w.symbol_len), detector, decided)
    top.connect((detector, 1), blocks.vector_to_stream(4, w.bits_per_symbol), decoder, decoded)
    top.connect(mapper, sent)
    top.run()
    raw = np.mean(dsp.slice_bits("qpsk", rows(sent)) != dsp.slice_bits("qpsk", rows(decided)))
    count = len(decoded.data())
    assert count >= 9 * frame  # gr-fec may keep the last frame
    assert raw > 0.04
    assert np.mean(decoded.data() != bits[:count]) < raw / 5
