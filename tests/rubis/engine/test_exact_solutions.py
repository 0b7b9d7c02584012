"""The engine against closed forms and published values."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import io_formats
from rubis import Model1D, Polytrope, deform
from tests.support import bodies
from tests.support.bodies import polytrope


def test_index_one_moments_to_thirteen_places():
    planet = deform(polytrope(1), q=bodies.INDEX_ONE_Q, tolerance=1e-13)
    for degree, exact in bodies.INDEX_ONE_MOMENTS.items():
        assert planet.J(degree) == approx(exact, abs=1e-13, rel=0)
    assert planet.polar_over_equatorial == approx(bodies.INDEX_ONE_SHAPE, abs=1e-13, rel=0)
    assert planet.equatorial_radius / planet.mean_radius == approx(1.022476549157436, rel=1e-13)
    assert planet.J(20) == approx(-1.828574676494702e-12, rel=1e-4, abs=0)
    assert planet.convergence.reached


def test_index_one_rotating_on_cylinders():
    """Case DR2 of Wisdom & Hubbard (2016): coefficients of the centrifugal potential in km2/s2."""
    terms = [
        -5.89541664319243111e-2,
        4.61233896209228389e-1,
        -1.0426642770099761,
        8.303063645313e-1,
    ]
    unit = 1.266865361e8 / 71492

    def q_at(x):
        winds = sum(2 * k * a * x ** (2 * k - 2) for k, a in enumerate(terms, 1))
        return bodies.INDEX_ONE_Q + winds / unit

    planet = deform(polytrope(1), q=q_at(1.0), law=lambda x: np.sqrt(q_at(x)), tolerance=1e-12)
    exact = [1.3996120711111e-2, -5.3575613607993e-4, 3.1586801963999e-5, -2.6261697855096e-6]
    exact += [2.7449284216989e-7, -3.2471462286715e-8, 4.1057162865558e-9]
    assert [planet.J(degree) for degree in range(2, 16, 2)] == approx(exact, abs=1e-13, rel=0)


@pytest.mark.parametrize(
    ("core", "ratio", "q", "exact"),
    [
        (0.5, 2, 0.1, [3.4992208902e-2, -2.9275598927e-3, 3.262764348e-4, -4.19656753e-5,
                       5.8876074e-6, -8.760203e-7, 1.360135e-7]),
        (0.2, 10, 0.15, [5.1041813739e-2, -6.2563226468e-3, 1.002019330e-3, -1.84315226e-4,
                         3.6931286e-5, -7.844057e-6, 1.738089e-6]),
    ],
)  # fmt: skip
def test_two_uniform_layers(core, ratio, q, exact):
    """Values from concentric spheroids, for a core whose equatorial radius is given."""

    def body(size):
        return deform(bodies.two_layers(size, ratio), q=q, preserve="volume", tolerance=1e-12)

    def excess(size):
        planet = body(size)
        return planet.radii(size).equatorial / planet.equatorial_radius - core

    planet = body(brentq(excess, core, 1.1 * core, xtol=1e-13))
    assert [planet.J(degree) for degree in range(2, 16, 2)] == approx(exact, abs=1e-12, rel=0)


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
@pytest.mark.parametrize("e", [0.2, 0.6, 0.9])
def test_maclaurin_spheroids(e, preserve):
    body = deform(polytrope(0), q=bodies.maclaurin_q(e), preserve=preserve)
    assert body.polar_over_equatorial == approx(math.sqrt(1 - e * e), rel=1e-10)
    for degree in (2, 4, 8, 14, 30):
        assert body.J(degree) == approx(bodies.maclaurin_moment(e, degree), abs=1e-11, rel=0)
    a, mass = body.equatorial_radius, body.mass
    assert body.volume == approx(4 * math.pi / 3 * a**3 * math.sqrt(1 - e * e), rel=1e-10)
    assert body.moment_of_inertia == approx(0.4 * mass * a**2, rel=1e-10)
    assert body.angular_momentum == approx(0.4 * mass * a**2 * body.angular_velocity, rel=1e-10)
    binding = 0.6 * body.G * mass**2 / a * math.asin(e) / e
    assert body.gravitational_energy == approx(-binding, rel=1e-10)
    t_over_w = 1.5 / e**2 * (1 - e * math.sqrt(1 - e * e) / math.asin(e)) - 1
    assert body.t_over_w == approx(t_over_w, rel=1e-9)


@pytest.mark.parametrize(
    ("index", "radius", "concentration"),
    [
        (0.0, math.sqrt(6), 1.0),
        (0.5, 2.752698054065, 1.835143),
        (1.0, math.pi, 3.289868),
        (1.5, 3.65375373621912608, 5.990705),
        (2.0, 4.35287459594612468, 11.40254),
        (2.5, 5.355275459010779, 23.40646),
        (3.0, 6.89684861937696038, 54.18248),
        (3.5, 9.53580534424485044, 152.8837),
        (4.0, 14.9715463488380951, 622.4079),
        (4.5, 31.8364632446942853, 6189.473),
    ],
)
def test_lane_emden_constants(index, radius, concentration):
    """xi_1 from Boyd (2011), and the central over the mean density from Horedt (1986)."""
    model = polytrope(index)
    stiffness = (index + 1) * model.pressure[0] / (4 * math.pi * model.G * model.density[0] ** 2)
    assert model.radius / math.sqrt(stiffness) == approx(radius, rel=2e-13)
    mean = model.mass / (4 * math.pi / 3 * model.radius**3)
    assert model.central_density / mean == approx(concentration, rel=5e-7)


def test_a_polytrope_cut_into_layers_is_the_same_polytrope():
    layered = Polytrope(indices=[3, 3, 3], log_pressures=[-1, -4, -math.inf])
    star = deform(Model1D.from_polytrope(layered), 0.75)
    assert star.polar_over_equatorial == approx(0.7771634335, rel=2e-10)


def test_james_fast_polytrope():
    """James (1964), table 1: n = 1.5 at Omega^2 = 0.005 (8 pi G rho_c), good to five decimals."""
    model = polytrope(1.5)
    rate = math.sqrt(0.005 * 8 * math.pi * model.G * model.central_density)
    star = deform(model, angular_velocity=f"{rate} rad/s")
    assert star.polar_radius / model.radius - 1 == approx(-0.0429690, abs=2e-5)
    assert star.radius_ratio - 1 == approx(0.09190432, abs=2e-5)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8, 1e-10, 1e-12])
@pytest.mark.parametrize("case", ["index one", "maclaurin", "flat maclaurin"])
def test_the_estimate_bounds_the_true_error(case, tolerance):
    if case == "index one":
        index, q, shape = 1, bodies.INDEX_ONE_Q, bodies.INDEX_ONE_SHAPE
        moment = bodies.INDEX_ONE_MOMENTS[2]
    else:
        e = 0.5 if case == "maclaurin" else 0.85
        index, q, shape = 0, bodies.maclaurin_q(e), math.sqrt(1 - e * e)
        moment = bodies.maclaurin_moment(e, 2)
    body = deform(polytrope(index), q=q, tolerance=tolerance)
    error = max(abs(body.polar_over_equatorial / shape - 1), 10 * abs(body.J(2) - moment))
    assert error <= 10 * body.convergence.error
    assert max(error, body.convergence.error) <= tolerance


@pytest.mark.filterwarnings("ignore:the tolerance")
@pytest.mark.parametrize("settings", [{"degree": 4}, {"degree": 8}, {"solver": "spherical"}])
def test_the_estimate_holds_where_the_tolerance_is_out_of_reach(settings):
    body = deform(polytrope(1), q=bodies.INDEX_ONE_Q, tolerance=1e-12, **settings)
    error = abs(body.polar_over_equatorial / bodies.INDEX_ONE_SHAPE - 1)
    assert 1e-12 < error <= 10 * body.convergence.error
    assert any("was not reached" in warning for warning in body.warnings)


def test_the_star_of_the_paper(shared):
    star = deform(io_formats.read(shared / "models/stars/ester_1.977127.txt"), 0.8)
    assert star.source.mass / 1.9891e33 == approx(1.977127, abs=1e-6)
    assert star.mass / 1.9891e33 == approx(2, abs=2e-6)
    assert star.equatorial_radius == approx(1.437e11, abs=0.0005e11)
    assert star.polar_radius == approx(1.087e11, abs=0.0005e11)


def test_the_real_jupiter(shared):
    model = io_formats.read(shared / "models/planets/cepam_jupiter_howard2023.csv")
    planet = deform(model, period="35729.7s")
    moments = [1e6 * planet.J(degree, "71492km") for degree in (2, 4, 6)]
    assert moments == approx([14691.68, -586.22, 34.279], rel=2e-5)
    levels = model.r / model.radius
    envelope = levels > model.discontinuities[0]
    pressure = planet.at(levels[envelope], 0.0).pressure
    assert pressure == approx(model.pressure[envelope], rel=1e-4)


def test_the_earth(shared):
    path = shared / "models/planets/earth_prem_burnman.txt"
    model = io_formats.read(path, "table", columns="r=2:m,rho=4:kg/m3")
    earth = deform(model, period="86164.1s", preserve="volume")
    assert 1 / earth.flattening == approx(299.7, abs=0.1)


@pytest.mark.filterwarnings("ignore:the tolerance")
def test_the_spherical_solver_does_not_understate_its_error():
    """Two of its meshes agree here by chance, to a tenth of the true error."""
    settings = {"omega": 0.0918, "law": "lorentzian:0.73"}
    exact = deform(polytrope(2.13), **settings, tolerance=1e-12)
    body = deform(polytrope(2.13), **settings, solver="spherical")
    theta = np.linspace(0, np.pi / 2, 15)
    error = np.abs(body.at(1, theta).r / exact.at(1, theta).r - 1).max()
    assert error < 2 * body.convergence.error
