"""Choose the executor of a grid, and hand tasks to it.

Another version of rubis would compute other numbers under our name. So a worker that may run other
code than this process compares the versions first, and returns its own if they differ.
"""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import rubis
from rubis import InputError, RubisError
from rubis.common.extras import missing_extra
from rubis.convert._grid.task import Task
from rubis.convert._job.processes import local_pool
from rubis.convert._job.record import Record

_CONNECT_SECONDS = 10


def workers(
    jobs: int | None, scheduler: str | None, executor: Executor | None = None
) -> AbstractContextManager[Executor | None]:
    """Return the executor that the arguments ask for. Nothing starts until it is entered."""
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise InputError("give only one of --jobs and --scheduler (or, in Python, an executor)")
    if executor is None:
        return local_pool(jobs) if scheduler is None else _cluster(scheduler)
    if not hasattr(executor, "submit"):
        raise InputError(f"expected an executor, not a {type(executor).__name__}")
    return nullcontext(executor)


def submit(executor: Executor, task: Task) -> Future[Any]:
    """Hand a task to an executor. If the executor refuses it, the future holds that error."""
    try:
        if isinstance(executor, ThreadPoolExecutor):  # its workers run this very code
            return executor.submit(Task.run, task)
        if type(executor).__module__.startswith("distributed."):
            return _submit_to_dask(executor, task)
        return executor.submit(_run_if_same_version, task, rubis.__version__)
    except Exception as error:
        failed: Future[Any] = Future()
        failed.set_exception(error)
        return failed


def receive(future: Future[Any]) -> list[Record]:
    """Wait for the records of a task, or raise the error that kept a worker from making them."""
    if isinstance(answer := future.result(), list):
        return answer
    raise RubisError(
        f"a worker refused this model, because it has rubis {answer} and this is rubis "
        f"{rubis.__version__}: install the same version for all workers, restart them, and run "
        "the grid again"
    )


def _run_if_same_version(task: Task, version: str) -> list[Record] | str:
    return task.run() if rubis.__version__ == version else rubis.__version__


def _submit_to_dask(executor: Executor, task: Task) -> Future[Any]:
    """Send a task by Dask's own pickling, which can send a class of the user's script.

    The task stays bytes until the versions have been compared, because another version may lack
    its modules. For the same reason the function is a nested one, which Dask sends whole, and not
    by its name. The scheduler then needs no rubis at all.
    """
    from distributed.protocol.pickle import dumps

    def run_rubis_task(pickled: bytes, version: str) -> object:
        import pickle

        import rubis

        found = getattr(rubis, "__version__", "of unknown version")
        return pickle.loads(pickled).run() if found == version else found

    return executor.submit(run_rubis_task, dumps(task), rubis.__version__)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    """Connect to the Dask scheduler that listens at `address`, and yield an executor on it."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise missing_extra("cluster", "--scheduler") from None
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
