"""The energy of the perturbed gravitational field, inside the body and outside it."""

import math
from dataclasses import replace

import numpy as np

from rubis.common.arrays import Array
from rubis.modes._solver.discretisation.body import Body, Shape
from rubis.modes._solver.discretisation.harmonics import Harmonics, products, project
from rubis.numerics.quadrature import gauss_rule, lobatto

# One element reaches from the surface to a sphere this much larger than the equator. Its order
# holds the energy of the degrees up to 10 within 1e-10, for a polytrope at omega = 0.95.
_OUTER_SPHERE = 1.05
_ORDER = 8
# For each unit of flattening. The field outside needs more harmonics than that on the surface.
_MORE_HARMONICS = 20


def field_energy(level: Array, shape: Shape) -> tuple[Array, Array, Array]:
    """|grad Phi|^2/(4 pi) for each unit of level and solid angle, eq. (17) of the paper.

    Returns the factors of Phi_zeta^2, of 2 Phi_zeta Phi_theta, and of the squared gradient of Phi
    over the unit sphere.
    """
    zeta = level[..., None]
    radial = zeta**2 * (shape.r_over_zeta**2 + shape.dr_dtheta_over_zeta**2) / shape.dr_dzeta
    return (
        radial / (4 * np.pi),
        -zeta * shape.dr_dtheta_over_zeta / (4 * np.pi),
        shape.dr_dzeta / (4 * np.pi),
    )


def vacuum_energy(body: Body, inside: Harmonics, fraction: float, precise: bool) -> Array:
    """The matrix that gives the energy of the outer field from the potential on the surface."""
    flattening = abs(body.model.flattening) if inside.rotating and precise else 0.0
    more = math.ceil(_MORE_HARMONICS * flattening)
    harmonics = replace(inside, count=inside.count + more) if more else inside
    tables, count = products(harmonics), harmonics.count
    shape = body.shape(body.medium.interfaces[-1:], harmonics.angles, fraction)
    surface, slope = shape.r_over_zeta[0], shape.dr_dtheta_over_zeta[0]
    sphere = _OUTER_SPHERE * surface.max()
    # ln r is linear in the element's coordinate, so that each harmonic falls exponentially.
    rule = gauss_rule(_ORDER)
    height, span = (rule.nodes[:, None] + 1) / 2, np.log(sphere / surface)
    r = surface * np.exp(height * span)
    shape = Shape(r, r * span / 2, r * (1 - height) * slope / surface, 0 * r, None, None)
    factors = field_energy(np.ones(_ORDER + 1), shape)
    radial, mixed, lateral = (rule.weights[:, None] * factor for factor in factors)

    value = lobatto(_ORDER).interpolation(rule.nodes)
    rise = value @ lobatto(_ORDER).derivative
    mixed = project(mixed, tables.slope_scalar)
    blocks = [project(radial, tables.scalar), mixed, mixed.swapaxes(1, 2)]
    blocks.append(project(lateral, tables.gradient))
    left, right = np.vstack([rise, value, rise, value]), np.vstack([rise, rise, value, value])
    matrix = np.tensordot(left[:, :, None] * right[:, None], np.concatenate(blocks), (0, 0))
    matrix = matrix.swapaxes(1, 2).reshape((_ORDER + 1) * count, -1)

    decay = harmonics.degrees + 1  # eq. (15) of the paper
    matrix[-count:, -count:] += np.diag(decay * sphere / (4 * np.pi))
    coupling = matrix[count:, : inside.count]
    return matrix[: inside.count, : inside.count] - coupling.T @ np.linalg.solve(
        matrix[count:, count:], coupling
    )
