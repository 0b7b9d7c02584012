"""Rates close to, and past, the end of the sequence of equilibria."""

import pickle
import re

import pytest
from pytest import approx

import io_formats
from rubis import Model1D, NoEquilibriumError, deform, highest_omega
from tests.support.bodies import maclaurin_q, polytrope, spinning


def test_index_three_with_a_cusp():
    star = spinning(3, 0.9999)
    assert star.polar_over_equatorial == approx(0.663673, rel=1e-6)
    assert star.convergence.reached


def test_a_stiff_polytrope_turns_faster_than_kepler():
    assert spinning(0.5, 1.105).polar_over_equatorial == approx(0.44212, rel=2e-5)


def test_a_point_like_core_tends_to_roche():
    assert highest_omega(polytrope(4.9)) == approx(1, abs=1e-5)
    assert spinning(4.9, 0.999).polar_over_equatorial == approx(1 / (1 + 0.999**2 / 2), rel=1e-5)


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
def test_jumps_close_to_break_up(samples, preserve):
    planet = deform(io_formats.read(samples / "composite.toml"), 0.99, preserve=preserve)
    assert planet.convergence.reached
    assert abs(planet.virial) < 1e-10


def test_the_red_giant_with_its_double_point(shared):
    giant = deform(io_formats.read(shared / "models/stars/rgb_doublepoint_v100.gyre.gz"), 0.99)
    assert giant.convergence.reached
    assert abs(giant.virial) < 1e-10


@pytest.mark.parametrize(("index", "flattening"), [(1, 0.4425), (1.5, 0.384), (3, 0.3344)])
def test_past_break_up(index, flattening):
    """The flattening at mass shedding is Yoshida's, good to 1 %."""
    with pytest.raises(NoEquilibriumError) as failure:
        deform(polytrope(index), 1.3)
    highest = failure.value.highest_omega
    assert highest == approx(highest_omega(polytrope(index)), abs=1e-4)
    quoted = float(re.search(r"has one is omega = ([\d.]+)", str(failure.value))[1])
    assert highest - 2e-3 < quoted < highest
    last = deform(polytrope(index), quoted, tolerance=1e-6)
    assert last.flattening == approx(flattening, rel=0.01)
    gravity = last.at(1, [0, 1.5707963267948966]).effective_gravity
    assert gravity[1] < 2e-3 * gravity[0]
    assert pickle.loads(pickle.dumps(failure.value)).highest_omega == highest


def test_a_uniform_body_never_sheds_and_is_followed_as_far_as_it_can_be():
    with pytest.raises(NoEquilibriumError, match="highest rate found") as failure:
        deform(polytrope(0), 1.6)  # a flat disc has 1.535
    omega = 0.98 * failure.value.highest_omega
    body = deform(polytrope(0), omega, tolerance=1e-7)
    assert body.polar_over_equatorial < 0.25
    assert maclaurin_q((1 - body.polar_over_equatorial**2) ** 0.5) == approx(omega**2, rel=1e-7)


@pytest.mark.parametrize("rate", [{"omega": 1e30}, {"period": "1 s"}, {"velocity": "1e4 km/s"}])
def test_absurd_rates_name_the_limit(rate):
    with pytest.raises(NoEquilibriumError, match=r"omega = 1\.001"):
        deform(polytrope(3), **rate)


def test_where_one_solver_loses_the_sequence_the_other_takes_it_up():
    body = deform(polytrope(1), 1.06, law="plateau:1,0.3", tolerance=1e-4)
    assert abs(body.virial) < 1e-5


def test_a_strongly_differential_law():
    star = deform(polytrope(3), 0.97, law="lorentzian:5", tolerance=1e-2)
    assert star.solver == "spherical"
    assert [star.mass_ratio, star.radius_ratio] == approx([1.06444, 3.59474], rel=1e-4)


def test_a_ring_is_out_of_reach_and_is_not_said_not_to_exist():
    with pytest.raises(NoEquilibriumError, match=r"out of the reach.*off-centre") as failure:
        deform(polytrope(1.5), 0.4535, law="lorentzian:4")
    assert "no equilibrium" not in str(failure.value)


def test_a_giant_with_a_very_deep_well_meets_the_tolerance(shared):
    """Its envelope is blown up until the well is as deep as on the asymptotic giant branch."""
    giant = io_formats.read(shared / "models/stars/rgb_doublepoint_v100.gyre.gz")
    x = giant.r / giant.radius
    stretch = 1 + 600 * x / (x + 1.8)
    slope = stretch + 600 * 1.8 * x / (x + 1.8) ** 2
    body = deform(Model1D(r=giant.r * stretch, density=giant.density / stretch**2 / slope), 0.9)
    assert body.at(0, 0).gravitational_potential < -2e4 * body.G * body.mass / body.source.radius
    assert body.convergence.reached and body.convergence.iterations < 30
