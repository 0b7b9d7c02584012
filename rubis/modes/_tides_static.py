"""The response of a uniformly rotating body to a tide that is steady in the fluid's frame.

The density then follows the total potential, so Poisson's equation alone gives the response, and
Gamma1 does not enter. It is solved by finite elements in the level and spherical harmonics in
angle. The equations are those of docs/theory/tides.md, and the units are G = M = R = 1.
"""

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array
from rubis.model1d import profile_of, rate_unit
from rubis.model2d.model import Model2D
from rubis.modes._solver.discretisation.harmonics import Harmonics, hemisphere, products, project
from rubis.modes._solver.eigensolver.linear import BlockTridiagonal
from rubis.numerics.quadrature import gauss_rule, lobatto

_OUTER_SPHERE = 1.05  # over Req: one element of vacuum reaches from the surface to this sphere


class StaticTide:
    """The radial discretisation of equation (T6), which serves every azimuthal order.

    The elements are those on which the equilibrium was solved, followed by one of vacuum. The
    potential is a polynomial of degree `order` in each.
    """

    def __init__(self, model: Model2D, order: int) -> None:
        self._model, edges = model, model._equilibrium.body.edges
        # Products of two polynomials are interpolated from the Gauss points, and not only summed.
        self._rule = rule = gauss_rule(2 * order + 1)
        self._half_width = np.diff(edges)[:, None] / 2
        self._level = edges[:-1, None] + self._half_width * (rule.nodes + 1)
        # The inner nodes come first, and then the lower and the upper edge.
        nodes, basis = [*range(1, order), 0, order], lobatto(order).interpolation(rule.nodes)
        self._value, self._slope = basis[:, nodes], (basis @ lobatto(order).derivative)[:, nodes]

        # The integral of f d(rho) is minus that of rho df. In that form it includes the jumps and
        # the surface, and needs no derivative of a table. These weights take f on the Gauss points.
        moments = profile_of(model.source).moments(edges[:-1], edges[1:], 2 * order)
        slopes = legendre.legder(rule.to_modes)
        self._density_steps = -moments @ slopes / self._half_width
        self._geometries: dict[int, tuple[Array, ...]] = {}

    def response(self, harmonics: Harmonics) -> Array:
        """The matrix K of equation (T4) between the degrees of `harmonics`.

        If they include l = 1, the caller must still eliminate that degree by equation (T7).
        """
        r, r_x, r_theta, susceptibility = self._geometry(harmonics.angles)
        tables, degrees, weights = products(harmonics), harmonics.degrees, self._rule.weights
        field = weights[:, None] / (4 * np.pi)
        mixed = project(-field * r_theta, tables.slope_scalar)
        plain = project(field * r_x, tables.gradient) + project(susceptibility, tables.scalar)
        value, slope = self._value, self._slope
        blocks = [project(field * (r**2 + r_theta**2) / r_x, tables.scalar), plain, mixed]
        blocks.append(mixed.swapaxes(-1, -2))
        left, right = (
            np.vstack([slope, value, value, slope]),
            np.vstack([slope, value, slope, value]),
        )
        matrices = np.tensordot(np.hstack(blocks), left[:, :, None] * right[:, None], (1, 0))
        size, count = value.shape[1] * degrees.size, degrees.size
        matrices = matrices.transpose(0, 3, 1, 4, 2).reshape(-1, size, size)
        # Each multipole decays as r^-(l + 1) beyond the outer sphere. For l = 1 that would leave a
        # free translation. Another rate of decay removes it, and only adds a tide of degree 1.
        decay = np.where(degrees == 1, 4, degrees + 1)
        matrices[-1, -count:, -count:] += np.diag(decay * self._sphere / (4 * np.pi))

        harmonic = tables.values.scalar
        tides = (r[..., None, :] / self._model.radius_ratio) ** degrees[:, None] * harmonic
        weighted = tides * (susceptibility * tables.weights)[..., None, :]
        loads = np.einsum("pn,epla->enal", value, weighted @ harmonic.T).reshape(-1, size, count)
        direct = np.tensordot(weighted, tides, ((0, 1, 3), (0, 1, 3)))
        moments = direct - _inverse_form(matrices, loads, count)
        return -4 * np.pi * moments / ((2 * degrees[:, None] + 1) * self._model.radius_ratio)

    @property
    def _sphere(self) -> float:
        return _OUTER_SPHERE * self._model.radius_ratio

    def _geometry(self, angles: int) -> tuple[Array, ...]:
        """Arrays (element, point, angle): r, dr/dx, dr/dtheta and the susceptibility.

        x runs from -1 to 1 in each element. The susceptibility is d(rho)/d(Psi) times the volume
        of the point for each unit of solid angle.
        """
        if angles not in self._geometries:
            model, theta = self._model, hemisphere(angles)[0]
            length = model.source.radius
            fields = model.at(np.append(self._level, 1.0)[:, None], theta)
            r, r_level, r_theta, gravity = (
                fields.r / length,
                fields.metric(level=1) / length,
                fields.metric(theta=1) / length,
                fields.derivative("effective_potential") / (rate_unit(model.source) * length) ** 2,
            )
            susceptibility = self._density_steps.reshape(-1, 1) * (r**2 * r_level / gravity)[:-1]
            r_x = r_level[:-1] * np.repeat(self._half_width, self._rule.nodes.size, axis=0)
            # In the vacuum, ln r is linear in x.
            height, span = (self._rule.nodes[:, None] + 1) / 2, np.log(self._sphere / r[-1])
            outside = r[-1] * np.exp(height * span)
            self._geometries[angles] = tuple(
                np.vstack(parts).reshape(-1, *outside.shape)
                for parts in (
                    (r[:-1], outside),
                    (r_x, outside * span / 2),
                    (r_theta[:-1], outside * (1 - height) * r_theta[-1] / r[-1]),
                    (susceptibility, 0 * outside),
                )
            )
        return self._geometries[angles]


def _inverse_form(matrices: Array, loads: Array, count: int) -> Array:
    """b^T A^-1 b, for the matrix A and the columns b that are assembled from those of elements.

    The inner nodes are eliminated in each element, which leaves a block-tridiagonal system on the
    edges. Each edge has `count` unknowns.
    """
    inner, ends = slice(-2 * count), slice(-2 * count, None)
    right = np.concatenate([matrices[:, inner, ends], loads[:, inner]], axis=-1)
    removed = right.swapaxes(1, 2) @ np.linalg.solve(matrices[:, inner, inner], right)
    schur = matrices[:, ends, ends] - removed[:, : 2 * count, : 2 * count]
    reduced = loads[:, ends] - removed[:, : 2 * count, 2 * count :]
    diagonal, on_edges = np.zeros((2, len(matrices) + 1, count, count))
    diagonal[:-1], on_edges[:-1] = schur[:, :count, :count], reduced[:, :count]
    diagonal[1:] += schur[:, count:, count:]
    on_edges[1:] += reduced[:, count:]
    system = BlockTridiagonal(diagonal, schur[:, :count, count:])
    solution = system.solve(on_edges.transpose(2, 0, 1))
    from_inner = removed[:, 2 * count :, 2 * count :].sum(axis=0)
    return from_inner + np.einsum("eak,lea->kl", on_edges, solution)
