"""Executors for a grid: worker processes on this machine, or a Dask cluster.

`ProcessPoolExecutor` would fail every task when one worker dies, and would make each script guard
its ``__main__``. Here each thread of a pool talks to a process of its own over its pipes.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from rubis import InputError, RubisError
from rubis.convert._job.threads import ONE_THREAD

_ATTEMPTS = 2
_CONNECT_SECONDS = 10
# Ctrl-C reaches the whole process group, and is for the driver to act on.
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from rubis.convert._grid.workers import serve; serve()"
)


class LocalPool(ThreadPoolExecutor):
    """Runs each call in one of `jobs` processes. If that dies, the call is tried in a new one."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs, "rubis-worker")
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._guard = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, fn, args, kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop at once, whatever is running."""
        with self._guard:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        super().shutdown(cancel_futures=True)
        for thread in list(self._processes):
            self._reap(thread)

    def _call(self, *call: Any) -> Any:
        message = pickle.dumps(call)
        for _ in range(_ATTEMPTS):
            process = self._process()
            assert process.stdin and process.stdout
            try:
                process.stdin.write(message)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                status = self._reap(threading.get_ident())
        end = f"were killed (signal {-status})" if status < 0 else f"exited with status {status}"
        raise RubisError(f"{_ATTEMPTS} workers {end} on this model: it may need more memory")

    def _process(self) -> subprocess.Popen[bytes]:
        with self._guard:
            if self._closed:
                raise RubisError("the run was stopped")
            if threading.get_ident() not in self._processes:
                self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _BOOT, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | ONE_THREAD,
                )
            return self._processes[threading.get_ident()]

    def _reap(self, thread: int) -> int:
        with self._guard:
            process = self._processes.pop(thread)
        with suppress(OSError), process:  # which closes its pipes
            process.kill()
        return process.wait()


def serve() -> None:
    """The life of a worker process. It ends when the driver's pipes close."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a stray print cannot corrupt an answer
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), answers:
        while True:
            function, args, kwargs = pickle.load(sys.stdin.buffer)
            pickle.dump(function(*args, **kwargs), answers)
            answers.flush()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """An executor on the Dask scheduler that listens at `address`."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, the cluster extra of rubis-interop: in its checkout, run "
            'pip install ".[cluster]"'
        ) from None
    try:  # given no address, Dask would start a cluster; given a bad one, it hangs for a while
        usable = get_address_host_port(address)[0]
    except (ValueError, TypeError, NotImplementedError):
        usable = False
    if not usable:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://node1:8786")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        yield client.get_executor(pure=False)
    finally:
        with silence_logging_cmgr(logging.CRITICAL):  # a lost scheduler is logged as a traceback
            client.close()
