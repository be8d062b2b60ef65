# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link carries: IP packets of a TUN device, or standard input and output."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import ipaddress
import math
import os
import socket
import struct
import sys
import threading
from collections.abc import Callable
from typing import Any

from .._output import warn

_TUNSETIFF, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
_SIOCSIFFLAGS, _SIOCSIFADDR, _SIOCSIFNETMASK, _IFF_UP = 0x8914, 0x8916, 0x891C, 0x0001
_MAX_NAME = 15
_MAX_PACKET = 0xFFFF

_DATA, _END = b"\0", b"\1"  # the first byte of a pipe's messages, which no IP packet has
_PIPE_PIECE = 2048
_PARTING_S = 1.0  # in which the peer can still get the acknowledgement of its last message
_MISMATCH = "the peer's messages are of another kind; give --tun at both ends, or at neither"


class Traffic:
    """Moves messages in two threads, which block on the host's files."""

    def __init__(self) -> None:
        self._error: OSError | None = None
        self._mismatched = False

    def start(self, station: Any) -> None:
        self._station = station
        for work in (self._forward, self._deliver):
            threading.Thread(target=self._guard, args=[work], daemon=True).start()

    def _guard(self, work: Callable[[], None]) -> None:
        try:
            work()
        except OSError as error:
            self._error = error

    def _forward(self) -> None:
        raise NotImplementedError

    def _write(self, message: bytes) -> bool:
        """Returns whether the message was of the right kind."""
        raise NotImplementedError

    def _deliver(self) -> None:
        while True:
            for message in self._station.receive(math.inf):
                if not self._write(message) and not self._mismatched:
                    self._mismatched = True
                    warn(_MISMATCH)

    def is_over(self, stats: dict[str, Any], now: float) -> bool:
        """Raises what went wrong in either thread."""
        if self._error is not None:
            raise self._error
        return False

    def lost_data(self, stats: dict[str, Any]) -> bool:
        return self._mismatched

    def without_framing(self, stats: dict[str, Any]) -> dict[str, Any]:
        """The statistics, counting only the user's bytes."""
        return stats


class Tunnel(Traffic):
    """The device lasts as long as the process. It is brought up if it is given an address."""

    def __init__(self, name: str, address: str | None) -> None:
        super().__init__()
        if not 0 < len(name.encode()) <= _MAX_NAME:
            raise ValueError(f"tun is {name!r}; a device's name has 1 to {_MAX_NAME} bytes")
        try:
            interface = None if address is None else ipaddress.IPv4Interface(address)
        except ValueError:
            interface = None
        if address is not None and (interface is None or "/" not in address):
            raise ValueError(f"tun-address is {address!r}; write it as in 192.0.2.1/24")
        self._name = name.encode()
        try:
            self._device = os.open("/dev/net/tun", os.O_RDWR)
            self._control(self._device, _TUNSETIFF, struct.pack("H", _IFF_TUN | _IFF_NO_PI))
            if interface is not None:
                self._bring_up(interface)
        except OSError as error:
            cure = "; that needs root or CAP_NET_ADMIN" * (
                error.errno in (errno.EPERM, errno.EACCES)
            )
            raise OSError(f"cannot make the TUN device {name}: {error.strerror}{cure}") from None

    def _control(self, descriptor: int, request: int, value: bytes) -> None:
        fcntl.ioctl(descriptor, request, struct.pack("16s24s", self._name, value))

    def _bring_up(self, interface: ipaddress.IPv4Interface) -> None:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
            for request, ip in ((_SIOCSIFADDR, interface.ip), (_SIOCSIFNETMASK, interface.netmask)):
                value = struct.pack("H2x4s", socket.AF_INET, ip.packed)
                self._control(handle.fileno(), request, value)
            self._control(handle.fileno(), _SIOCSIFFLAGS, struct.pack("H", _IFF_UP))

    def _forward(self) -> None:
        while True:
            self._station.send(os.read(self._device, _MAX_PACKET))  # a drop tells TCP to slow down

    def _write(self, message: bytes) -> bool:
        with contextlib.suppress(OSError):  # the device is down, or the packet is not IP
            os.write(self._device, message)
        return message[0] >> 4 in (4, 6)


class Pipe(Traffic):
    """It is over when both ends' inputs have ended, and all of both has arrived."""

    def __init__(self) -> None:
        super().__init__()
        if sys.stdin is None or sys.stdout is None:
            raise OSError("standard input or output is closed; use /dev/null, or give --tun")
        self._input_ended = self._peer_ended = False
        self._restarts = 0
        self._done_at = math.inf

    def _forward(self) -> None:
        while data := os.read(sys.stdin.fileno(), _PIPE_PIECE):
            self._station.send(_DATA + data, math.inf)
        self._station.send(_END, math.inf)
        self._input_ended = True

    def _write(self, message: bytes) -> bool:
        kind, data = message[:1], message[1:]
        while kind == _DATA and data:
            data = data[os.write(sys.stdout.fileno(), data) :]
        self._peer_ended = kind == _END
        return kind in (_DATA, _END)

    def is_over(self, stats: dict[str, Any], now: float) -> bool:
        super().is_over(stats, now)
        if stats["restarts"] > self._restarts:
            # The new peer must be told of the end too.
            if self._input_ended and not self._station.send(_END):
                return False
            self._restarts, self._done_at = stats["restarts"], math.inf
        elif self._input_ended and self._peer_ended and self._is_settled(stats):
            self._done_at = min(self._done_at, now)
        return now >= self._done_at + _PARTING_S

    def without_framing(self, stats: dict[str, Any]) -> dict[str, Any]:
        ways = ("delivered", "received")
        return stats | {f"{way}_bytes": stats[f"{way}_bytes"] - stats[way] for way in ways}

    def _is_settled(self, stats: dict[str, Any]) -> bool:
        """A peer that has had everything may leave before it is heard to confirm the end."""
        return stats["queued"] <= (0 if stats["up"] else 1)

    def lost_data(self, stats: dict[str, Any]) -> bool:
        unconfirmed = stats["queued"] - self._input_ended
        return self._mismatched or stats["restarts"] > 0 or unconfirmed > 0
