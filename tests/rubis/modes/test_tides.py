import math

import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from io_formats import read
from rubis import InputError, Model1D, RubisWarning, deform
from rubis.modes import love_numbers

pytestmark = pytest.mark.filterwarnings("error::rubis.RubisWarning")

Q = 0.089195487


@pytest.fixture(scope="module")
def uniform():
    return deform(read("polytrope:0", gamma1="adiabatic"), omega=0)


@pytest.fixture(scope="module")
def index_one():
    return deform(read("polytrope:1", gamma1=2), q=Q)


def radau(index):
    """The apsidal-motion constant of a polytrope, from Radau's equation and Lane and Emden's."""

    def slopes(x, state):
        theta, slope, eta = state
        density = max(theta, 0) ** index
        over_mean = -x * density / (3 * slope)
        return (
            slope,
            -density - 2 * slope / x,
            (6 - eta * (eta - 1) - 6 * over_mean * (eta + 1)) / x,
        )

    def surface(x, state):
        return state[0]

    surface.terminal, x = True, 1e-4
    first = [1 - x * x / 6, -x / 3, 0]
    eta = solve_ivp(slopes, [x, 10], first, "DOP853", rtol=1e-10, atol=1e-13, events=surface).y[
        2, -1
    ]
    return (3 - eta) / (4 + 2 * eta)


@pytest.mark.parametrize("index", [0, 1, 1.5, 3])
def test_the_apsidal_motion_constants_of_polytropes(index):
    constant = {0: 0.75, 1: (15 / math.pi**2 - 1) / 2}.get(index) or radau(index)
    k = love_numbers(deform(read(f"polytrope:{index}"), omega=0), 10)
    assert k.apsidal_motion_constant == approx(constant, rel=1e-6)
    assert k["k42"] == approx(k["k44"], rel=1e-9)


def test_a_density_jump_gives_the_love_number_of_two_uniform_layers():
    """Both surfaces are equipotentials, which is a linear system for their two displacements."""
    x, core, mantle = 0.5, 10.0, 4.0
    jump = core - mantle
    mean = mantle + jump * x**3
    a, b, c, d = core / 3 - jump / 5, -mantle / 5, -jump * x**5 / 5, mean / 3 - mantle / 5
    inner, outer = (d - b) / (a * d - b * c), (a - c) / (a * d - b * c)
    model = Model1D(r=[0, 3e8, 3e8, 6e8], density=[core, core, mantle, mantle])
    k22 = love_numbers(deform(model, omega=0), 10, max_degree=2)["k22"]
    assert k22 == approx((jump * x**5 * inner + mantle * outer) / 5, rel=1e-8)


def test_rotation_couples_the_degrees_as_in_the_solution_by_bessel_functions(index_one):
    k = love_numbers(index_one, 5.9)
    exact = {(2, 2): 0.557843684, (4, 2): -0.020559718, (2, 4): -0.037007492, (4, 4): 0.099402192}
    assert {pair: k.coupling[(*pair, 2)] for pair in exact} == approx(exact, abs=2e-9)
    assert (k["k22"], k["k33"], k["k42"]) == approx((0.55835606, 0.22151288, 1.58720191), rel=1e-7)
    assert list(k) == "k22 k31 k33 k42 k44 k51 k53 k55 k62 k64 k66".split()  # noqa: SIM905
    assert all(0 < k.errors[name] < 1e-5 * k[name] for name in k)


def test_units_and_the_reference_radius(index_one):
    radius = index_one.equatorial_radius
    k = love_numbers(
        index_one, f"{5.9 * radius / 1e5}km", reference_radius=2 * radius, max_degree=4
    )
    assert (k["k22"], k["k42"]) == approx((0.55835606 / 2**5, 1.58720191 / 2**9), rel=1e-7)
    assert k.coupling[4, 2, 2] == approx(-0.020559718 / 2**7, rel=1e-7)


def test_a_real_jupiter_has_the_love_numbers_of_wahl_and_juno(shared):
    """Wahl et al. (arXiv:1607.08559, Table 3) have another interior. k31 needs a fixed centre."""
    file = shared / "models" / "planets" / "jupiter_militzer2022_A.txt"
    model = read(file, columns="r=3:71492km,rho=6:g/cm3,P=5:GPa", gamma1="adiabatic")
    jupiter = deform(model, q=Q)
    k = love_numbers(jupiter, 5.9, max_degree=4)
    wahl = {"k22": 0.58985, "k31": 0.19118, "k33": 0.23989, "k42": 1.75874}
    assert {name: k[name] for name in wahl} == approx(wahl, rel=0.01)
    k = love_numbers(jupiter, 5.9, dynamical=True, max_degree=2, tolerance=1e-3)
    assert k["k22"] == approx(0.565, abs=0.006)


@pytest.mark.parametrize("companion", [0.0, 1.0])
def test_a_uniform_sphere_responds_as_its_kelvin_modes(uniform, companion):
    mass = companion * uniform.mass
    k = love_numbers(uniform, 4, dynamical=True, satellite_mass=mass, max_degree=3)
    for degree, m in ((2, 2), (3, 1), (3, 3)):
        forcing, kelvin = (
            m**2 * (1 + companion) / 4**3,
            2 * degree * (degree - 1) / (2 * degree + 1),
        )
        assert k[f"k{degree}{m}"] == approx(1.5 / (degree - 1) / (1 - forcing / kelvin), rel=1e-6)


def test_a_tide_near_a_mode_is_warned_of(uniform):
    distance = (4 / (0.9 * 0.8)) ** (1 / 3)
    with pytest.warns(RubisWarning, match="near a resonance in k22"):
        k = love_numbers(uniform, distance, dynamical=True, max_degree=2)
    assert k["k22"] == approx(15, rel=1e-5) and len(k.warnings) == 1


def test_the_dynamical_tide_is_static_near_the_synchronous_orbit(index_one):
    distance = 1.0001 * Q ** (-1 / 3) * (1 + 0.5 * index_one.J(2) * Q ** (2 / 3))
    static = love_numbers(index_one, distance, max_degree=3)
    with pytest.warns(RubisWarning, match="inertial waves"):
        k = love_numbers(index_one, distance, dynamical=True, max_degree=3, tolerance=1e-10)
    assert dict(k) == approx(dict(static), rel=1e-3)


def test_a_tide_among_the_inertial_waves_of_a_shell_has_a_large_error():
    model = Model1D(r=[0, 3e8, 3e8, 6e8], density=[10, 10, 4, 4]).with_gamma1("adiabatic")
    with pytest.warns(RubisWarning) as caught:
        k = love_numbers(deform(model, omega=0.3), 6, dynamical=True, max_degree=2)
    assert "under twice the rotation rate" in str(caught[-1].message)
    assert k.errors["k22"] > 1e-5 * k["k22"]


def test_each_love_number_that_misses_the_tolerance_is_given_its_own_cause():
    """The tide of m = 2 lies among the inertial waves, and that of m = 3 above them."""
    model = Model1D(r=[0, 3e8, 3e8, 6e8], density=[10, 10, 4, 4]).with_gamma1("adiabatic")
    with pytest.warns(RubisWarning):
        k = love_numbers(deform(model, omega=0.5), 6, dynamical=True, max_degree=3, tolerance=1e-10)
    (inertial,) = (each for each in k.warnings if "inertial waves" in each)
    (other,) = (each for each in k.warnings if "too short" in each)
    assert "k22" in inertial and "k33" not in inertial and "k33" in other


def test_differential_rotation_has_a_dynamical_tide_only_and_none_at_corotation(index_one):
    sheared = deform(index_one.source, q=Q, law="lorentzian:0.001")
    with pytest.raises(InputError, match="needs a uniform rotation"):
        love_numbers(sheared, 5.9)
    k = love_numbers(sheared, 5.9, dynamical=True, max_degree=2, tolerance=1e-3)
    # Idini & Stevenson (arXiv:2102.09072) have a change of -4 +- 1 % in uniform rotation.
    assert k["k22"] / 0.55835606 - 1 == approx(-0.04, abs=0.01)
    with pytest.raises(InputError, match="turns with the fluid"):
        love_numbers(deform(index_one.source, q=Q, law="lorentzian:1"), 2, dynamical=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"distance": 0.5}, "0.5 equatorial radii"),
        ({"distance": 4.2e10}, "a bare number is in units of Req"),
        ({"distance": "3kg"}, "does not convert to cm"),
        ({"distance": 3, "max_degree": 1}, "max_degree"),
        ({"distance": 3, "reference_radius": 71492}, "check its unit"),
        ({"distance": 3, "dynamical": True}, "needs Gamma1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        love_numbers(deform(read("polytrope:1"), omega=0), **arguments)
