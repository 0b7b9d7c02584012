"""Closed forms. Each also shows that the estimated error bounds the true one."""

import math

import numpy as np
import pytest

from rubis import Model1D, RubisWarning, Shellular, deform
from rubis.modes import find_modes, follow_modes
from tests.support.oscillations import INCOMPRESSIBLE, maclaurin, pekeris, polytrope, two_layers


def assert_within_its_error(mode, exact, tolerance=1e-6):
    assert abs(mode.eigenvalue / exact - 1) <= mode.error <= tolerance, mode


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize("gamma1", [5 / 3, 1.4])
def test_a_uniform_sphere_by_label(gamma1, tolerance):
    star = polytrope(0, gamma1=gamma1)
    modes = follow_modes(star, [0, 1, 2, 5], [0, 1, 2, 9], m=0, tolerance=tolerance)
    assert len(modes) == 14
    for mode in modes:
        assert_within_its_error(mode, pekeris(mode.l, mode.n, gamma1), tolerance)


def test_a_window_at_rest_holds_exactly_the_known_modes():
    found = find_modes(polytrope(0), m=[0, 3], between=(0.5, 7))
    known = {
        (m, degree, order)
        for m in (0, 3)
        for degree in range(m, m + 8)
        for order in range(degree < 2, 10)
        if 0.5 < pekeris(degree, order) < 7
    }
    assert sorted((mode.m, mode.l, mode.n) for mode in found) == sorted(known)
    for mode in found:
        assert_within_its_error(mode, pekeris(mode.l, mode.n))
        assert mode.dominant_degree == mode.l
        assert mode.parity == ("even", "odd")[(mode.l + mode.m) % 2]
    assert "proves that none is missing" in found.notes[-1]


def test_a_window_at_the_slowest_rotation_holds_the_same_modes():
    """There all the degrees are solved for together, and the window is cut in slices."""
    found = find_modes(polytrope(0, 1e-5), m=0, between=(0.5, 12), parity="even")
    known = [pekeris(degree, n) for degree in (0, 2, 4, 6) for n in range(degree < 2, 12)]
    known = sorted(each for each in known if each < 12)
    assert [mode.eigenvalue for mode in found] == pytest.approx(known, rel=1e-6)
    assert {mode.l for mode in found} == {None}


def test_the_nearest_modes_at_rest():
    found = find_modes(polytrope(0), near=4.0, count=5, max_degree=4)
    labels = [(degree, order) for degree in range(5) for order in range(degree < 2, 6)]
    nearest = sorted(labels, key=lambda label: abs(pekeris(*label) - 4))[:5]
    assert {(mode.l, mode.n) for mode in found} == set(nearest)


@pytest.mark.parametrize("degree", [2, 7])
def test_two_incompressible_layers(degree):
    layers = Model1D(r=[0, 2e8, 2e8, 5e8], density=[4, 4, 1, 1]).with_gamma1(INCOMPRESSIBLE)
    planet, (surface, core) = deform(layers, 0), two_layers(degree, 0.4, 4)
    # The wave on the core is the faster of the two, and still the g mode.
    g, f, p = follow_modes(planet, degree, [-1, 0, 1], m=0)
    assert_within_its_error(f, surface)
    assert_within_its_error(g, core)
    assert g.inertia > 10 * f.inertia and p.eigenvalue > 1e4
    found = find_modes(planet, degree, between=(0.9 * surface, 1.1 * core), max_degree=degree)
    assert [mode.n for mode in found] == [0, -1]


@pytest.mark.parametrize("eccentricity", [0.3, 0.7, 0.9])
def test_maclaurins_bar_modes(eccentricity):
    omega, prograde, retrograde = maclaurin(eccentricity)
    backwards, forwards = follow_modes(polytrope(0, omega, INCOMPRESSIBLE), 2, 0, m=[-2, 2])
    assert_within_its_error(forwards, prograde)
    assert_within_its_error(backwards, -retrograde, 3e-6)
    # Past e = 0.81267, rotation has dragged the retrograde mode forwards.
    assert (backwards.frequency < 0) == (eccentricity > 0.81267)
    assert backwards.pattern_speed == pytest.approx(
        retrograde / 2 * backwards.model.keplerian_angular_velocity, rel=3e-6
    )


def test_the_bar_mode_is_neutral_where_jacobis_ellipsoids_branch_off():
    (mode,) = follow_modes(polytrope(0, maclaurin(0.81267)[0], INCOMPRESSIBLE), 2, 0, m=-2)
    # The five digits of that eccentricity leave 1e-5 of the frequency at rest, which is 0.89.
    assert abs(mode.eigenvalue) < 1e-5
    assert mode.corotating_frequency == pytest.approx(2 / mode.model.period, rel=1e-5)


def test_the_bar_mode_grows_past_its_dynamical_limit():
    omega, growing, _ = maclaurin(0.958)
    star = polytrope(0, omega, INCOMPRESSIBLE)
    with pytest.warns(RubisWarning, match="dynamically unstable to 1 mode"):
        (mode,) = follow_modes(star, 2, 0, m=2)
    assert mode.eigenvalue == pytest.approx(growing.real, rel=1e-6)
    assert mode.growth_rate / star.keplerian_angular_velocity == pytest.approx(
        growing.imag, rel=1e-5
    )


def test_a_star_with_gamma1_below_four_thirds_collapses():
    star = polytrope(0, gamma1=1.3)
    with pytest.warns(RubisWarning, match="dynamically unstable"):
        fundamental, overtone = follow_modes(star, 0, [1, 2])
    exact = math.sqrt(4 - 3 * 1.3) * star.keplerian_angular_velocity
    assert fundamental.growth_rate == pytest.approx(exact, rel=1e-5)
    assert fundamental.frequency == overtone.growth_rate == 0
    assert_within_its_error(overtone, pekeris(0, 2, 1.3))


@pytest.mark.parametrize("m", [2, 3])
def test_the_sectoral_r_mode(m):
    omega = 0.01
    exact = -2 * omega / (m + 1)
    star = polytrope(1.5, omega)
    (mode,) = find_modes(
        star, m, near=m * omega + 1.001 * exact, count=1, parity="odd", max_degree=m
    )
    # The next term is smaller by omega^2.
    assert mode.corotating_frequency * star.period * omega == pytest.approx(exact, rel=2e-4)
    assert mode.dominant_degree == m
    level = np.array([0.3, 0.6, 0.9])
    motion = mode.at(level, np.pi / 2)
    assert motion.xi_theta / motion.xi_theta[-1] == pytest.approx((level / 0.9) ** m, abs=2e-3)


def splitting(star, degree, order, m):
    """Half the difference between m and -m, over m Omega: even powers of the rate drop out."""
    backwards, forwards = follow_modes(star, degree, order, m=[-m, m], tolerance=1e-7)
    return (forwards.eigenvalue - backwards.eigenvalue) / (2 * m * star.omega)


def test_slow_splittings_of_kelvins_modes():
    """Ledoux's constant is 1/l, and the kernel of a shellular law goes as r^(2 l)."""
    assert splitting(polytrope(0, 0.003), 3, 0, 2) == pytest.approx(1 - 1 / 3, rel=1e-4)
    star = polytrope(0, 0.003, law=Shellular(lambda level: 3 - 2 * level**2))
    assert splitting(star, 3, 0, 2) == pytest.approx((1 - 1 / 3) * (3 - 2 * 7 / 9), rel=1e-4)


@pytest.mark.parametrize(("degree", "order"), [(1, 4), (2, 1), (1, -5)])
def test_slow_splittings_follow_the_kernel(degree, order):
    """The kernel of Hansen, Cox & Van Horn (1977), from the eigenfunction at rest."""
    (rest,) = follow_modes(polytrope(3), degree, order, m=degree)
    level = (np.arange(4000) + 0.5) / 4000
    # On the equator, a sectoral mode has xi_r and xi_phi = i l xi_h, times one constant.
    equator = rest.at(level, np.pi / 2)
    vertical, lateral = equator.xi_r, equator.xi_phi.imag / degree
    mass = rest.model.at(level, 0.0).density * level**2
    inertia = mass * (vertical**2 + degree * (degree + 1) * lateral**2)
    kernel = (inertia - mass * lateral * (2 * vertical + lateral)) / inertia.sum()

    assert splitting(polytrope(3, 0.002), degree, order, 1) == pytest.approx(kernel.sum(), rel=2e-4)
    star = polytrope(3, 0.002, law=Shellular(lambda level: 1 + 2 * np.exp(-((3 * level) ** 2))))
    assert splitting(star, degree, order, 1) == pytest.approx(kernel @ star.law(level), rel=2e-4)
