import math

import numpy as np
import pytest
from astropy import units as u
from pytest import approx
from scipy.integrate import quad, solve_ivp

from exporters import write
from io_formats import read, read_2d
from rubis import InputError, NoEquilibriumError, RubisWarning
from rubis.constants import G
from rubis.modes import follow_modes
from rubis.planets import Layer, Planet

pytestmark = pytest.mark.filterwarnings("error::rubis.RubisWarning")

EARTH, JUPITER, K = 5.972e27, 1.898e30, 2e12
# Wisdom & Hubbard (2016), for the polytrope of index 1.
Q, J2, J4, J6 = 0.089195487, 1.398851089834702e-2, -5.318281001092907e-4, 3.011832290533641e-5
INDEX_ONE = Planet(JUPITER, [Layer("envelope", index=1, K=K)])


@pytest.fixture(scope="module")
def jupiter():
    return INDEX_ONE.build(q=Q)


def test_index_one_has_its_exact_moments_and_the_mass_asked_for(jupiter):
    assert [jupiter.J(2), jupiter.J(4), jupiter.J(6)] == approx([J2, J4, J6], rel=1e-9)
    assert jupiter.mass == approx(JUPITER, rel=1e-10)
    assert jupiter.convergence.reached
    inside = jupiter.at(np.linspace(0, 0.99, 12), 0.3)
    assert inside.pressure == approx(K * inside.density**2, rel=1e-7)
    assert jupiter.source.own_rotation.angular_velocity == approx(jupiter.angular_velocity)


@pytest.mark.parametrize(
    ("form", "unit"),
    [("omega", 1), ("period", u.s), ("velocity", u.cm / u.s), ("angular_velocity", u.rad / u.s)],
)
def test_every_form_of_the_rate_gives_the_same_planet(jupiter, form, unit):
    model = INDEX_ONE.build(**{form: getattr(jupiter, form) * unit}, tolerance=1e-7)
    assert (model.q, model.J(2), model.mass) == approx((Q, J2, JUPITER), rel=1e-6)


def test_a_rotation_on_cylinders_keeps_the_barotrope():
    model = INDEX_ONE.build(0.3, law="lorentzian:1", tolerance=1e-7)
    inside = model.at(np.linspace(0, 0.95, 6), 0.3)
    assert inside.pressure == approx(K * inside.density**2, rel=1e-5)
    assert model.at(0.0, 0.0).angular_velocity == approx(2 * model.angular_velocity)


def test_a_fast_interior_is_hydrostatic():
    """The centrifugal force takes 0.61 of gravity near the centre."""
    model = INDEX_ONE.build(0.3, law="lorentzian:4", tolerance=1e-7)
    inside = model.at(np.linspace(0.02, 0.95, 9), 0.3)
    assert inside.pressure == approx(K * inside.density**2, rel=2e-6)
    x = model.source.radius / model.equatorial_radius
    force = quad(lambda mu: (5 / (1 + 4 * x * x * (1 - mu * mu))) ** 2 * (1 - mu * mu), 0, 1)[0]
    assert model.source.angular_velocity[-1] == approx(
        model.angular_velocity * (1.5 * force) ** 0.5
    )


def test_a_uniform_planet_is_a_maclaurin_spheroid():
    e = 0.5
    root = math.sqrt(1 - e * e)
    squared = (
        2 * math.pi * G * 5 * (root * (3 - 2 * e * e) * math.asin(e) / e**3 - 3 * root**2 / e**2)
    )
    model = Planet(EARTH, [Layer("all", density=5)]).build(angular_velocity=f"{squared**0.5}rad/s")
    assert (model.polar_over_equatorial, model.J(2)) == approx((root, e * e / 5), rel=1e-8)


def test_a_polytrope_of_index_three_halves_has_the_radius_of_lane_and_emden():
    xi, mass_constant = 3.65375374, 2.71405512
    radius = xi * mass_constant ** (1 / 3) * 2.5 * K / G / (16 * math.pi**2 * JUPITER) ** (1 / 3)
    model = Planet(JUPITER, [Layer("all", index=1.5, K=K)]).build(0)
    assert model.equatorial_radius == approx(radius, rel=1e-8)


def shoot(density_of, central_pressure, surface_pressure):
    """The radius and the mass of a planet at rest, by SciPy's integration in ln(P)."""

    def slopes(log_pressure, state):
        (r, m), pressure = state, math.exp(log_pressure)
        dr = -pressure * r * r / (G * m * density_of(pressure))
        return dr, 4 * math.pi * r * r * density_of(pressure) * dr

    density, start = density_of(central_pressure), central_pressure * (1 - 1e-8)
    r = math.sqrt(3 * (central_pressure - start) / (2 * math.pi * G * density**2))
    span, first = np.log([start, surface_pressure]), [r, 4 * math.pi / 3 * density * r**3]
    return solve_ivp(slopes, span, first, rtol=1e-10).y[:, -1]


def rock(pressure):
    return 4 + 3e-6 * math.sqrt(pressure)  # written for one number at a time


def test_an_isothermal_atmosphere_on_rock_agrees_with_a_direct_integration():
    radius, mass = shoot(lambda P: rock(P) if P > 1e7 else P / 8e8, 2e12, 1.0)
    air = Layer("air", density=lambda P: P / 8e8 * u.g / u.cm**3, pressure=1)
    model = Planet(mass, [Layer("rock", density=rock, pressure="10bar"), air]).build(0)
    assert model.equatorial_radius == approx(radius, rel=1e-6)
    assert model.source.pressure[[0, -1]] == approx([2e12, 1.0], rel=1e-5)


def test_the_jumps_of_a_table_are_found_and_those_beyond_the_planet_are_noted():
    radius, mass = shoot(lambda P: math.sqrt(P / K) * (1.2 if P > 2e12 else 1), 3e13, 1e6)
    parts = [np.geomspace(*ends, 9) for ends in ((1e3, 2e12), (2e12, 1e14), (1e14, 1e15))]
    density = np.concatenate(
        [f * np.sqrt(P / K) for f, P in zip((1, 1.2, 1.5), parts, strict=True)]
    )
    table = np.concatenate(parts)[::-1], density[::-1] / 1.1
    model = Planet(mass, [Layer("all", table=table, density_factor=1.1, pressure="1bar")]).build(0)
    assert model.equatorial_radius == approx(radius, rel=1e-6)
    (jump,) = model.source.discontinuities
    assert model.at(jump, 0).pressure == approx(2e12, rel=1e-7)
    assert "density jump at 1e+14" in model.notes[-1]


@pytest.mark.parametrize("end", [{"pressure": 1e13}, {"mass": 0.2 * JUPITER}])
def test_a_jump_that_its_layer_does_not_reach_changes_nothing(end):
    low, high = np.geomspace(1e3, 1e11, 9), np.geomspace(1e11, 1e15, 9)
    factor = 1.2 if "pressure" in end else 2  # over 1.5, a core at a pressure is ambiguous
    table = np.r_[low, high], np.r_[np.sqrt(low / K), factor * np.sqrt(high / K)]
    above = [Layer("mantle", index=1, K=K, pressure=2e12), Layer("top", index=1, K=1.3 * K)]
    cores = Layer("core", table=table, **end), Layer("core", index=1, K=K / factor**2, **end)
    found, expected = (Planet(JUPITER, [core, *above]).build(0) for core in cores)
    assert found.equatorial_radius == approx(expected.equatorial_radius, rel=1e-8)
    assert found.at(found.source.discontinuities[-1], 0).pressure == approx(2e12, rel=1e-7)


def test_each_layer_holds_its_own_mass_above_one_that_ends_at_a_pressure():
    layers = [
        Layer("inner", density=6, pressure=1.2e12),
        Layer("middle", density=5, mass=0.3 * EARTH),
        Layer("outer", density=4),
    ]
    source = Planet(EARTH, layers).build(0).source
    a, b = np.array(source.discontinuities) * source.radius
    assert 4 * math.pi / 3 * 5 * (b**3 - a**3) == approx(0.3 * EARTH, rel=1e-8)
    assert np.interp(a, source.r, source.pressure) == approx(1.2e12, rel=1e-8)


def test_a_large_jump_at_a_given_pressure_is_called_ambiguous():
    layers = [Layer("core", density=11, pressure="136GPa"), Layer("mantle", density=4.5)]
    with pytest.warns(RubisWarning, match="several planets may have these layers"):
        Planet(EARTH, layers).build(0)


def test_a_function_with_a_jump_is_warned_of():
    layer = Layer("all", density=lambda P: np.where(P > 1.3e12, 11, 4.5))
    with pytest.warns(RubisWarning, match="begin a new layer"):
        Planet(EARTH, [layer]).build(0)


def test_the_modes_are_those_of_the_layers_gamma1():
    """Kelvin's mode for an incompressible sphere, and the radial mode of a compressible one."""
    uniform = Planet(EARTH, [Layer("all", density=5)]).build(0)
    assert follow_modes(uniform, 2, 0, 0)[0].eigenvalue == approx(math.sqrt(0.8), rel=1e-6)
    gas = Planet(EARTH, [Layer("all", density=5)], gamma1=5 / 3).build(0)
    assert follow_modes(gas, 0, 1)[0].eigenvalue == approx(1.0, rel=1e-5)  # 3 Gamma1 - 4


def test_layers_without_a_jump_can_have_their_own_gamma1():
    layers = [Layer("deep", index=1, K=K, pressure=1e12), Layer("top", index=1, K=K, gamma1=2.5)]
    source = Planet(JUPITER, layers).build(0).source
    assert source.discontinuities == ()
    assert source.gamma1[[100, -100]] == approx([2, 2.5], rel=1e-5)


def test_a_planet_is_stored_and_exported_like_any_model(jupiter, tmp_path):
    write(jupiter, tmp_path / "planet.h5")
    assert read_2d(tmp_path / "planet.h5").J(2) == approx(J2, rel=1e-9)
    with pytest.warns(RubisWarning, match="already rotates"):
        write(jupiter.source, tmp_path / "planet.gyre", format="gyre")
    assert read(tmp_path / "planet.gyre").own_rotation.period == approx(jupiter.period, rel=1e-3)


def test_a_table_that_does_not_cover_the_planet_gives_both_ranges():
    pressure = np.geomspace(1e6, 1e13, 30)
    layer = Layer("envelope", table=(pressure, np.sqrt(pressure / K)))
    central = K * (math.pi * JUPITER / 4) ** 2 / (math.pi * K / (2 * G)) ** 3
    with pytest.raises(InputError, match=r"'envelope' spans .* only 1e\+06 to 1e\+13") as error:
        Planet(JUPITER, [layer]).build(0)
    assert f"from 0 to about {central:.6g} dyn/cm2" in str(error.value)


def test_a_layer_that_the_pressure_does_not_reach_is_an_error():
    layers = [Layer("core", density=20, pressure=1e15), *INDEX_ONE.layers]
    with pytest.raises(InputError, match="no room for layer 'core'"):
        Planet(JUPITER, layers).build(0)


def test_an_unstable_polytrope_and_a_rate_past_break_up_have_no_equilibrium():
    with pytest.raises(NoEquilibriumError, match="index of 3"):
        Planet(JUPITER, [Layer("all", index=4, K=1e14)]).build(0)
    with pytest.raises(NoEquilibriumError, match="no equilibrium at this rate"):
        INDEX_ONE.build(1.3)


CORE, TOP = Layer("core", density=10, mass=1e27), Layer("top", density=3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Layer("a"), "layer 'a': give exactly one"),
        (lambda: Layer("a", index=1), "an index with its K"),
        (lambda: Layer("a", density=-1), "density must be positive"),
        (lambda: Layer("a", density="3km"), "does not convert"),
        (lambda: Layer("a", density=1, mass=1, pressure=1), "not at both"),
        (lambda: Layer("a", table="water.txt"), "read_barotrope"),
        (lambda: Layer("a", table=([1, 3, 2, 4], [1, 2, 3, 4])), "out of order at row 3"),
        (lambda: Layer("a", table=([1, 2], [1, np.nan])), "row 2 of the table"),
        (lambda: Layer("a", table=([1, 1, 1, 2, 2, 2], 1 + np.arange(6) / 1e3)), "temperature"),
        (lambda: Planet(EARTH, [TOP, CORE]), "'top' needs its mass"),
        (lambda: Planet(EARTH, [CORE]), "holds the rest"),
        (lambda: Planet(1e27, [CORE, TOP]), "the whole planet only"),
        (lambda: Planet(EARTH, [CORE, CORE, TOP]), "name of its own"),
        (lambda: Planet(EARTH, [TOP]).build(), "exactly one of omega"),
        (lambda: Planet(EARTH, [TOP]).build(0.1, law="shellular"), "on cylinders"),
        (lambda: Planet(EARTH, [TOP]).build(0.1, preserve="volume"), "no preserve"),
        (lambda: Planet(EARTH, [Layer("a", density=lambda P: -P)]).build(0), "must be positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
