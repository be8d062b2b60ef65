# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a two-way link: `mac.Protocol` between `packet_rx` and `packet_tx`."""

from __future__ import annotations

import collections
import functools
import logging
import math
import secrets
import struct
import threading
import time
from collections.abc import Hashable
from typing import Any

import pmt
from gnuradio import blocks, gr

from .. import mac
from .._waveform import Waveform
from ..dsp import ChannelReport
from ..dsp._arrays import require_waveform
from ..mac._rate import Rule
from ._frame import Frame, read_frame
from ._kept_alive import KeptAlive
from ._packet import packet_rx, packet_tx

_log = logging.getLogger("gnuradio.sefdm")
_PDUS, _RECEIVED, _STATS, _FRAMES, _FAILED, _CHANNEL, _TO_SEND, _ALIGN_TO = map(
    pmt.intern,
    ("pdus", "received", "stats", "frames", "failed", "channel", "to_send", "align_to"),
)
# packet_tx's zeros, and as many again by half, so that bursts never pile up in a radio's buffer.
_GAP_S = 300e-6
_AHEAD_S = 0.003  # in full duplex, a frame is handed over this early to keep the radio busy
_RETRY_S = 0.001  # while the radio has not taken the last frame
_LOOK_S = 0.25  # between two looks at the receiver's counters, and two messages on `stats`
# The frames given up between two looks that show the host to be too slow, and not just disturbed.
_BEHIND_FRAMES, _BEHIND_SHARE = 3, 0.2
_FIRST_COMPLAINT_S, _NEXT_COMPLAINT_S = 2.0, 30.0
_REPORTS_KEPT = 16  # of the receiver's, until their frames come
_HEADER_NUMBERS = 1 << 14  # a report comes from the header, which in version 3 has no more
_RECEIVER_BUFFER = 1 << 20  # samples, so that a slow frame does not hold the muting up
#: The bytes that tell flows apart: the ports of TCP and UDP, and the type of ICMP and ICMPv6.
_FLOW_BYTES = {6: 4, 17: 4, 1: 1, 58: 1}


def _pdu(data: bytes, **metadata: Any) -> Any:
    """Through PMT's serial form, which is much faster than a list of the bytes."""
    vector = pmt.deserialize_str(struct.pack(">BBIBB", 10, 0, len(data), 1, 0) + data)
    return pmt.cons(pmt.to_pmt(metadata), vector)


def _ip_flow(packet: bytes) -> Hashable:
    """An IP packet's protocol, addresses and ports. None for any other message."""
    version = packet[0] >> 4 if len(packet) >= 20 else 0
    if version == 4 and int.from_bytes(packet[2:4]) == len(packet):
        protocol, addresses, rest = packet[9], packet[12:20], 4 * (packet[0] & 15)
    elif version == 6 and int.from_bytes(packet[4:6]) + 40 == len(packet):
        protocol, addresses, rest = packet[6], packet[8:40], 40
    else:
        return None
    return protocol, addresses, packet[rest : rest + _FLOW_BYTES.get(protocol, 0)]


def _forgiving(rule: Rule) -> Rule:
    """A running flowgraph has no caller to raise to, so a rule that fails is overruled."""

    @functools.cache
    def complain(text: str) -> None:
        _log.warning("the station's rule is overruled: %s", text)

    def guarded(conditions: mac.Conditions) -> mac.Mode:
        try:
            if isinstance(mode := rule(conditions), mac.Mode):
                return mode
            complain("it must return a mac.Mode")
        except Exception as error:
            complain(f"it raises {type(error).__name__}")
        return conditions.suggested

    return guarded


class _Engine(KeptAlive, gr.basic_block):
    """Runs the protocol on the host's clock. A thread of its own sends the frames."""

    def __init__(self, protocol: mac.Protocol, tx: Any, rx: Any, ahead_s: float) -> None:
        super().__init__("station_engine", None, None)
        self.protocol = protocol
        self.changed = threading.Condition()  # guards the protocol
        self._tx, self._rx, self._ahead_s = tx, rx, ahead_s
        self._sequence = secrets.randbits(16)  # so that our echo's reports are not the peer's
        self._measured: collections.deque[tuple[Frame, Any]] = collections.deque([], _REPORTS_KEPT)
        self._report: ChannelReport | None = None
        self._counted, self._rejected = rx.counters(), 0
        self._look_at = self._complain_at = 0.0
        self._sender: threading.Thread | None = None
        self.mute: Any = None  #: a block before the receiver, to be shut during our own bursts
        self._sending_until = 0.0
        handlers = {
            _PDUS: self._on_message,
            _FRAMES: self._on_frame,
            _FAILED: self._on_failed,
            _CHANNEL: self._on_channel,
        }
        for port, handler in handlers.items():
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        for port in (_RECEIVED, _STATS, _FRAMES, _CHANNEL, _TO_SEND, _ALIGN_TO):
            self.message_port_register_out(port)

    def _wanted(self, port: Any) -> bool:
        return not pmt.is_null(self.message_subscribers(port))

    def send(self, message: bytes) -> bool:
        with self.changed:
            self.changed.notify_all()
            return self.protocol.send(message, _ip_flow(message))

    def _on_message(self, message: Any) -> None:
        try:
            if pmt.is_symbol(message):
                self.send(pmt.symbol_to_string(message).encode())
            elif pdu := read_frame(message, True):
                self.send(pdu.payload)
            else:
                raise ValueError("it is not a PDU of bytes, nor a string")
        except ValueError as error:
            self._rejected += 1
            if self._rejected.bit_count() == 1:  # ever more rarely
                _log.warning("the station ignored a message: %s (%d so far)", error, self._rejected)

    def _on_channel(self, message: Any) -> None:
        self._measured.append((read_frame(message, True) or Frame(), message))

    def _on_frame(self, message: Any) -> None:
        frame = read_frame(message, True) or Frame()
        # A frame's report is published before it, but separate ports keep no order.
        while self.nmsgs(_CHANNEL):
            self._on_channel(self.delete_head_nowait(_CHANNEL))
        numbers = frame.sequence, (frame.sequence or 0) % _HEADER_NUMBERS
        measured = next((each for each in self._measured if each[0].sequence in numbers), None)
        report = ChannelReport.from_bytes(measured[0].payload) if measured else None
        duration_s = frame.frame_len / frame.sample_rate
        with self.changed:
            now = time.monotonic()
            used = self.protocol.hear(frame.payload, now, frame.snr_db, duration_s, report)
            messages = self.protocol.receive() if self._wanted(_RECEIVED) else []
            self.changed.notify_all()
        for data in messages:
            self.message_port_pub(_RECEIVED, _pdu(data))
        if used:
            self.message_port_pub(_FRAMES, message)
        if used and measured is not None:
            self.message_port_pub(_CHANNEL, measured[1])

    def _on_failed(self, message: Any) -> None:
        frame = read_frame(message, False) or Frame()
        with self.changed:
            self.protocol.hear_unreadable(time.monotonic(), frame.snr_db)

    def start(self) -> bool:
        self._complain_at = time.monotonic() + _FIRST_COMPLAINT_S
        with self.changed:
            self._sender = threading.Thread(target=self._run, name="station", daemon=True)
            self._sender.start()
        return True

    def stop(self) -> bool:
        with self.changed:
            sender, self._sender = self._sender, None
            self.changed.notify_all()
        if sender is not None:
            sender.join()
        return True

    def _run(self) -> None:
        with self.changed:
            while self._sender is threading.current_thread():
                now = time.monotonic()
                if now >= self._look_at:
                    self._look(now)
                if not self._tx.queued():
                    for frame in self.protocol.transmit(now, self._ahead_s):
                        self._publish(frame)
                due = min(self.protocol.next_start(self._ahead_s), self._look_at)
                if self.mute is not None:
                    self.mute.set_mute(sending := time.monotonic() < self._sending_until)
                    due = min(due, self._sending_until) if sending else due
                wait_s = due - time.monotonic()
                self.changed.wait(wait_s if wait_s > 0 else _RETRY_S)

    def _publish(self, frame: mac.Frame) -> None:
        if frame.report is not None and frame.report is not self._report:
            self._report = frame.report  # packet_tx lets it expire
            self.message_port_pub(_ALIGN_TO, _pdu(frame.report.to_bytes()))
        self._sending_until = frame.start_s + frame.duration_s
        self._sequence, mode = (self._sequence + 1) % 0x10000, frame.mode
        metadata = dict(modulation=mode.modulation, fec=mode.fec, pilot_spacing=mode.pilot_spacing)
        self.message_port_pub(_TO_SEND, _pdu(frame.payload, sequence=self._sequence, **metadata))

    def _look(self, now: float) -> None:
        self._look_at = now + _LOOK_S
        stats = self.stats()
        before, self._counted = self._counted, self._rx.counters()
        given_up, found = (self._counted[key] - before[key] for key in ("given_up", "detections"))
        if given_up >= max(_BEHIND_FRAMES, _BEHIND_SHARE * found):
            self.protocol.fell_behind(now)
        if stats["up"]:
            self._complain_at = now + _FIRST_COMPLAINT_S
        elif now >= self._complain_at:
            self._complain_at = now + _NEXT_COMPLAINT_S
            _log.warning("no link: %s", stats["problem"])
        if self._wanted(_STATS):
            self.message_port_pub(_STATS, pmt.to_pmt(stats))

    def stats(self) -> dict[str, Any]:
        counters = self._rx.counters()
        with self.changed:
            stats = self.protocol.stats(time.monotonic())
        stats["unreadable"] += counters["header_errors"] + counters["unsupported"]
        own = {"aligned": self._tx.counters()["aligned"], "overflows": counters["gaps"]}
        return stats | own | {"given_up": counters["given_up"]}


class station(gr.hier_block2):
    """One end of a two-way link. It takes a radio's samples, and gives it tagged bursts.

    PDUs or strings on `pdus` come out of the peer's `received`, once and in order. A message that
    meets a full queue is dropped, and counted as `refused`; IP packets of a quiet flow are spared,
    and pass those of other flows.
    `stats` gives `stats()` four times a second. `frames`, `failed`, `channel` and `symbols` are
    those of the `packet_rx` inside, with `frames` and `channel` only for the peer's frames.

    Its clock is the host's, so the samples must come and go in real time. `stream_rate` is their
    rate if it is not the waveform's, and `tx_stream_rate` that of the output if it differs again.
    `continuous` is as in `packet_tx`, and `live` and `threads` as in `packet_rx`. The other
    arguments, and the keywords in `options`, are those of `mac.Protocol`.
    """

    def __init__(
        self,
        w: Waveform,
        address: int = 1,
        peer: int = 2,
        half_duplex: bool = False,
        turnaround: float = 0.002,
        *,
        stream_rate: float | None = None,
        tx_stream_rate: float | None = None,
        continuous: bool = False,
        live: bool = True,
        threads: int = 1,
        rule: Rule | None = None,
        **options: Any,
    ) -> None:
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("station", samples, samples)
        if half_duplex and continuous:
            raise ValueError("half duplex needs bursts: a continuous transmitter holds the antenna")
        rule = _forgiving(rule) if callable(rule) else rule
        protocol = mac.Protocol(
            w, address, peer, half_duplex, turnaround, rule=rule, gap_s=_GAP_S, **options
        )
        plain = require_waveform(w).replace(fec="none")  # each frame names its own code
        tx_rate = tx_stream_rate or stream_rate
        self._tx = tx = packet_tx(plain, shaped=True, stream_rate=tx_rate, continuous=continuous)
        self._rx = rx = packet_rx(plain, threads=threads, stream_rate=stream_rate, live=live)
        ahead_s = 0.0 if half_duplex else _AHEAD_S
        self._engine = engine = _Engine(protocol, tx, rx, ahead_s)

        if half_duplex and live:
            # A radio hears its own bursts, clipped, and trying to decode them would take a core.
            engine.mute = blocks.mute_cc()
            engine.mute.set_min_output_buffer(0, _RECEIVER_BUFFER)
            self.connect(self, engine.mute, rx)
        else:
            self.connect(self, rx)
        self.connect(tx, self)
        for ours, theirs in (("frames", "pdus"), ("failed", "failed"), ("channel", "channel")):
            self.msg_connect(rx, theirs, engine, ours)
        self.msg_connect(engine, "to_send", tx, "pdus")
        self.msg_connect(engine, "align_to", tx, "channel")
        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", engine, "pdus")
        outputs = {engine: ("received", "stats", "frames", "channel"), rx: ("failed", "symbols")}
        for block, ports in outputs.items():
            for port in ports:
                self.message_port_register_hier_out(port)
                self.msg_connect(block, port, self, port)

    def send(self, message: bytes, timeout: float = 0.0) -> bool:
        """Queues 1 to 65535 bytes. Returns False if the queue is still full after `timeout` s."""
        engine = self._engine
        with engine.changed:
            engine.changed.wait_for(lambda: not engine.protocol.full, _seconds(timeout))
            return engine.send(message)

    def receive(self, timeout: float = 0.0) -> list[bytes]:
        """The messages that have arrived, unless `received` is connected. Waits for the first."""
        with self._engine.changed:
            return self._engine.changed.wait_for(self._engine.protocol.receive, _seconds(timeout))

    def stats(self) -> dict[str, Any]:
        """As `mac.Station.stats`, with the host's faults: frames `given_up`, and `overflows`."""
        return self._engine.stats()


def _seconds(timeout: float) -> float | None:
    return None if timeout == math.inf else timeout
