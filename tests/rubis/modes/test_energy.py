"""Each term of the energy, against motions that every equilibrium has exactly.

A uniform force moves a free body rigidly, whatever its structure and its rotation. At the frequency
w, the displacement is the force on a unit mass over -w^2. In the solver's coordinates that simple
motion has a perturbed pressure and potential, and every term of the energy takes part in it.
"""

import numpy as np
import pytest

from rubis import Lorentzian, Model1D, Shellular, deform
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics, hemisphere, products
from rubis.modes._solver.discretisation.mesh import mesh_for
from rubis.modes._solver.eigensolver.elimination import Elimination
from rubis.modes._solver.eigensolver.subspace import Subspace
from tests.support.oscillations import polytrope

LAYERS = Model1D(r=[0, 3e8, 3e8, 5e8], density=[3, 3, 1, 1]).with_gamma1(2.0)
BODIES = {
    "shellular": lambda: polytrope(1.5, 0.3, law=Shellular(lambda level: 2 - level**2)),
    "cylindrical": lambda: polytrope(1.5, 0.3, law=Lorentzian(1.0)),
    "layered": lambda: deform(LAYERS, 0.35),
    "layered and shellular": lambda: deform(LAYERS, 0.2, law=Shellular(lambda x: 2 - x**2)),
}


@pytest.fixture(scope="module", params=BODIES)
def body(request):
    return Body(BODIES[request.param]())


def dipole_problem(body, m):
    mesh = mesh_for(body.medium, (1.0, 1.0), 1, 1e-6)
    return Problem(body, mesh, Harmonics(m, 1, 7, True))


def translation(problem):
    """The displacement e_z for m = 0, or e_x + i e_y for m = 1, by equations (M10) and (M26)."""
    harmonics, shape = problem.harmonics, problem.energy.shape
    theta, weights = hemisphere(harmonics.angles)
    if harmonics.m:
        xi_r, xi_theta, xi_phi_over_i = np.sin(theta), np.cos(theta), 1.0
    else:
        xi_r, xi_theta, xi_phi_over_i = np.cos(theta), -np.sin(theta), 0.0
    a, b = (shape.r_over_zeta * shape.dr_dzeta * each for each in (xi_theta, xi_phi_over_i))
    u = shape.r_over_zeta * (shape.r_over_zeta * xi_r - shape.dr_dtheta_over_zeta * xi_theta)
    scalar, _, _, south, east = products(harmonics).values
    parts = [(u * weights) @ scalar.T, (a * weights) @ south.T + (b * weights) @ east.T]
    return np.concatenate(parts, axis=-1) / harmonics.norms


@pytest.mark.parametrize("frequency", [-1.3, 0.2 + 0.3j])
@pytest.mark.parametrize("m", [0, 1])
def test_a_uniform_force_moves_the_body_rigidly(body, m, frequency):
    problem = dipole_problem(body, m)
    energy, rigid = problem.energy, translation(problem)[None]
    (force,) = energy.forces(rigid, [energy.kinetic])
    # The kinetic energy of a unit displacement is the mass, and e_x + i e_y has the mean square 2.
    mass = 4 * np.pi * np.vdot(rigid, force) / (1 + m)
    assert mass == pytest.approx(body.model.mass_ratio, rel=1e-7)

    misfit = -(frequency**2) * Elimination(problem, frequency).displacement(force) - rigid
    error = np.sqrt(abs(energy.kinetic_product(misfit, misfit)) / np.vdot(rigid, force))
    assert error < 1e-4


@pytest.mark.parametrize("m", [0, 1])
def test_a_translation_has_no_energy_but_that_of_its_motion(body, m):
    """Its two frequencies are both zero, though for m = 1 the fluid feels sigma = -Omega."""
    problem = dipole_problem(body, m)
    space, rigid = Subspace(problem, 0.2 + 0.3j), translation(problem)[None]
    (force,) = problem.energy.forces(rigid, [problem.energy.kinetic])
    space.extend(force.reshape(1, -1))
    offsets, coefficients = space.spectrum()
    likeness = np.abs(coefficients @ space.overlaps(rigid[0]))
    frequencies = space.target + offsets[np.argsort(likeness)[-2:]]
    assert np.abs(frequencies**2).max() < 1e-6
