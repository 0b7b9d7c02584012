from dataclasses import replace

import numpy as np
import pytest

from io_formats import read
from io_formats._building.gravity import from_balance
from rubis import RubisWarning
from sample_models import pulsation_files as files
from sample_models.structures import G, planet
from tests.support.reading import saved, star


def built_with(folder, other_G):
    body = replace(star(), pressure=star().pressure * other_G / G)
    return saved(folder, files.fgong(body, stored_G=0.0))


@pytest.mark.parametrize("known", [6.67232e-8, 6.67259e-8, 6.67384e-8, 6.67428e-8, 6.67e-8])
def test_a_known_value_is_recognised(tmp_path, known):
    model = read(built_with(tmp_path, known))
    assert known == model.G
    assert "taken as that of" in model.provenance.G_origin


def test_another_value_is_not_snapped(tmp_path):
    model = read(built_with(tmp_path, 6.6727e-8))
    assert abs(model.G / 6.6727e-8 - 1) < 1e-6
    assert "taken as" not in model.provenance.G_origin


def test_a_given_value_wins_but_is_compared(tmp_path):
    with pytest.warns(RubisWarning, match="the structure has 6.67232e-08"):
        model = read(built_with(tmp_path, 6.67232e-8), G=G)
    assert (model.G, model.provenance.G_origin) == (G, "given")


@pytest.mark.filterwarnings("ignore:.*not hydrostatic")
def test_a_pressure_in_other_units_is_noticed(tmp_path):
    with pytest.warns(RubisWarning, match="check the units"):
        assert "assumed" in read(built_with(tmp_path, G / 10)).provenance.G_origin


@pytest.mark.filterwarnings("ignore:.*not hydrostatic")
def test_a_star_built_with_a_lower_constant_is_not_excused_as_rotating(tmp_path):
    with pytest.warns(RubisWarning, match="balances gravity for G = 6.5e-08"):
        read(built_with(tmp_path, 6.5e-8))


@pytest.mark.parametrize("share", [0.01, 0.1])
def test_a_rotating_planet_of_even_density_is_not_told_that_its_constant_is_wrong(tmp_path, share):
    """In a uniform sphere, rotation bears the same share of gravity at every radius."""
    r = np.linspace(0, 2.5e9, 200)
    pressure = 1e6 + (1 - share) * 2 * np.pi / 3 * G * 1.3**2 * (r[-1] ** 2 - r**2)
    rows = "".join(f"{x:.9e} 1.3 {P:.9e}\n" for x, P in zip(r, pressure, strict=True))
    model = read(saved(tmp_path, rows), columns="r=1:cm,rho=2:g/cm3,P=3:dyn/cm2")
    assert model.G == G
    assert not any("gravitational-constant" in message for message in model.provenance.warnings)


def parabolic_planet(folder, rows, fall, q, own_G):
    """rho = 4 (1 - fall x^2), under a mean centrifugal force of 2 q x/3 times surface gravity."""
    radius, x = 7e9, np.sin(np.linspace(0, 1.5, rows)) / np.sin(1.5)
    density = 4 * np.polynomial.Polynomial([1, 0, -fall])
    gravity = 16 * np.pi * own_G * radius * np.polynomial.Polynomial([0, 1 / 3, 0, -fall / 5])
    gravity -= np.polynomial.Polynomial([0, 2 / 3 * q * gravity(1)])
    pressure = 1e6 - radius * (density * gravity).integ(lbnd=1)
    table = zip(radius * x, density(x), pressure(x), strict=True)
    text = "".join(f"{r:.5e} {rho:.5e} {P:.5e}\n" for r, rho, P in table)
    return read(saved(folder, text), columns="r=1:cm,rho=2:g/cm3,P=3:dyn/cm2")


@pytest.mark.parametrize(("fall", "q"), [(0.1, 5e-4), (0.1, 1e-3), (0.5, 5e-4), (0.95, 1e-3)])
@pytest.mark.parametrize("rows", [30, 40])
def test_a_slow_rotation_on_few_rows_is_not_taken_for_a_lower_constant(tmp_path, rows, fall, q):
    assert abs(parabolic_planet(tmp_path, rows, fall, q, G).G / G - 1) < 1e-4


def test_a_planet_with_enough_rows_keeps_its_own_constant(tmp_path):
    assert parabolic_planet(tmp_path, 100, 0.95, 0.0, 6.67232e-8).G == 6.67232e-8


@pytest.mark.parametrize("with_mass", [True, False])
@pytest.mark.parametrize("with_rate", [True, False])
@pytest.mark.parametrize("kind", ["star", "planet"])
def test_rotation_does_not_bias_it(kind, with_rate, with_mass):
    body = star(rotating=True) if kind == "star" else planet(rotating=True)
    mass, rate = body.m if with_mass else None, body.angular_velocity if with_rate else None
    estimate = from_balance(body.r, body.density, body.pressure, mass, rate)
    assert abs(estimate.value / G - 1) < (2e-5 if with_rate else 3 * estimate.error)
    assert estimate.usable or not with_rate


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("modelS.fgong.gz", 6.67232e-8),
        ("modelS.amdl", 6.67232e-8),
        ("sun_bigendian_9col.amdl", 6.67232e-8),
        ("sismique_ultime_2099couches_tronc.osc.gz", 6.67259e-8),
        ("sunmlt-fin-nad.osc.gz", 6.671682343e-8),
        ("bcep_v100.gyre.gz", 6.67428e-8),
        ("gdor_v101.gyre.gz", 6.67428e-8),
    ],
)
def test_real_files(shared, name, expected):
    assert abs(read(shared / "models/stars" / name).G / expected - 1) < 1e-10
