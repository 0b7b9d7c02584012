"""Shellular rotation that changes so steeply that isobars would cross."""

import re

import numpy as np
import pytest
from pytest import approx

import io_formats
from rubis import NoEquilibriumError, RubisWarning, Shellular, deform, highest_omega
from rubis.deformation.smoothing import Crowding, uncrowded
from rubis.model1d import profile_of
from tests.support.bodies import polytrope

POLE_AND_EQUATOR = [0, np.pi / 2]


def step(inner, level):
    return Shellular(lambda x: np.where(x < level, inner, 1.0))


def smoothed(*arguments, **settings):
    """The body, and the two levels that its warning names."""
    with pytest.warns(RubisWarning, match="isobars would cross"):
        body = deform(*arguments, **settings)
    return body, *map(float, re.search(r"([\d.e-]+) and ([\d.e-]+)", body.warnings[0]).groups())


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
@pytest.mark.parametrize(("inner", "level", "crowded"), [(3.0, 0.3, 1), (0.2, 0.7, 0)])
def test_a_step_becomes_a_short_ramp(inner, level, crowded, preserve):
    body, low, high = smoothed(polytrope(3), 0.3, law=step(inner, level), preserve=preserve)
    assert low < level < high < low + 0.02
    assert body.convergence.reached and abs(body.virial) < 1e-10
    outside = np.append(np.linspace(0, low - 1e-3, 50), np.linspace(high + 1e-3, 1, 50))
    assert body.law(outside) == approx(np.where(outside < level, inner, 1.0), rel=4e-3)
    # The isobars come within about a third of their mean spacing: much less would not do.
    spacing = body.at(np.linspace(low, high, 200)[:, None], POLE_AND_EQUATOR).metric(level=1)
    usual = body.at(high + 0.02, POLE_AND_EQUATOR).metric(level=1)
    assert 0.1 < (spacing / usual)[:, crowded].min() < 0.45


def test_the_ramp_keeps_the_kinetic_energy():
    body = smoothed(polytrope(3), 0.3, law=step(3.0, 0.3), preserve="volume")[0]
    level = (np.arange(20_000) + 0.5) / 20_000
    inertia = deform(polytrope(3), 0).at(level, 0).density * level**4
    assert inertia @ body.law(level) ** 2 == approx(inertia @ np.where(level < 0.3, 9, 1), rel=2e-4)


def test_a_steep_law_that_does_not_cross_is_left_alone():
    def rate(level):
        return 2 - np.tanh((level - 0.3) / 0.004)

    body = deform(polytrope(3), 0.4, law=Shellular(rate))
    level = np.linspace(0.28, 0.32, 401)
    assert body.at(level, np.pi / 2).density_over_mean.max() > 1.5
    assert body.law(level) == approx(rate(level), rel=1e-9) and not body.warnings


def test_the_limit_quoted_for_a_smoothed_law_can_be_reached():
    law = Shellular(lambda level: 1 + 9 / (1 + (level / 0.4) ** 4))
    highest = highest_omega(polytrope(3), law=law, preserve="volume")
    with pytest.raises(NoEquilibriumError) as failure:
        deform(polytrope(3), 0.95, law=law, preserve="volume")
    assert highest < 0.7 and failure.value.highest_omega == approx(highest, rel=0.05)
    quoted = float(re.search(r"omega = ([\d.]+)$", str(failure.value))[1])
    assert deform(polytrope(3), quoted, law=law, preserve="volume", tolerance=1e-5).omega == approx(
        quoted
    )


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
def test_a_giant_whose_core_turns_a_thousand_times_faster(shared, preserve):
    giant = io_formats.read(shared / "models/stars/rgb_doublepoint_v100.gyre.gz")
    core = giant.r < 0.0035 * giant.radius
    giant = giant.replace(angular_velocity=np.where(core, 1e-5, 1e-8))
    slow = deform(giant, law="shellular", preserve=preserve)
    assert slow.at([0.001, 0.5], 1.0).angular_velocity == approx([1e-5, 1e-8], rel=2e-3, abs=0)
    fast, low, high = smoothed(giant, 0.25, law="shellular", preserve=preserve)
    assert 0.003 < low < 0.0035 < high < 0.004
    for body in (slow, fast):
        assert body.convergence.reached and abs(body.virial) < 1e-10


def test_a_wide_ramp_lies_where_the_kinetic_energy_of_a_uniform_sphere_puts_it():
    """Across a short ramp, as above, any power of r would pass for the r^4 of the energy.

    At a constant density, equation (D27) makes Omega^2 linear in ln(r) from a to b. The energy,
    the integral of Omega^2 r^4, is that of a step at c if c^5 = (b^5 - a^5)/(5 ln(b/a)).
    """
    profile, law = profile_of(polytrope(0)), step(3.0, 0.5)
    crowding = Crowding.on_sphere(profile, law, omega_squared=0.25)
    level = (np.arange(20_000) + 0.5) / 20_000
    squared = uncrowded(law, profile, crowding, 0.4)(level) ** 2
    assert np.mean(squared * level**4) == approx((1 + 8 * 0.5**5) / 5, rel=2e-3)

    middle = (squared > 3) & (squared < 7)
    slope, intercept = np.polyfit(np.log(level[middle]), squared[middle], 1)
    a, b = np.exp((np.array([9, 1]) - intercept) / slope)
    assert b > 2 * a
    assert ((b**5 - a**5) / (5 * np.log(b / a))) ** 0.2 == approx(0.5, rel=5e-3)
