"""Worker processes on this machine, each with one thread of BLAS.

`ProcessPoolExecutor` would fail every task when one worker dies, and would make each script guard
its ``__main__``. Here each thread of a pool talks to a process of its own over its pipes.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, BinaryIO

from rubis import RubisError
from rubis.common.integers import whole_number
from rubis.convert._job.numeric_options import whole

MAX_JOBS = 1024
_ATTEMPTS = 2
# Our matrices are small, so the threads of BLAS cost more than they gain, and slow other workers.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Ctrl-C reaches the whole process group, and only the main process should act on it.
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from rubis.convert._job.processes import serve; serve()"
)
_answers: BinaryIO | None = None  # in a worker, the pipe to the main process


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, in a process that has loaded it already."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(limits=1, user_api="blas")


def local_pool(jobs: Any) -> "AbstractContextManager[LocalPool | None]":
    """Check ``--jobs``, and return its pool, whose processes start only when they get work."""
    if jobs is None:
        return nullcontext()
    return LocalPool(whole_number(whole(jobs, "--jobs", "4"), "--jobs", 1, MAX_JOBS))


class LocalPool(ThreadPoolExecutor):
    """Runs each call in one of `jobs` processes. If that dies, the call is tried in a new one.

    `listener`, if it is set, is called with each value that a worker gives to `notify`.
    """

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs, "rubis-worker")
        self.jobs = jobs
        self.listener: Callable[[Any], None] | None = None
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
        message = _pickled(call)
        for _ in range(_ATTEMPTS):
            process = self._process()
            assert process.stdin and process.stdout
            try:
                process.stdin.write(message)
                process.stdin.flush()
                while True:
                    is_result, value = pickle.load(process.stdout)
                    if is_result:
                        return value
                    if self.listener is not None:
                        self.listener(value)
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
                    env=os.environ | _ONE_THREAD,
                )
            return self._processes[threading.get_ident()]

    def _reap(self, thread: int) -> int:
        with self._guard:
            process = self._processes.pop(thread)
        with suppress(OSError), process:  # which closes its pipes
            process.kill()
        return process.wait()


def _pickled(call: tuple[Any, ...]) -> bytes:
    """Pickle a call. Only cloudpickle can send a class that a worker cannot import."""
    message = None
    with suppress(pickle.PicklingError, AttributeError):
        if b"__main__" not in (message := pickle.dumps(call)):
            return message
    with suppress(ImportError):
        import cloudpickle  # type: ignore[import-untyped,import-not-found]

        return bytes(cloudpickle.dumps(call))
    # Pickle writes a string's length before it, so the byte 8 tells the module from part of a path.
    if message is None or b"\x08__main__" in message:
        raise RubisError(
            "a worker cannot import the class of this rotation law: define it in a module of its "
            "own, or run pip install cloudpickle"
        )
    return message


def serve() -> None:
    """Answer calls, as a worker process, until the main process closes the pipes."""
    global _answers
    _answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a stray print cannot corrupt an answer
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), _answers:
        while True:
            function, args, kwargs = pickle.load(sys.stdin.buffer)
            _send(True, function(*args, **kwargs))


def notify(value: Any) -> None:
    """Pass a value from a worker to the `listener` of its pool. Elsewhere, do nothing."""
    _send(False, value)


def _send(is_result: bool, value: Any) -> None:
    if _answers is not None:
        pickle.dump((is_result, value), _answers)
        _answers.flush()
