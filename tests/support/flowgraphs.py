# SPDX-License-Identifier: GPL-3.0-or-later
"""Small flowgraphs around the packet blocks."""

import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, sefdm

DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))  # on the port "system", it ends a block


def pdu(payload, **metadata):
    vector = pmt.init_u8vector(len(payload), list(payload))
    return pmt.cons(pmt.to_pmt(metadata), vector)


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def payload_of(message):
    vector = pmt.cdr(message)
    serialised = pmt.serialize_str(vector)
    return serialised[len(serialised) - pmt.length(vector) :]


def random_payloads(lengths, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(length) for length in lengths]


def time_tag(offset, seconds, fraction):
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return gr.python_to_tag({"offset": offset, "key": pmt.intern("rx_time"), "value": value})


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


def wait_for_exit(graph, timeout=200):
    """Fails unless the flowgraph ends by itself."""
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    waiter.join(timeout)
    hung = waiter.is_alive()
    graph.stop()
    waiter.join()
    assert not hung, "the flowgraph did not exit by itself"
    for mailbox in getattr(graph, "mailboxes", []):
        mailbox.take_the_rest()


def run(graph, max_noutput_items=10_000_000):
    graph.start(max_noutput_items)
    wait_for_exit(graph)


class Mailbox:
    """Stores what a block publishes on a port."""

    def __init__(self, graph, block, port):
        self._store, self._taken, self._messages = blocks.message_debug(), 0, []
        graph.msg_connect(block, port, self._store, "store")
        graph.mailboxes = [*getattr(graph, "mailboxes", []), self]

    def __len__(self):
        return len(self.messages())

    def messages(self):
        first, self._taken = self._taken, self._store.num_messages()
        self._messages += map(self._store.get_message, range(first, self._taken))
        return list(self._messages)

    def take_the_rest(self):
        """The news that a block has ended can overtake its last messages, which stay queued."""
        self._messages, port = self.messages(), pmt.intern("store")
        self._messages += [
            self._store.delete_head_nowait(port) for _ in range(self._store.nmsgs(port))
        ]

    def payloads(self):
        return [payload_of(message) for message in self.messages()]

    def metadata(self, key):
        name = pmt.intern(key)
        return [pmt.to_python(pmt.dict_ref(pmt.car(m), name, pmt.PMT_NIL)) for m in self.messages()]


class Gate(gr.sync_block):
    """A source that pauses at `limit` until it is opened."""

    def __init__(self, samples, limit):
        super().__init__("gate", None, [np.complex64])
        self._samples, self._limit, self._next = samples, limit, 0

    def open(self):
        self._limit = len(self._samples)

    def work(self, _, outputs):
        if self._next == len(self._samples):
            return -1
        piece = self._samples[self._next : self._limit][: len(outputs[0])]
        outputs[0][: len(piece)] = piece
        self._next += len(piece)
        return len(piece)


class Link:
    """packet_tx straight into packet_rx."""

    def __init__(self, w, *between, **tx_options):
        self.graph = gr.top_block()
        self.tx, self.rx = sefdm.packet_tx(w, **tx_options), sefdm.packet_rx(w)
        self.graph.connect(self.tx, *between, self.rx)
        self.received = Mailbox(self.graph, self.rx, "pdus")

    def carry(self, payloads):
        for payload in payloads:
            self.tx.send(payload)
        self.tx.finish()
        run(self.graph)
        return self.received.payloads()


class Reception:
    """Samples through packet_rx, to the end."""

    def __init__(self, w, samples, tags=(), chunk=10_000_000):
        graph, rx = gr.top_block(), sefdm.packet_rx(w)
        graph.connect(blocks.vector_source_c(np.asarray(samples, np.complex64), tags=tags), rx)
        self.pdus, self.failed = Mailbox(graph, rx, "pdus"), Mailbox(graph, rx, "failed")
        run(graph, chunk)
        self.payloads, self.counters = self.pdus.payloads(), rx.counters()


def transmit(tx):
    """The samples and tags that packet_tx makes of what it was given."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(tx, sink)
    tx.finish()
    run(graph)
    return np.array(sink.data(), np.complex64), sink.tags()


def tag_values(tags, key):
    """By offset."""
    return {t.offset: pmt.to_python(t.value) for t in tags if pmt.symbol_to_string(t.key) == key}
