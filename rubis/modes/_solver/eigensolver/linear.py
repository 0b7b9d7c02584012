"""Stacks of small symmetric matrices, and a chain of them: solving, and counting signs."""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import get_lapack_funcs, lapack

from rubis.common.arrays import Numbers

# Up to this size, NumPy's loop over a stack is faster than a call of LAPACK for each matrix.
_SMALL = 24
# Beyond this size, matrix products make it twice as fast to invert by halves.
_WHOLE = 56


def inverses(matrices: Numbers) -> Numbers:
    """The inverse of each symmetric matrix. The argument may be overwritten."""
    size = matrices.shape[-1]
    if size <= _SMALL:
        return np.linalg.inv(matrices)
    if size > _WHOLE:
        return _by_halves(matrices)
    matrices = np.ascontiguousarray(matrices)
    factor, invert = get_lapack_funcs(("getrf", "getri"), (matrices,))
    for matrix in matrices.reshape(-1, size, size):
        factors, pivots, _ = factor(matrix.T, overwrite_a=True)
        invert(factors, pivots, overwrite_lu=True)
    return matrices


def _by_halves(matrices: Numbers) -> Numbers:
    """Through the Schur complement of the leading block, in place."""
    half = matrices.shape[-1] // 2
    first, upper = matrices[..., :half, :half], matrices[..., :half, half:]
    lower, last = matrices[..., half:, :half], matrices[..., half:, half:]
    leading = inverses(first)
    ratio = lower @ leading
    last -= ratio @ upper
    last[...] = inverses(last)
    np.negative(last @ ratio, out=lower)
    upper[...] = lower.swapaxes(-1, -2)
    np.subtract(leading, ratio.swapaxes(-1, -2) @ lower, out=first)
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
