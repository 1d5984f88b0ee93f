"""Running independent tasks on local processes or on a Dask cluster."""

import importlib.util
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from nanorx.receiver import InputError
from nanorx.support.cores import available_cores
from nanorx.support.processes import as_finished
from nanorx.support.tools import MissingToolError, extra

Key = TypeVar("Key")

_CONNECT_S, _WORKERS_S = 10, 60
_MOST_ON_WINDOWS = 61  # Python refuses a larger pool there


def results_of(
    function: Callable[[Any], Any],
    tasks: Mapping[Key, Any],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[Key, Any]]:
    """Each task's key with its result or its exception, as it finishes."""
    if not tasks:
        return iter(())
    if scheduler:
        return _on_cluster(function, tasks, scheduler)
    return _on_processes(function, tasks, min(workers or available_cores(), len(tasks)))


def _on_processes(
    function: Callable[[Any], Any], tasks: Mapping[Key, Any], workers: int
) -> Iterator[tuple[Key, Any]]:
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_the_parent)
    try:
        keys = {pool.submit(function, task): key for key, task in tasks.items()}
        for future in as_finished(keys):
            yield keys[future], future.exception() or future.result()
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()  # after an interrupt, a long task is not waited for
        pool.shutdown(cancel_futures=True)


def _follow_the_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)  # there is a process for each core already
    parent = multiprocessing.parent_process()

    def end_with_it() -> None:
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_it, daemon=True).start()


def _on_cluster(
    function: Callable[[Any], Any], tasks: Mapping[Key, Any], address: str
) -> Iterator[tuple[Key, Any]]:
    if not importlib.util.find_spec("distributed"):
        raise MissingToolError(f"Dask is needed for --scheduler; install it with {extra('cluster')}")
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one, or check the address"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKERS_S)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {address} has no worker; start one with `dask worker {address}`"
            ) from None
        # Dask gives the task of a lost worker to another.
        keys = {client.submit(function, task, pure=False): key for key, task in tasks.items()}
        for future in distributed.as_completed(keys, loop=client.loop):
            try:
                result = future.result()
            except Exception as error:
                result = error
            yield keys[future], result
