"""Solve the equations of a `Problem` at one frequency, by eliminating unknowns in turn.

The horizontal displacement and then the enthalpy drop out point by point, the inner nodes of u and
Phi' element by element, and a chain of the elements' edges is left. By Sylvester's law of inertia,
the negative pivots met on the way count the modes below that frequency.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import products, project
from rubis.modes._solver.discretisation.medium import Weight
from rubis.modes._solver.discretisation.mesh import EXACT_POINTS
from rubis.modes._solver.eigensolver.linear import Chain, chain_negatives, inverses, negatives
from rubis.numerics.quadrature import gauss_rule, lobatto

# Elements are assembled in batches of about this many matrix entries, which stay in the cache.
_BATCH = 250_000


class Perturbation(NamedTuple):
    """Arrays (mode, element, node or point, harmonic). `nodal` has u and then Phi'."""

    nodal: Numbers
    horizontal: Numbers
    enthalpy: Numbers


@cache
def nodal_basis(order: int, points: int) -> tuple[Numbers, Numbers]:
    """The values and slopes (point, node) of an element's polynomials on its Gauss points."""
    return nodal_basis_at(order, gauss_rule(points - 1).nodes)


def nodal_basis_at(order: int, position: Numbers) -> tuple[Numbers, Numbers]:
    """The inner nodes come first, then the lower edge and the upper one."""
    rule, nodes = lobatto(order), [*range(1, order), 0, order]
    value = rule.interpolation(position)
    return value[..., nodes], (value @ rule.derivative)[..., nodes]


class Elimination:
    """The factored equations at the frequency `omega`.

    With `counting`, it finds `negatives`, and is not for solving. That number changes by one at
    each mode, and rises with |sigma| wherever the energy of the modes is positive.
    """

    def __init__(self, problem: Problem, frequency: complex, *, counting: bool = False) -> None:
        self.problem, self.frequency, self._counting = problem, frequency, counting
        self.negatives, self._type = 0, np.result_type(frequency, float)
        self._size = problem.harmonics.count
        values, slopes = self._eliminate_points()
        diagonal, beside = self._eliminate_inner_nodes(values, slopes)
        edges, matrices = problem.interfaces
        diagonal[edges] += matrices
        # A mode of even degrees is symmetric about the centre, which therefore stays where it is.
        self._pinned = self._size if problem.harmonics.lowest % 2 == 0 else 0
        still = np.arange(self._pinned)
        diagonal[0, still], diagonal[0, :, still], beside[0, still] = 0.0, 0.0, 0.0
        diagonal[0, still, still] = 1.0
        if counting:
            self.negatives += chain_negatives(diagonal, beside)
        else:
            self._chain = Chain(diagonal, beside)

    def displacement(self, force: Numbers) -> Numbers:
        """The response to forces. Both are (mode, element, point, part of the displacement)."""
        nodal, horizontal, _ = self.perturbation(force)
        order = self.problem.order
        vertical = nodal_basis(order, order)[0] @ nodal[..., : self._size]
        return np.concatenate([vertical, horizontal], axis=-1)

    def perturbation(self, force: Numbers) -> Perturbation:
        """As `displacement`, with every unknown."""
        if not np.can_cast(force.dtype, self._type):
            parts = zip(self.perturbation(force.real), self.perturbation(force.imag), strict=True)
            return Perturbation(*(real + 1j * imaginary for real, imaginary in parts))
        size, order = self._size, self.problem.order
        spheroidal, wide = self.problem.harmonics.spheroidal, self._dragged.shape[-1]
        value, slope = nodal_basis(order, order)
        lateral, rows = self._lateral[:, :, None], self._lateral.shape[-1]
        rise = self._rise[..., None, None]

        force = force.astype(self._type, copy=False).transpose(
            1, 2, 0, 3
        )  # a small matrix product on each point
        pushed = force[..., size:]
        squeezed = np.zeros((*force.shape[:-1], size), self._type)
        squeezed[..., spheroidal] = -lateral * (pushed @ self._mobility[..., :rows])
        load = -(squeezed @ self._compressed)
        load[..., :wide] -= pushed @ self._dragged
        load[..., :size] += force[..., :size]
        enthalpy = squeezed @ self._stiffness
        nodal = _along(value.T, load)
        nodal[..., :size] -= _along(slope.T, rise * enthalpy)

        nodal = self._solve_elements(nodal.swapaxes(1, 2)).swapaxes(1, 2)
        on_points = _along(value, nodal)
        enthalpy -= on_points @ self._compressed.swapaxes(-1, -2)
        enthalpy -= (rise * _along(slope, nodal[..., :size])) @ self._stiffness
        pushed = pushed.copy()
        pushed[..., :rows] -= lateral * enthalpy[..., spheroidal]
        horizontal = pushed @ self._mobility - on_points[..., :wide] @ self._dragged.swapaxes(
            -1, -2
        )
        return Perturbation(*(each.transpose(2, 0, 1, 3) for each in (nodal, horizontal, enthalpy)))

    def _eliminate_points(self) -> tuple[Numbers, Numbers]:
        """What is left on each point between (u, Phi') and itself, and du/dzeta and (u, Phi')."""
        problem, size = self.problem, self._size
        energy, harmonics, tables = problem.energy, problem.harmonics, products(problem.harmonics)
        motion, spheroidal = energy.motion(self.frequency), harmonics.spheroidal
        rows = size - spheroidal.start
        slope_factor, value_factor, lateral = energy.divergence()
        self._rise = slope_factor / problem.mesh.half_width[:, None]
        self._lateral = lateral[..., None] * harmonics.norms[size : size + rows]

        compression = energy.compression()
        enthalpy = project(-compression, tables.scalar).astype(self._type, copy=False)
        values = np.zeros((*lateral.shape, 2 * size, 2 * size), self._type)
        values[..., :size, :size] = project(motion.uu, tables.scalar)
        coupling = np.zeros((*lateral.shape, size, 2 * size), self._type)  # between w and (u, Phi')
        coupling[..., range(size), range(size)] = value_factor[..., None]
        drag = project(np.concatenate([motion.ua, motion.ub], -1), tables.horizontal_scalar)
        if (advected := energy.advected_contrast()) is None:
            values[..., size:, size:], coupling[..., size:] = enthalpy, -enthalpy
        else:
            values[..., size:, size:] = -project(compression * energy.contrast**2, tables.scalar)
            coupling[..., size:] = project(compression * energy.contrast, tables.scalar)
            carried = project(advected[0], tables.scalar)
            values[..., :size, size:] = values[..., size:, :size] = carried
            drag = np.concatenate([drag, project(advected[1], tables.south_scalar)], axis=-1)

        inertia = project(np.concatenate([motion.aa, motion.bb, motion.ab], -1), tables.horizontal)
        self._mobility = self._invert(inertia)
        self._dragged, wide = self._mobility @ drag, drag.shape[-1]
        values[..., :wide, :wide] -= drag.swapaxes(-1, -2) @ self._dragged
        column = self._lateral[..., None]
        coupling[..., spheroidal, :wide] -= column * self._dragged[..., :rows, :]
        enthalpy[..., spheroidal, spheroidal] -= (
            column * self._mobility[..., :rows, :rows] * self._lateral[..., None, :]
        )

        self._stiffness = self._invert(enthalpy)
        self._compressed = self._stiffness @ coupling
        values -= coupling.swapaxes(-1, -2) @ self._compressed
        return values, -self._rise[..., None, None] * self._compressed

    def _eliminate_inner_nodes(self, values: Numbers, slopes: Numbers) -> tuple[Numbers, Numbers]:
        """The chain of the edges: its diagonal blocks, and those beside them."""
        problem, size = self.problem, self._size
        elements, nodes, edge = problem.mesh.count, problem.order + 1, 2 * size
        inner = (nodes - 2) * edge
        self._inner = np.empty((elements, inner, inner), self._type)
        self._from_edges = np.empty((elements, 2 * edge, inner), self._type)
        ends = np.empty((elements, 2 * edge, 2 * edge), self._type)
        batch = max(_BATCH // (nodes * edge) ** 2, 1)
        terms = self._terms(values, slopes)
        for first in range(0, elements, batch):
            part = slice(first, first + batch)
            matrices = _assemble(
                [(radial[part], angular[part]) for radial, angular in terms], nodes
            )
            self._inner[part] = matrices[:, :inner, :inner]
            self._inner[part] = self._invert(self._inner[part])
            coupling = matrices[:, inner:, :inner]
            np.matmul(coupling, self._inner[part], out=self._from_edges[part])
            ends[part] = matrices[:, inner:, inner:]
            ends[part] -= self._from_edges[part] @ coupling.swapaxes(1, 2)
        diagonal = np.zeros((elements + 1, edge, edge), self._type)
        diagonal[:-1] = ends[:, :edge, :edge]
        diagonal[1:] += ends[:, edge:, edge:]
        return diagonal, ends[:, :edge, edge:]

    def _terms(self, values: Numbers, slopes: Numbers) -> list[tuple[Numbers, Numbers]]:
        """For u with u, u with Phi' and Phi' with Phi': sums of radial times angular matrices."""
        problem, size = self.problem, self._size
        energy, tables = problem.energy, products(problem.harmonics)
        u, phi, half = slice(size), slice(size, None), problem.mesh.half_width[:, None, None]
        radial, mixed, lateral = energy.field()
        mixed = project(mixed / half, tables.slope_scalar)
        contrast = np.broadcast_to(energy.contrast, energy.jacobian.shape)
        # The radial matrices are value by value, slope by value, value by slope, slope by slope.
        plain = _radial_products(problem.order)
        plain = np.broadcast_to(plain, (problem.mesh.count, *plain.shape))
        vertical = [
            values[..., u, u],
            slopes[..., u],
            slopes[..., u].swapaxes(-1, -2),
            -(self._rise**2)[..., None, None] * self._stiffness,
            project(1 / energy.jacobian, tables.scalar),
        ]
        cross = [values[..., u, phi], slopes[..., phi], project(contrast, tables.scalar)]
        potential = [
            values[..., phi, phi] + project(lateral, tables.gradient),
            mixed.swapaxes(-1, -2),
            mixed,
            project(radial / half**2, tables.scalar),
        ]
        buoyancy, stratification = (
            _spiky_products(problem, weight) for weight in (Weight.BUOYANCY, Weight.STRATIFICATION)
        )
        return [
            (np.concatenate([plain, buoyancy], 1), np.concatenate(vertical, 1)),
            (
                np.concatenate([plain[:, : 2 * problem.order], stratification], 1),
                np.concatenate(cross, 1),
            ),
            (plain, np.concatenate(potential, 1)),
        ]

    def _solve_elements(self, load: Numbers) -> Numbers:
        """From loads to values, both (element, mode, node, unknown)."""
        elements, modes, _, edge = load.shape
        inner = load[:, :, :-2].reshape(elements, modes, -1)
        ends = load[:, :, -2:].reshape(elements, modes, -1) - inner @ self._from_edges.swapaxes(
            1, 2
        )
        on_edges = np.zeros((elements + 1, modes, edge), self._type)
        on_edges[:-1] = ends[..., :edge]
        on_edges[1:] += ends[..., edge:]
        on_edges[0, :, : self._pinned] = 0.0
        on_edges = self._chain.solve(on_edges.swapaxes(0, 1)).swapaxes(0, 1)
        ends = np.concatenate([on_edges[:-1], on_edges[1:]], axis=-1)
        inner = inner @ self._inner - ends @ self._from_edges
        return np.concatenate([inner, ends], axis=-1).reshape(load.shape)

    def _invert(self, matrices: Numbers) -> Numbers:
        if self._counting:
            self.negatives += negatives(matrices)
        return inverses(matrices)


def _along(matrix: Numbers, field: Numbers) -> Numbers:
    """A matrix applied to the second axis of (element, point or node, mode, harmonic)."""
    elements, points, modes, size = field.shape
    return (matrix @ field.reshape(elements, points, -1)).reshape(elements, -1, modes, size)


def _assemble(terms: list[tuple[Numbers, Numbers]], nodes: int) -> Numbers:
    """The matrices of some elements, on (node, u or Phi', harmonic)."""
    elements, _, size, _ = terms[0][1].shape
    vertical, cross, potential = (
        (radial.swapaxes(1, 2) @ angular.reshape(elements, -1, size * size))
        .reshape(elements, nodes, nodes, size, size)
        .swapaxes(2, 3)
        for radial, angular in terms
    )
    matrices = np.empty((elements, nodes, 2, size, nodes, 2, size), vertical.dtype)
    matrices[:, :, 0, :, :, 0], matrices[:, :, 1, :, :, 1] = vertical, potential
    matrices[:, :, 0, :, :, 1], matrices[:, :, 1, :, :, 0] = cross, cross.transpose(0, 3, 4, 1, 2)
    return matrices.reshape(elements, nodes * 2 * size, -1)


def _pairs(left: Numbers, right: Numbers) -> Numbers:
    return (left[:, :, None] * right[:, None]).reshape(len(left), -1)


@cache
def _radial_products(order: int) -> Numbers:
    value, slope = nodal_basis(order, order)
    return np.concatenate([_pairs(a, b) for b in (value, slope) for a in (value, slope)])


def _spiky_products(problem: Problem, weight: Weight) -> Numbers:
    """Integrals (element, point, pair of nodes) of a weight that the Gauss points would miss.

    Only the smooth geometry is interpolated between those points.
    """
    mesh, order, collocated = problem.mesh, problem.order, problem.energy.collocated
    weights = mesh.weights(EXACT_POINTS)[weight] * mesh.nodes(EXACT_POINTS) ** 2
    lagrange = gauss_rule(order - 1).interpolation(gauss_rule(EXACT_POINTS - 1).nodes)
    value = nodal_basis(order, EXACT_POINTS)[0]
    integrals = (weights[:, None] * lagrange.T) @ _pairs(value, value)
    on_points = problem.energy.in_volume(weight)[collocated, :, None]
    integrals[collocated] = on_points * _radial_products(order)[:order]
    return integrals
