"""Results that must agree with each other, and the virial theorem."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import simpson

import io_formats
from rubis import InputError, Model1D, deform
from tests.support.bodies import polytrope, spinning, two_layers


def figures(body):
    return [body.polar_over_equatorial, body.mass_ratio, body.radius_ratio, body.J(2)]


@pytest.mark.parametrize(("index", "omega", "law"), [(3, 0.9, "solid"), (4, 0.5, "lorentzian:1")])
def test_both_solvers_agree_on_polytropes(index, omega, law):
    spherical = spinning(index, omega, law=law, solver="spherical")
    spheroidal = spinning(index, omega, law=law, solver="spheroidal")
    assert (spherical.solver, spheroidal.solver) == ("spherical", "spheroidal")
    assert figures(spherical) == approx(figures(spheroidal), rel=1e-9)
    points = np.linspace(0, 1, 9)[:, None], np.linspace(0, np.pi, 7)
    assert spherical.at(*points).r == approx(spheroidal.at(*points).r, rel=1e-7)


def test_both_solvers_agree_on_a_table(samples):
    model = io_formats.read(samples / "star.fgong")
    spherical = deform(model, 0.7, solver="spherical", tolerance=1e-6)
    assert figures(spherical) == approx(figures(deform(model, 0.7)), rel=3e-6)


def test_the_spherical_solver_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="density jump"):
        deform(two_layers(0.5, 2), 0.3, solver="spherical")
    with pytest.raises(InputError, match="volumes"):
        deform(polytrope(3), 0.3, solver="spherical", preserve="volume")


def test_a_weak_jump_may_be_left_to_the_spherical_solver():
    model = polytrope(3)
    row = np.searchsorted(model.r, 0.97 * model.radius)
    density = np.insert(model.density, row, model.density[row])
    density[row + 1 :] *= 0.9
    weak = Model1D(r=np.insert(model.r, row, model.r[row]), density=density)
    star = deform(weak, 0.5, solver="spherical", tolerance=1e-5)
    assert any("left to the spherical solver" in note for note in star.notes)
    assert figures(star) == approx(figures(deform(weak, 0.5)), rel=1e-5)


@pytest.mark.parametrize("omega", [0, 1e-9])
@pytest.mark.parametrize("name", ["star.fgong", "planet.txt"])
def test_zero_rotation_returns_the_input(samples, name, omega):
    model = io_formats.read(samples / name)
    body = deform(model, omega)
    below = np.append(True, np.diff(model.r) > 0)
    fields = body.at(model.r[below, None] / model.radius, [0.0, 1.0, np.pi / 2])
    assert fields.r == approx(np.tile(model.r[below, None], 3), rel=1e-11)
    assert fields.density[:, 1] == approx(model.density[below], rel=1e-11)
    assert figures(body) == approx([1, 1, 1, 0], abs=1e-12)
    assert abs(body.virial) < 1e-11
    if model.pressure is not None:
        assert fields.pressure[:, 0] == approx(model.pressure[below], rel=1e-5)


@pytest.mark.parametrize("law", ["solid", "lorentzian:0.5"])
def test_a_barotrope_reduced_to_its_volumes_is_the_same_body(samples, law):
    model = io_formats.read(samples / "composite.toml")
    first = deform(model, 0.6, law=law)
    mean_radii = [first.radii(level).mean for level in model.r / model.radius]
    reduced = Model1D(r=mean_radii, density=model.density, surface_pressure=model.surface_pressure)
    second = deform(reduced, 0.6, law=law, preserve="volume")
    for name in ("mass", "equatorial_radius", "polar_radius", "angular_velocity"):
        assert getattr(second, name) == approx(getattr(first, name), rel=1e-8)
    assert second.J(2) == approx(first.J(2), rel=1e-8)
    r = first.polar_radius * np.linspace(0, 0.95, 12)
    assert second.at_radius(r, 1.0).pressure == approx(first.at_radius(r, 1.0).pressure, rel=1e-7)


def virial_from_fields(body):
    """The virial residual by plain quadrature of the public fields."""
    mu, weights = np.polynomial.legendre.leggauss(120)
    nodes, radial_weights = np.polynomial.legendre.leggauss(4)
    edges = np.unique(body.source.r / body.source.radius)
    half = np.diff(edges)[:, None] / 2
    levels = (edges[:-1, None] + half * (nodes + 1)).reshape(-1, 1)
    fields = body.at(levels, np.arccos(mu))
    volume = fields.r**2 * fields.metric(level=1) * (half * radial_weights).reshape(-1, 1)
    volume *= 2 * np.pi * weights
    speed = fields.r * np.sin(fields.theta) * fields.angular_velocity
    support = np.sum(volume * (fields.density * speed**2 + 3 * fields.pressure))
    load = 3 * body.at(1, 0).pressure * volume.sum()
    load -= np.sum(volume * fields.density * fields.gravitational_potential) / 2
    return (support - load) / (support + load)


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
def test_virial_theorem_on_the_sample_planet(samples, preserve):
    planet = deform(io_formats.read(samples / "planet.txt"), 0.9, preserve=preserve)
    assert abs(virial_from_fields(planet)) < 1e-9
    assert abs(planet.virial) < 1e-9


def test_virial_theorem_on_the_jupiter_extract(shared):
    with pytest.warns(match="--radius"):
        model = io_formats.read(shared / "models/planets/cepam_jupiter_rubis_extract.txt")
    planet = deform(model, 0.9)
    assert abs(virial_from_fields(planet)) < 1e-9
    assert abs(planet.virial) < 1e-9


def test_pressure_follows_a_cusp_that_is_finer_than_the_table():
    model = Model1D(r=[0, 2, 2, 8, 8, 10], density=[1, 1, 0.5, 0.006, 0.003, 0.003])
    assert abs(deform(model, 0.97, preserve="volume").virial) < 1e-10


def test_the_virial_residual_sees_an_unconverged_model():
    rough = deform(polytrope(1), 0.8, tolerance=1e-2)
    assert abs(rough.virial) > 1e3 * abs(spinning(1, 0.8).virial)


def test_the_mass_is_the_integral_of_the_density():
    star = spinning(3, 0.75)
    r = np.linspace(0, star.equatorial_radius, 401)
    mu, weights = np.polynomial.legendre.leggauss(40)
    shells = star.at_radius(r[:, None], np.arccos(mu)).density @ weights
    assert simpson(2 * np.pi * r**2 * shells, x=r) == approx(star.mass, rel=1e-8)


def test_a_warm_start_gives_the_same_model_sooner():
    cold = spinning(1.5, 0.60001)
    warm = deform(polytrope(1.5), 0.60001, start=spinning(1.5, 0.6))
    assert figures(warm) == approx(figures(cold), rel=1e-9)
    assert warm.convergence.iterations < cold.convergence.iterations


@pytest.mark.parametrize("start", [(0, 0.0), (0, 0.9), (4.5, 0.2), (3, 0.9999)])
def test_a_poor_warm_start_does_no_harm(start):
    warm = deform(polytrope(1.5), 0.6, start=spinning(*start))
    assert figures(warm) == approx(figures(spinning(1.5, 0.6)), rel=1e-9)


@pytest.mark.parametrize("thickness", [1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-11])
@pytest.mark.parametrize("where", ["interface", "skin", "photosphere"])
@pytest.mark.parametrize("omega", [0.3, 0.9])
def test_a_very_thin_layer_changes_next_to_nothing(where, thickness, omega):
    model = {
        "interface": lambda d: Model1D(r=[0, 5, 5, 5 + d, 5 + d, 10], density=[3, 3, 2, 2, 1, 1]),
        "skin": lambda d: Model1D(r=[0, 5, 5, 10 - d, 10 - d, 10], density=[3, 3, 1, 1, 0.4, 0.4]),
        "photosphere": lambda d: two_layers(0.5, 3).replace(photosphere=7e8 * (10 - d)),
    }[where](10 * thickness)
    body = deform(model, omega)
    assert figures(body) == approx(
        figures(deform(two_layers(0.5, 3), omega)), abs=5 * thickness + 1e-9
    )
    assert body.convergence.error < 1e-9


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
def test_a_stack_of_ever_thinner_layers_is_solved_as_readily_as_one(preserve):
    """As the Earth's crust, sediments and ocean: none is far thinner than the one below it."""
    radii = [0, 0.55, 0.97, 0.9972, 0.9984, 0.99948, 0.99953, 1]
    densities = [11, 4.5, 3.4, 2.9, 2.6, 2, 1]
    model = Model1D(r=6e8 * np.repeat(radii, 2)[1:-1], density=np.repeat(densities, 2))
    body = deform(model, 0.7, preserve=preserve)
    assert abs(body.virial) < 1e-10 and body.convergence.error < 1e-10
    assert len(body.convergence.history) < 40


def test_threads_get_the_results_of_serial_calls():
    model = Model1D(r=polytrope(2).r, density=polytrope(2).density)
    rates = [0.2, 0.4, 0.6, 0.8] * 2
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda omega: figures(deform(model, omega)), rates))
    assert threaded == [figures(deform(model, omega)) for omega in rates]


def test_progress_sees_every_iteration():
    calls = []
    star = deform(polytrope(3), 0.5, progress=lambda *call: calls.append(call))
    assert calls == list(enumerate(star.convergence.history, 1))
    assert calls[0][1] > 1e-4 > 1e-9 > calls[-1][1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one"),
        ({"omega": 0.1, "q": 0.1}, "exactly one"),
        ({"omega": -0.1}, "positive"),
        ({"omega": float("nan")}, "finite"),
        ({"omega": 0.1, "tolerance": 0}, "tolerance"),
        ({"omega": 0.1, "degree": 10**6}, "degree"),
        ({"omega": 0.1, "solver": "fast"}, "spheroidal"),
        ({"omega": 0.1, "preserve": "mass"}, "volume"),
        ({"omega": 0.1, "start": "earlier"}, "Model2D"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        deform(polytrope(3), **arguments)
