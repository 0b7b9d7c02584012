"""The problems are small: BLAS threads cost more than they gain, and fight other workers."""

from contextlib import AbstractContextManager
from typing import Any

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def one_blas_thread() -> AbstractContextManager[Any]:
    """For a process that has loaded BLAS already; a new one gets `ONE_THREAD` as environment."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(limits=1, user_api="blas")
