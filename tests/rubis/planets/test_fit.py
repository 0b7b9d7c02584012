import math
import pickle

import pytest
from pytest import approx

from rubis import InputError, RubisWarning
from rubis.constants import G
from rubis.modes import love_numbers
from rubis.planets import FitError, Layer, Planet

ENVELOPE = Layer("envelope", index=1, K=1.5e12)


def polytrope(**targets):
    return Planet(1.9e30, [ENVELOPE], vary=["envelope.K"], targets=targets)


def test_the_saturn_of_wahl_hubbard_and_militzer_has_their_love_number():
    """From arXiv:1602.07350: k22 is that of their Table 3, for Tethys."""
    layers = [Layer("core", density=10.53281, mass=7e28), ENVELOPE]
    targets = {"equatorial_radius": "60268km", "J2": 16290.71e-6}
    planet = Planet(5.6834e29, layers, vary=["core.mass", "envelope.K"], targets=targets)
    fit = planet.fit(period="38764.1368s")
    model = fit.model
    assert (model.equatorial_radius, model.J(2)) == approx((6.0268e9, 16290.71e-6), rel=1e-8)
    assert fit.residuals["J2"].value == approx(model.J(2), rel=1e-13)
    assert fit.planet.layers[0].mass == fit.parameters["core.mass"]
    assert love_numbers(model, 4.8892, max_degree=2)["k22"] == approx(0.41304, rel=1e-4)


def test_a_radius_gives_the_exact_constant_of_index_one():
    inertia = 2 / 3 - 4 / math.pi**2
    fit = polytrope(mean_radius="70000km", moment_of_inertia=(inertia, 1e-6)).fit(0)
    assert fit.parameters == approx({"envelope.K": 2 * G * 7e9**2 / math.pi}, rel=1e-7)
    assert fit.residuals["moment_of_inertia"].value == approx(inertia, rel=1e-9)


def test_the_reference_radius_scales_the_moment_of_inertia():
    targets = {"moment_of_inertia": 0.1}
    ball = [Layer("all", density=3)]
    fit = Planet(6e27, ball, vary="all.density", targets=targets, reference_radius=12e8).fit(0)
    assert fit.model.equatorial_radius == approx(6e8, rel=1e-7)


def test_a_fit_to_more_targets_than_parameters_is_their_weighted_mean():
    fit = polytrope(mean_radius=(7.0e9, 1e8), polar_radius=(7.1e9, 2e8)).fit(0)
    assert fit.model.equatorial_radius == approx(7.02e9, rel=1e-5)


def test_a_fit_that_cannot_succeed_says_how_near_it_came():
    with pytest.raises(FitError, match=r"moment_of_inertia = 0.2613\d+, off by \+0.0614") as error:
        polytrope(mean_radius=("70000km", "1km"), moment_of_inertia=(0.2, 0.01)).fit(0)
    residuals = pickle.loads(pickle.dumps(error.value)).nearest.residuals
    assert residuals["mean_radius"].met and not residuals["moment_of_inertia"].met


def test_a_fit_that_runs_off_its_table_names_that_obstacle():
    layer = Layer("all", table=([0, 2e12], [5, 5]))
    planet = Planet(6e27, [layer], vary=["all.density_factor"], targets={"mean_radius": 5e8})
    with pytest.raises(FitError, match="its table covers only 0 to 2e"):
        planet.fit(0)


def test_more_parameters_than_targets_are_warned_of():
    vary = ["envelope.K", "envelope.density_factor"]
    planet = Planet(1.9e30, [ENVELOPE], vary=vary, targets={"mean_radius": (7e9, 1e7)})
    with pytest.warns(RubisWarning, match="other planets fit as well"):
        planet.fit(0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: polytrope(J3=1e-3), "no target 'J3'"),
        (lambda: polytrope(J2=16290.71), "such as 16290.71e-6"),
        (lambda: polytrope(J2=(0.01, 0)), "tolerance of J2"),
        (lambda: polytrope(), "and targets"),
        (lambda: polytrope(J2=0.01).fit(0), "at rest are zero"),
        (lambda: Planet(1e30, [ENVELOPE], vary=["core.mass"]), "it has envelope.index"),
        (lambda: Planet(1e30, [ENVELOPE]).fit(0), "nothing to fit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
