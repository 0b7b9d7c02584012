import pytest

from io_formats import read
from rubis import Model1D, RubisWarning, deform


def test_a_model_built_from_arrays_is_checked_for_balance():
    exact = read("polytrope:1.5")
    columns = {"r": exact.r, "density": exact.density}
    assert not deform(Model1D(**columns, pressure=exact.pressure), 0.3).warnings
    with pytest.warns(RubisWarning, match=r"not hydrostatic.*exceeds gravity by 30 %"):
        deform(Model1D(**columns, pressure=1.3 * exact.pressure), 0.3)
