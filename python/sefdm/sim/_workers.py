# SPDX-License-Identifier: GPL-3.0-or-later
"""Where work units run: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import os
import pickle
import re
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
    """Threads of this process, which suffice because the kernel releases the GIL.

    A unit is a function whose last argument is a flag that cuts it short, or None.
    """

    def __init__(self, executor: futures.Executor, count: int, stop: Any = None) -> None:
        self._executor, self.count, self._stop = executor, count, stop

    def pack(self, link: Link) -> Link | Parcel:
        """The link, in the form in which it reaches a worker."""
        return link

    def submit(self, unit: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        return self._executor.submit(unit, *arguments, self._stop)

    def submit_users(self, unit: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        """For a unit that calls a user's function, which no flag can cut short.

        With one worker it runs at once, on this thread, where Ctrl-C and a debugger reach it.
        """
        if self.count > 1:
            return self.submit(unit, *arguments)
        future: futures.Future[Any] = futures.Future()
        future.set_result(unit(*arguments, self._stop))
        return future

    def wait(self, running: Collection[futures.Future[Any]]) -> set[futures.Future[Any]]:
        """Those that have finished, after a second at the most."""
        return futures.wait(running, 1, futures.FIRST_COMPLETED).done


class _Cluster(Workers):
    def __init__(self, client: Any, address: str) -> None:
        super().__init__(client.get_executor(pure=False), 0)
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
        return super().submit(unit, *arguments)

    submit_users = submit

    def wait(self, running: Collection[futures.Future[Any]]) -> set[futures.Future[Any]]:
        from distributed import KilledWorker

        done = super().wait(running)
        for future in done:
            error = futures.CancelledError() if future.cancelled() else future.exception()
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


@contextlib.contextmanager
def _threads(count: int) -> Iterator[Workers]:
    executor, stop = futures.ThreadPoolExecutor(count, "sefdm"), _native.StopFlag()
    try:
        yield Workers(executor, count, stop)
    finally:
        stop.set()
        executor.shutdown(cancel_futures=True)


def open_workers(
    workers: int | None, scheduler: str | None
) -> contextlib.AbstractContextManager[Workers]:
    """Local threads, one a core unless told, or the cluster at `scheduler`."""
    if workers is not None:
        workers = whole("workers", workers, 1, MAX_WORKERS)
    if scheduler is not None:
        return _cluster(scheduler)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _threads(workers or cores or 1)
