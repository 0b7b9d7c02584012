import re
from dataclasses import replace

import numpy as np
import pytest

from io_formats import read
from rubis import RubisWarning
from sample_models import pulsation_files as files
from sample_models.structures import planet
from tests.support.reading import saved, star

# GYRE's rows run outwards, the others' inwards.
pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.parametrize("write", [files.gyre, files.fgong, files.osc]),
]


def read_back(folder, write, body):
    with np.errstate(all="ignore"):  # columns that are not read hold logarithms of the zeros
        text = re.sub("-?(INF|NAN)", "0.0", write(body))
    return read(saved(folder, text))


def zeroed(body, name, rows):
    column = getattr(body, name).copy()
    column[rows] = 0.0
    return replace(body, **{name: column})


def test_a_temperature_of_zero_at_the_surface_is_kept(tmp_path, write):
    body = zeroed(star(), "temperature", -1)
    np.testing.assert_allclose(read_back(tmp_path, write, body).temperature, body.temperature)


def test_gamma1_of_zero_at_the_surface_is_that_of_the_row_below(tmp_path, write):
    model = read_back(tmp_path, write, zeroed(star(), "gamma1", -1))
    np.testing.assert_allclose(model.gamma1, np.append(star().gamma1[:-1], star().gamma1[-2]))


def test_zeros_in_a_core_are_not_computed_whatever_the_surface(tmp_path, write):
    core = planet().Z == 1
    body = zeroed(zeroed(planet(), "temperature", core), "temperature", -1)
    model = read_back(tmp_path, write, body)
    np.testing.assert_allclose(model.temperature, np.where(core, np.nan, body.temperature))


@pytest.mark.parametrize("row", [0, 150])
def test_a_stray_zero_drops_the_column(tmp_path, write, row):
    with pytest.warns(RubisWarning, match="temperature is dropped"):
        assert read_back(tmp_path, write, zeroed(star(), "temperature", row)).temperature is None
