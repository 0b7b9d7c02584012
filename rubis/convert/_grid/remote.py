"""Hand a task to an executor whose workers may have another version of rubis, or none."""

import pickle
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

import rubis
from rubis import RubisError
from rubis.convert._grid.task import Task
from rubis.convert._job.record import Record

# What a worker evaluates. Another version would compute other numbers under our name, or fail to
# find our modules as it unpickled the task. So the check travels as text and the task as bytes,
# which any Python can receive; nor does a Dask scheduler then need rubis to pass them on.
_RUN_IF_SAME_VERSION = """(
    __import__("pickle").loads(task).run()
    if (found := getattr(__import__("rubis"), "__version__", "of unknown version")) == version
    else found
)"""


def submit(executor: Executor, task: Task) -> Future[Any]:
    try:
        if isinstance(executor, ThreadPoolExecutor):  # its workers run this very code
            return executor.submit(Task.run, task)
        parcel = {"task": pickle.dumps(task), "version": rubis.__version__}
        return executor.submit(eval, _RUN_IF_SAME_VERSION, parcel)
    except Exception as error:  # a broken pool refuses work
        failed: Future[Any] = Future()
        failed.set_exception(error)
        return failed


def receive(future: Future[Any]) -> list[Record]:
    if isinstance(answer := future.result(), list):
        return answer
    raise RubisError(
        f"a worker refused this model, because it has rubis {answer} and this is rubis "
        f"{rubis.__version__}: install the same version for all workers, restart them, and run "
        "the grid again"
    )
