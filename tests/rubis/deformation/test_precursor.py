import numpy as np
import pytest
from astropy import units as u
from scipy.optimize import brentq

from io_formats import read
from rubis import (
    InputError,
    NoEquilibriumError,
    RubisWarning,
    deform,
    find_precursor,
)
from rubis.constants import SOLAR_MASS, SOLAR_RADIUS, G
from rubis.deformation import precursor as _precursor


def polytropes(index, masses, radius=lambda mass: 1.0):
    return [
        read(f"polytrope:{index}", mass=m * SOLAR_MASS, radius=radius(m) * SOLAR_RADIUS)
        for m in masses
    ]


def maclaurin_growth(mass, angular_velocity):
    """Mass ratio of a uniform body of one solar radius that keeps its central pressure."""
    density = mass / (4 * np.pi / 3 * SOLAR_RADIUS**3)

    def a3(e):
        return 2 / e**2 * (1 - np.sqrt(1 - e * e) * np.arcsin(e) / e)

    def spin(e):
        return 2 - a3(e) - 2 * (1 - e * e) * a3(e) - angular_velocity**2 / (np.pi * G * density)

    e = brentq(spin, 0.05, 0.9, xtol=1e-15)
    return (2 / (3 * a3(e))) ** 1.5 / (1 - e * e)


@pytest.mark.parametrize("masses", [[1.7, 1.9], [2.1, 1.5, 1.9, 1.7, 2.3]])
def test_maclaurin_sequence(masses):
    rate, target = 2.2e-4, 2 * SOLAR_MASS
    exact = brentq(lambda m: m * maclaurin_growth(m, rate) - target, target / 2, target)
    found = find_precursor(polytropes(0, masses), "2Msun", angular_velocity=rate * u.rad / u.s)
    assert abs(found.mass - exact) < found.error < 3e-2 ** (len(masses) // 2) * exact
    assert [model.mass / SOLAR_MASS for model in found.bracket] == pytest.approx([1.7, 1.9])
    misses = [abs(m.mass * maclaurin_growth(m.mass, rate) - target) for m in found.bracket]
    assert found.nearest.source is found.bracket[np.argmin(misses)]


def test_paper_two_solar_masses(shared):
    sun = 1.9891e33
    model = read(shared / "models/stars/ester_1.977127.txt")

    def scaled(factor):
        return model.replace(
            density=factor * model.density,
            mass=factor * model.mass,
            surface_pressure=factor**2 * model.surface_pressure,
        )

    found = find_precursor(map(scaled, (1.06, 0.93, 0.98)), 2 * sun, omega=0.8)
    assert found.mass / sun == pytest.approx(1.977127, rel=2e-6)


def test_deforms_three_of_many_with_warm_starts(monkeypatch):
    starts = []

    def counting(model, **arguments):
        starts.append(arguments.get("start"))
        return deform(model, **arguments)

    monkeypatch.setattr(_precursor, "deform", counting)
    radius = np.sqrt
    models = polytropes(3, np.arange(1, 3, 0.1), radius)
    found = find_precursor(models, 2 * u.Msun, velocity="250km/s")
    assert len(starts) == 3 and None not in starts[1:]
    (precursor,) = polytropes(3, [found.quantity("mass").to_value(u.Msun)], radius)
    assert abs(deform(precursor, velocity="250km/s").mass - found.target) < found.error


@pytest.mark.parametrize("mass", [1, 1.5, 2])
def test_volume_keeps_the_mass_up_to_the_ends(mass):
    found = find_precursor(polytropes(1, [1, 2]), mass * u.Msun, omega=0.3, preserve="volume")
    assert found.mass == pytest.approx(mass * SOLAR_MASS, rel=1e-9)


@pytest.mark.parametrize(("mass", "message"), [("1Msun", "lightest.*below"), ("3Msun", "heaviest")])
def test_not_bracketed(mass, message):
    with pytest.raises(InputError, match=f"not bracketed.*{message}"):
        find_precursor(polytropes(3, [1, 2]), mass, omega=0.5)


def test_models_that_break_up_matter_only_if_needed():
    models = polytropes(3, [1.8, 1.99, 2.0], lambda mass: 3.0 if mass == 2 else 1.0)
    assert find_precursor(models, "2Msun", period="6h").bracket == tuple(models[:2])
    with pytest.raises(NoEquilibriumError, match=r"polytrope:3: no equilibrium"):
        find_precursor(models, "2.2Msun", period="6h")


def test_warns_of_a_sequence_that_is_not_one():
    models = [*polytropes(3, [1.9]), *polytropes(1, [1.95]), *polytropes(3, [2.1])]
    with pytest.warns(RubisWarning, match="does not grow steadily"):
        find_precursor(models, "2Msun", omega=0.6)


def test_bad_arguments():
    models = polytropes(3, [1, 2])
    for given in (models[0], models[:1], ["a.fgong", "b.fgong"], None):
        with pytest.raises(InputError, match="two or more"):
            find_precursor(given, "1.5Msun", omega=0.5)
    with pytest.raises(InputError, match="same mass"):
        find_precursor(models * 2, "1.5Msun", omega=0.5)
    with pytest.raises(InputError, match="positive"):
        find_precursor(models, 0, omega=0.5)
    with pytest.raises(InputError, match="exactly one"):
        find_precursor(models, "1.5Msun")
