import numpy as np
import pytest
from astropy import units as u

from io_formats import read
from rubis import Model1D, ModelError, Polytrope, RubisWarning
from rubis.model1d.diagnoses import diagnose
from tests.support.parabola import CENTRAL, MASS, G, R, accelerated, mass_within, parabola

X = np.linspace(0, 1, 401)


def only_warning(model):
    (message,) = diagnose(model)
    return message


def body(mass, radius):
    mass, radius = u.Quantity(mass).cgs.value, u.Quantity(radius).cgs.value
    return Model1D(r=[0, radius], density=[mass / (4 * np.pi / 3 * radius**3)] * 2)


@pytest.mark.parametrize(
    ("mass", "radius"),
    [
        ("1.08e23 g", "252 km"),  # Enceladus
        ("5.6e21 g", "135 km"),  # Hyperion, which is porous
        ("1 Mearth", "0.77 Rearth"),  # pure iron
        ("10 Mearth", "1.35 Rearth"),
        ("3.7 Mearth", "9.5 Rearth"),  # Kepler-51 d
        ("1 Mjup", "10 Rjup"),  # a planet as it forms
        ("70 Mjup", "0.75 Rjup"),
        ("0.17 Msun", "0.05 Rsun"),
        ("1.37 Msun", "2000 km"),
        ("2.1 Msun", "11 km"),
        ("0.6 Msun", "400 Rsun"),
        ("15 Msun", "1500 Rsun"),
        ("130 Msun", "0.5 Rsun"),  # a bare core at the pair instability
        ("1000 Msun", "13 Rsun"),  # without metals
        ("1e5 Msun", "1e4 Rsun"),
    ],
)
def test_real_bodies_are_possible(mass, radius):
    assert diagnose(body(mass, radius)) == []


@pytest.mark.parametrize(
    ("mass", "radius", "reason"),
    [
        ("1e-3 Mearth", "1 Rearth", "too thin"),
        ("1e-3 Mjup", "1 Rjup", "too thin"),
        ("1e3 Mearth", "1 Rearth", "so compressed"),
        ("1e3 Msun", "1 Rsun", "so compact"),
        ("1e6 Msun", "100 Rsun", "so compact"),
        ("1 Msun", "3 km", "black hole"),
    ],
)
def test_a_slip_of_units_gives_an_impossible_body(mass, radius, reason):
    assert reason in only_warning(body(mass, radius))


def test_the_warning_gives_the_mean_density():
    assert "0.0055 g/cm3" in only_warning(body("1e-3 Mearth", "1 Rearth"))


def test_a_model_in_units_of_its_own_has_no_impossible_density():
    assert diagnose(Model1D.from_polytrope(Polytrope(3), mass=1, radius=10, G=1)) == []


@pytest.mark.parametrize("rows", [20, 60, 400])
@pytest.mark.parametrize("index", [0, 1.5, 3])
def test_a_static_table_draws_no_warning(index, rows):
    exact = Model1D.from_polytrope(Polytrope(index), points=rows)
    assert diagnose(exact.replace(polytrope=None)) == []


@pytest.mark.parametrize(
    ("share", "words"),
    [
        (lambda x: -0.39 * (x > 0.6), ["exceeds gravity by 39 %", "rotation cannot cause"]),
        (lambda x: 0.1 + 0 * x, ["lacks 10 % of gravity", "wrong G"]),
        (lambda x: 0.05 * (np.abs(x - 0.42) < 0.12), ["lacks 5 % of gravity near r/R = 0.4"]),
    ],
)
def test_a_model_out_of_balance_is_told_where_and_by_how_much(share, words):
    model = Model1D(**accelerated(share))
    assert not model.rotating
    assert all(word in only_warning(model) for word in ["not hydrostatic", *words])


def test_a_pulsator_that_passes_through_its_equilibrium_is_not_at_rest():
    velocity = 0.2 * np.sqrt(G * mass_within(X) / np.maximum(R * X, 1))
    assert "up to 20 % of the orbital" in only_warning(
        Model1D(**parabola(X), radial_velocity=velocity)
    )


def test_motion_needs_no_pressure_to_be_seen():
    model = Model1D(**parabola(X), radial_velocity=-1e6 * X).replace(pressure=None)
    assert "not at rest" in only_warning(model)
    assert diagnose(model.replace(radial_velocity=-1e3 * X)) == []


def surrounded(density, held_up=False):
    inner, x = parabola(X), np.linspace(1.01, 2, 50)
    pressure = np.append(inner["pressure"], np.full(50, 1e6))
    if held_up:
        pressure += G * MASS * density / R * (1 / np.append(np.ones(401), x) - 0.5)
    columns = {"r": R * np.append(X, x), "density": np.append(inner["density"], [density] * 50)}
    return Model1D(**columns, pressure=pressure)


@pytest.mark.parametrize("with_pressure", [True, False])
def test_an_ambient_medium_is_named(with_pressure):
    model = surrounded(1e-6) if with_pressure else surrounded(1e-6).replace(pressure=None)
    assert not model.rotating
    assert "beyond 0.9889 Rjup the density is uniform, at 1e-06" in only_warning(model)
    assert "ambient" in only_warning(model)


def test_a_uniform_layer_of_the_body_is_no_ambient_medium():
    assert "ambient" not in str(diagnose(surrounded(1e-4, held_up=True)))
    assert diagnose(surrounded(0.3).replace(pressure=None)) == []


def test_a_point_mass_in_the_mass_column_is_named():
    x = X[4:]
    columns = {"r": R * x, "density": CENTRAL * (1 - 0.9 * x**2)}
    columns["enclosed_mass"] = mass_within(x) + MASS / 4
    assert "point-mass core of 0.348 Mjup, 20 % of the whole" in only_warning(Model1D(**columns))
    with pytest.raises(ModelError, match=r"stated mass.*point-mass core of 0\.348 Mjup"):
        Model1D(**columns, mass=1.25 * MASS)
    assert diagnose(Model1D(**{**columns, "enclosed_mass": mass_within(x)})) == []


def test_a_point_mass_in_the_pressure_is_named():
    columns = accelerated(lambda x: -MASS / 4 / mass_within(np.maximum(x, 0.01)))
    assert "point-mass core of 0.348 Mjup, 20 % of the whole" in only_warning(Model1D(**columns))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("pulsating.profile", "radial motion"),
        ("fast_rotator.profile", "break-up"),
        ("out_of_balance.profile", "not hydrostatic"),
        ("unit_slip.txt", "impossible"),
        ("ambient.txt", "ambient"),
    ],
)
def test_reading_a_faulty_file_gives_the_diagnosis(shared, name, words):
    with pytest.warns(RubisWarning) as caught:
        read(shared / "faults" / name)
    assert any(words in str(warning.message) for warning in caught)
