import math

import numpy as np
import pytest
from pytest import approx

from io_formats import holds_planet, read, read_barotrope, read_planet
from rubis import ReadError, RubisWarning
from rubis.planets import Layer, Planet

pytestmark = pytest.mark.filterwarnings("error::rubis.RubisWarning")

PRESSURE = np.geomspace(1e-2, 1e15, 35)
DENSITY = np.sqrt(PRESSURE / 2e12)
LAYER = '[[layers]]\nname = "all"\n'


def write_table(path, heading, *columns):
    np.savetxt(path, np.transpose(columns), header=heading)
    return path


@pytest.mark.parametrize(
    ("heading", "values", "columns"),
    [
        ("P(dyn/cm2) rho(g/cm3)", (PRESSURE, DENSITY), None),
        ("rho[kg/m3] T[K] P[GPa]", (1e3 * DENSITY, 0 * DENSITY, PRESSURE / 1e10), None),
        ("log rho   log P", np.log10([DENSITY, PRESSURE]), "logP=2,logrho=1"),
        ("", (DENSITY, PRESSURE / 1e6), "P=2:bar,rho=1"),
    ],
)
def test_a_barotrope_is_read_in_cgs(tmp_path, heading, values, columns):
    table = read_barotrope(write_table(tmp_path / "table.txt", heading, *values), columns)
    np.testing.assert_allclose(table, [PRESSURE, DENSITY], rtol=1e-12)


def test_columns_without_units_are_not_guessed(tmp_path):
    with pytest.raises(ReadError, match=r"table.txt: the column of the pressure, or its unit"):
        read_barotrope(write_table(tmp_path / "table.txt", "P rho", PRESSURE, DENSITY))


def test_read_gives_the_planet_at_rest_with_a_table_from_the_file_s_folder(tmp_path):
    write_table(tmp_path / "table.txt", "", PRESSURE, DENSITY)
    file = tmp_path / "planet"
    file.write_text(f'G = 6e-8\n{LAYER}table = "table.txt"\ncolumns = "P=1,rho=2"\npressure = 0.01')
    model = read(file, mass="1e30g")
    assert (model.provenance.format, model.rotating) == ("planet", False)
    assert (model.radius, model.mass) == approx((math.sqrt(math.pi * 2e12 / 12e-8), 1e30), rel=1e-6)


def test_the_sample_is_told_from_a_composite_polytrope_and_keeps_its_fit():
    assert holds_planet("sample:saturn.toml")
    assert not holds_planet("sample:composite.toml") and not holds_planet("absent.toml")
    with pytest.warns(RubisWarning, match="--mass is ignored"):
        planet = read_planet("sample:saturn.toml", mass="1Mjup", gamma1=2)
    assert planet.mass == approx(5.683e29, rel=1e-4)
    assert (planet.reference_radius, planet.gamma1) == (6.033e9, 2)
    assert planet.targets["J2"] == approx((16290.6e-6, 16290.6e-14))
    with pytest.warns(RubisWarning, match="the fit needs a rate"):
        assert len(read("sample:saturn.toml").discontinuities) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{LAYER}density = 3", "needs its mass above the layers"),
        (f"mass = 1e27\nradius = 3\n{LAYER}density = 3", "the planet has the unknown key 'radius'"),
        (f"mass = 1e27\n{LAYER}rho = 3", "layer 'all' has the unknown key 'rho'"),
        (f"mass = 1e27\n{LAYER}density = [3, 4]", "layer 'all': density must be a single value"),
        (f"mass = 1e27\n{LAYER}density = 3 g", "not valid TOML"),
        (f'mass = 1e27\n{LAYER}table = "absent.txt"', "layer 'all': .*absent.txt: no such file"),
        ("mass = 1e27\n[layers]\ndensity = 3", r"under a line \[\[layers\]\]"),
        (f'mass = 1e27\n{LAYER}density = 3\n[fit]\nvary = ["all.K"]\nJ2 = 0.01', "no parameter"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, text, message):
    (file := tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ReadError, match=f"bad.toml: .*{message}"):
        read(file)


def test_the_earth_is_rebuilt_from_the_pressures_and_densities_of_prem(shared):
    file = shared / "models" / "planets" / "earth_prem_burnman.txt"
    layer = Layer("all", table=read_barotrope(file, "P=3:Pa,rho=4:kg/m3"))
    with pytest.warns(RubisWarning, match="several planets"):
        earth = Planet(5.972e27, [layer]).build(period="23.9345h", tolerance=1e-6)
    assert earth.mean_radius == approx(6371e5, rel=2e-4)
    assert earth.source.discontinuities[1] == approx(3480 / 6371, rel=3e-3)
    assert 1 / earth.flattening == approx(299.9, rel=2e-3)  # the hydrostatic Earth
