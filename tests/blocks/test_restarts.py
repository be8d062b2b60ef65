# SPDX-License-Identifier: GPL-3.0-or-later
"""A running flowgraph is stopped, started, locked and retuned."""

import itertools
import random
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, sefdm
from gnuradio import pdu as pdu_blocks
from gnuradio.sefdm import Waveform, dsp
from support.flowgraphs import (
    DONE,
    Gate,
    Link,
    Mailbox,
    pdu,
    post,
    random_payloads,
    wait_for_exit,
    wait_until,
)

WLAN = Waveform.preset("wlan")


class BurstSink(gr.sync_block):
    """Follows the length tags as a USRP sink does. It takes no more than `allowance` samples."""

    def __init__(self, allowance=np.inf):
        super().__init__("burst_sink", [np.complex64], None)
        self.allowance, self.whole, self.faults = allowance, [], []

    def start(self):
        self._end, self._pieces = 0, []
        return True

    def work(self, inputs, _):
        at = self.nitems_read(0)
        count = int(min(len(inputs[0]), self.allowance - at))
        key = pmt.intern("packet_len")
        if at == self._end and (tags := self.get_tags_in_window(0, 0, 1, key)):
            self._end, self._pieces = at + pmt.to_long(tags[0].value), []
        if at == self._end:
            self.faults.append(f"sample {at} has no tag")
            self._end = np.inf
        count = int(min(count, self._end - at))
        if count > 1 and self.get_tags_in_window(0, 1, count, key):
            self.faults.append(f"a tag lies inside a burst, after sample {at}")
        self._pieces.append(inputs[0][:count].copy())
        if at + count == self._end:
            self.whole.append(np.concatenate(self._pieces))
        return count


def lock_and_unlock(graph):
    graph.lock()
    graph.unlock()


def stop_and_start(graph):
    graph.stop()
    graph.wait()
    graph.start()


@pytest.mark.parametrize("restart", [lock_and_unlock, stop_and_start])
@pytest.mark.parametrize("lengths", [[4000, 5], [5] * 12], ids=["one-long", "many-in-the-buffer"])
def test_bursts_that_a_restart_cuts_leave_again_whole(restart, lengths):
    payloads, kernel = random_payloads(lengths), dsp.Transmitter(WLAN)
    bursts = [np.pad(kernel.transmit(payload), 500) for payload in payloads]
    graph, tx, sink = gr.top_block(), sefdm.packet_tx(WLAN), BurstSink(allowance=2200)
    graph.connect(tx, sink)
    sent = Mailbox(graph, tx, "sent")
    for payload in payloads:
        tx.send(payload)
    tx.finish()
    graph.start()
    wait_until(lambda: sink.nitems_read(0) == 2200)
    restart(graph)
    sink.allowance = np.inf
    wait_for_exit(graph)
    assert not sink.faults
    np.testing.assert_array_equal(np.concatenate(sink.whole), np.concatenate(bursts))
    assert sent.payloads() == payloads
    assert tx.counters()["sent"] == len(payloads)
    assert tx.counters()["resent"] >= 1


def test_a_finished_transmitter_still_ends_after_a_lock():
    graph, tx, sink = gr.top_block(), sefdm.packet_tx(WLAN), BurstSink(allowance=10)
    graph.connect(tx, sink)
    tx.send(b"short")
    tx.finish()
    graph.start()
    wait_until(lambda: sink.nitems_read(0) == 10 and tx.detail().done())
    lock_and_unlock(graph)
    sink.allowance = np.inf
    wait_for_exit(graph)
    assert len(sink.whole) == 1


@pytest.mark.parametrize("restart", [lock_and_unlock, stop_and_start])
def test_a_receiver_counts_a_restart_as_a_gap_and_not_as_the_links_errors(restart):
    payloads, kernel = random_payloads([400] * 2), dsp.Transmitter(WLAN)
    cut, whole = map(kernel.transmit, payloads)
    x = np.concatenate([cut[:2000], np.zeros(len(cut)), whole])
    graph, rx = gr.top_block(), sefdm.packet_rx(WLAN)
    graph.connect(source := Gate(x, 2000), rx)
    received = Mailbox(graph, rx, "pdus")
    graph.start()
    wait_until(lambda: rx.counters()["samples"] == 2000)
    restart(graph)
    source.open()
    wait_for_exit(graph)
    assert received.payloads() == payloads[1:]
    assert [rx.counters()[key] for key in ("gaps", "truncated", "crc_errors")] == [1, 1, 0]


class Shaken:
    """A link that is fed by a block which has to be held back, while it is disturbed at random."""

    def __init__(self, seed, *between):
        self.random = random.Random(seed)
        self.link = link = Link(WLAN, *between, max_queued=4000)
        self.feeder, self.meter = pdu_blocks.pdu_remove(pmt.intern("none")), sefdm.link_meter()
        link.graph.msg_connect(self.feeder, "pdus", link.tx, "pdus")
        link.graph.msg_connect(link.tx, "sent", self.meter, "sent")
        link.graph.msg_connect(link.rx, "pdus", self.meter, "pdus")
        self.payloads = []

    def send(self):
        for _ in range(self.random.randint(1, 12)):
            length = self.random.choice([8, 60, 300, 2000])
            self.payloads.append(self.random.randbytes(length))
            post(self.feeder, "pdus", pdu(self.payloads[-1]))

    def retune(self):
        choose = self.random.choice
        w = WLAN.replace(alpha=choose([0.8, 0.9, 1]), modulation=choose(["bpsk", "qpsk"]))
        rate = choose([None, None, 7.5e6])
        self.link.rx.set(w=w, stream_rate=rate, threads=choose([1, 2]))
        self.link.tx.set(w=w, stream_rate=rate, shaped=choose([False, True]))

    def run(self, *more_actions):
        """Returns the places among the payloads of those that arrived."""
        graph = self.link.graph
        restarts = [lambda: lock_and_unlock(graph), lambda: stop_and_start(graph)]
        actions = [self.send, self.send, self.retune, *restarts, *more_actions]
        graph.start()
        try:
            for _ in range(60):
                self.random.choice(actions)()
                time.sleep(self.random.choice([0, 0, 0.001, 0.01]))  # only to vary the moment
        finally:
            post(self.feeder, "system", DONE)
            wait_for_exit(graph)
        counters, stats = self.link.tx.counters(), self.meter.stats()
        assert counters["sent"] + counters["dropped"] == len(self.payloads)
        places = [self.payloads.index(payload) for payload in self.link.received.payloads()]
        assert places == sorted(set(places))
        assert self.link.rx.counters()["delivered"] == stats["delivered"] == len(places)
        assert stats["sent"] == counters["sent"]
        return places


@pytest.mark.parametrize("seed", range(4))
def test_at_random_moments_a_direct_link_loses_nothing_that_it_does_not_count(seed):
    shaken = Shaken(seed)
    arrived = len(shaken.run())
    tx, rx = shaken.link.tx.counters(), shaken.link.rx.counters()
    # Only a frame that is cut in its last two symbols is not sent again, so one for each restart.
    assert tx["sent"] - arrived <= min(rx["truncated"], rx["gaps"])
    assert rx["crc_errors"] == 0


@pytest.mark.parametrize("seed", range(4))
def test_at_random_moments_every_sample_behind_other_blocks_stays_in_a_tagged_burst(seed):
    channel = sefdm.tdl_channel(WLAN, "tdl-d", 30e-9, k_factor_db=20)
    faults, sync = sefdm.impairments(WLAN), sefdm.schmidl_cox_sync(dsp.preamble(WLAN))
    shaken, sink, redraws = (
        Shaken(seed, blocks.throttle(8, 2e6), faults, channel, sync),
        BurstSink(),
        [],
    )
    shaken.link.graph.connect(sync, sink)

    def change_the_rest():
        choose = shaken.random.choice
        redraws.append(channel.set(fractional=choose([True, False]), seed=len(redraws)))
        faults.set(leak_db=choose([None, -30]))
        sync.set(preamble=dsp.preamble(WLAN.replace(alpha=choose([0.8, 1]))))

    places = shaken.run(change_the_rest)
    end = sink.nitems_read(0) - (len(channel.taps()) + channel.first_delay() - 1)
    assert sink.faults in ([], [f"sample {end} has no tag"])  # the channel's last echoes
    assert sink.whole
    # Other blocks' buffers are emptied too. Each run of lost frames must be a gap that was counted.
    bounds = [-1, *places, len(shaken.payloads)]
    runs = sum(after - before > 1 for before, after in itertools.pairwise(bounds))
    counted = shaken.link.rx.counters()["gaps"] + shaken.link.tx.counters()["dropped"]
    assert runs <= counted + len(redraws)
