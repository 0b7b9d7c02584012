"""Linear algebra on stacks of small symmetric matrices, and on a block-tridiagonal matrix.

A complex matrix is symmetric here, and not Hermitian. Only real matrices have their negative
eigenvalues counted.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import get_lapack_funcs, lapack

from rubis.common.arrays import Array, Numbers

# Up to this size, NumPy's loop over a stack is faster than a call of LAPACK for each matrix.
_MAX_SIZE_FOR_NUMPY = 24
# Beyond this size, `_inverses_by_halves` is twice as fast as LAPACK, as it uses matrix products.
_MAX_SIZE_FOR_LAPACK = 56


def real_times(real: Array, other: Numbers) -> Numbers:
    """The matrix product `real @ other`, in half the operations if `other` is complex.

    NumPy would first make both factors complex. Here the real and the imaginary parts of `other`
    are read as neighbouring columns of one real matrix.
    """
    if other.dtype.kind != "c":
        return real @ other
    return (real @ np.ascontiguousarray(other).view(float)).view(complex)


def inverses(matrices: Numbers) -> Numbers:
    """The inverse of each symmetric matrix of a stack. The argument may be overwritten."""
    size = matrices.shape[-1]
    if size <= _MAX_SIZE_FOR_NUMPY:
        return np.linalg.inv(matrices)
    if size > _MAX_SIZE_FOR_LAPACK:
        return _inverses_by_halves(matrices)
    matrices = np.ascontiguousarray(matrices)
    factor, invert = get_lapack_funcs(("getrf", "getri"), (matrices,))
    for matrix in matrices.reshape(-1, size, size):
        # The transpose has LAPACK's layout, so that both steps work in place.
        factors, pivots, _ = factor(matrix.T, overwrite_a=True)
        invert(factors, pivots, overwrite_lu=True)
    return matrices


def _inverses_by_halves(matrices: Numbers) -> Numbers:
    """Invert in place, as 2 by 2 blocks, through the Schur complement of the first block."""
    half = matrices.shape[-1] // 2
    first, upper = matrices[..., :half, :half], matrices[..., :half, half:]
    lower, last = matrices[..., half:, :half], matrices[..., half:, half:]
    first_inverse = inverses(first)
    multiplier = lower @ first_inverse
    last -= multiplier @ upper
    last[...] = inverses(last)
    np.negative(last @ multiplier, out=lower)
    upper[...] = lower.swapaxes(-1, -2)
    np.subtract(first_inverse, multiplier.swapaxes(-1, -2) @ lower, out=first)
    return matrices


def count_negative_eigenvalues(matrices: Numbers) -> int:
    """Count the negative eigenvalues of a stack of real symmetric matrices, all together.

    Each matrix is factored as L D L^T, where D is block diagonal with blocks of size 1 or 2. By
    Sylvester's law of inertia, D has as many negative eigenvalues as the matrix.
    """
    size = matrices.shape[-1]
    if size <= 1:
        return int((matrices < 0).sum())
    matrices = matrices.reshape(-1, size, size)
    diagonals, pivots = np.empty((2, len(matrices), size))
    for k, matrix in enumerate(matrices):
        factors, pivots[k], _ = lapack.dsytrf(matrix.T, lwork=32 * size)
        diagonals[k] = factors.diagonal()
    # LAPACK gives both rows of a block of size 2 a negative entry in `pivots`. Such a block always
    # has one eigenvalue of each sign.
    single = pivots > 0
    return int(np.count_nonzero(diagonals[single] < 0) + np.count_nonzero(~single) // 2)


class BlockTridiagonal:
    """The LU factors of a symmetric matrix, given its `diagonal` blocks and the `upper` ones."""

    def __init__(self, diagonal: Numbers, upper: Numbers) -> None:
        count, size, _ = diagonal.shape
        self._bandwidth = bandwidth = 2 * size - 1  # on each side of the diagonal
        # LAPACK's band storage, transposed: the entry (i, j) is band[j, 2 bandwidth + i - j].
        band = np.zeros((count * size, 3 * bandwidth + 1), diagonal.dtype)
        down, along = band.strides
        strides = (size * down, down - along, along)

        def blocks_from(column: int, row: int, number: int) -> Numbers:
            """A view (block, column, row) of blocks that run down a diagonal from that entry."""
            corner = band[column:, 2 * bandwidth + row - column :]
            return as_strided(corner, (number, size, size), strides)

        blocks_from(0, 0, count)[...] = diagonal
        blocks_from(0, size, count - 1)[...] = upper
        blocks_from(size, 0, count - 1)[...] = upper.swapaxes(1, 2)
        factor, self._solve = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        self._factors, self._pivots, _ = factor(band.T, bandwidth, bandwidth, overwrite_ab=True)

    def solve(self, right_sides: Numbers) -> Numbers:
        """Solve for each of the `right_sides` (right side, block, unknown)."""
        columns, bandwidth = right_sides.reshape(len(right_sides), -1).T, self._bandwidth
        solution, _ = self._solve(self._factors, bandwidth, bandwidth, columns, self._pivots)
        return solution.T.reshape(right_sides.shape)


def block_pivots(diagonal: Numbers, upper: Numbers) -> Numbers:
    """The pivot blocks of Gaussian elimination in a real symmetric block-tridiagonal matrix.

    By Sylvester's law of inertia, they have as many negative eigenvalues as the whole matrix.
    """
    pivots = diagonal.copy()
    for k, block in enumerate(upper):
        pivots[k + 1] -= block.T @ lapack.dgesv(pivots[k], block)[2]
    return pivots
