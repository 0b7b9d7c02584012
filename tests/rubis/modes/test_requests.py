"""Rotating polytropes against TOP, and what is refused or warned of."""

import subprocess
import sys

import numpy as np
import pytest

from io_formats import read
from rubis import InputError, Lorentzian, RubisWarning, Shellular, deform
from rubis.modes import find_modes, follow_modes
from tests.support.command import environment
from tests.support.oscillations import polytrope


@pytest.fixture(scope="module")
def star():
    return polytrope(3, 0.3)


def test_tops_regression_mode_and_the_error_of_too_few_harmonics():
    star = polytrope(3, 0.7065639718682147)
    with pytest.warns(RubisWarning, match="leave the number of harmonics free"):
        modes = find_modes(star, near=3.8089, count=2, parity="even", harmonics=8, max_degree=12)
    # TOP's own polytrope, with 20 harmonics.
    mode = min(modes, key=lambda mode: abs(mode.eigenvalue - 3.80887943))
    assert 1e-6 < abs(mode.eigenvalue / 3.80887943 - 1) < mode.error


def test_a_cylindrical_law_agrees_with_top():
    (mode,) = follow_modes(polytrope(3, 0.4, law=Lorentzian(0.5)), 2, 2, m=2)
    assert mode.eigenvalue == pytest.approx(6.09533909, rel=1e-7)


def test_a_constant_shellular_law_is_solid_rotation(star):
    (solid,) = follow_modes(star, 1, 2, m=-1)
    (shellular,) = follow_modes(polytrope(3, 0.3, law=Shellular(np.ones_like)), 1, 2, m=-1)
    assert shellular.eigenvalue == pytest.approx(solid.eigenvalue, rel=2e-7)


def test_labels_and_a_window_find_the_same_modes(star):
    labelled = follow_modes(star, [1, 3], [3, 4], m=1)
    window = find_modes(star, m=1, between=(5.5, 8.9), parity="even", max_degree=5)
    for mode in labelled:
        twin = min(window, key=lambda each: abs(each.frequency - mode.frequency))
        assert twin.frequency == pytest.approx(mode.frequency, rel=twin.error + mode.error)
    assert max(mode.dominant_degree for mode in window) == 5
    assert not window.warnings


def test_the_nearest_g_modes_among_many_of_higher_degree(star):
    """Nine in ten of the modes there are of degrees that are not asked for."""
    labelled = follow_modes(star, 2, [-7, -6, -5, -4], m=0)
    nearest = sorted(labelled, key=lambda mode: abs(mode.eigenvalue - 1.15))[:2]
    found = find_modes(star, m=0, near=1.15, count=2, parity="even", max_degree=2)
    expected = sorted(mode.frequency for mode in nearest)
    assert [mode.frequency for mode in found] == pytest.approx(expected, rel=2e-6, abs=0)


def test_a_negative_frequency_is_the_mode_of_the_opposite_m(star):
    (forwards,) = find_modes(star, m=2, near=7.0, count=1, parity="odd")
    (backwards,) = find_modes(star, m=-2, near=-7.0, count=1, parity="odd")
    assert backwards.frequency == pytest.approx(-forwards.frequency, rel=1e-6)


def test_a_label_that_is_lost_is_said_to_be():
    with pytest.warns(RubisWarning) as caught:
        (mode,) = follow_modes(polytrope(3, 0.7), 2, 10, m=0, harmonics=8, tolerance=1e-3)
    assert "the label is lost for 1 mode (l = 2, n = 10, m = 0)" in str(caught[0].message)
    assert mode.label_lost
    assert mode.purity < 0.5
    (slow,) = follow_modes(polytrope(3, 0.01), 2, 9, m=0)
    assert slow.purity > 0.999
    assert not slow.label_lost


def test_a_mode_of_high_degree_in_the_way_does_not_take_the_label(samples):
    """The extrapolated frequency of this one falls on a mode of degree 6."""
    star = deform(read(samples / "star.profile"), velocity="100km/s")
    radial = follow_modes(star, 0, [4, 5, 6, 7])
    assert [mode.dominant_degree for mode in radial] == [0] * 4
    assert np.ptp(np.diff([mode.frequency for mode in radial])) < 0.01 * 81e-6  # evenly spaced


def test_progress_counts_the_modes(star):
    calls = []
    follow_modes(star, 1, 3, parity="even", progress=lambda *counts: calls.append(counts))
    assert calls[0] == (0, 2)
    assert (1, 2) in calls
    assert calls[-1] == (2, 2)


def test_a_mode_above_the_acoustic_cut_off(samples):
    model = read(samples / "star.fgong")
    # c/(4 pi H) of an isothermal layer, from the file's last row.
    sound = np.sqrt(model.gamma1[-1] * model.pressure[-1] / model.density[-1])
    height = model.pressure[-1] * model.radius**2 / (model.density[-1] * model.G * model.mass)
    cut_off, star = sound / (4 * np.pi * height), deform(model, 0)
    assert not find_modes(star, near=f"{0.9 * cut_off}Hz", count=1, max_degree=0).warnings
    with pytest.warns(RubisWarning, match="acoustic cut-off") as caught:
        find_modes(star, near=f"{1.1 * cut_off}Hz", count=1, max_degree=0)
    quoted = float(str(caught[0].message).split(", ")[1].split()[0])
    assert quoted == pytest.approx(1e6 * cut_off, rel=2e-3)


def test_corotation():
    star = polytrope(3, 0.3, law=Lorentzian(3))  # Omega falls from 1.2 to 0.3
    with pytest.raises(InputError, match=r"m = 2 turns with the fluid.*corotation layer"):
        find_modes(star, m=2, between=(1.0, 1.1))
    star = polytrope(3, 0.12, law=Shellular(lambda level: 1 + 15 * np.exp(-((8 * level) ** 2))))
    with pytest.warns(RubisWarning, match=r"1 mode \(l = 2, n = 0, m = 2\).*corotation layer"):
        modes = follow_modes(star, 2, [0, 4], m=2, tolerance=1e-3)
    assert [mode.n for mode in modes] == [4]


def test_a_mode_that_dissolves_is_left_out(star, monkeypatch):
    # One that truly dissolves takes dozens of harmonics, so any loss is made to count as that.
    monkeypatch.setattr("rubis.modes._solver.labels.continuation._DISSOLVED_SHARE", 0.9999)
    with pytest.warns(RubisWarning, match=r"no frequency is given.*lost among many modes"):
        assert not follow_modes(star, 2, 3, m=0)


def test_a_label_that_changes_character_is_named():
    modes = follow_modes(polytrope(3, 0.5), 0, [2, 7], tolerance=1e-3)
    assert modes[1].dominant_degree >= 4
    assert "1 mode (l = 0, n = 7, m = 0) to a dominant degree of l + 4" in modes.notes[-1]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "either a range"),
        ({"between": (1, 2), "near": 1}, "either a range"),
        ({"between": (1, 2), "count": 3}, "count goes with near"),
        ({"between": (1, "2mHz")}, "only one end"),
        ({"near": "3km"}, "near"),
        ({"near": 3, "count": 0}, "count must be"),
        ({"near": 3, "m": 0.5}, "m must be a whole number"),
        ({"near": 3, "parity": 1}, "parity must be"),
        ({"near": 3, "harmonics": 0}, "harmonics must be"),
        ({"near": 3, "tolerance": 1e-14}, "tolerance must lie"),
        ({"near": 3, "inclination": 60}, "60deg"),
        ({"near": 3, "m": 4, "max_degree": 2}, "no mode of that m"),
        ({"between": (0.2, 0.4), "m": 1}, "crowd without end"),
        ({"between": (0.4, 3)}, "holds at least .* modes of one m.*ask by label"),
        ({"between": (4, 20), "m": range(9), "tolerance": 1e-3}, "the limit is 1250: take fewer m"),
        ({"between": (1e-4, 2e-4)}, "too many.*ask by label"),
        ({"near": 1e7}, "too many"),
    ],
)
def test_a_search_that_is_refused(star, keywords, message):
    with pytest.raises(InputError, match=message):
        find_modes(star, **keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"l": 0, "n": 0}, "no mode has those labels"),
        ({"l": 1, "n": 1, "m": 2}, "no mode has those labels"),
        ({"l": -1, "n": 1}, "l must be"),
        ({"l": [], "n": 1}, "l is empty"),
        ({"l": "2", "n": 1}, "l must be"),
        ({"l": range(100), "n": range(1, 50)}, "at most"),
        ({"l": 6, "n": 1, "m": 0, "harmonics": 2}, "has only 2"),
        ({"l": 1, "n": 5000}, "too many nodes"),
    ],
)
def test_labels_that_are_refused(star, keywords, message):
    with pytest.raises(InputError, match=message):
        follow_modes(star, **keywords)


def test_models_that_lack_what_is_asked():
    with pytest.raises(InputError, match=r"modes need Gamma1.*--gamma1"):
        follow_modes(deform(read("polytrope:3"), 0.1), 0, 1)
    with pytest.raises(InputError, match=r"deform\(model, omega=0\)"):
        follow_modes(read("polytrope:3", gamma1=5 / 3), 0, 1)
    with pytest.raises(InputError, match="no g mode with l = 2 and n = -1: it has none"):
        follow_modes(polytrope(1.5), 2, -1)


@pytest.mark.parametrize("index", [0.5, 1, 1.5, 3])
def test_the_f_mode_of_any_polytrope_has_no_node(index):
    """The top of a polytrope is convective, neutral or stable, and must not upset the count."""
    level = np.linspace(0.05, 0.999, 500)
    for mode in follow_modes(polytrope(index), [0, 2, 3], [0, 1], m=0):
        nodes = np.count_nonzero(np.diff(np.sign(mode.at(level, 0.0).xi_r)))
        assert nodes == mode.n - (mode.l == 0), mode


def test_those_who_ask_for_no_modes_do_not_import_them():
    run = "rubis.convert.main(['polytrope:3', '--omega', '0.1'])"
    code = f"import sys, rubis.convert; {run}; sys.exit('rubis.modes' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], env=environment()).returncode == 0


def test_a_note_names_the_modes_that_a_crossing_has_mixed(shared):
    star = deform(read(shared / "models" / "stars" / "0000-m18a05-ad.osc.gz"), 0.5)
    modes = follow_modes(star, 0, [1, 2], tolerance=1e-4)
    assert modes[0].purity > 0.8 > modes[1].purity > 0.5
    assert any("has mixed 1 mode (l = 0, n = 2, m = 0)" in note for note in modes.notes)
