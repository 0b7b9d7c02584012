"""The response of a body to a tide of a given frequency: the forced form of the modes' equations.

The equations are those of docs/theory/tides.md, and the units are G = M = R = 1.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.modes._solver.cost import affordable
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics, products
from rubis.modes._solver.discretisation.medium import Weight
from rubis.modes._solver.discretisation.mesh import elements_needed, mesh_for, radial_phase
from rubis.modes._solver.eigensolver.elimination import Elimination


def forced_problem(
    body: Body, harmonics: Harmonics, frequency: float, degree: int, tolerance: float
) -> Problem:
    """The problem on a mesh that resolves the waves of this inertial `frequency` up to `degree`."""
    low, high = body.corotation(harmonics.m)
    if low <= frequency <= high:
        raise InputError(
            "the satellite turns with the fluid somewhere in the body, where an adiabatic tide is "
            "singular. For a synchronous orbit of a uniform rotator, take the static Love numbers"
        )
    slowest, fastest = sorted((abs(frequency - low), abs(frequency - high)))
    elements = elements_needed(radial_phase(body.medium, (slowest, fastest), degree)[-1], tolerance)
    if not affordable(elements, harmonics.count):
        raise InputError(
            f"the tide of order m = {harmonics.m} is so slow in the fluid's frame that its gravity "
            f"waves need {elements:.0f} radial elements: take the static Love numbers"
        )
    return Problem(body, mesh_for(body.medium, (slowest, fastest), degree, tolerance), harmonics)


def dynamical_response(problem: Problem, frequency: float) -> Array:
    """The matrix K of equation (T4) between the degrees of a problem, by equation (T8).

    If they include l = 1, the caller must still eliminate that degree by equation (T7).
    """
    force = _tidal_force(problem)
    displacement = Elimination(problem, frequency).displacement(force)
    work = np.tensordot(force, displacement, ((1, 2, 3), (1, 2, 3)))
    degrees = problem.harmonics.degrees[:, None]
    return 4 * np.pi * work / ((2 * degrees + 1) * problem.body.model.radius_ratio)


def _tidal_force(problem: Problem) -> Array:
    """rho grad U_l on the parts of the displacement: (degree l, element, point, part)."""
    energy, tables = problem.energy, products(problem.harmonics)
    shape, level = energy.shape, energy.level[..., None]
    degree = problem.harmonics.degrees[:, None, None, None]
    scalar, slope, m_Y_over_sin, south, east = tables.values
    Y, dY_dtheta, m_Y = (each[:, None, None] for each in (scalar, slope, m_Y_over_sin))

    power = (level * shape.r_over_zeta / problem.body.model.radius_ratio) ** degree
    weight = energy.weights[Weight.DENSITY][..., None] * energy.contrast * tables.weights
    common = weight * level * power
    # The factors of the fluxes u, a and b of equation (M10) in J xi . grad U.
    of_u = common * degree * Y * shape.dr_dzeta / shape.r_over_zeta
    of_a = common * (dY_dtheta + degree * Y * shape.dr_dtheta_over_zeta / shape.r_over_zeta)
    of_b = common * m_Y
    return np.concatenate([of_u @ scalar.T, of_a @ south.T + of_b @ east.T], axis=-1)
