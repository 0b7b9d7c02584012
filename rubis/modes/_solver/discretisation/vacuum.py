"""The energy of the perturbed gravitational field, inside the body and in the vacuum around it.

The equations (M...) are those of docs/theory/modes.md.
"""

import math
from dataclasses import replace

import numpy as np

from rubis.common.arrays import Array
from rubis.modes._solver.discretisation.body import Body, Shape
from rubis.modes._solver.discretisation.harmonics import Harmonics, products, project
from rubis.numerics.quadrature import gauss_rule, lobatto

# One element reaches from the surface to a sphere of this many times the body's largest radius.
_OUTER_SPHERE = 1.05
# The degree of that element's polynomials. It gives the energy of the degrees up to l = 10 within
# 1e-10, even close to break-up.
_ORDER = 8
# Around a flattened body, the field needs more harmonics than its values on the surface do. The
# number that is added is this constant times the flattening.
_EXTRA_HARMONICS_PER_FLATTENING = 20


def field_energy(level: Array, shape: Shape) -> tuple[Array, Array, Array]:
    """The three coefficients of the field term (M22), which is |grad Phi'|^2/(4 pi G).

    The first multiplies (dPhi'/dzeta)^2, and the second 2 (dPhi'/dzeta)(dPhi'/dtheta). The third
    multiplies the squared gradient of Phi' on the unit sphere.
    """
    zeta = level[..., None]
    radial = zeta**2 * (shape.r_over_zeta**2 + shape.dr_dtheta_over_zeta**2) / shape.dr_dzeta
    mixed = -zeta * shape.dr_dtheta_over_zeta
    return radial / (4 * np.pi), mixed / (4 * np.pi), shape.dr_dzeta / (4 * np.pi)


def vacuum_energy(body: Body, inside: Harmonics, fraction: float, precise: bool) -> Array:
    """The matrix of the vacuum term (M24), between the harmonics of Phi' on the surface.

    The body turns at a `fraction` of its rate, and `inside` is the expansion within it. If
    `precise`, the field outside is given more harmonics than that.
    """
    flattening = abs(body.model.flattening) if inside.rotating and precise else 0.0
    extra = math.ceil(_EXTRA_HARMONICS_PER_FLATTENING * flattening)
    harmonics = replace(inside, count=inside.count + extra) if extra else inside
    surface = body.shape(body.medium.interfaces[-1:], harmonics.angles, fraction)
    r, dr_dtheta = surface.r_over_zeta[0], surface.dr_dtheta_over_zeta[0]  # since zeta is 1 there
    r_out, size = _OUTER_SPHERE * r.max(), harmonics.count

    matrix = _outer_element(harmonics, r, dr_dtheta, r_out)
    matrix[-size:, -size:] += np.diag((harmonics.degrees + 1) * r_out / (4 * np.pi))
    # Minimising over the values on the nodes above the surface gives a Schur complement. On the
    # surface itself the extra harmonics are zero, so they are neither `given` nor `free`.
    given, free = slice(inside.count), slice(size, None)
    coupling = matrix[free, given]
    return matrix[given, given] - coupling.T @ np.linalg.solve(matrix[free, free], coupling)


def _outer_element(harmonics: Harmonics, r: Array, dr_dtheta: Array, r_out: float) -> Array:
    """The matrix of the field term between a surface r(theta) and the sphere of radius `r_out`.

    Its rows and columns run over (node, harmonic), from the surface outwards. The logarithm of the
    radius is linear in the element's position, so that each harmonic falls exponentially in it.
    """
    rule, tables = gauss_rule(_ORDER), products(harmonics)
    height, log_ratio = (rule.nodes[:, None] + 1) / 2, np.log(r_out / r)
    radius = r * np.exp(height * log_ratio)
    # The element's position serves as the radial coordinate. `Shape` divides lengths by zeta and
    # `field_energy` multiplies them by it again, so the lengths are given whole, with zeta = 1.
    dradius_dtheta = radius * (1 - height) * dr_dtheta / r
    shape = Shape(radius, radius * log_ratio / 2, dradius_dtheta, 0 * radius, None, None)
    coefficients = field_energy(np.ones(_ORDER + 1), shape)
    radial, mixed, lateral = (rule.weights[:, None] * each for each in coefficients)

    value = lobatto(_ORDER).interpolation(rule.nodes)
    slope = value @ lobatto(_ORDER).derivative
    mixed = project(mixed, tables.slope_scalar)
    terms = [  # the row's polynomials, the column's, and the matrix between the harmonics
        (slope, slope, project(radial, tables.scalar)),
        (value, slope, mixed),
        (slope, value, mixed.swapaxes(1, 2)),
        (value, value, project(lateral, tables.gradient)),
    ]
    row, column, angular = (np.concatenate(each) for each in zip(*terms, strict=True))
    matrix = np.tensordot(row[:, :, None] * column[:, None], angular, (0, 0))
    return matrix.swapaxes(1, 2).reshape((_ORDER + 1) * harmonics.count, -1)
