"""Solve the equations of a `Problem` at one frequency, by block Gaussian elimination.

The system is equation (M30) of docs/theory/modes.md, and the names here are those of its blocks:

    [ A_vv  A_vh  A_vx ] [ v ]   [ F_v ]     v: the horizontal fluxes, on the Gauss points
    [ A_hv  A_hh  A_hx ] [ h ] = [  0  ]     h: the enthalpy, on the Gauss points
    [ A_xv  A_xh  A_xx ] [ x ]   [ F_x ]     x: u and Phi', on the nodes

Eliminating v leaves the Schur complement B, and eliminating h then leaves C. Eliminating the values
x_i on the inner nodes leaves D, a block-tridiagonal matrix on the values x_e on the edges.

A name such as `B_hh_inv_B_hx` is a product of matrices, and `inv` marks an inverse. Forces and
unknowns are held as rows, so a matrix multiplies them from the right, transposed.
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.polynomials import nodal_basis
from rubis.modes._solver.eigensolver.assembly import (
    PointBlocks,
    PointComplement,
    element_matrices,
    point_blocks,
)
from rubis.modes._solver.eigensolver.linear import (
    BlockTridiagonal,
    block_pivots,
    count_negative_eigenvalues,
    inverses,
    real_times,
)


class Perturbation(NamedTuple):
    """All the unknowns of equation (M30), for a stack of modes or, without the first axis, for one.

    Attributes
    ----------
    nodal : ndarray (mode, element, node, unknown)
        x: the harmonics of u, and then those of Phi'. The nodes are in the order of `nodal_basis`.
    horizontal : ndarray (mode, element, point, part)
        v: the spheroidal parts, and then the toroidal parts.
    enthalpy : ndarray (mode, element, point, harmonic)
        h.
    """

    nodal: Numbers
    horizontal: Numbers
    enthalpy: Numbers


class Elimination:
    """The equations of a problem, factored at one real or complex `frequency`.

    With `counting`, the frequency must be real. The object then only counts, and cannot solve.

    Attributes
    ----------
    negatives : int
        With `counting`, the number of negative eigenvalues of the system, equation (M36). As the
        frequency rises through a mode, it changes by one, with the sign of the mode's wave action.
    """

    def __init__(self, problem: Problem, frequency: complex, *, counting: bool = False) -> None:
        self.problem, self.frequency, self._counting = problem, frequency, counting
        self.negatives, self._dtype = 0, np.result_type(frequency, float)
        self._size = problem.harmonics.count
        # How many unknowns are held at zero at the centre: all of u, if the degrees are even.
        self._fixed_at_centre = self._size if problem.harmonics.lowest % 2 == 0 else 0

        C = self._eliminate_h(*self._eliminate_v(point_blocks(problem, frequency)))
        diagonal, upper = self._eliminate_inner_nodes(C)
        self._add_boundary_terms(diagonal, upper)
        if counting:
            self.negatives += count_negative_eigenvalues(block_pivots(diagonal, upper))
        else:
            self._D = BlockTridiagonal(diagonal, upper)

    def displacement(self, force: Numbers) -> Numbers:
        """The displacements that respond to forces. Both are (mode, element, point, part)."""
        _, x_on_points, v, _ = self._solve(force)
        displacement = np.empty(force.shape, v.dtype)
        displacement[..., : self._size] = x_on_points[..., : self._size].transpose(2, 0, 1, 3)
        displacement[..., self._size :] = v.transpose(2, 0, 1, 3)
        return displacement

    def perturbation(self, force: Numbers) -> Perturbation:
        """All the unknowns that respond to forces (mode, element, point, part)."""
        x, _, v, h = self._solve(force)
        return Perturbation(*(each.transpose(2, 0, 1, 3) for each in (x, v, h)))

    def _eliminate_v(self, A: PointBlocks) -> tuple[Numbers, Numbers, Numbers]:
        """Return B_hh, B_hx and B_xx of equation (M31). They overwrite the blocks of A."""
        self._A_hv, self._A_h_slope = A.A_hv[:, :, None], A.A_h_slope
        self._A_vv_inv = self._invert(A.A_vv)
        self._A_vv_inv_A_vx = self._A_vv_inv @ A.A_vx
        in_h, in_v, in_x = self._coupled_unknowns()
        A_hv = A.A_hv[..., None]  # a diagonal matrix: it scales rows, and its transpose columns
        B_hh, B_hx, B_xx = A.A_hh, A.A_hx, A.A_xx
        B_hh[..., in_h, in_h] -= A_hv * self._A_vv_inv[..., in_v, in_v] * _transposed(A_hv)
        B_hx[..., in_h, in_x] -= A_hv * self._A_vv_inv_A_vx[..., in_v, :]
        B_xx[..., in_x, in_x] -= _transposed(A.A_vx) @ self._A_vv_inv_A_vx
        return B_hh, B_hx, B_xx

    def _eliminate_h(self, B_hh: Numbers, B_hx: Numbers, B_xx: Numbers) -> PointComplement:
        """Return C of equation (M32). The whole of B_hx is `B_hx` and `A_h_slope` together."""
        self._B_hh_inv = self._invert(B_hh)
        self._B_hh_inv_B_hx = self._B_hh_inv @ B_hx
        B_xx -= _transposed(B_hx) @ self._B_hh_inv_B_hx
        return PointComplement(
            value_value=B_xx,
            slope_value=-self._A_h_slope * self._B_hh_inv_B_hx,
            slope_slope=-(self._A_h_slope**2) * self._B_hh_inv,
        )

    def _eliminate_inner_nodes(self, C: PointComplement) -> tuple[Numbers, Numbers]:
        """Return D of equation (M33): its diagonal blocks, and the blocks above them."""
        count, per_node = self.problem.mesh.count, 2 * self._size
        inner = (self.problem.order - 1) * per_node
        i, e = slice(inner), slice(inner, None)
        self._C_ii_inv = np.empty((count, inner, inner), self._dtype)
        self._C_ei_C_ii_inv = np.empty((count, 2 * per_node, inner), self._dtype)
        D = np.empty((count, 2 * per_node, 2 * per_node), self._dtype)  # of each element
        for batch, matrices in element_matrices(self.problem, C):
            self._C_ii_inv[batch] = matrices[:, i, i]  # a contiguous copy can be inverted in place
            self._C_ii_inv[batch] = self._invert(self._C_ii_inv[batch])
            C_ei, C_ee = matrices[:, e, i], matrices[:, e, e]
            np.matmul(C_ei, self._C_ii_inv[batch], out=self._C_ei_C_ii_inv[batch])
            D[batch] = C_ee - self._C_ei_C_ii_inv[batch] @ _transposed(C_ei)
        bottom, top = slice(per_node), slice(per_node, None)
        return _sum_on_edges(D[:, bottom, bottom], D[:, top, top]), D[:, bottom, top]

    def _add_boundary_terms(self, diagonal: Numbers, upper: Numbers) -> None:
        """Add the interfaces and the vacuum to D, and impose the central condition."""
        edges, matrices = self.problem.interfaces
        diagonal[edges] += matrices
        # The equation of each fixed unknown becomes "1 times it is 0".
        fixed = np.arange(self._fixed_at_centre)
        diagonal[0, fixed], diagonal[0, :, fixed], upper[0, fixed] = 0.0, 0.0, 0.0
        diagonal[0, fixed, fixed] = 1.0

    def _solve(self, force: Numbers) -> tuple[Numbers, ...]:
        """Return x on the nodes, and x, v and h on the points.

        Their axes are (element, node or point, mode, unknown), so that each step is one small
        matrix product on each point.
        """
        if not np.can_cast(force.dtype, self._dtype):  # complex forces on real equations
            parts = zip(self._solve(force.real), self._solve(force.imag), strict=True)
            return tuple(real + 1j * imaginary for real, imaginary in parts)
        u, (in_h, in_v, in_x) = slice(self._size), self._coupled_unknowns()
        value, slope = nodal_basis(self.problem.order, self.problem.order)
        F_u = force[..., u].transpose(1, 2, 0, 3)
        F_v = force[..., self._size :].transpose(1, 2, 0, 3).astype(self._dtype, order="C")

        # The right-hand sides, equation (M34). R_x is formed on the points, and then on the nodes.
        R_h = np.zeros(F_u.shape, self._dtype)
        R_h[..., in_h] = -self._A_hv * (F_v @ self._A_vv_inv[..., in_v])
        B_hh_inv_R_h = R_h @ self._B_hh_inv
        R_x = -R_h @ self._B_hh_inv_B_hx
        R_x[..., in_x] -= F_v @ self._A_vv_inv_A_vx
        R_x[..., u] += F_u
        R_x = _radially(value.T, R_x)
        R_x[..., u] -= _radially(slope.T, self._A_h_slope * B_hh_inv_R_h)

        # Back-substitution, equation (M35).
        x = self._solve_on_nodes(R_x.swapaxes(1, 2)).swapaxes(1, 2).copy()
        x_on_points, u_slope = _radially(value, x), _radially(slope, x[..., u])
        h = B_hh_inv_R_h
        h -= x_on_points @ _transposed(self._B_hh_inv_B_hx)
        h -= (self._A_h_slope * u_slope) @ self._B_hh_inv
        F_v[..., in_v] -= self._A_hv * h[..., in_h]
        v = F_v @ self._A_vv_inv
        v -= x_on_points[..., in_x] @ _transposed(self._A_vv_inv_A_vx)
        return x, x_on_points, v, h

    def _solve_on_nodes(self, R_x: Numbers) -> Numbers:
        """Solve C x = R_x. Both have the axes (element, mode, node, unknown)."""
        count, modes, _, per_node = R_x.shape
        R_i, R_e = (part.reshape(count, modes, -1) for part in (R_x[:, :, :-2], R_x[:, :, -2:]))
        reduced = R_e - R_i @ _transposed(self._C_ei_C_ii_inv)
        reduced = _sum_on_edges(reduced[..., :per_node], reduced[..., per_node:])
        reduced[0, :, : self._fixed_at_centre] = 0.0
        on_edges = self._D.solve(reduced.swapaxes(0, 1)).swapaxes(0, 1)
        x_e = np.concatenate([on_edges[:-1], on_edges[1:]], axis=-1)  # of each element
        x_i = R_i @ self._C_ii_inv - x_e @ self._C_ei_C_ii_inv
        return np.concatenate([x_i, x_e], axis=-1).reshape(R_x.shape)

    def _coupled_unknowns(self) -> tuple[slice, slice, slice]:
        """The rows of A_hv in h, its columns in v, and the columns of A_vx in x.

        The other entries of those two blocks are zero, and are not stored.
        """
        in_v, in_x = slice(self._A_hv.shape[-1]), slice(self._A_vv_inv_A_vx.shape[-1])
        return self.problem.harmonics.spheroidal, in_v, in_x

    def _invert(self, pivots: Numbers) -> Numbers:
        """Invert a stack of pivot blocks. If `counting`, add their term to equation (M36)."""
        if self._counting:
            self.negatives += count_negative_eigenvalues(pivots)
        return inverses(pivots)


def _transposed(matrices: Numbers) -> Numbers:
    return matrices.swapaxes(-1, -2)


def _radially(matrix: Numbers, field: Numbers) -> Numbers:
    """Apply a real matrix to the second axis of a field (element, point or node, mode, unknown)."""
    count, points, modes, size = field.shape
    return real_times(matrix, field.reshape(count, points, -1)).reshape(count, -1, modes, size)


def _sum_on_edges(on_bottom: Numbers, on_top: Numbers) -> Numbers:
    """Add up on each edge what the elements above and below it contribute to it."""
    total = np.zeros((len(on_bottom) + 1, *on_bottom.shape[1:]), on_bottom.dtype)
    total[:-1] = on_bottom
    total[1:] += on_top
    return total
