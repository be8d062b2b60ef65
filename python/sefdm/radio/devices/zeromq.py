# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples and channel reports over ZeroMQ, in the forms that GNU Radio's ZMQ blocks use."""

from __future__ import annotations

import re
import struct
import time
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import zmq

from ..stream import NO_SAMPLES, POLL_S, Samples

_MESSAGE_SAMPLES = 1 << 14
_MAX_MESSAGE_BYTES = 1 << 24
_IPC_PARTING_MS = 10_000
_END_TRY_MS = 1000  # how long each try to send the end of the stream waits for room
_MAX_REPORT_BYTES = 1 << 17
# A serialised PMT pair of nil and a u8vector, around the vector's length.
_PDU_START, _VECTOR, _VECTOR_PADDING = b"\x07\x06", b"\x0a\x00", b"\x01\x00"


def endpoint(address: str) -> str:
    """PORT and HOST:PORT as ZeroMQ addresses. The host is 127.0.0.1 unless it is given."""
    if address.startswith("ipc://"):
        return address
    match = re.fullmatch(r"(?:(?:tcp://)?([^/]*):)?([0-9]{1,5})", address.strip())
    if not match or not 0 < int(match[2]) < 65536:
        raise ValueError(
            f"the ZeroMQ address is {address!r}; it must be PORT, HOST:PORT, tcp://HOST:PORT or "
            "ipc://PATH, with a port from 1 to 65535"
        )
    host = "127.0.0.1" if match[1] in (None, "", "localhost") else match[1]
    return f"tcp://{host}:{int(match[2])}"


class _Socket:
    def __init__(self, kind: int, address: str, binds: bool, options: dict[int, int]) -> None:
        self.address = endpoint(address)
        self._context = zmq.Context()
        self._socket = self._context.socket(kind)
        defaults = {
            zmq.LINGER: 0,
            zmq.IPV6: "[" in self.address,
            zmq.MAXMSGSIZE: _MAX_MESSAGE_BYTES,
        }
        for option, value in {**defaults, **options}.items():
            self._socket.setsockopt(option, value)
        if kind == zmq.SUB:
            self._socket.subscribe(b"")
        try:
            (self._socket.bind if binds else self._socket.connect)(self.address)
        except zmq.ZMQError as error:
            self._context.destroy()
            verb = "listen on" if binds else "connect to"
            raise OSError(f"cannot {verb} {self.address}: {zmq.strerror(error.errno)}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._context.destroy()

    def facts(self) -> dict[str, Any]:
        return {"address": self.address}


class ReceiverGone(Exception):
    """Nobody took the samples in time."""


class ZmqSink(_Socket):
    """Binds, waits for a receiver and keeps to its pace. An empty message ends the stream."""

    def __init__(self, address: str, timeout_s: float, publish: bool = False) -> None:
        self._timeout_ms = round(min(1e3 * timeout_s, 2**31 - 1)) or -1
        options = {zmq.SNDHWM: 16, zmq.SNDTIMEO: self._timeout_ms}
        # XPUB is a PUB that hears subscribers come and go, so the first samples are not lost.
        extra = {zmq.XPUB_NODROP: 1} if publish else {}
        super().__init__(zmq.XPUB if publish else zmq.PUSH, address, True, {**options, **extra})
        self._publish = publish
        self._subscribed = False
        self._departures = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._taken = self._deserted = False  # whether any receiver has taken samples, and has left

    def _receiver_has_left(self) -> bool:
        """At any time so far. This also reads the notices, which must not pile up."""
        while self._departures.poll(0):
            self._departures.recv_multipart()
            self._deserted = True
        return self._deserted

    def write(self, samples: Samples) -> None:
        self._receiver_has_left()
        try:
            while self._publish and (not self._subscribed or self._socket.poll(0)):
                if not self._socket.poll(None if self._timeout_ms < 0 else self._timeout_ms):
                    raise zmq.Again
                self._subscribed = self._socket.recv().startswith(b"\x01")
            for start in range(0, samples.size, _MESSAGE_SAMPLES):
                self._socket.send(samples[start : start + _MESSAGE_SAMPLES].tobytes())
                self._taken = True
        except zmq.Again:
            raise ReceiverGone(
                f"no receiver took samples from {self.address} for {self._timeout_ms / 1e3:g} s"
            ) from None

    def _send_end(self) -> bool:
        """Waits for a slow receiver, but not for one that had its whole file and has left."""
        self._socket.setsockopt(zmq.SNDTIMEO, _END_TRY_MS)
        self._receiver_has_left()  # so that any later notice answers the end
        start = time.monotonic()
        while True:
            try:
                self._socket.send(b"")
            except zmq.Again:
                timed_out = 0 < self._timeout_ms < 1e3 * (time.monotonic() - start)
                if timed_out or self._receiver_has_left() or not self._taken:
                    return False
            else:
                return True

    def __exit__(self, *error: object) -> None:
        try:
            if error[0] is None:
                # On ipc, a receiver that is behind drops what it has not read when the sender goes.
                if self._send_end() and self.address.startswith("ipc://"):
                    self._departures.poll(_IPC_PARTING_MS)
                self._socket.setsockopt(zmq.LINGER, self._timeout_ms)
        finally:
            self._socket.disable_monitor()
            super().__exit__(*error)


class ZmqSource(_Socket):
    """Connects, and yields samples until an empty message."""

    sample_rate: float | None = None

    def __init__(self, address: str, subscribe: bool = False) -> None:
        super().__init__(zmq.SUB if subscribe else zmq.PULL, address, False, {zmq.RCVHWM: 16})
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[Samples | None]:
        while True:
            if not self._socket.poll(round(1e3 * POLL_S)):
                yield NO_SAMPLES
            elif not (message := self._socket.recv()):
                if not self._socket.getsockopt(zmq.RCVMORE):
                    return
            elif self._socket.getsockopt(zmq.RCVMORE):
                continue  # a PUB sink's key
            elif len(message) % 8 == 0:
                yield np.frombuffer(message, np.complex64)
            else:
                self.notes[:] = [
                    f"dropped a message of {len(message)} bytes, which is not a whole number of "
                    "complex samples; the sender must use type complex, with Pass Tags off"
                ]
                yield None


class ReportPublisher(_Socket):
    """The receiving host's end: binds, as a ZMQ PUB Message Sink does, and never waits."""

    def __init__(self, address: str) -> None:
        super().__init__(zmq.PUB, address, True, {zmq.SNDHWM: 4})

    def send(self, report: bytes) -> None:
        size = struct.pack(">I", len(report))
        self._socket.send(_PDU_START + _VECTOR + size + _VECTOR_PADDING + report)


class ReportSubscriber(_Socket):
    """The transmitting host's end, which keeps only the newest report."""

    def __init__(self, address: str) -> None:
        super().__init__(zmq.SUB, address, False, {zmq.CONFLATE: 1})

    def newest(self) -> bytes | None:
        """The bytes of a PDU that has come since the last call; empty if it was malformed."""
        if not self._socket.poll(0):
            return None
        # PMT's own reader allocates whatever size a message claims, so find the vector instead.
        message = self._socket.recv()[-_MAX_REPORT_BYTES:]
        pattern = b"(?=" + re.escape(_VECTOR) + b"(....)" + re.escape(_VECTOR_PADDING) + b")"
        for match in re.finditer(pattern, message, re.DOTALL):
            start = match.start() + len(_VECTOR) + 4 + len(_VECTOR_PADDING)
            if int.from_bytes(match[1], "big") == len(message) - start:
                return message[start:]
        return b""
