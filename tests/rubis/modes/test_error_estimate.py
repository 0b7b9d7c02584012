"""The terms of the error estimate that matter only for some models and some modes."""

import numpy as np
import pytest

from io_formats import read
from rubis import deform
from rubis.modes import follow_modes
from rubis.modes._solver.accuracy.error_estimate import assess
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import mesh_for
from rubis.modes._solver.eigensolver.subspace import Subspace
from tests.support.oscillations import INCOMPRESSIBLE, maclaurin, polytrope


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
@pytest.mark.parametrize(
    ("name", "degree", "order"),
    [("rgb_doublepoint_v100", 0, 7), ("spb_v001", 1, -10)],
    ids=["steps in the sound speed", "a spike of N2"],
)
def test_the_estimate_covers_the_fine_structure_of_a_real_star(name, degree, order, shared):
    star = deform(read(shared / "models" / "stars" / f"{name}.gyre.gz"), 0)
    (usual,), (finer,) = (
        follow_modes(star, degree, order, m=0, tolerance=each) for each in (1e-6, 2e-8)
    )
    assert usual.frequency == pytest.approx(finer.frequency, rel=usual.error + finer.error)


def test_the_error_grows_where_two_modes_merge():
    """The two bar modes are the roots of one quadratic, so the wave action is their distance."""
    rate, faster, slower = maclaurin(0.95)
    body = Body(polytrope(0, rate, INCOMPRESSIBLE))
    unit = body.fastest / rate
    mesh = mesh_for(body.medium, (1.0, 1.0), 2, 1e-6)
    problem = Problem(body, mesh, Harmonics(2, 2, 14, True))
    # Inertial modes crowd around it, so it is known by its likeness to Kelvin's mode of a sphere.
    kelvin = np.zeros((*problem.energy.level.shape, problem.harmonics.all_degrees.size))
    kelvin[..., 0], kelvin[..., 14] = 2 * problem.energy.level, problem.energy.level
    space = Subspace(problem, 1.0001 * faster * unit)
    space.start(kelvin[None], 1)

    def choose(offsets, coefficients):
        return np.argsort(np.abs(offsets / (coefficients @ space.overlaps(kelvin)) ** 2))[:1]

    ritz = space.converge(choose, 1, 1e-10)
    assert ritz.frequency[0] == pytest.approx(faster * unit, rel=1e-4)
    # The action is only as good as the eigenfunction, whose error is the root of the frequency's.
    assert ritz.action[0] == pytest.approx((faster - slower) * unit, rel=1e-2)

    (solution,) = assess(space, ritz)
    sensitivity = 2 * abs(faster - 2 * rate) / (faster - slower)
    assert sensitivity > 5
    # Without that factor, the shares of the kinetic and the field energy add up to about 2.
    assert np.sum(solution.angular_shares) > sensitivity
    assert solution.irreducible_error > 0.99 * sensitivity * mesh.error_floor
