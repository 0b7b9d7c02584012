"""The response of a uniformly rotating body to a tide that is steady in the fluid's frame.

The density then follows the total potential, so Poisson's equation alone gives the response, and
Gamma1 does not enter. It is solved by finite elements in the level and spherical harmonics in
angle. The equations are those of docs/theory/tides.md.

The units are G = M = R = 1, where R is the radius of the 1D model. In those units the reference
radius of K, Req, is `Model2D.radius_ratio`. Every angular sum is a mean over the solid angle, so
each integral is held divided by 4 pi.
"""

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array
from rubis.model1d import profile_of, rate_unit
from rubis.model2d.model import Model2D
from rubis.modes._solver.discretisation.harmonics import Harmonics, hemisphere, products, project
from rubis.modes._solver.discretisation.polynomials import nodal_basis_at
from rubis.modes._solver.eigensolver.linear import BlockTridiagonal
from rubis.numerics.quadrature import gauss_rule

_OUTER_SPHERE = 1.05  # over Req: one element of vacuum reaches from the surface to this sphere


class StaticTide:
    """The radial discretisation of equation (T6), which serves every azimuthal order.

    The elements are those on which the equilibrium was solved, followed by one of vacuum. The
    potential is a polynomial of `polynomial_degree` in each.
    """

    def __init__(self, model: Model2D, polynomial_degree: int) -> None:
        self._model, edges, p = model, model._equilibrium.body.edges, polynomial_degree
        # There are enough Gauss points to interpolate a product of two basis functions exactly,
        # which the integration by parts below needs.
        self._rule = rule = gauss_rule(2 * p + 1)
        self._half_width = np.diff(edges)[:, None] / 2
        self._level = edges[:-1, None] + self._half_width * (rule.nodes + 1)
        # The inner nodes come first, and then the lower and the upper edge.
        self._value, self._slope = nodal_basis_at(p, rule.nodes)

        # The integral of f d(rho) is minus that of rho df. In that form it includes the jumps and
        # the surface, and needs no derivative of a table. `_d_rho` holds the weights of that
        # quadrature, for values of f on the Gauss points.
        legendre_moments = profile_of(model.source).moments(edges[:-1], edges[1:], 2 * p)
        slopes = legendre.legder(rule.to_modes)
        self._d_rho = -legendre_moments @ slopes / self._half_width
        self._geometries: dict[int, tuple[Array, ...]] = {}

    def response(self, harmonics: Harmonics) -> Array:
        """The matrix K of equation (T4) between the degrees of `harmonics`.

        If they include l = 1, the caller must still eliminate that degree by equation (T7).
        """
        r, r_x, r_theta, susceptibility = self._geometry(harmonics.angles)
        tables, degrees, weights = products(harmonics), harmonics.degrees, self._rule.weights
        # In the coordinates (x, theta, phi), the first integrand of (T6) is a sum of four terms,
        # each a matrix between harmonics times two basis functions or their slopes in x. The
        # second integrand has no slope, like the term of the angular gradients, and joins it.
        over_4_pi = weights[:, None] / (4 * np.pi)  # the factor 1/(4 pi G) of (T6)
        radial = project(over_4_pi * (r**2 + r_theta**2) / r_x, tables.scalar)
        angular = project(over_4_pi * r_x, tables.gradient)
        cross = project(-over_4_pi * r_theta, tables.slope_scalar)
        value, slope = self._value, self._slope
        terms = (  # the matrix, the factor of the test function v, and that of Phi'
            (radial, slope, slope),
            (angular + project(susceptibility, tables.scalar), value, value),
            (cross, value, slope),
            (cross.swapaxes(-1, -2), slope, value),
        )
        blocks, of_v, of_phi = zip(*terms, strict=True)
        pairs = np.vstack(of_v)[:, :, None] * np.vstack(of_phi)[:, None]
        matrices = np.tensordot(np.hstack(blocks), pairs, (1, 0))
        size, count = value.shape[1] * degrees.size, degrees.size
        matrices = matrices.transpose(0, 3, 1, 4, 2).reshape(-1, size, size)
        # Each multipole decays as r^-(l + 1) beyond the outer sphere. For l = 1 that would make the
        # matrix singular, since the body can be translated freely. Any exponent but 2 prevents that
        # and amounts to adding a tide of degree 1, which equation (T7) removes. The 4 is arbitrary.
        decay = np.where(degrees == 1, 4, degrees + 1)
        matrices[-1, -count:, -count:] += np.diag(decay * self._sphere / (4 * np.pi))

        harmonic = tables.values.scalar
        tides = (r[..., None, :] / self._model.radius_ratio) ** degrees[:, None] * harmonic
        weighted = tides * (susceptibility * tables.weights)[..., None, :]
        loads = np.einsum("pn,epla->enal", value, weighted @ harmonic.T).reshape(-1, size, count)
        # The integral of rho' U_l in (T4) has a part from the tide itself, and one from the Phi'
        # that solves (T6), which is -matrices^-1 loads.
        from_tide = np.tensordot(weighted, tides, ((0, 1, 3), (0, 1, 3)))
        multipoles = 4 * np.pi * (from_tide - _inverse_form(matrices, loads, count))
        return -multipoles / ((2 * degrees[:, None] + 1) * self._model.radius_ratio)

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
            # A suffix marks a derivative: psi_level is d(Psi)/d(level).
            r, r_level, r_theta, psi_level = (
                fields.r / length,
                fields.metric(level=1) / length,
                fields.metric(theta=1) / length,
                fields.derivative("effective_potential") / (rate_unit(model.source) * length) ** 2,
            )
            susceptibility = self._d_rho.reshape(-1, 1) * (r**2 * r_level / psi_level)[:-1]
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
