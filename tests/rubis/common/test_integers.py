import numpy as np
import pytest

from rubis.common.errors import ExportError, InputError
from rubis.common.integers import whole_number


@pytest.mark.parametrize("value", [3, np.int16(3), np.array(3)])
def test_integers_pass_on_both_bounds(value):
    assert type(whole_number(value, "n", 3, 3)) is int and whole_number(value, "n") == 3


@pytest.mark.parametrize("value", [True, np.True_, 2.0, "2", None, [2], 0, 5])
def test_all_else_is_refused_by_name(value):
    with pytest.raises(InputError, match="count must be a whole number from 1 to 4, not"):
        whole_number(value, "count", 1, 4)
    with pytest.raises(ExportError):
        whole_number(value, "count", 1, 4, ExportError)
