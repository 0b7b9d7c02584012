"""The choice of the mesh."""

import numpy as np

from rubis import Tabulated, deform
from tests.support.bodies import polytrope


def test_a_splined_law_is_not_given_a_stretch_that_spoils_the_interior():
    x = np.linspace(0, 1, 12)
    body = deform(polytrope(3), 0.3, law=Tabulated(x, 1.3 - 0.3 * x * x * np.cos(x - 1)))
    assert body.convergence.reached and abs(body.virial) < 1e-10
