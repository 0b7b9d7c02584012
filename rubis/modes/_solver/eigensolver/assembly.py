"""Assemble the blocks of equation (M30) from the terms of the energy, and the matrix C of (M32).

The equations are those of docs/theory/modes.md. Most terms involve one Gauss point at a time, and
`point_blocks` gives their matrices on each point. `Elimination` removes v and h from those.
`element_matrices` then carries what is left from the points to the nodes. It also adds the three
terms that are still missing: buoyancy, the advected stratification and the field.

A *slope* is a derivative in the position, the coordinate that runs from -1 to 1 across an element.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import products, project
from rubis.modes._solver.discretisation.polynomials import nodal_products
from rubis.modes._solver.eigensolver.linear import real_times

# Elements are assembled in batches of about this many matrix entries, which stay in the cache.
_ENTRIES_PER_BATCH = 250_000


class PointBlocks(NamedTuple):
    """The blocks (element, point, row, column) of equation (M30) on each Gauss point.

    Equation (M30) has x on the nodes. Here x is interpolated to the point: its entries are the K
    harmonics of u there, and then those of Phi'.

    Attributes
    ----------
    A_vv, A_hh : ndarray
        The whole of those blocks.
    A_vx : ndarray
        It has the columns of Phi' only in a baroclinic body. In any other they would be zero.
    A_hv : ndarray (element, point, degree)
        Only the diagonal, which couples each h_l to the spheroidal part v_l of the same degree.
    A_hx : ndarray
        The part of that block which multiplies the values of u and Phi'.
    A_hx_slope : ndarray (element, point, 1, 1)
        The other part, which couples each h_l to the slope of u_l. It is one number on each point.
    A_xx : ndarray
        That block without the three terms that `element_matrices` adds.
    """

    A_vv: Numbers
    A_vx: Numbers
    A_hv: Numbers
    A_hh: Numbers
    A_hx: Numbers
    A_hx_slope: Numbers
    A_xx: Numbers


class PointComplement(NamedTuple):
    """The Schur complement C of equation (M32) on each Gauss point, in three parts.

    The parts couple values to values, slopes to values, and slopes to slopes. The values are those
    of u and Phi' on the point, and the slopes are those of u alone. The three terms that
    `element_matrices` adds are not yet included.
    """

    value_value: Numbers
    slope_value: Numbers
    slope_slope: Numbers


def point_blocks(problem: Problem, frequency: complex) -> PointBlocks:
    """Project on the harmonics each term of the energy that involves one point at a time."""
    energy, harmonics, tables = problem.energy, problem.harmonics, products(problem.harmonics)
    size, dtype = harmonics.count, np.result_type(frequency, float)
    u, phi = slice(size), slice(size, None)
    A_xx = np.zeros((*energy.level.shape, 2 * size, 2 * size), dtype)
    A_hx = np.zeros((*energy.level.shape, size, 2 * size), dtype)

    # The kinetic, Coriolis, shear and baroclinic terms.
    motion = energy.pointwise_terms(frequency)
    A_xx[..., u, u] = project(motion.uu, tables.scalar)
    A_vx = project(np.concatenate([motion.ua, motion.ub], -1), tables.horizontal_scalar)
    A_vv = project(np.concatenate([motion.aa, motion.bb, motion.ab], -1), tables.horizontal)

    # The divergence term. It does not depend on the shape, so it couples only equal degrees.
    of_slope, of_value, of_spheroidal = energy.divergence()
    degrees = harmonics.degrees[harmonics.spheroidal]
    A_hx_slope = (of_slope / problem.mesh.half_width[:, None])[..., None, None]
    A_hx[..., range(size), range(size)] = of_value[..., None]
    A_hv = of_spheroidal[..., None] * (degrees * (degrees + 1.0))

    # The compression term, which is a multiple of -(h - f Phi')^2. A baroclinic body also has the
    # part of the advected density term that comes from the gradient of f.
    compression = energy.compression()
    A_hh = project(-compression, tables.scalar).astype(dtype, copy=False)
    if (advection := energy.advected_contrast()) is None:  # f is 1
        A_xx[..., phi, phi], A_hx[..., phi] = A_hh, -A_hh
    else:
        A_xx[..., phi, phi] = -project(compression * energy.contrast**2, tables.scalar)
        A_hx[..., phi] = project(compression * energy.contrast, tables.scalar)
        of_u, of_a = advection
        A_xx[..., u, phi] = A_xx[..., phi, u] = project(of_u, tables.scalar)
        A_vx = np.concatenate([A_vx, project(of_a, tables.south_scalar)], axis=-1)
    return PointBlocks(A_vv, A_vx, A_hv, A_hh, A_hx, A_hx_slope, A_xx)


def element_matrices(problem: Problem, C: PointComplement) -> Iterator[tuple[slice, Numbers]]:
    """Yield the matrix C of each element, a batch of elements at a time.

    Each item is the slice of the elements in the batch, and their matrices. The rows and the
    columns of a matrix run over (node, u or Phi', harmonic).
    """
    size, nodes = problem.harmonics.count, problem.order + 1
    terms = _separated_terms(problem, C)
    batch = max(_ENTRIES_PER_BATCH // (2 * nodes * size) ** 2, 1)
    for first in range(0, problem.mesh.count, batch):
        elements = slice(first, first + batch)
        u_u, u_phi, phi_phi = (
            _sum_of_kronecker_products(radial[elements], angular[elements], nodes)
            for radial, angular in terms
        )
        matrices = np.empty((len(u_u), nodes, 2, size, nodes, 2, size), u_u.dtype)
        matrices[:, :, 0, :, :, 0], matrices[:, :, 1, :, :, 1] = u_u, phi_phi
        matrices[:, :, 0, :, :, 1] = u_phi
        matrices[:, :, 1, :, :, 0] = u_phi.transpose(0, 3, 4, 1, 2)
        yield elements, matrices.reshape(len(u_u), 2 * nodes * size, -1)


def _separated_terms(problem: Problem, C: PointComplement) -> list[tuple[Numbers, Numbers]]:
    """The parts of C that couple u with u, u with Phi', and Phi' with Phi'.

    Each part is a sum of terms, and each term is a radial matrix between the nodes times an angular
    matrix between the harmonics. A part is returned as its radial matrices (element, term, pair of
    nodes) and its angular matrices (element, term, harmonic, harmonic).
    """
    energy, tables, size = problem.energy, products(problem.harmonics), problem.harmonics.count
    u, phi = slice(size), slice(size, None)
    kinds = nodal_products(problem.order, points=problem.order)
    value_value, slope_value, value_slope, slope_slope = np.broadcast_to(
        kinds[:, None], (len(kinds), problem.mesh.count, *kinds.shape[1:])
    )
    buoyancy, buoyancy_in_angle = energy.buoyancy
    advection, advection_in_angle = energy.advected_stratification
    field_radial, field_mixed, field_lateral = energy.field()
    half_width = problem.mesh.half_width[:, None, None]  # turns a slope into a derivative in zeta
    field_mixed = project(field_mixed / half_width, tables.slope_scalar)

    u_u = [
        (value_value, C.value_value[..., u, u]),
        (slope_value, C.slope_value[..., u]),
        (value_slope, C.slope_value[..., u].swapaxes(-1, -2)),
        (slope_slope, C.slope_slope),
        (buoyancy, project(buoyancy_in_angle, tables.scalar)),
    ]
    u_phi = [
        (value_value, C.value_value[..., u, phi]),
        (slope_value, C.slope_value[..., phi]),
        (advection, project(advection_in_angle, tables.scalar)),
    ]
    phi_phi = [
        (value_value, C.value_value[..., phi, phi] + project(field_lateral, tables.gradient)),
        (slope_value, field_mixed.swapaxes(-1, -2)),
        (value_slope, field_mixed),
        (slope_slope, project(field_radial / half_width**2, tables.scalar)),
    ]
    return [
        (np.concatenate([r for r, _ in part], axis=1), np.concatenate([a for _, a in part], axis=1))
        for part in (u_u, u_phi, phi_phi)
    ]


def _sum_of_kronecker_products(radial: Numbers, angular: Numbers, nodes: int) -> Numbers:
    """Multiply each term's radial matrix by its angular matrix, and sum over the terms.

    The result has the axes (element, node, harmonic, node, harmonic).
    """
    elements, terms, size, _ = angular.shape
    total = real_times(radial.swapaxes(1, 2), angular.reshape(elements, terms, size * size))
    return total.reshape(elements, nodes, nodes, size, size).swapaxes(2, 3)
