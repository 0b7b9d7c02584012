"""Solve the equations of a `Problem` at one frequency, by block Gaussian elimination.

The system is equation (M30) of docs/theory/modes.md, and the names here are those of its blocks:

    [ A_vv  A_vh  A_vx ] [ v ]   [ F_v ]     v: the horizontal fluxes, on the Gauss points
    [ A_hv  A_hh  A_hx ] [ h ] = [  0  ]     h: the enthalpy, on the Gauss points
    [ A_xv  A_xh  A_xx ] [ x ]   [ F_x ]     x: u and Phi', on the nodes

Eliminating v leaves the Schur complement B, and eliminating h then leaves C. Both steps work on one
Gauss point at a time, with x interpolated to that point. C is then carried to the nodes.
Eliminating the values x_in on the inner nodes leaves D, a block-tridiagonal matrix that acts on the
values x_edge on the edges.

A_hx is stored in two parts. The matrix `A_hx` multiplies the values of u and Phi'. `A_hx_slope` is
one number on each point, and multiplies the slope of u. The slope is the derivative in a coordinate
that runs from -1 to 1 in each element.

A name such as `B_hh_inv_B_hx` is a product of matrices, and `inv` marks an inverse. Forces and
unknowns are stored as rows, so the product M y is written `y @ M^T`. For a symmetric M, that is
simply `y @ M`.

A displacement or a force has the axes (element, point, part). The *parts* are the coefficients of
the expansion (M26): all the u_l, then the spheroidal v_l, then the toroidal t_k.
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
        x: the harmonics of u, and then those of Phi'. The inner nodes of an element come first,
        then its bottom edge, and last its top edge.
    horizontal : ndarray (mode, element, point, horizontal part)
        v: the spheroidal parts v_l, and then the toroidal parts t_k.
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
        self._harmonic_count = problem.harmonics.count
        # The number of unknowns that are set to zero at the centre: every u_l, if the l are even.
        self._fixed_at_centre = self._harmonic_count if problem.harmonics.lowest % 2 == 0 else 0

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
        displacement, size = np.empty(force.shape, v.dtype), self._harmonic_count
        displacement[..., :size] = x_on_points[..., :size].transpose(2, 0, 1, 3)
        displacement[..., size:] = v.transpose(2, 0, 1, 3)
        return displacement

    def perturbation(self, force: Numbers) -> Perturbation:
        """All the unknowns that respond to forces (mode, element, point, part)."""
        x, _, v, h = self._solve(force)
        return Perturbation(*(each.transpose(2, 0, 1, 3) for each in (x, v, h)))

    def _eliminate_v(self, A: PointBlocks) -> tuple[Numbers, Numbers, Numbers]:
        """Return B_hh, B_hx and B_xx of equation (M31). They overwrite the blocks of A.

        They are matrices on each point, laid out like the blocks in `PointBlocks`. Like `A_hx`,
        B_hx multiplies only the values of x. This step leaves `A_hx_slope` unchanged.
        """
        # A_hv is diagonal, and only its diagonal is stored. As a row it scales vectors, and as a
        # column it scales the rows of a matrix.
        self._A_hv_row, A_hv_column = A.A_hv[..., None, :], A.A_hv[..., :, None]
        self._A_hx_slope = A.A_hx_slope
        self._A_vv_inv = self._invert(A.A_vv)
        self._A_vv_inv_A_vx = self._A_vv_inv @ A.A_vx
        h_with_v, v_with_h, x_with_v = self._coupled_unknowns()
        B_hh, B_hx, B_xx = A.A_hh, A.A_hx, A.A_xx
        B_hh[..., h_with_v, h_with_v] -= (
            A_hv_column * self._A_vv_inv[..., v_with_h, v_with_h] * self._A_hv_row
        )
        B_hx[..., h_with_v, x_with_v] -= A_hv_column * self._A_vv_inv_A_vx[..., v_with_h, :]
        B_xx[..., x_with_v, x_with_v] -= _transposed(A.A_vx) @ self._A_vv_inv_A_vx
        return B_hh, B_hx, B_xx

    def _eliminate_h(self, B_hh: Numbers, B_hx: Numbers, B_xx: Numbers) -> PointComplement:
        """Return C of equation (M32), on each point.

        The block B_hx of that equation is the sum of `B_hx`, acting on the values of x, and
        `A_hx_slope`, acting on the slope of u. The equation is quadratic in that sum, so C has a
        value-value, a slope-value and a slope-slope part.
        """
        self._B_hh_inv = self._invert(B_hh)
        self._B_hh_inv_B_hx = self._B_hh_inv @ B_hx
        B_xx -= _transposed(B_hx) @ self._B_hh_inv_B_hx
        return PointComplement(
            value_value=B_xx,
            slope_value=-self._A_hx_slope * self._B_hh_inv_B_hx,
            slope_slope=-(self._A_hx_slope**2) * self._B_hh_inv,
        )

    def _eliminate_inner_nodes(self, C: PointComplement) -> tuple[Numbers, Numbers]:
        """Return D of equation (M33): its diagonal blocks, and the blocks above them."""
        count, per_node = self.problem.mesh.count, 2 * self._harmonic_count
        inner_size = (self.problem.order - 1) * per_node
        inner, edge = slice(inner_size), slice(inner_size, None)
        self._C_in_in_inv = np.empty((count, inner_size, inner_size), self._dtype)
        # The multiplier of this step of the elimination is the product C_edge_in C_in_in_inv.
        self._multiplier = np.empty((count, 2 * per_node, inner_size), self._dtype)
        # Each element's contribution to D, between the unknowns on its two edges.
        D = np.empty((count, 2 * per_node, 2 * per_node), self._dtype)
        for batch, matrices in element_matrices(self.problem, C):
            # C_in_in is copied first, because a contiguous array can be inverted in place.
            self._C_in_in_inv[batch] = matrices[:, inner, inner]
            self._C_in_in_inv[batch] = self._invert(self._C_in_in_inv[batch])
            C_edge_in, C_edge_edge = matrices[:, edge, inner], matrices[:, edge, edge]
            np.matmul(C_edge_in, self._C_in_in_inv[batch], out=self._multiplier[batch])
            D[batch] = C_edge_edge - self._multiplier[batch] @ _transposed(C_edge_in)
        bottom, top = slice(per_node), slice(per_node, None)
        return _sum_on_edges(D[:, bottom, bottom], D[:, top, top]), D[:, bottom, top]

    def _add_boundary_terms(self, diagonal: Numbers, upper: Numbers) -> None:
        """Add the interfaces and the vacuum to D, and impose the central condition."""
        edges, matrices = self.problem.interface_terms
        diagonal[edges] += matrices
        # The row and the column of each fixed unknown are replaced by those of the identity.
        fixed = np.arange(self._fixed_at_centre)
        diagonal[0, fixed], diagonal[0, :, fixed], upper[0, fixed] = 0.0, 0.0, 0.0
        diagonal[0, fixed, fixed] = 1.0

    def _solve(self, force: Numbers) -> tuple[Numbers, ...]:
        """Return x on the nodes, and x, v and h on the points.

        Their axes are (element, node or point, mode, unknown), so that each step is one small
        matrix product on each point.
        """
        if not np.can_cast(force.dtype, self._dtype):  # complex forces on real equations
            pairs = zip(self._solve(force.real), self._solve(force.imag), strict=True)
            return tuple(real + 1j * imaginary for real, imaginary in pairs)
        u, horizontal = slice(self._harmonic_count), slice(self._harmonic_count, None)
        h_with_v, v_with_h, x_with_v = self._coupled_unknowns()
        # These matrices take values on the nodes to values, and to slopes, on the points.
        value, slope = nodal_basis(self.problem.order, points=self.problem.order)
        F_u = force[..., u].transpose(1, 2, 0, 3)
        F_v = force[..., horizontal].transpose(1, 2, 0, 3).astype(self._dtype, order="C")

        # The right-hand sides, equation (M34). R_x is formed on the points, and then on the nodes.
        R_h = np.zeros(F_u.shape, self._dtype)
        R_h[..., h_with_v] = -self._A_hv_row * (F_v @ self._A_vv_inv[..., v_with_h])
        B_hh_inv_R_h = R_h @ self._B_hh_inv
        R_x = -R_h @ self._B_hh_inv_B_hx
        R_x[..., x_with_v] -= F_v @ self._A_vv_inv_A_vx
        R_x[..., u] += F_u
        R_x = _radially(value.T, R_x)
        R_x[..., u] -= _radially(slope.T, self._A_hx_slope * B_hh_inv_R_h)

        # Back-substitution, equation (M35).
        x = self._solve_on_nodes(R_x.swapaxes(1, 2)).swapaxes(1, 2).copy()
        x_on_points, u_slope = _radially(value, x), _radially(slope, x[..., u])
        h = B_hh_inv_R_h
        h -= x_on_points @ _transposed(self._B_hh_inv_B_hx)
        h -= (self._A_hx_slope * u_slope) @ self._B_hh_inv
        F_v[..., v_with_h] -= self._A_hv_row * h[..., h_with_v]
        v = F_v @ self._A_vv_inv
        v -= x_on_points[..., x_with_v] @ _transposed(self._A_vv_inv_A_vx)
        return x, x_on_points, v, h

    def _solve_on_nodes(self, R_x: Numbers) -> Numbers:
        """Solve C x = R_x. Both have the axes (element, mode, node, unknown)."""
        count, modes, _, per_node = R_x.shape
        # The last two nodes of each element are its edges.
        R_in, R_edge = (each.reshape(count, modes, -1) for each in (R_x[:, :, :-2], R_x[:, :, -2:]))
        reduced = R_edge - R_in @ _transposed(self._multiplier)
        reduced = _sum_on_edges(reduced[..., :per_node], reduced[..., per_node:])
        reduced[0, :, : self._fixed_at_centre] = 0.0
        on_edges = self._D.solve(reduced.swapaxes(0, 1)).swapaxes(0, 1)
        # Each element takes the values on its bottom edge and on its top edge.
        x_edge = np.concatenate([on_edges[:-1], on_edges[1:]], axis=-1)
        x_in = R_in @ self._C_in_in_inv - x_edge @ self._multiplier
        return np.concatenate([x_in, x_edge], axis=-1).reshape(R_x.shape)

    def _coupled_unknowns(self) -> tuple[slice, slice, slice]:
        """Three slices, which pick the unknowns that A_hv and A_vx couple.

        - The entries of h that are coupled to v: the degrees l > 0.
        - The entries of v that are coupled to h: the spheroidal parts.
        - The entries of x that are coupled to v: those of u, and in a baroclinic body of Phi' too.

        The rest of those two blocks is zero, and is not stored.
        """
        h_with_v = self.problem.harmonics.spheroidal  # the degrees that have a v_l
        v_with_h = slice(self._A_hv_row.shape[-1])
        x_with_v = slice(self._A_vv_inv_A_vx.shape[-1])
        return h_with_v, v_with_h, x_with_v

    def _invert(self, pivots: Numbers) -> Numbers:
        """Invert a stack of blocks. If `counting`, also count their negative eigenvalues."""
        if self._counting:
            self.negatives += count_negative_eigenvalues(pivots)
        return inverses(pivots)


def _transposed(matrices: Numbers) -> Numbers:
    """The transpose of each matrix in a stack."""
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
