# SPDX-License-Identifier: GPL-3.0-or-later
"""Free addresses, and background processes that do not outlive a test."""

import atexit
import contextlib
import socket
import subprocess


def _reserved_port():
    """A port that stays bound until the process ends, so that Linux picks it for nobody else.

    The socket does not listen, and so ZeroMQ, which also sets SO_REUSEADDR, can.
    """
    holder = socket.socket()
    atexit.register(holder.close)
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder.getsockname()[1]


def free_addresses(count):
    return [f"tcp://127.0.0.1:{_reserved_port()}" for _ in range(count)]


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen([*map(str, command)], **options) as process:
        try:
            yield process
        finally:
            process.kill()
