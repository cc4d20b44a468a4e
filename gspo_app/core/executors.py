"""Where many independent jobs run: on this machine's cores, or on a Dask cluster.

Each job carries its own seed and results come back in order, so the choice changes no result.
"""

from __future__ import annotations

import functools
import itertools
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Protocol, TypeVar

from gspo_app.core.errors import InputError, check_whole
from gspo_app.core.monitor import Monitor

Item = TypeVar("Item")
Value = TypeVar("Value")


# Linear algebra libraries keep large work arrays on the stack, and macOS gives a thread 512 KB.
STACK_BYTES = 16 << 20
_RESENDS = 2  # times in a row that lost jobs are sent again
_WAIT_FOR_WORKERS = 20.0  # seconds


def thread_pool(count: int) -> ThreadPoolExecutor:
    """The size of stacks can only be set for all of Python's later threads."""
    threading.stack_size(max(threading.stack_size(), STACK_BYTES))
    return ThreadPoolExecutor(count, "gspo")


@functools.lru_cache(1)
def _libraries(*_loaded: bool) -> Any:
    """Finding them takes a millisecond, so that is done again only once scipy brings its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: Any, threads: int) -> None:
    """Since 3.8, threadpoolctl obeys only the first thread that asks. Our jobs change threads."""
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread(force=True)
    library.set_num_threads(threads)


class _OneBlasThread:
    """BLAS's own threads spin on cores that are busy. The last to leave restores their number."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                loaded = (name in sys.modules for name in ("scipy.special", "scipy.linalg"))
                self._before = [(library, library.num_threads) for library in _libraries(*loaded)]
                for library, _ in self._before:
                    _set_threads(library, 1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for library, threads in self._before:
                    _set_threads(library, threads)


one_blas_thread = _OneBlasThread()


class Executor(Protocol):
    def map(
        self, job: Callable[[Item], Value], items: Iterable[Item], monitor: Monitor
    ) -> Iterator[Value]:
        """Yield `job(item)` for each item in order. Start no more once the monitor is stopped."""

    def share(self, monitor: Monitor) -> Monitor | None:
        """A monitor through which a running job hears of a stop, where that is possible."""

    def for_quick_jobs(self) -> Executor:
        """Where to run jobs of a millisecond or two."""


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _running(items: Iterable[Item], monitor: Monitor) -> Iterator[Item]:
    return itertools.takewhile(lambda _: not monitor.stopped, items)


def _in_order(futures: Iterator[Any], ahead: int) -> Iterator[Any]:
    """Keep `ahead` futures under way, and yield each when its turn has come."""
    waiting = deque(itertools.islice(futures, ahead))
    while waiting:
        yield waiting.popleft()
        waiting.extend(itertools.islice(futures, 1))


class Threads:
    """The kernels release the GIL, so threads use all cores without copying the data."""

    def __init__(self, count: int | None = None) -> None:
        if count is not None:
            check_whole("threads", count, 1, 1024)
        self.count = count or core_count()

    def share(self, monitor: Monitor) -> Monitor:
        return monitor.muted()

    def for_quick_jobs(self) -> Executor:
        """Those are mostly Python, so threads would only wait for each other."""
        return self if self.count == 1 else Threads(1)

    def map(
        self, job: Callable[[Item], Value], items: Iterable[Item], monitor: Monitor
    ) -> Iterator[Value]:
        if self.count == 1:
            yield from map(job, _running(items, monitor))
            return

        def unless_stopped(item: Item) -> list[Value]:
            return [] if monitor.stopped else [job(item)]

        with thread_pool(self.count) as pool:
            futures = (pool.submit(unless_stopped, item) for item in _running(items, monitor))
            try:
                for future in _in_order(futures, 2 * self.count):
                    yield from future.result()
            except BaseException:
                monitor.stop()  # or leaving the pool would wait for the other jobs
                raise


def _call(job: Callable[[Item], Value], item: Item) -> Value:
    return job(item)


class Cluster:
    """The workers need the same version of this package."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._has_begun = False

    def share(self, monitor: Monitor) -> None:
        return None

    def for_quick_jobs(self) -> Executor:
        return self

    def map(
        self, job: Callable[[Item], Value], items: Iterable[Item], monitor: Monitor
    ) -> Iterator[Value]:
        """What the cluster loses is sent again. If it keeps failing, this computer takes over."""
        from distributed import KilledWorker

        if not self._has_begun and not self._client.nthreads():
            raise InputError("The Dask scheduler has no workers. Start one with 'dask worker'.")
        self._has_begun = True
        pending = deque(items)
        failures = 0
        while pending and failures <= _RESENDS and not monitor.stopped:
            try:
                for value in self._send(job, list(pending), monitor):
                    pending.popleft()
                    failures = 0
                    yield value
            except (CancelledError, KilledWorker, OSError):
                failures += 1
        yield from Threads().map(job, pending, monitor)

    def _await_workers(self, monitor: Monitor) -> int:
        """Their number of threads."""
        end = time.monotonic() + _WAIT_FOR_WORKERS / (_RESENDS + 1)
        while not (threads := sum(self._client.nthreads().values())):
            if monitor.stopped or time.monotonic() > end:
                raise TimeoutError
            time.sleep(0.1)
        return int(threads)

    def _send(
        self, job: Callable[[Item], Value], items: list[Item], monitor: Monitor
    ) -> Iterator[Value]:
        client = self._client
        ahead = 2 * self._await_workers(monitor)
        (sent,) = client.scatter([job], broadcast=True, hash=False)  # the data travel once
        submit = partial(client.submit, _call, sent, pure=False)
        for future in _in_order(map(submit, _running(items, monitor)), ahead):
            while not future.done() and not monitor.stopped:
                if sent.status != "finished":
                    raise CancelledError
                with suppress(TimeoutError):
                    future.exception(timeout=0.05)
            if monitor.stopped:
                return
            yield future.result()


@contextmanager
def open_executor(scheduler: str | None = None, threads: int | None = None) -> Iterator[Executor]:
    """The Dask cluster at the address `scheduler` if one is given, else local threads."""
    if not scheduler:
        yield Threads(threads)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed. In GSPo's folder, run: "
            "python run.py add cluster"
        ) from None
    try:
        client = Client(scheduler, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{scheduler}' ({error}). Give an address such as "
            "tcp://127.0.0.1:8786, or none to use this computer."
        ) from None
    with client:
        yield Cluster(client)
