from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from io_formats import read
from rubis import InputError, deform, plot
from rubis.modes import follow_modes
from tests.support.pictures import assert_shows


@cache
def sphere(omega=0.0):
    return deform(read("polytrope:0", gamma1=5 / 3), omega)


@cache
def kelvin():
    """The f modes of degree 2 of a uniform sphere, whose displacement is grad(r^2 Y)."""
    return follow_modes(sphere(), l=2, n=0, m=[0, 1, 2])


def made(microhertz, **attributes):
    """A mode with the frequency and labels given. In the rotating frame it has 10 uHz less."""
    frequencies = {"frequency": 1e-6 * microhertz, "corotating_frequency": 1e-6 * (microhertz - 10)}
    return replace(kelvin()[0], **frequencies, **attributes)


@pytest.fixture
def ax():
    return Figure(figsize=(6, 5)).add_subplot()


def markers(ax, shape):
    chosen = [line for line in ax.lines if line.get_marker() == shape]
    return np.concatenate([line.get_xydata() for line in chosen])


def curves(ax):
    return [line.get_xydata() for line in ax.lines if line.get_marker() == "None"]


@pytest.mark.parametrize(
    ("m", "field", "pattern"),
    [
        (0, "potential", lambda s, z: 2 * z * z - s * s),
        (1, "potential", lambda s, z: s * z),
        (2, "xi_r", lambda s, z: s * s / np.hypot(s, z)),
        (0, "xi_theta", lambda s, z: np.abs(s) * z / np.hypot(s, z)),
        (1, "xi_phi", lambda s, z: z * np.sign(s)),
    ],
)
def test_the_section_of_a_kelvin_mode_in_every_quadrant(m, field, pattern, ax):
    assert plot.mode_section(kelvin()[m], field, ax=ax) is ax
    mesh = ax.collections[0]
    points = np.array([[0.6, 0.3], [0.3, -0.7], [-0.7, -0.4], [-0.2, 0.6]])
    s, z = mesh.get_coordinates().reshape(-1, 2).T
    values, inside = mesh.get_array().ravel(), (np.abs(s) > 0.1) & (np.hypot(s, z) < 0.8)
    scale = (
        values[inside] @ pattern(s[inside], z[inside]) / np.sum(pattern(s[inside], z[inside]) ** 2)
    )
    assert_allclose(values[inside], scale * pattern(s[inside], z[inside]), atol=1e-5)
    assert np.abs(values).max() == pytest.approx(1)
    assert_shows(ax, points, scale * pattern(*points.T))
    frequency = np.sqrt(0.8 * 1.3271244e26 / 6.957e10**3) / (2 * np.pi)
    assert ax.get_title().endswith(f"$m = {m}$: {1e6 * frequency:.5g} µHz")


@pytest.mark.parametrize(("field", "power"), [("pressure", -0.5), ("xi_r", 0.5)])
def test_the_section_is_weighted_by_the_density(field, power):
    (mode,) = follow_modes(deform(read("polytrope:1", gamma1=5 / 3), 0), l=0, n=1)
    axes = Figure().subplots(2)
    weighted, bare = (
        plot.mode_section(mode, field, ax=ax, weighted=flag).collections[0]
        for ax, flag in zip(axes, (True, False), strict=True)
    )
    r = np.hypot(*bare.get_coordinates()[:, 0].T)
    rows = (r > 0.4) & (r < 0.8)
    ratio = weighted.get_array()[rows, 0] / bare.get_array()[rows, 0] / np.sinc(r[rows]) ** power
    assert_allclose(ratio, ratio[0], rtol=1e-6)


def test_the_echelle_folds_at_the_spacing_of_p_modes(ax):
    modes = [made(100 * n + 30, l=0, n=n) for n in (3, 4, 5, 7)]
    modes += [made(470, l=1, n=4, m=1), made(460, l=1, n=4, m=-1, label_lost=True)]
    plot.echelle(modes, ax=ax)
    assert_allclose(markers(ax, "o"), [[30, 330], [30, 430], [30, 530], [30, 730]])
    assert_allclose([*markers(ax, ">"), *markers(ax, "<")], [[70, 470], [60, 460]])
    hollow = [line.get_marker() for line in ax.lines if line.get_markerfacecolor() == "none"]
    assert (hollow, ax.get_xlabel()) == (["<"], "frequency modulo 100 µHz")


@pytest.mark.parametrize("separation", ["100uHz", 8.64])
def test_the_echelle_in_other_units_and_frames(separation, ax):
    plot.echelle([made(330)], separation, ax=ax, unit="c/d", corotating=True)
    assert_allclose(markers(ax, "o"), [[20 * 0.0864, 320 * 0.0864]])


@pytest.mark.parametrize(
    ("unit", "name", "microhertz"),
    [("uHz", "µHz", 1), ("mHz", "mHz", 1000), ("c/d", "d$^{-1}$", 1e6 / 86_400)],
)
def test_frequencies_are_in_the_unit_that_the_axis_names(unit, name, microhertz):
    echelle, against_rate = Figure().subplots(2)
    plot.echelle([made(330)], "100uHz", ax=echelle, unit=unit)
    plot.frequency_against_rate([made(330)], ax=against_rate, unit=unit)
    assert_allclose(markers(echelle, "o") * microhertz, [[30, 330]])
    assert_allclose(markers(against_rate, "o") * microhertz, [[0, 330]])
    assert echelle.get_ylabel() == against_rate.get_ylabel() == f"frequency ({name})"


def test_mixed_modes_do_not_set_the_large_separation(ax):
    modes = [made(300 + 20 * n, l=1, n=n) for n in range(1, 6)]
    plot.echelle([*modes, made(310, l=0, n=3), made(410, l=0, n=4)], ax=ax)
    assert ax.get_xlim()[1] == pytest.approx(100)


def test_the_echelle_without_labels_folds_at_the_crossing_time(ax):
    """In a uniform sphere c^2 = Gamma1 (GM/2R)(1 - r^2/R^2), whose integral is an arcsine."""
    plot.echelle([made(330, l=None, n=None)], ax=ax)
    expected = np.sqrt(5 / 6 * 1.3271244e26 / 6.957e10**3) / np.pi
    assert ax.get_xlim()[1] == pytest.approx(1e6 * expected, rel=1e-6)


def test_period_spacings_skip_a_missing_order(ax):
    periods = {-10: 40_000, -11: 44_000, -12: 47_000, -14: 52_000, -15: 54_000}
    plot.period_spacing([made(1e6 / each, l=1, n=n) for n, each in periods.items()], ax=ax)
    (curve,) = curves(ax)
    expected = [[52_000, 2000], [np.nan, np.nan], [44_000, 3000], [40_000, 4000]]
    assert_allclose(curve * [86_400, 1], expected)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("period (d)", "period spacing (s)")


def test_short_periods_without_labels_in_the_rotating_frame(ax):
    modes = [made(each, l=None, n=None) for each in (5010, 2010, 4010)]
    plot.period_spacing([*modes, made(3010, l=None, n=None, m=1)], ax=ax, corotating=True)
    assert_allclose(curves(ax), [[[250, 250], [200, 50]]])
    assert ax.get_xlabel() == "corotating period (s)"


def test_no_spacing_is_drawn_across_a_frequency_of_zero(ax):
    plot.period_spacing([made(each, n=-n, m=-1) for n, each in enumerate([5, 2, -1, -2])], ax=ax)
    assert_allclose(curves(ax)[0][:, 1], [5e5, np.nan, 3e5])


def test_each_label_is_joined_across_the_rates(ax):
    rates = [(0.2, 320, 280), (0.0, 300, 300), (0.1, 311, 290)]
    sets = [
        replace(kelvin(), _modes=(made(a, model=sphere(w), m=1), made(b, model=sphere(w), m=-1)))
        for w, a, b in rates
    ]
    plot.frequency_against_rate(sets, ax=ax)
    expected = [[[0, 300], [0.1, 311], [0.2, 320]], [[0, 300], [0.1, 290], [0.2, 280]]]
    assert_allclose(curves(ax), expected)
    assert [line.get_linestyle() for line in ax.lines[:2]] == ["--", ":"]


def test_the_summary_gains_a_row_of_modes():
    def labels(model, modes):
        figure = plot.summary_figure(model, modes=modes)
        return " ".join(ax.get_title() + ax.get_ylabel() for ax in figure.axes)

    assert "frequency (µHz)" in labels(sphere().source, kelvin())
    g_modes = [made(20 + n, n=n) for n in (-3, -4)]
    assert "period spacing" in labels(sphere().source, g_modes)
    assert "µHz" not in labels(sphere().source, replace(kelvin(), _modes=()))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot.mode_section(kelvin()), r"one Mode, such as modes\[0\], not Modes"),
        (lambda: plot.mode_section(kelvin()[0], "density"), "unknown field.*xi_r"),
        (lambda: plot.echelle(sphere()), "needs modes.*not Model2D"),
        (lambda: plot.echelle([]), "no mode"),
        (lambda: plot.echelle(kelvin(), 0), "must be positive"),
        (lambda: plot.echelle(kelvin(), unit="Hz"), "unknown unit"),
        (lambda: plot.period_spacing(kelvin()), "consecutive"),
    ],
)
def test_bad_arguments(draw, message):
    with pytest.raises(InputError, match=message):
        draw()
