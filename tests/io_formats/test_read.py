"""The options of `read`, whatever the format."""

from dataclasses import replace

import numpy as np
import pytest
from astropy import units

from io_formats import read
from rubis import RubisWarning
from sample_models import pulsation_files as files
from sample_models.structures import G
from tests.support.reading import refusal, saved, star

pytestmark = pytest.mark.filterwarnings("error")


def test_solar_units_that_were_not_named_are_noticed():
    with pytest.warns(RubisWarning) as caught:
        model = read("polytrope:3", mass=2, radius=1.7)
    assert [str(warning.message) for warning in caught] == [
        "polytrope:3: --mass 2 is taken in g: add a unit, as in 2Msun",
        "polytrope:3: --radius 1.7 is taken in cm: add a unit, as in 1.5Rsun",
    ]
    assert (model.mass, model.radius, len(model.provenance.warnings)) == (2, 1.7, 2)
    with pytest.warns(RubisWarning, match="--mass 2 is taken in g"):
        read("polytrope:3", mass=2, G=6.67232e-8)
    with pytest.warns(RubisWarning, match="looks like SI"):
        read("polytrope:3", G=6.674e-11)


@pytest.mark.parametrize(
    "options",
    [
        {"mass": 4e33, "radius": 1.2e11},
        {"mass": "2 g", "radius": 1.7 * units.cm},
        {"mass": 1, "radius": 1, "G": 1},
    ],
)
def test_values_that_are_meant_pass_in_silence(options):
    assert read("polytrope:3", **options).provenance.warnings == ()


@pytest.mark.parametrize("name", ["mass", "radius", "G"])
@pytest.mark.parametrize("value", [0, -1, 1e99])
def test_unphysical_values_are_refused(name, value):
    assert f"{name} must be positive" in refusal("polytrope:3", **{name: value})


@pytest.mark.parametrize("format", ["fgong", "amdl", "gsm", "osc"])
def test_columns_for_a_file_that_is_no_table(samples, format):
    message = refusal(samples / f"star.{format}", columns="r=1,rho=5")
    assert f"--columns is for plain tables, but this is a model in the format '{format}'" in message


def test_columns_still_make_a_table_of_a_file_that_can_be_one(samples):
    with pytest.warns(RubisWarning, match="in the format 'cepam'.*safer left out"):
        model = read(samples / "planet_cepam.csv", columns="r=4:cm,rho=7:g/cm3,P=5:dyn/cm2")
    assert (model.provenance.format, model.gamma1) == ("table", None)


def test_columns_for_a_file_that_is_no_model(tmp_path):
    summary = "\n1 2\nM_star R_star\n2e33 7e10\n1 2 3\nl n_pg Re(freq)\n1 19 2831.2\n1 20 2967.3\n"
    assert "GYRE's output" in refusal(saved(tmp_path, summary), columns="r=1,rho=3")


def test_fractions_are_numbers():
    model = read("polytrope:3/2", gamma1="5/3")
    assert (model.polytrope.indices, model.gamma1[0]) == ((1.5,), 5 / 3)


@pytest.mark.parametrize("write", [files.gyre, files.fgong, files.losc])
def test_every_format_is_diagnosed(tmp_path, write):
    body = replace(star(), pressure=star().pressure * (1 + 0.2 * star().m / star().mass))
    with pytest.warns(RubisWarning) as caught:
        read(saved(tmp_path, write(body)))
    assert sum("not hydrostatic" in str(warning.message) for warning in caught) == 1


def test_the_centrifugal_factor_that_mesa_leaves_out_of_the_buoyancy_is_restored(tmp_path):
    body = star(rotating=True)
    factor = 1 - 2 / 3 * body.angular_velocity[1:] ** 2 * body.r[1:] ** 3 / (G * body.m[1:])
    mesa = replace(body, buoyancy=body.buoyancy / np.append(1.0, factor))
    model = read(saved(tmp_path, files.gyre(mesa)))
    np.testing.assert_allclose(model.buoyancy, body.buoyancy, rtol=2e-3)
