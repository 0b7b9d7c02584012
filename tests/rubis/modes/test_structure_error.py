"""The estimates are compared with GYRE, or with frequencies computed from the other columns."""

import re

import numpy as np
import pytest

from io_formats import read
from rubis import Model1D, RubisWarning, deform
from rubis.modes import follow_modes
from rubis.seismic import misfit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::rubis.RubisWarning")


@pytest.fixture(scope="module")
def star(samples):
    return read(samples / "star.fgong")


def mode_of(source, degree, order):
    return follow_modes(deform(source, 0), degree, order, m=0)[0]


def test_a_consistent_model_has_no_error_and_no_warning(star):
    modes = follow_modes(deform(star, 0), [0, 1], [1, 5], m=0)
    assert max(mode.structure_error for mode in modes) < 1e-5 and not modes.warnings


def test_a_pressure_that_is_not_the_weight_gives_the_shift_to_the_one_that_is(star):
    source, x = star.replace(buoyancy=None), star.r / star.radius
    wrong = source.replace(pressure=star.pressure * (1 + 0.01 * np.exp(-(((x - 0.8) / 0.05) ** 2))))
    with pytest.warns(RubisWarning, match="pressure is not the weight") as caught:
        mode = mode_of(wrong, 0, 4)
    shift = mode.frequency / mode_of(source, 0, 4).frequency - 1
    assert mode.structure_error == pytest.approx(shift, rel=0.03)
    (text,) = (str(each.message) for each in caught)
    assert f"1 mode at {1e6 * mode.frequency:.7g} uHz" in text
    assert float(re.search(r"r/R = ([\d.]+),", text)[1]) == pytest.approx(0.8, abs=0.04)


def test_a_column_of_mass_that_is_too_large_raises_high_order_g_modes(star):
    """At a fixed buoyancy A, N^2 goes as the enclosed mass, and so does the squared frequency.

    That asymptotic law is off by about 2/n.
    """
    heavy = star.replace(enclosed_mass=1.002 * star.enclosed_mass, mass=star.mass)
    assert mode_of(heavy, 2, -60).structure_error == pytest.approx(1e-3, rel=0.05)


def test_a_resolved_false_peak_of_N2_gives_the_shift_of_a_radial_mode(star):
    x = star.r / star.radius
    peak = 0.1 * x * np.exp(-(((x - 0.7) / 0.03) ** 2)) / (0.03 * np.sqrt(np.pi))
    with pytest.warns(RubisWarning, match="implies a step of density"):
        mode = mode_of(star.replace(buoyancy=star.buoyancy + peak), 0, 1)
    shift = abs(mode.frequency / mode_of(star, 0, 1).frequency - 1)
    assert mode.structure_error == pytest.approx(shift, rel=0.15)


def test_a_p_mode_of_incompressible_matter_is_not_real():
    ball = Model1D(r=[0, 6e8], density=[5, 5]).with_gamma1("inf")
    with pytest.warns(RubisWarning, match="incompressible"):
        assert mode_of(ball, 2, 1).structure_error == pytest.approx(0.5, rel=1e-3)
    assert mode_of(ball, 2, 0).structure_error < 1e-7


def test_preserved_volumes_near_the_own_rate_give_the_shift_to_a_true_balance(samples):
    source = read(samples / "rotating_star.osc")
    rate = f"{1.04 * source.own_rotation.angular_velocity}rad/s"
    kept, balanced = (
        follow_modes(
            deform(source, angular_velocity=rate, law="shellular", preserve=each),
            1,
            10,
            1,
            tolerance=1e-4,
        )
        for each in ("volume", "barotrope")
    )
    shift = abs(kept[0].frequency / balanced[0].frequency - 1)
    assert shift / 2 < kept[0].structure_error < 3 * shift
    assert any("--preserve barotrope" in warning for warning in kept.warnings)


@pytest.mark.parametrize(
    ("name", "degree", "order", "within"),
    [("bcep_v100.gyre.gz", 1, -1, 1.5), ("wd_sss_doublepoints_v101.gyre.gz", 0, 1, 2.5)],
)
def test_the_difference_from_gyre_is_estimated(shared, name, degree, order, within):
    rows = (
        row.split("\t") for row in (shared / "reference/frequencies.tsv").read_text().split("\n")
    )
    label = [f"models/stars/{name}", str(degree), str(order)]
    (microhertz,) = (float(row[3]) for row in rows if row[:3] == label)
    mode = mode_of(read(shared / label[0]), degree, order)
    difference = abs(1e6 * mode.frequency / microhertz - 1)
    assert difference < mode.structure_error < within * difference


@pytest.fixture(scope="module")
def giant(shared):
    return read(shared / "models/stars/rgb_doublepoint_v100.gyre.gz")


@pytest.mark.parametrize("order", [-255, -150])
def test_the_core_of_a_giant_is_free(giant, order, monkeypatch):
    """If the sound speed takes the whole misfit, density and gravity agree: the core is free."""
    mode = mode_of(giant, 1, order)
    monkeypatch.setattr(misfit, "_DENSITY_WEIGHT", 3.0)
    monkeypatch.setattr(misfit, "_DENSE", np.inf)
    free = mode_of(giant, 1, order)
    assert mode.frequency == pytest.approx(free.frequency, rel=2e-5) and not mode.label_lost
    assert mode.inertia == pytest.approx(free.inertia, rel=0.01)


def test_a_giants_dipole_mode_is_told_that_gyre_holds_the_core_back(giant):
    with pytest.warns(RubisWarning, match="such as GYRE.*dense core.*inertias"):
        mode_of(giant, 1, -255)


def test_a_core_on_a_spring_is_told_how_far_it_is_from_a_free_one(giant, monkeypatch):
    """For n = -150, K is near I: the two terms of K (K - I) nearly cancel, and n is in doubt."""
    free = follow_modes(deform(giant, 0), 1, [-255, -150], m=0)
    monkeypatch.setattr(misfit, "_DENSE", np.inf)  # which keeps the spring, as a subgiant does
    far, near = held = follow_modes(deform(giant, 0), 1, [-255, -150], m=0)
    shifts = [abs(a.frequency / b.frequency - 1) for a, b in zip(held, free, strict=True)]
    assert shifts[0] < far.structure_error < 2.5 * shifts[0]
    assert near.structure_error == pytest.approx(shifts[1], rel=0.3)
    assert near.label_lost and not far.label_lost
    for text in ("n is uncertain by one for 1 mode (l = 1, n = -150", "force on its dense core"):
        assert any(text in warning for warning in held.warnings)


def test_the_translation_of_a_whole_star_leaves_the_labels_certain(shared):
    """The false spring gives it the frequency of this white dwarf's l = 1, n = -18."""
    dwarf = read(shared / "models/stars/wd_sss_doublepoints_v101.gyre.gz")
    assert not mode_of(dwarf, 1, -18).label_lost


def test_a_mixed_mode_is_not_blamed_for_the_noise_of_the_density_in_the_core(giant):
    """This is a p-dominated quadrupole mode. Its neighbours, with the same core, state 4e-6."""
    assert mode_of(giant, 2, -350).structure_error < 1e-5


def test_g_modes_are_warned_of_a_supplied_gamma1_that_sets_N2(star):
    bare = star.replace(gamma1=None, buoyancy=None).with_gamma1("5/3")
    with_N2 = star.replace(gamma1=None).with_gamma1("5/3")
    for source, order, warned in (bare, -2, True), (bare, 3, False), (with_N2, -2, False):
        modes = follow_modes(deform(source, 0), 2, order, m=0, tolerance=1e-4)
        assert any("supplied Gamma1 of 1.6667" in each for each in modes.warnings) == warned


def test_high_p_modes_are_told_of_a_missing_atmosphere(giant):
    """Its cut-off is 55 uHz. The radial orders 1 and 11 lie at 5 and 41 uHz."""
    bare = giant.replace(photosphere=giant.radius)
    covered = giant.replace(photosphere=0.99 * giant.radius)
    for source, order, noted in (bare, 11, True), (bare, 1, False), (covered, 11, False):
        modes = follow_modes(deform(source, 0), 0, order, tolerance=1e-4)
        assert any("ends at its photosphere" in note for note in modes.notes) == noted


def test_the_core_of_a_giant_leaves_the_error_of_an_octupole_mode_alone(shared):
    """Under rotation the expansion of l = 3, m = 1 begins with l = 1, but the mode is no dipole."""
    giant = read(shared / "models/stars/rgb_doublepoint_v100.gyre.gz")
    giant = giant.replace(enclosed_mass=None, mass=giant.mass)  # which leaves E1 as the only term
    at_rest, rotating = (
        follow_modes(deform(giant, omega), 3, -600, m=1, tolerance=1e-4)[0] for omega in (0, 1e-4)
    )
    assert rotating.structure_error == pytest.approx(at_rest.structure_error, rel=0.05)


def test_the_error_of_a_rotating_star_is_relative_to_the_inertial_frequency(star):
    source, x = star.replace(buoyancy=None), star.r / star.radius
    wrong = source.replace(pressure=star.pressure * (1 + 0.01 * np.exp(-(((x - 0.8) / 0.05) ** 2))))
    mode, right = (
        follow_modes(deform(each, 0.2), 8, 2, m=8, tolerance=1e-5)[0] for each in (wrong, source)
    )
    assert mode.frequency > 1.15 * mode.corotating_frequency
    assert mode.structure_error == pytest.approx(mode.frequency / right.frequency - 1, rel=0.07)


def test_preserved_volumes_at_another_rate_are_named_as_the_cause(star):
    """The sound speed is scaled as the root of gravity, which falls by 2/3 Omega^2 r^3/(G m)."""
    model = deform(star, 0.1, preserve="volume")
    with pytest.warns(RubisWarning, match="--preserve barotrope"):
        (mode,) = follow_modes(model, 0, 10, tolerance=1e-4)
    fall = 2 / 3 * model.angular_velocity**2 * star.r[1:] ** 3 / (star.G * star.enclosed_mass[1:])
    softer = star.replace(gamma1=star.gamma1 * (1 - np.append(fall[0], fall)))
    shift = 1 - mode_of(softer, 0, 10).frequency / mode_of(star, 0, 10).frequency
    assert mode.structure_error == pytest.approx(shift, rel=0.05)


def test_preserved_volumes_count_once_in_a_file_without_N2(star):
    """The scaled sound speed nearly fits the new pressure, so Gamma1 hardly adds to the error."""
    with_N2, without = (
        follow_modes(deform(each, 0.1, preserve="volume"), 0, 10, tolerance=1e-4)[0]
        for each in (star, star.replace(buoyancy=None))
    )
    assert without.structure_error == pytest.approx(with_N2.structure_error, rel=0.3)
