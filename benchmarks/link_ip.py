# SPDX-License-Identifier: GPL-3.0-or-later
"""IP between two `sefdm link --tun`, each in a network namespace with no other way out."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from .harness import Effort, Table, Unavailable, benchmark, rounded

ADDRESSES = ("192.0.2.1", "192.0.2.2")
RADIO = "type=sefdm-sim,clock=free,recv_buff_size=50e6"
#: Frames last 8 ms, so cutting the received stream this often ruins one in ten.
CUTS = ",overflow_at=78000,overflow_every=78000,overflow_len=300"
RAMP_S, PING_EVERY_S = 2.0, 0.1

# Counts what arrives after the ramp, and prints it in bit/s. UDP's headers count, since what is
# wanted of it is all that the link carries. TCP's do not.
_SINK = """
import socket, sys, time
tcp, ramp, seconds = sys.argv[1] == "tcp", float(sys.argv[2]), float(sys.argv[3])
s = socket.socket(type=socket.SOCK_STREAM if tcp else socket.SOCK_DGRAM)
s.settimeout(20)
s.bind((sys.argv[4], 5001))
tcp and s.listen()
print(flush=True)
s = s.accept()[0] if tcp else s
s.recv(1 << 16)
start, count = time.monotonic() + ramp, 0
while (now := time.monotonic()) < start + seconds:
    count += (len(s.recv(1 << 16)) + 28 * (not tcp)) * (now > start)
print(8 * count / seconds)
"""
# UDP is offered at about 7 Mbit/s, which is more than any mode carries.
_SOURCE = """
import socket, sys, time
tcp = sys.argv[1] == "tcp"
s = socket.socket(type=socket.SOCK_STREAM if tcp else socket.SOCK_DGRAM)
tcp and s.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
s.connect((sys.argv[2], 5001))
while True:
    for _ in range(3):
        s.sendall(bytes(1472))
    tcp or time.sleep(0.005)
"""


@contextlib.contextmanager
def _running(*command: Any) -> Iterator[subprocess.Popen[str]]:
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def _inside(end: subprocess.Popen[str]) -> list[str]:
    return ["nsenter", "-t", str(end.pid), "-n"]


@contextlib.contextmanager
def _link(half_duplex: bool, radio: str) -> Iterator[list[subprocess.Popen[str]]]:
    """The two ends, once both say that they are up."""
    with contextlib.ExitStack() as stack:
        air, ends = stack.enter_context(tempfile.TemporaryDirectory()), []
        for side, address in enumerate(ADDRESSES):
            two = ["--freq", 2e9 + 1e7 * side, "--rx-freq", 2e9 + 1e7 * (1 - side)]
            command = [
                *("unshare", "-n", sys.executable, "-m", "gnuradio.sefdm", "link", "--json"),
                *("--preset", "wlan", "--sample-rate", 1e6, "--address", side + 1),
                *("--tun", "sefdm0", "--tun-address", f"{address}/24", "--duration", 120),
                *("--usrp", f"{radio},seed={side + 1},air={air}/air"),
                *(["--freq", 2e9, "--half-duplex"] if half_duplex else two),
            ]
            ends.append(stack.enter_context(_running(*command)))
        for end in ends:
            if not any(line.startswith("sefdm: up") for line in end.stderr or ()):
                raise RuntimeError("the link did not come up")
        yield ends


def _load(ends: list[subprocess.Popen[str]], kind: str, seconds: float) -> tuple[float, str]:
    """The rate in bit/s, and what ping printed meanwhile."""
    near, far = ([*_inside(end), sys.executable, "-c"] for end in ends)
    with _running(*far, _SINK, kind, RAMP_S, seconds, ADDRESSES[1]) as sink:
        assert sink.stdout is not None
        sink.stdout.readline()
        count = round(seconds / PING_EVERY_S)
        ping = ["ping", "-n", "-c", count, "-i", PING_EVERY_S, "-w", round(seconds + 5)]
        with (
            _running(*near, _SOURCE, kind, ADDRESSES[1]),
            _running(*_inside(ends[0]), *ping, ADDRESSES[1]) as pinging,
        ):
            return float(sink.stdout.readline()), pinging.communicate()[0]


def _row(half_duplex: bool, radio: str, seconds: float) -> list[str]:
    with _link(half_duplex, radio) as ends:
        link_bps, _ = _load(ends, "udp", seconds)
        tcp_bps, pings = _load(ends, "tcp", seconds)
        ends[0].terminate()
        stats = json.loads(ends[0].communicate()[0])
    answers = {int(n): float(ms) for n, ms in re.findall(r"icmp_seq=(\d+).*time=([\d.]+)", pings)}
    times = list(answers.values())
    return [
        "Half" if half_duplex else "Full",
        f"{100 * stats['resent'] / stats['frames']:.0f} %",
        rounded(link_bps / 1e3),
        f"{rounded(tcp_bps / 1e3)} ({100 * tcp_bps / link_bps:.0f} %)",
        f"{max(answers) - len(answers)} of {max(answers)}",
        f"{statistics.median(times):.0f}, {max(times):.0f}",
    ]


@benchmark("link-ip", slow=True)
def ip(effort: Effort) -> Table:
    """Two `sefdm link --tun` in network namespaces, with `wlan` at 1 Msps on software USRPs with
    the free clock and their default faults. Frames are lost by cutting each receiver's stream every
    78 ms. The link's goodput is what it carries of a UDP flood, with the packets' headers. TCP is
    one CUBIC connection for 12 s, without its headers, and ping runs beside it. It needs root.
    """
    if os.geteuid() or not os.path.exists("/dev/net/tun") or not shutil.which("ping"):
        raise Unavailable("it needs root, /dev/net/tun and ping")
    header = ["Duplex", "Frames sent again", "Link, kbit/s", "TCP, kbit/s", "Pings lost"]
    table = Table([*header, "Ping under load: median and most, ms"])
    for half_duplex in (False, True):
        for faults in ("", CUTS):
            table.add(*_row(half_duplex, RADIO + faults, max(2, 12 * effort.scale)))
    return table
