# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns Ctrl-C, SIGTERM and SIGHUP into one KeyboardInterrupt, raised where it cannot get lost."""

from __future__ import annotations

import atexit
import contextlib
import math
import select
import signal
import sys
import time
import traceback
from types import FrameType
from typing import Any

_ECHO_S = 1.0  # tools such as `timeout` signal twice, and the second must not break the tidying up
_RETRY_S = 0.02
_STALLED_READER_S = 1.0


def _importing(frame: FrameType | None) -> bool:
    """Extension modules turn an interrupt into an ImportError, which libraries then swallow."""
    stack = traceback.walk_stack(frame) if frame else ()
    return any("importlib._bootstrap" in caller.f_code.co_filename for caller, _ in stack)


def _output_is_blocked() -> bool:
    try:
        return not select.select([], [sys.stdout], [], 0)[1]
    except (OSError, ValueError, TypeError):  # it is closed
        return False


class _Interrupter:
    def __init__(self) -> None:
        self._signalled_at = -math.inf
        self._owed = False

    def on_signal(self, _number: int, frame: FrameType | None) -> None:
        if time.monotonic() > self._signalled_at + _ECHO_S:
            self._signalled_at, self._owed = time.monotonic(), True
            self.on_timer(signal.SIGALRM, frame)

    def on_timer(self, _number: int, frame: FrameType | None) -> None:
        if self._owed and _importing(frame):
            signal.setitimer(signal.ITIMER_REAL, _RETRY_S)
            return
        # Tidying up flushes the output, which never ends if its reader has stopped reading.
        signal.setitimer(signal.ITIMER_REAL, _STALLED_READER_S)
        if self._owed or _output_is_blocked():
            self._owed = False
            raise KeyboardInterrupt

    def on_unraisable(self, event: Any) -> None:
        """Python drops an exception that is raised in a finaliser, so it is raised again."""
        if event.exc_type is KeyboardInterrupt:
            self._owed = True
            signal.setitimer(signal.ITIMER_REAL, _RETRY_S)
        else:
            sys.__unraisablehook__(event)


def _before_exit() -> None:
    with contextlib.suppress(KeyboardInterrupt, OSError, ValueError, AttributeError):
        sys.stdout.flush()
    signal.signal(signal.SIGALRM, signal.SIG_IGN)


def interrupt_on_signals() -> None:
    """A polite kill or a closed terminal stops a radio and saves results just as Ctrl-C does."""
    interrupter = _Interrupter()
    atexit.register(_before_exit)
    sys.unraisablehook = interrupter.on_unraisable
    signal.signal(signal.SIGALRM, interrupter.on_timer)
    signal.signal(signal.SIGTERM, interrupter.on_signal)
    for number in (signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as in the background, or under nohup
            signal.signal(number, interrupter.on_signal)
