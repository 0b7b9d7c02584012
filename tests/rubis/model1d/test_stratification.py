import math

import numpy as np
import pytest

from rubis import InputError, Model1D, deform
from rubis.model1d.stratification import own_balance
from rubis.modes import follow_modes
from rubis.seismic.structure import seismic_structure
from tests.support.parabola import accelerated, first_order_share

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::rubis.RubisWarning")

R = 7e9
X = np.linspace(0, 1, 201)


def f_mode(source, degree=2):
    return follow_modes(deform(source, 0), degree, 0, m=0)[0].eigenvalue


@pytest.mark.parametrize("gamma1", ["adiabatic", "inf", math.inf])
def test_a_uniform_ball_has_kelvins_modes(gamma1):
    ball = Model1D(r=[0, R / 2, R], density=[1, 1, 1]).with_gamma1(gamma1)
    assert not ball.buoyancy.any() and "incompressible" in ball.provenance.repairs[-1]
    assert f_mode(ball, 3) == pytest.approx(math.sqrt(12 / 7), rel=1e-7)


def test_only_the_uniform_core_becomes_incompressible():
    x = np.linspace(0.2, 1, 161)
    source = Model1D(r=R * np.append([0, 0.2], x), density=np.append([5, 5], 1.2 - x * x))
    planet = source.with_gamma1("adiabatic")
    assert (planet.gamma1[:2] == 1e8).all() and planet.gamma1[2:].max() < 200
    state = seismic_structure(deform(planet, 0)).on_levels([0.1, 0.5, 1 - 1e-6])
    assert not state.stratification.any() and state.gamma1[0] == pytest.approx(1e8)
    # c^2 = dP/drho is finite at the dense surface, where the density falls as 2 x.
    surface = planet.G * planet.mass / R * 0.2 / 2
    assert state.sound_speed[2] ** 2 == pytest.approx(surface, rel=1e-3)


def test_an_incompressible_body_keeps_its_stratification():
    planet = Model1D(r=R * X, density=np.exp(-X * X)).with_gamma1("inf")
    state = seismic_structure(deform(planet, 0)).on_levels(X[10:-10])
    np.testing.assert_allclose(state.stratification, 2 * X[10:-10], rtol=1e-5)


@pytest.mark.parametrize("surface", [0.0, 1e-16])
@pytest.mark.parametrize("first_row", [0, 1])
def test_a_table_of_the_polytrope_of_index_one_has_its_f_mode(surface, first_row):
    density = np.append(np.sinc(X[:-1]), surface)
    source = Model1D(r=R * X[first_row:], density=density[first_row:]).with_gamma1("adiabatic")
    assert f_mode(source) == pytest.approx(1.226952, rel=1e-4)
    assert 0.9 < source.gamma1[-1] < 2.1


def test_a_density_inversion_is_levelled():
    density = 2 - X * X + 0.05 * np.exp(-(((X - 0.3) / 0.03) ** 2))
    planet = Model1D(r=R * X, density=density).with_gamma1("adiabatic")
    structure = seismic_structure(deform(planet, 0))
    assert np.diff(density).max() > 3e-3 and np.diff(structure.on_levels(X).density).max() < 1e-5
    below, state, above = (structure.on_levels(0.6025 + step) for step in (-1e-4, 0, 1e-4))
    neutral = (above.pressure - below.pressure) / (above.density - below.density)
    assert state.sound_speed**2 == pytest.approx(neutral, rel=1e-6)


def test_a_few_layers_read_as_points_are_sent_to_shells():
    layers = Model1D(r=[0, 0.2 * R, 0.55 * R, R], density=[13, 13, 11, 4.4])
    with pytest.raises(InputError, match="--shells"):
        layers.with_gamma1("adiabatic")


def test_the_gravity_of_a_rotating_model_holds_up_to_a_zero_pressure():
    columns = accelerated(lambda x: first_order_share(x, 2.5e-4))
    model = Model1D(**{**columns, "pressure": columns["pressure"] - columns["pressure"][-1]})
    level, _, gravity = own_balance(model)
    mass = level**3 * (1 / 3 - 0.9 * level**2 / 5) / (1 / 3 - 0.9 / 5)
    expected = (mass * (1 - first_order_share(level, 2.5e-4)))[-30:-1] / level[-30:-1] ** 2
    np.testing.assert_allclose(gravity[-30:-1], expected, rtol=1e-3)
    assert gravity[0] == pytest.approx(gravity[2] / level[2], rel=1e-3)
