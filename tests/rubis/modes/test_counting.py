"""The radial order of a mode at rest comes from a count, which must not depend on the request."""

import numpy as np
import pytest
from pytest import approx

from io_formats import read
from rubis import deform
from rubis.modes import follow_modes
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.labels.counting import count_translation_mode, rank_below
from rubis.modes._solver.labels.nonrotating import at_rest


@pytest.mark.parametrize("name", ["sample:star.profile", "sample:gamma_doradus.gyre"])
def test_a_dipole_mode_has_one_label_alone_and_in_a_range(name):
    """In the first star, p5 is sqrt(2) times p3, which once made p4 pass for p5."""
    star, orders = deform(read(name), omega=0), range(3, 9)
    together = np.array([mode.frequency for mode in follow_modes(star, 1, orders, 0)])
    alone = [follow_modes(star, 1, order, 0)[0].frequency for order in orders]
    assert alone == approx(together, rel=2e-6)
    assert np.diff(together) == approx(np.diff(together).mean(), rel=0.1)  # none skipped or doubled


def test_a_p_mode_that_stronger_gravity_lowers_is_not_taken_for_the_translation(shared):
    """In this giant it passes several g modes at once, near each of these frequencies."""
    body = Body(deform(read(shared / "models/stars/rgb_doublepoint_v100.gyre.gz"), omega=0))
    problem = at_rest(body, 1, (5, 9), 1e-3)
    for w in (4.5, 4.55, 5.97, 7.31):
        assert count_translation_mode(problem, w, rank_below(problem, w)) == 0
