"""Stacks of small symmetric matrices, and a chain of them: solving, and counting signs."""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import get_lapack_funcs, lapack

from rubis.common.arrays import Numbers

# Up to this size, NumPy's loop over a stack is faster than a call of LAPACK for each matrix.
_SMALL = 24
# Up to this size, an inverse is cheaper than a dozen solutions with the factors.
_INVERTED = 48


def inverses(matrices: Numbers) -> Numbers:
    """The inverse of each matrix. The argument is overwritten."""
    size = matrices.shape[-1]
    if size <= _SMALL:
        return np.linalg.inv(matrices)
    factor, invert = get_lapack_funcs(("getrf", "getri"), (matrices,))
    for matrix in matrices.reshape(-1, size, size):
        factors, pivots, _ = factor(matrix.T, overwrite_a=True)
        invert(factors, pivots, overwrite_lu=True)
    return matrices


def negatives(matrices: Numbers) -> int:
    """The number of negative eigenvalues in a stack, from the pivots of L D L^T."""
    size = matrices.shape[-1]
    if size <= 1:
        return int((matrices < 0).sum())
    count = 0
    for matrix in matrices.reshape(-1, size, size):
        factors, pivots, _ = lapack.dsytrf(matrix.T, lwork=32 * size)
        single = pivots > 0  # a pivot of two rows has one eigenvalue of each sign
        count += int(np.count_nonzero(factors.diagonal()[single] < 0))
        count += (size - int(np.count_nonzero(single))) // 2
    return count


class Blocks:
    """Independent symmetric systems, which are added a stack at a time."""

    def __init__(self) -> None:
        self._inverses: list[Numbers] = []
        self._factors: list[tuple[Numbers, Numbers]] = []

    def add(self, matrices: Numbers, rows: Numbers) -> Numbers:
        """Factor (block, size, size), and solve at once for `rows` (block, row, size)."""
        if matrices.shape[-1] <= _INVERTED:
            self._inverses.append(inverses(matrices.copy()))
            return rows @ self._inverses[-1]
        factor = get_lapack_funcs("getrf", (matrices,))
        factors = [factor(matrix.T)[:2] for matrix in matrices]
        self._factors += factors
        return _solve_each(factors, rows)

    def solve(self, rows: Numbers) -> Numbers:
        if self._factors:
            return _solve_each(self._factors, rows)
        if len(self._inverses) > 1:
            self._inverses = [np.concatenate(self._inverses)]
        return rows @ self._inverses[0]


def _solve_each(factors: list[tuple[Numbers, Numbers]], rows: Numbers) -> Numbers:
    solution = np.array(rows, order="C")
    solve = get_lapack_funcs("getrs", (solution,))
    for (lu, pivots), right in zip(factors, solution, strict=True):
        solve(lu, pivots, right.T, overwrite_b=True)
    return solution


class Chain:
    """A symmetric block-tridiagonal system: its `diagonal` blocks, and those `beside` them."""

    def __init__(self, diagonal: Numbers, beside: Numbers) -> None:
        links, size, _ = diagonal.shape
        self._reach = reach = 2 * size - 1
        # LAPACK's band storage, transposed: entry (i, j) is band[j, 2 reach + i - j].
        band = np.zeros((links * size, 3 * reach + 1), diagonal.dtype)
        down, along = band.strides
        strides = (size * down, down - along, along)

        def blocks(column: int, row: int, count: int) -> Numbers:
            return as_strided(
                band[column:, 2 * reach + row - column :], (count, size, size), strides
            )

        blocks(0, 0, links)[...] = diagonal
        blocks(0, size, links - 1)[...] = beside
        blocks(size, 0, links - 1)[...] = beside.swapaxes(1, 2)
        factor, self._solve = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        self._factors, self._pivots, _ = factor(band.T, reach, reach, overwrite_ab=True)

    def solve(self, rows: Numbers) -> Numbers:
        """For `rows` (row, link, size)."""
        right = rows.reshape(len(rows), -1).T
        solution, _ = self._solve(self._factors, self._reach, self._reach, right, self._pivots)
        return solution.T.reshape(rows.shape)


def chain_negatives(diagonal: Numbers, beside: Numbers) -> int:
    """The number of negative eigenvalues of a `Chain`."""
    pivots = diagonal.copy()
    for link, block in enumerate(beside):
        pivots[link + 1] -= block.T @ lapack.dgesv(pivots[link], block)[2]
    return negatives(pivots)
