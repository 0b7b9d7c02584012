import math
import pickle

import numpy as np
import pytest

from io_formats import read
from rubis import Model1D, OwnRotation, Polytrope
from rubis.model1d.centrifugal import centrifugal_fraction, true_higher_orders
from rubis.model1d.diagnoses import diagnose
from rubis.model1d.own_rotation import centrifugal_factor
from tests.support.bodies import maclaurin_q, spinning
from tests.support.parabola import MASS, G, R, accelerated, first_order_share, parabola

X = np.linspace(0, 1, 401)
KEPLER = math.sqrt(G * MASS / R**3)


def turning(rate, column=None, **more):
    """A body that holds the mean centrifugal force of `rate(x)`, as CESTAM's do."""
    columns = accelerated(lambda x: first_order_share(x, rate(x)))
    return Model1D(**columns, angular_velocity=None if column is None else column(X), **more)


def uniform(omega):
    return lambda x: np.full(x.size, omega * KEPLER)


def fast_core(x):
    return 0.2 * KEPLER * (1.15 - 0.15 * x**2)


def reduced(body, rows=200):
    """A 2D body on the spheres that have the volumes of its isobars."""
    mu, weights = np.polynomial.legendre.leggauss(24)
    fields = body.at(np.sin(np.linspace(0, np.pi / 2, rows))[:, None], np.arccos(mu))
    r = np.cbrt(fields.r**3 @ weights / 2)
    return Model1D(r=r, density=fields.density[:, 0], pressure=fields.pressure[:, 0])


@pytest.mark.parametrize("rows", [20, 30, 101, 2000])
@pytest.mark.parametrize(("spin", "rotating"), [(0, False), (1e-3, False), (0.1, True)])
def test_rotation_shows_in_the_pressure(rows, spin, rotating):
    assert Model1D(**parabola(np.linspace(0, 1, rows), spin)).rotating is rotating


def test_slow_rotation_shows_in_a_good_table():
    assert Model1D(**parabola(spin=6e-3)).rotating  # 1.7e-3 of gravity at 0.9 R


def test_neither_a_wrong_constant_nor_a_rotation_column_is_rotation():
    model = Model1D(**parabola(G=0.99 * G), angular_velocity=np.full(101, 1e-4))
    assert not model.rotating
    assert model.hydrostatic_residual == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize("rows", [15, 60, 500])
def test_rounding_is_not_rotation(rows):
    for seed in range(10):
        random = np.random.default_rng(seed)
        exact = parabola(np.linspace(0, 1, rows))
        noisy = {k: v * (1 + random.uniform(-1e-3, 1e-3, rows)) for k, v in exact.items()}
        assert not Model1D(**{**noisy, "r": np.sort(noisy["r"])}).rotating


@pytest.mark.parametrize("points", [2, 5, 10, 20, 50])
@pytest.mark.parametrize("index", [1.5, 3.0, 4.0])
def test_a_coarse_table_is_not_rotation(index, points):
    exact = Model1D.from_polytrope(Polytrope(indices=[index]), points=points)
    assert not Model1D(r=exact.r, density=exact.density, pressure=exact.pressure).rotating


@pytest.mark.parametrize("sign", [1, -1])
def test_a_column_that_accounts_for_the_deficit_is_the_own_rotation(sign):
    model = turning(fast_core, lambda x: sign * fast_core(x))
    own = model.own_rotation
    assert (own.origin, own.misfit, diagnose(model)) == ("column", 0, [])
    assert own.period == pytest.approx(2 * np.pi / (0.2 * KEPLER), rel=1e-12)
    assert own.support == pytest.approx(first_order_share(0.87, fast_core(0.87)), rel=0.02)
    assert 1 - centrifugal_factor(model)(X) == pytest.approx(
        first_order_share(X, fast_core(X)), rel=1e-4
    )
    assert f"{own.period / 3600:.4g} h" in str(own)


def test_a_column_vouches_for_a_rotation_too_slow_to_show_alone():
    slow = uniform(0.03)  # 4e-4 of gravity
    assert not turning(slow).rotating
    assert turning(slow, slow).own_rotation.origin == "column"
    assert not turning(uniform(0), slow).rotating


def test_a_column_that_the_structure_ignores_is_no_rotation_and_no_fault():
    model = turning(uniform(0), uniform(0.3))
    assert (model.own_rotation, diagnose(model)) == (None, [])
    assert centrifugal_factor(model)(X) == pytest.approx(1)


@pytest.mark.parametrize("factor", [1 / (2 * np.pi), 0.8, 1.3])
def test_a_column_at_another_rate_gives_way_to_the_pressure(factor):
    model = turning(uniform(0.2), uniform(0.2 * factor))
    assert model.own_rotation.origin == "uniform"
    assert model.own_rotation.angular_velocity == pytest.approx(0.2 * KEPLER, rel=1e-3)
    assert "column does not account" in diagnose(model)[0]


def test_the_uncertainty_covers_a_differential_rotation_without_its_column():
    own = turning(fast_core).own_rotation
    assert 0.02 < own.angular_velocity / (0.2 * KEPLER) - 1 < own.uncertainty < 0.15


@pytest.mark.parametrize(
    ("index", "omega", "within"), [(0, 0.3, 3e-3), (1, 0.3, 1e-3), (1, 0.6, 1e-2), (3, 0.9, 1e-3)]
)
def test_the_rate_of_a_deformed_body_is_found_from_its_pressure(index, omega, within):
    body = spinning(index, omega)
    model = reduced(body)
    error = abs(model.own_rotation.angular_velocity / body.angular_velocity - 1)
    assert error < min(within, model.own_rotation.uncertainty)
    assert diagnose(model) == []
    column = np.full(model.r.size, body.angular_velocity)
    assert model.replace(angular_velocity=column).own_rotation.origin == "column"


def test_the_second_order_is_that_of_roche_and_of_maclaurin():
    epsilon = np.array(1e-3)
    assert (centrifugal_fraction(epsilon, 1.0) - 2e-3 / 3) / 1e-6 == pytest.approx(4 / 9, rel=2e-3)
    # In a Maclaurin spheroid, the pressure at the centre over its value at rest is fp.
    e = 0.1
    ratio = math.sqrt(1 - e * e)
    fp = 3 * ratio ** (4 / 3) * (1 / ratio - math.asin(e) / e) * ratio / e**2
    epsilon = np.array(maclaurin_q(e) * ratio)
    weight = true_higher_orders(X, X**3)
    assert weight == pytest.approx(25 / 16, rel=1e-9)
    second_order = centrifugal_fraction(epsilon, weight[-1]) - 2 / 3 * epsilon
    assert second_order == pytest.approx(1 - fp - 2 / 3 * epsilon, rel=1e-2)


def test_a_pulsation_is_told_by_its_velocity_when_it_has_the_shape_of_rotation():
    homologous = 1e-3 * KEPLER * R * X
    model = turning(uniform(0.1), radial_velocity=homologous)
    assert not model.rotating
    assert "in radial motion" in diagnose(model)[0]
    assert turning(uniform(0.1), radial_velocity=1e-6 * homologous).rotating  # a slow contraction
    assert turning(uniform(0.1), uniform(0.1), radial_velocity=homologous).rotating


def test_a_pulsation_is_told_by_its_shape_when_it_has_no_velocity():
    model = Model1D(**accelerated(lambda x: 0.02 * x**8))
    assert not model.rotating
    assert "does not have the shape that rotation gives" in diagnose(model)[0]


@pytest.mark.parametrize("onset", [0.2, 0.6, 0.9])
def test_an_envelope_at_break_up_rotates_with_a_warning(onset):
    model = Model1D(**accelerated(lambda x: 0.8 * np.minimum(x / onset, 1) ** 3))
    assert model.rotating
    assert "break-up" in diagnose(model)[0]


def test_a_copy_finds_its_rotation_again_if_the_evidence_changes():
    model = turning(fast_core, fast_core)
    assert pickle.loads(pickle.dumps(model)).own_rotation == model.own_rotation
    assert model.replace(angular_velocity=None).own_rotation.origin == "uniform"
    assert not model.replace(G=0.9 * G).rotating
    assert not model.replace(pressure=parabola(X)["pressure"]).rotating


@pytest.mark.parametrize("name", ["cepam_jupiter_howard2023.csv", "jupiter_militzer2022_A.txt"])
def test_models_of_jupiter_turn_in_its_period(shared, name):
    columns = "r=rS,rho=rho,P=P" if "militzer" in name else None
    model = read(shared / "models/planets" / name, columns=columns)
    assert model.own_rotation.period == pytest.approx(35729.7, rel=1e-3)


def test_the_description_has_the_period_and_the_shares():
    own = OwnRotation("uniform", 2 * np.pi / (3 * 86400), uncertainty=0.02, support=0.15, misfit=0)
    assert str(own) == "a uniform period of 3 d, to 2 %, which bears up to 15 % of gravity"


def test_a_deficit_far_from_any_uniform_rate_draws_a_warning():
    def share(x):
        return first_order_share(x, 0.2 * KEPLER) + 0.012 * (np.abs(x - 0.57) < 0.085)

    model = Model1D(**accelerated(share))
    assert model.own_rotation.misfit == pytest.approx(0.012, rel=0.15)
    assert "it rotates differentially, or is not hydrostatic" in diagnose(model)[0]


def test_a_slow_rotator_is_found_with_another_codes_G():
    columns = accelerated(lambda x: 2.5e-3 * x**4)
    assert Model1D(**columns).rotating
    assert Model1D(**columns, G=(1 - 4e-4) * G).rotating


def test_a_column_counts_where_the_code_caps_the_centrifugal_force():
    rate = uniform(0.85)
    columns = accelerated(lambda x: np.minimum(first_order_share(x, rate(x)), 0.25))
    assert Model1D(**columns, angular_velocity=rate(X)).own_rotation.origin == "column"


def test_the_factor_of_a_rotating_mesa_model_is_its_own(shared):
    """The ratios of its pressure gradient to gravity, from the differences of the file's cells."""
    model = read(shared / "models/stars/rotating_10msun.profile.gz")
    factor = centrifugal_factor(model)(np.array([0.1, 0.5, 0.9, 0.97]))
    assert factor == pytest.approx([0.997, 0.954, 0.751, 0.665], abs=5e-3)
