"""The response of a body to a tide of a given frequency: the forced form of the modes' equations.

The equations are those of docs/theory/tides.md. The units are G = M = R = 1, where R is the radius
of the 1D model. In those units the reference radius of K, Req, is `Model2D.radius_ratio`.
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
    body: Body, harmonics: Harmonics, frequency: float, max_degree: int, tolerance: float
) -> Problem:
    """Discretise the tide of this inertial `frequency`, resolving its waves up to `max_degree`."""
    low, high = body.corotation(harmonics.m)  # the range of m Omega in the body
    if low <= frequency <= high:
        raise InputError(
            "the satellite turns with the fluid somewhere in the body, where an adiabatic tide is "
            "singular. For a synchronous orbit of a uniform rotator, take the static Love numbers"
        )
    least, greatest = sorted((abs(frequency - low), abs(frequency - high)))  # of |w - m Omega|
    phase = radial_phase(body.medium, (least, greatest), max_degree)[-1]
    elements = elements_needed(phase, tolerance)
    if not affordable(elements, harmonics.count):
        raise InputError(
            f"the tide of order m = {harmonics.m} is so slow in the fluid's frame that its gravity "
            f"waves need {elements:.0f} radial elements: take the static Love numbers, which need "
            "a uniform rotation"
        )
    mesh = mesh_for(body.medium, (least, greatest), max_degree, tolerance)
    return Problem(body, mesh, harmonics)


def dynamical_response(problem: Problem, frequency: float) -> Array:
    """The matrix K of equation (T4) between the degrees of a problem, by equation (T8).

    If they include l = 1, the caller must still eliminate that degree by equation (T7).
    """
    force = _tidal_force(problem)
    displacement = Elimination(problem, frequency).displacement(force)
    work = np.tensordot(force, displacement, ((1, 2, 3), (1, 2, 3)))
    degrees = problem.harmonics.degrees[:, None]
    # The solver takes means over the solid angle, and (T8) has integrals: hence the 4 pi.
    return 4 * np.pi * work / ((2 * degrees + 1) * problem.body.model.radius_ratio)


def _tidal_force(problem: Problem) -> Array:
    """The vectors F_l of equation (T8), as an array (degree l, element, Gauss point, unknown).

    F_l holds the factor of each unknown in the integral of rho xi . grad U_l. The unknowns are the
    coefficients of the fluxes u, a and b that make up xi: see equations (M9), (M10) and (M26) of
    docs/theory/modes.md. With the level zeta and U_l = (r/Req)^l Y, the integrand is

        rho zeta (r/Req)^l [u l Y (dr/dzeta) zeta/r + a (dY/dtheta + l Y (dr/dtheta)/r)
                            + b m Y/sin(theta)].
    """
    energy, tables = problem.energy, products(problem.harmonics)
    shape, zeta, basis = energy.shape, energy.level[..., None], tables.values
    # The arrays below have the axes (degree l, element, Gauss point, colatitude).
    degree = problem.harmonics.degrees[:, None, None, None]
    Y, dY_dtheta, m_Y_over_sin = (
        each[:, None, None] for each in (basis.scalar, basis.slope, basis.m_Y_over_sin)
    )
    # rho is its mean on the level times `contrast`, and comes with both weights of quadrature.
    rho = energy.weights[Weight.DENSITY][..., None] * energy.contrast * tables.weights
    common = rho * zeta * (zeta * shape.r_over_zeta / problem.body.model.radius_ratio) ** degree
    of_u = common * degree * Y * shape.dr_dzeta / shape.r_over_zeta
    of_a = common * (dY_dtheta + degree * Y * shape.dr_dtheta_over_zeta / shape.r_over_zeta)
    of_b = common * m_Y_over_sin
    # u has its own coefficients, while a and b share those of the horizontal vector harmonics.
    horizontal = of_a @ basis.southward.T + of_b @ basis.eastward.T
    return np.concatenate([of_u @ basis.scalar.T, horizontal], axis=-1)
