# SPDX-License-Identifier: GPL-3.0-or-later
"""Where work units run: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import ctypes
import dataclasses
import functools
import logging
import math
import os
import pickle
import queue
import re
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent import futures
from typing import Any

from .. import _native
from . import _user_code
from ._checks import whole
from ._link import Link

MAX_WORKERS = 1024
_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 15
_NO_WORKER_SECONDS = 120
_WAIT_SECONDS = 1
_USERS_GRACE_SECONDS = 1  # for a user's function to return, once a sweep is over


@dataclasses.dataclass(frozen=True)
class Parcel:
    """A link with a user's function, packed for a process that has never seen the function."""

    data: bytes

    def open(self) -> Link:
        try:
            link: Link = pickle.loads(self.data)
        except ImportError as error:
            raise ValueError(f"a Dask worker lacks what the detector imports: {error}") from None
        return link


class Workers:
    """A unit is a function whose last argument is a flag that cuts it short, or None.

    Ctrl-C can leave a lock held, on which a worker would then wait for ever. So the two sides share
    only simple queues, and only the caller's thread touches the futures that `submit` returns.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._arrivals: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def pack(self, link: Link) -> Link | Parcel:
        """The link, in the form in which it reaches a worker."""
        return link

    def submit(self, unit: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        raise NotImplementedError

    def submit_users(self, unit: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        """For a unit that calls a user's function, which no flag can cut short."""
        return self.submit(unit, *arguments)

    def wait(self, running: Collection[futures.Future[Any]]) -> set[futures.Future[Any]]:
        """Those that have finished, after a second at the most."""
        patience = 0 if any(future.done() for future in running) else _WAIT_SECONDS
        with contextlib.suppress(queue.Empty):
            while True:
                self._arrivals.get(timeout=patience)()
                patience = 0
        return {future for future in running if future.done()}


def _settle(future: futures.Future[Any], outcome: Callable[[], Any]) -> Callable[[], None]:
    """Calls `outcome` now, and returns the step that hands it to `future`."""
    try:
        return functools.partial(future.set_result, outcome())
    except BaseException as error:
        return functools.partial(future.set_exception, error)


class _Threads(Workers):
    """Threads of this process, which suffice because the kernel releases the GIL."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._stop = _native.StopFlag()
        self._tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._runs_users = False

    def submit(self, unit: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        self._tasks.put((future, functools.partial(unit, *arguments, self._stop)))
        if len(self._threads) < self.count:
            self._threads.append(threading.Thread(target=self._work, name="sefdm", daemon=True))
            self._threads[-1].start()
        return future

    def submit_users(self, unit: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        """With one worker it runs at once, on this thread, where Ctrl-C and a debugger reach it."""
        if self.count > 1:
            self._runs_users = True
            return self.submit(unit, *arguments)
        future: futures.Future[Any] = futures.Future()
        future.set_result(unit(*arguments, self._stop))
        return future

    def _work(self) -> None:
        with contextlib.suppress(KeyboardInterrupt):  # from `close`
            while (task := self._tasks.get()) is not None and not self._stop.is_set():
                self._arrivals.put(_settle(*task))

    def close(self) -> None:
        """A user's function that does not return is interrupted, and then left behind."""
        self._stop.set()
        for _ in self._threads:
            self._tasks.put(None)
        for thread in self._busy_after(_USERS_GRACE_SECONDS if self._runs_users else math.inf):
            ident, error = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, error)
        self._busy_after(_USERS_GRACE_SECONDS)

    def _busy_after(self, seconds: float) -> list[threading.Thread]:
        deadline = time.monotonic() + min(seconds, threading.TIMEOUT_MAX)
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(max(deadline - time.monotonic(), 0))
        return [thread for thread in self._threads if thread.is_alive()]


class _Cluster(Workers):
    def __init__(self, client: Any, address: str) -> None:
        super().__init__(0)
        self._executor = client.get_executor(pure=False)
        self._client, self._address = client, address
        self._asked = self._staffed = time.monotonic()
        while not self._count_threads(_FIRST_WORKER_SECONDS):
            time.sleep(0.2)
        for worker, version in client.run(_version_probe(), on_error="return").items():
            if version != _native.version and not isinstance(version, OSError):
                raise ValueError(
                    f"Dask worker {worker} needs gr-sefdm {_native.version}, but has: {version}"
                )

    def _count_threads(self, patience: float) -> int:
        self._asked = time.monotonic()
        try:
            if self._client.status != "running":
                raise OSError
            threads = self._client.sync(
                self._client.nthreads, asynchronous=False, callback_timeout=30
            )
        except (OSError, AttributeError):
            raise self._lost() from None
        count = sum(threads.values())
        self.count = max(count, 1)
        if count:
            self._staffed = self._asked
        elif self._asked - self._staffed > patience:
            raise ConnectionError(
                f"scheduler {self._address} has had no workers for {patience:g} s; "
                f"start one with `dask worker {self._address}`"
            )
        return count

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"the connection to scheduler {self._address} was lost")

    def pack(self, link: Link) -> Link | Parcel:
        return Parcel(_user_code.dumps(link, link.detector)) if callable(link.detector) else link

    def submit(self, unit: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        if self._client.status != "running":
            raise self._lost()
        future: futures.Future[Any] = futures.Future()
        self._executor.submit(unit, *arguments, None).add_done_callback(
            lambda remote: self._arrivals.put(_settle(future, remote.result))
        )
        return future

    def wait(self, running: Collection[futures.Future[Any]]) -> set[futures.Future[Any]]:
        from distributed import KilledWorker

        done = super().wait(running)
        for future in done:
            error = future.exception()
            if isinstance(error, futures.CancelledError | OSError):
                raise self._lost()
            if isinstance(error, KilledWorker):
                raise ConnectionError(f"the workers of scheduler {self._address} keep dying")
        if time.monotonic() - self._asked > 2:
            self._count_threads(_NO_WORKER_SECONDS)
        return done


def _version_probe() -> Callable[[], str]:
    def probe() -> str:  # nested, so that it travels as code to a worker that lacks the module
        from gnuradio import sefdm

        return sefdm.__version__

    return probe


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("scheduler needs Dask: pip install 'dask[distributed]'") from None
    match = re.fullmatch(r"((tcp|tls|ws|wss|ucx)://)?[^/]+:(\d{1,5})", str(address))
    if not isinstance(address, str) or not match or int(match[3]) > 65535:
        raise ValueError(f"scheduler is {address!r}; it must be like tcp://127.0.0.1:8786")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise ConnectionError(
            f"scheduler {address} cannot be reached ({error}); is `dask scheduler` running there?"
        ) from None
    try:
        yield _Cluster(client, address)
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)


def open_workers(
    workers: int | None, scheduler: str | None
) -> contextlib.AbstractContextManager[Workers]:
    """Local threads, one a core unless told, or the cluster at `scheduler`."""
    if workers is not None:
        workers = whole("workers", workers, 1, MAX_WORKERS)
    if scheduler is not None:
        return _cluster(scheduler)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return contextlib.closing(_Threads(workers or cores or 1))
