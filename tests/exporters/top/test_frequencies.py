"""The frequencies of the exported file itself, and what the export says of them."""

import csv
import re

import numpy as np
import pytest

from exporters import write
from exporters.top import mode_range
from io_formats import read
from rubis import Model1D, deform
from rubis.modes import find_modes, follow_modes
from tests.support.bodies import polytrope
from tests.support.top import EsterOld, read_parameters
from tests.support.top_modes import nearest_frequencies

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::rubis.RubisWarning")

MAIN_SEQUENCE = (
    "0000-m18a05-ad.osc.gz",
    "gdor_v101.gyre.gz",
    "spb_v001.gyre.gz",
    "bcep_v100.gyre.gz",
    "modelS.fgong.gz",
    "tomso_mesa.profile.gz",
    "tomso_mesa.fgong.gz",
)
GRID = ("points", "boundaries")
GIANT, WHITE_DWARF = "rgb_doublepoint_v100.gyre.gz", "wd_sss_doublepoints_v101.gyre.gz"


@pytest.fixture
def export(tmp_path):
    def export(source, **options):
        written = write(deform(source, 0), tmp_path / "star.dat", "top", force=True, **options)
        return written, EsterOld(written.paths[0])

    return export


def against_gyre(shared, name, file, degree):
    """The order, the relative error and the tolerance of each mode of the reference table."""
    with (shared / "reference/frequencies.tsv").open() as stream:
        rows = [
            [float(row[key]) for key in ("n", "microhertz", "tolerance")]
            for row in csv.DictReader(stream, delimiter="\t")
            if row["file"].endswith(name) and int(row["l"]) == degree
        ]
    order, expected, tolerance = np.reshape(rows, (-1, 3)).T
    return order, np.abs(nearest_frequencies(file, degree, expected) / expected - 1), tolerance


def test_the_solver_of_these_tests_on_a_uniform_sphere(export):
    """Pekeris (1938): w^2 = D +- sqrt(D^2 + l(l + 1)), D = Gamma1 n (n + l + 1/2) - 2."""
    _, file = export(polytrope(0).with_gamma1(5 / 3))
    unit, order = file.frequency_unit * 1e6 / (2 * np.pi), np.arange(1, 20)
    for degree in (0, 2):
        D = 5 / 3 * order * (order + degree + 0.5) - 2
        expected = unit * np.sqrt(D + np.sqrt(D**2 + degree * (degree + 1)))
        np.testing.assert_allclose(nearest_frequencies(file, degree, expected), expected, rtol=2e-5)


@pytest.mark.parametrize("index", [2, 3])
def test_cutting_off_a_bare_surface_leaves_the_highest_p_modes(export, index):
    source = polytrope(index).with_gamma1(5 / 3)
    whole = [1e6 * mode.frequency for mode in follow_modes(deform(source, 0), 0, [20, 38])]
    np.testing.assert_allclose(nearest_frequencies(export(source)[1], 0, whole), whole, rtol=3e-5)


@pytest.mark.parametrize("name", MAIN_SEQUENCE)
def test_a_main_sequence_star_rings_as_in_gyre(shared, export, name):
    written, file = export(read(shared / "models/stars" / name))
    parts = [against_gyre(shared, name, file, degree) for degree in (0, 1, 2)]
    _, error, tolerance = np.concatenate(parts, axis=1)
    assert error.size >= 10 and (error < tolerance / 2).all()
    assert not any("TOP" in warning for warning in written.warnings)


def test_a_white_dwarf_rings_as_in_gyre(shared, export):
    written, file = export(read(shared / "models/stars" / WHITE_DWARF))
    for degree in (0, 1, 2):
        _, error, tolerance = against_gyre(shared, WHITE_DWARF, file, degree)
        assert (error < tolerance).all()
    assert "is one jump" in " ".join(written.notes)


def test_a_giant_keeps_its_radial_modes_and_is_told_of_its_mixed_ones(shared, export):
    written, file = export(read(shared / "models/stars" / GIANT))
    _, error, tolerance = against_gyre(shared, GIANT, file, 0)
    assert (error < tolerance / 2).all()
    truth = against_gyre(shared, GIANT, file, 1)[1].max()
    (warning,) = written.warnings
    estimate = float(re.search(r"cannot hold the mixed.*off by up to about (\S+)", warning)[1])
    assert truth / 3 < estimate < 3 * truth
    assert written.details["resolved_range_microhertz"] is None
    assert "only the radial modes" in written.notes[1]


def test_a_giants_mixed_modes_are_held_on_request(shared, export):
    source = read(shared / "models/stars" / GIANT)
    written, file = export(source, frequencies="31:32uHz", mode_degree=1)
    _, error, tolerance = against_gyre(shared, GIANT, file, 1)
    assert (error < tolerance).all() and not written.warnings


def test_modes_within_reach_are_held_where_slower_ones_are_not(export, monkeypatch):
    monkeypatch.setattr(mode_range, "_MAX_DEFAULT_NODES", 25)
    written, _ = export(polytrope(3).with_gamma1(5 / 3))
    (low, high), (start, end) = (
        written.details[f"{key}_range_microhertz"] for key in ("frequency", "resolved")
    )
    assert (start, end) == (pytest.approx(3 * low), high)
    assert f"from {low:.3g} to {start:.3g} microhertz, which have 75 to 25" in written.warnings[0]


def test_modes_beyond_our_own_solver_are_not_sent_to_it(export):
    """The core of so condensed a polytrope holds thousands of nodes."""
    written, _ = export(polytrope(4.9997).with_gamma1(5 / 3))
    assert "too many for --modes as well" in written.warnings[0]


@pytest.mark.parametrize("points", [16, 20])
def test_the_estimates_are_near_the_truth_and_more_points_help(shared, export, points):
    name = "gdor_v101.gyre.gz"
    source = read(shared / "models/stars" / name)
    options = {"frequencies": "4.5:1140uHz", "mode_degree": 1}
    written, file = export(source, points=points, **options)
    for key, degree in ("p_mode_error", 0), ("g_mode_error", 1):
        truth = against_gyre(shared, name, file, degree)[1].max()
        assert truth / 3 < written.details[key] < 3 * truth, key

    assert re.search("g modes.*give more --points", " ".join(written.warnings))
    _, file = export(source, points=3 * points, **options)
    assert against_gyre(shared, name, file, 1)[1].max() < truth / 10


@pytest.mark.parametrize("name", ["bcep_v100.gyre.gz", "spb_v001.gyre.gz", "modelS.fgong.gz"])
def test_few_points_are_not_spent_on_g_modes_that_they_cannot_hold(shared, export, name):
    _, file = export(read(shared / "models/stars" / name), points=24)
    assert against_gyre(shared, name, file, 0)[1].max() < 1e-4


def test_a_domain_with_more_points_takes_more_of_the_star(export):
    source = polytrope(3).with_gamma1(5 / 3)
    whole = [1e6 * mode.frequency for mode in follow_modes(deform(source, 0), 0, [20])]
    with_equal_points = export(source, points=24)[1]
    _, file = export(source, points=[90] + [14] * 7)
    assert file.zeta[0][-1] > 2 * with_equal_points.zeta[0][-1]
    np.testing.assert_allclose(nearest_frequencies(file, 0, whole), whole, rtol=1e-5)


@pytest.mark.parametrize(("name", "omega"), [(MAIN_SEQUENCE[0], 0.6), (MAIN_SEQUENCE[1], 0.8)])
def test_a_rotating_star_is_as_well_resolved_as_reported(shared, tmp_path, name, omega):
    star, path = deform(read(shared / "models/stars" / name), omega), tmp_path / "star.dat"
    details = write(star, path, "top").details
    default = EsterOld(path)
    points = [2 * n if level > 0.5 else n for n, level in zip(*map(details.get, GRID), strict=True)]
    write(star, path, "top", force=True, domains=details["boundaries"][:-1], points=points)
    guesses = details["frequency_range_microhertz"][1] * np.linspace(0.2, 0.9, 8)
    exact = nearest_frequencies(EsterOld(path), 0, guesses)
    truth = np.abs(nearest_frequencies(default, 0, exact) / exact - 1).max()
    assert truth < min(5e-5, 3 * details["p_mode_error"])


def test_the_range_of_a_rotating_sun_ends_at_the_cut_off_of_its_equator(shared, tmp_path):
    """The cut-off, 5.2 mHz at rest, goes as the effective gravity: (1 - omega^2) G M/Req^2."""
    star = deform(read(shared / "models/stars/modelS.fgong.gz"), 0.6)
    written = write(star, tmp_path / "star.dat", "top")
    expected = 5200 * (1 - 0.6**2) * star.mass_ratio / star.radius_ratio**2
    assert written.details["frequency_range_microhertz"][1] == pytest.approx(expected, rel=0.03)
    twice_the_rate = 2e6 / star.period
    assert f"below {twice_the_rate:.4g} microhertz, the Coriolis force" in " ".join(written.notes)


def test_the_harmonics_of_the_run_parameters_suit_the_rate(shared, tmp_path):
    """With a given number of harmonics, our own solver has nearly the same error as TOP."""
    star = deform(read(shared / "models/stars" / MAIN_SEQUENCE[0]), 0.6)
    written = write(star, tmp_path / "star.dat", "top")
    count = int(read_parameters(written.paths[1])["nt"])
    assert count == written.details["harmonics"] < 25
    (mode,) = find_modes(star, 0, near="261.267uHz", count=1, parity="even", harmonics=count)
    assert mode.frequency == pytest.approx(261.2672e-6, rel=2e-5)  # the radial p3 mode, by TOP


def test_the_usual_range_of_the_sun(shared, export):
    """Model S has its acoustic cut-off at 5.2 mHz, and dipole g modes 25.3 minutes apart."""
    written, _ = export(read(shared / "models/stars/modelS.fgong.gz"))
    expected = [1e6 / (75 * 25.3 * 60), 5200]
    assert written.details["frequency_range_microhertz"] == pytest.approx(expected, rel=0.03)
    assert written.details["resolved_range_microhertz"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("frequencies", "microhertz"), [("10:20uHz", 1), ("0.864:1.728c/d", 1), ((0.1, 0.2), 0.999178)]
)
def test_a_named_range_sets_the_grid_and_the_shift(export, frequencies, microhertz):
    source = polytrope(3).with_gamma1(5 / 3)
    written, _ = export(source, frequencies=frequencies, mode_degree=4)
    expected = [10 * microhertz, 20 * microhertz]
    assert written.details["resolved_range_microhertz"] == pytest.approx(expected, rel=1e-4)
    shift = float(read_parameters(written.paths[1])["shift"])
    assert expected[0] < shift * written.details["frequency_unit_microhertz"] < expected[1]
    points = sum(written.details["points"])
    assert points > sum(export(source, frequencies=frequencies, mode_degree=1)[0].details["points"])


def test_a_thin_spike_of_N2_is_held(export):
    """It has the modes of the density step that it nearly is."""
    x = np.unique(np.append(np.linspace(0, 1, 201), 0.5 + np.linspace(-1e-3, 1e-3, 201)))
    density = 2 - np.tanh((x - 0.5) / 1e-4)
    source = Model1D(r=1e9 * x, density=density, gamma1=np.full(x.size, 1e6))
    _, file = export(source, mode_degree=2)
    # The two modes of degree 2 of incompressible layers, of densities 3 and 1.
    expected = np.array([0.99309204, 1.24749353]) * file.frequency_unit * 1e6 / (2 * np.pi)
    np.testing.assert_allclose(nearest_frequencies(file, 2, expected), expected, rtol=5e-4)
