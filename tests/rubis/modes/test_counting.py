"""The radial order of a mode at rest comes from a count, which must not depend on the request."""

import numpy as np
import pytest
from pytest import approx

from io_formats import read
from rubis import deform
from rubis.modes import follow_modes


@pytest.mark.parametrize("name", ["sample:star.profile", "sample:gamma_doradus.gyre"])
def test_a_dipole_mode_has_one_label_alone_and_in_a_range(name):
    """In the first star, p5 is sqrt(2) times p3, which once made p4 pass for p5."""
    star, orders = deform(read(name), omega=0), range(3, 9)
    together = np.array([mode.frequency for mode in follow_modes(star, 1, orders, 0)])
    alone = [follow_modes(star, 1, order, 0)[0].frequency for order in orders]
    assert alone == approx(together, rel=2e-6)
    assert np.diff(together) == approx(np.diff(together).mean(), rel=0.1)  # none skipped or doubled
