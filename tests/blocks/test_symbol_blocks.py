# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbol-level blocks one at a time: stream ends, tags, messages and bad input."""

import gc
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, sefdm
from gnuradio.sefdm import Waveform, dsp, reference
from numpy.testing import assert_allclose, assert_array_equal
from support.chains import rows, run_chain, sink_for, source, through
from support.draws import noise, random_points
from support.flowgraphs import Mailbox, run, wait_until

W = Waveform.preset("nb-iot-30k")
TAPS = [0.3, 1, 0.4j]


def tags_at(*offsets):
    return [
        gr.python_to_tag(
            {"offset": k, "key": pmt.intern("t"), "value": pmt.from_long(k), "srcid": pmt.PMT_F}
        )
        for k in offsets
    ]


def moved(sink):
    return {pmt.to_long(tag.value): tag.offset for tag in sink.tags()}


@pytest.mark.parametrize("count", [1, 3, 700])
@pytest.mark.parametrize("padding", [0, 1, 6])
@pytest.mark.parametrize("options", [{}, {"length": 5}, {"method": "least-squares"}], ids=str)
def test_the_generator_gives_every_symbol_and_its_padding(count, padding, options):
    x = noise((count, 64))
    samples, lead = dsp.align(W, x, TAPS, **options)
    expected = np.pad(samples, padding * 64)[lead : lead + (count + 2 * padding) * 64]
    block = sefdm.alignment_generator(W, TAPS, padding=padding, **options)
    sink = run_chain(x, block, tags=tags_at(count - 1), max_items=2 if count == 3 else None)
    assert_allclose(rows(sink).ravel(), expected, atol=1e-5)
    assert moved(sink) == {count - 1: count - 1 + padding}
    assert block.alignment_power() == dsp.alignment_power(W, TAPS, **options)


@pytest.mark.parametrize("make", [sefdm.alignment_generator, sefdm.tdl_channel])
def test_an_empty_stream_stays_empty_and_a_second_run_is_like_the_first(make):
    x = noise((5, 64) if make is sefdm.alignment_generator else 50)
    block = make(W)
    assert through(x[:0], block).size == 0
    assert_array_equal(through(x, block), through(x, block))


def dictionary(**values):
    return pmt.to_pmt(values)


def c32(values):
    return pmt.init_c32vector(len(values), values)


@pytest.mark.parametrize(
    ("message", "taps", "options"),
    [
        (c32(TAPS), TAPS, {}),
        (pmt.to_pmt(TAPS), TAPS, {}),
        (pmt.to_pmt(np.array([1, 0.5])), [1, 0.5], {}),
        (pmt.cons(pmt.PMT_NIL, c32(TAPS)), TAPS, {}),
        (pmt.cons(pmt.intern("taps"), c32(TAPS)), TAPS, {}),
        (
            pmt.cons(dictionary(first_delay=-1, noise_var=0.1), c32(TAPS)),
            TAPS,
            {"first_delay": -1, "noise_var": 0.1},
        ),
    ],
    ids=["bare", "list", "real", "pdu", "named", "metadata"],
)
def test_taps_come_by_message(message, taps, options):
    x, block = noise((3, 64)), sefdm.circularity_receiver(W)
    block._post(pmt.intern("taps"), message)
    assert_allclose(through(x, block), dsp.restore_circularity(W, x, taps, **options), atol=1e-6)
    assert block.rejected() == 0


def test_a_report_is_timed_by_its_main_path():
    taps = [0, 0, 0.1j, 0.98, 0.15]
    report = dsp.ChannelReport(taps, 0.01, 0).to_bytes()
    x, block = noise((3, 64)), sefdm.circularity_receiver(W)
    block._post(
        pmt.intern("taps"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(report), [*report]))
    )
    expected = dsp.restore_circularity(W, x, taps, 0.01, first_delay=-3)
    assert_allclose(through(x, block), expected, atol=1e-6)


@pytest.mark.parametrize("make", [sefdm.alignment_generator, sefdm.circularity_receiver])
def test_unusable_taps_leave_the_last_good_ones(make):
    bad = [
        pmt.PMT_NIL,
        pmt.intern("taps"),
        c32([0, 0]),
        c32([np.nan]),
        c32([1] * 5000),
        pmt.to_pmt(["a"]),
        pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(3, [1, 2, 3])),
        pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(0, [])),
        pmt.cons(dictionary(first_delay="x"), c32([1])),
        pmt.cons(dictionary(first_delay=2**40), c32([1])),
        pmt.cons(dictionary(noise_var=-1.0), c32([1])),
    ]
    x, block = noise((3, 64)), make(W, TAPS)
    for message in bad:
        block._post(pmt.intern("taps"), message)
    with pytest.raises(ValueError, match="all zero"):
        block.set_taps([0])
    with pytest.raises(ValueError, match="noise_var"):
        block.set_noise_var(-1)
    assert_array_equal(through(x, block), through(x, make(W, TAPS)))
    assert block.rejected() == len(bad)


def test_taps_change_between_symbols_while_running():
    """Alignment confined to a symbol shows which channel each symbol was aligned for."""
    x, channels = noise((1, 64)), [[0.3, 1], [0.2j, 0.1, 0, 1]]
    expected = [dsp.align(W, x, taps, "least-squares")[0] for taps in channels]
    block = sefdm.alignment_generator(W, channels[0], "least-squares", padding=0)
    top, sink, stop = gr.top_block(), sink_for(block), threading.Event()
    top.connect(blocks.vector_source_c(x[0], True, 64), blocks.throttle(8 * 64, 2e4), block, sink)

    def keep_setting():
        while not stop.wait(0.0005):
            block.set_taps(channels[0])

    def matches():
        symbols = rows(sink)
        return np.array([abs(symbols - row).max(axis=1) < 1e-5 for row in expected])

    def post_until_both_have_shown():
        block._post(pmt.intern("taps"), c32(channels[1]))
        return block.nitems_written(0) >= 4000 and matches().any(axis=1).all()

    setter = threading.Thread(target=keep_setting)
    top.start(8)
    setter.start()
    try:
        wait_until(post_until_both_have_shown)
    finally:
        stop.set()
        setter.join()
        top.stop()
        top.wait()
    assert matches().any(axis=0).all()


@pytest.mark.parametrize("options", [{}, {"fractional": False}, {"doppler_hz": 500}], ids=str)
@pytest.mark.parametrize("count", [1, 20000])
def test_the_channel_block_is_the_kernel_without_latency(options, count):
    x, kernel = noise(count), dsp.TdlChannel(W, seed=3, **options)
    expected = kernel.filter(np.pad(x, (0, len(kernel.taps) - 1)))[kernel.latency :]
    sink = run_chain(x, sefdm.tdl_channel(W, seed=3, **options), tags=tags_at(count - 1))
    assert_allclose(rows(sink).ravel(), expected, atol=2e-6)
    assert moved(sink) == {count - 1: count - 1}


@pytest.mark.parametrize("options", [{"block_len": 100}, {"doppler_hz": 900, "publish_every": 100}])
def test_published_taps_are_the_true_ones(options):
    x, channel = noise(450), sefdm.tdl_channel(W, **options)
    top, sink = gr.top_block(), sink_for(channel)
    top.connect(source(x), channel, sink)
    published = Mailbox(top, channel, "taps")
    run(top)
    messages = list(map(pmt.to_python, published.messages()))
    assert [metadata["index"] for metadata, _ in messages] == [0, 100, 200, 300, 400]
    for metadata, taps in messages[1:]:
        start = metadata["index"]
        held = slice(start, start + (100 if "block_len" in options else 1))
        expected = reference.through_channel(x, taps, metadata["first_delay"])
        assert_allclose(sink.data()[:450][held], expected[held], atol=1e-5)


@pytest.mark.parametrize("max_items", [1, None])
def test_pilots_go_in_and_come_out_with_tags_on_their_symbols(max_items):
    w, pilot = W.replace(alpha=1), noise(12, 7)
    s = random_points(w, 5)
    inserter = sefdm.pilot_inserter(w, 3, pilot)
    estimator = sefdm.channel_estimator(w, 3, pilot)
    top, framed, data, gains = gr.top_block(), *(sink_for(inserter) for _ in range(3))
    top.connect(
        source(s, tags_at(0, 1, 2, 4)), inserter, blocks.multiply_const_cc(2j, 12), estimator
    )
    top.connect(inserter, framed)
    top.connect((estimator, 0), data)
    top.connect((estimator, 1), gains)
    top.run(*[max_items] if max_items else [])
    assert_allclose(rows(framed), [pilot, s[0], s[1], pilot, s[2], s[3], pilot, s[4]], atol=1e-6)
    assert_allclose(rows(data), 2j * s, atol=1e-6)
    assert_allclose(rows(gains), np.full((5, 12), 2j), atol=1e-5)
    assert moved(framed) == {0: 1, 1: 2, 2: 4, 4: 7}
    assert moved(data) == {0: 0, 1: 1, 2: 2, 4: 4}


def test_the_equalizer_survives_a_dead_subcarrier():
    block = sefdm.equalizer(Waveform(3))
    top, sink = gr.top_block(), sink_for(block)
    top.connect(source([[1, 2, 3e-30]]), block, sink)
    top.connect(source([[0, 2j, 1e-30]]), (block, 1))
    top.run()
    assert_allclose(rows(sink), [[0, -1j, 3]], rtol=1e-6)


def equalised(w, count, noise_var):
    x = reference.modulate(w, random_points(w, count))
    return reference.demodulate(w, x + np.sqrt(noise_var) * noise(x.shape))


@pytest.mark.parametrize("method", ["matched", "zf", "mmse", "iterative", "sphere", "kbest"])
def test_the_detector_block_is_the_kernel_on_gamma(method):
    w = Waveform(8, 32)
    values = equalised(w, 200, 0.2)
    matrix, y = reference.whiten(reference.correlation_matrix(w), values)
    kernel, block = dsp.Detector(matrix, "qpsk", method), sefdm.detector(w, method)
    block.set_noise_var(0.2)
    top, points, ratios = gr.top_block(), sink_for(block), blocks.vector_sink_f(16)
    top.connect(source(values), block, points)
    top.connect((block, 1), ratios)
    top.run()
    assert_allclose(rows(points), kernel.detect(y, 0.2), atol=1e-6)
    assert_allclose(rows(ratios, 4), kernel.llr(y, 0.2), rtol=0.01, atol=0.01)


@pytest.mark.parametrize("method", ["auto", "sphere"])
def test_the_detector_gets_past_noise_and_nan(method):
    w = Waveform.preset("wlan")
    s = random_points(w, 1)
    values = np.vstack([5 * noise(48), np.full(48, np.nan), s @ reference.correlation_matrix(w).T])
    assert_allclose(through(values, sefdm.detector(w, method))[2:], s, atol=1e-6)


@pytest.mark.parametrize("subcarriers", [1, 5])
def test_python_detector_hands_over_the_model(subcarriers):
    w = Waveform(subcarriers)
    s, seen = random_points(w, 900), set()

    def solve(y, matrix, noise_var):
        seen.add(noise_var)
        return np.linalg.solve(matrix, y.T).T

    block = sefdm.python_detector(w, solve, 0.25)
    assert_allclose(through(s @ reference.correlation_matrix(w).T, block), s, atol=1e-4)
    assert (seen, block.error) == ({0.25}, None)


@pytest.mark.parametrize("soft", [False, True])
def test_python_detector_can_whiten_its_noise(soft):
    s, residuals = random_points(W, 4000), []
    y = dsp.demodulate(W, dsp.modulate(W, s) + 0.01 * noise((len(s), W.symbol_len)))

    def solve(matrix, y, noise_var):
        points = np.linalg.lstsq(matrix, y.T, rcond=None)[0].T
        bits = dsp.slice_bits("qpsk", points)
        residuals.append(y - dsp.map_bits("qpsk", bits) @ matrix.T)
        return 2.0 * bits - 1 if soft else dsp.map_bits("qpsk", bits)

    assert_allclose(through(y, sefdm.python_detector(W, solve, 1e-4, whitened=True)), s, atol=1e-6)
    assert_allclose(np.cov(np.concatenate(residuals).T) / 1e-4, np.eye(12), atol=0.08)
    coloured = (y - s @ reference.correlation_matrix(W).T).T
    assert_allclose(np.cov(coloured) / 1e-4, reference.correlation_matrix(W), atol=0.08)


@pytest.mark.parametrize("sign", [1, -1])
def test_python_detector_names_reversed_llrs(sign, caplog):
    def matched(matrix, y, noise_var):
        return sign * (2.0 * dsp.slice_bits("qpsk", y @ matrix.conj()) - 1)

    y = random_points(W, 100) @ reference.correlation_matrix(W).T
    through(y, sefdm.python_detector(W, matched, whitened=True))
    assert caplog.text.count("sign reversed") == (sign < 0)


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda *_: 1 / 0, "division"), (lambda y, *_: y[0], "shape"), (lambda *_: None, "numbers")],
)
def test_a_failing_python_detector_ends_the_flowgraph(function, message):
    top, block = gr.top_block(), sefdm.python_detector(W, function)
    top.connect(blocks.null_source(8 * 12), block, blocks.null_sink(8 * 12))
    top.run()
    assert message in str(block.error)


def test_a_python_detector_lives_as_long_as_its_flowgraph():
    top, sink = gr.top_block(), blocks.vector_sink_c(12)
    top.connect(source(np.ones((2, 12))), sefdm.python_detector(W, lambda y, *_: -y), sink)
    gc.collect()
    top.run()
    assert sink.data() == [-1] * 24


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sefdm.overlap_add(Waveform(guard="cp")), "use guard_remover"),
        (lambda: sefdm.demodulator(W, 0), "block_len is 0"),
        (lambda: sefdm.pilot_inserter(W, 1), "pilot_spacing is 1"),
        (lambda: sefdm.pilot_inserter(W, pilot=[1, 1]), "pilot has 2 points"),
        (lambda: sefdm.pilot_inserter(W, pilot=[np.nan] * 12), "not finite"),
        (lambda: sefdm.channel_estimator(W, pilot=[0] * 12), "pilot vanishes"),
        (lambda: sefdm.detector(W, "ml"), "'ml'.*sphere"),
        (lambda: sefdm.detector(W, noise_var=-1), "noise_var is -1"),
        (lambda: sefdm.detector(W, max_nodes=-1), "max_nodes is -1"),
        (lambda: sefdm.python_detector(W, "f"), "must be callable"),
        (lambda: sefdm.python_detector(W, print, np.nan), "noise_var is nan"),
        (lambda: sefdm.alignment_generator(W, [0]), "all zero"),
        (lambda: sefdm.alignment_generator(W, padding=-1), "padding is -1"),
        (lambda: sefdm.circularity_receiver(W, [np.inf]), "finite"),
        (lambda: sefdm.tdl_channel(W, delay_spread=300), "300e-9"),
        (lambda: sefdm.tdl_channel(W, publish_every=-1), "publish_every is -1"),
    ],
)
def test_bad_parameters_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_first_argument_must_be_a_waveform():
    with pytest.raises(TypeError, match="Waveform"):
        sefdm.modulator("nb-iot")
