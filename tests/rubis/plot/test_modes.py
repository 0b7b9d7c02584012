import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from astropy import units
from astropy.table import QTable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from numpy.testing import assert_allclose

from exporters import write
from io_formats import read, read_modes
from rubis import InputError, RubisWarning, deform, plot
from rubis.modes import Observations, compare, follow_modes
from tests.support.pictures import assert_shows


@cache
def sphere(omega=0.0):
    return deform(read("polytrope:0", gamma1=5 / 3), omega)


@cache
def kelvin():
    """The f modes of degree 2 of a uniform sphere, whose displacement is grad(r^2 Y).

    An eigenfunction is less accurate than its frequency, so the tolerance is the finest there is.
    """
    return follow_modes(sphere(), l=2, n=0, m=[0, 1, 2], tolerance=1e-8)


def made(microhertz, **attributes):
    """A mode with the frequency and labels given. In the rotating frame it has 10 uHz less."""
    frequencies = {"frequency": 1e-6 * microhertz, "corotating_frequency": 1e-6 * (microhertz - 10)}
    return replace(kelvin()[0], **frequencies, **attributes)


@pytest.fixture
def ax():
    return Figure(figsize=(6, 5)).add_subplot()


def scatters(ax, shape):
    outline = MarkerStyle(shape)
    wanted = outline.get_path().transformed(outline.get_transform()).vertices
    return [
        each
        for each in ax.collections
        if isinstance(each, PathCollection) and np.array_equal(each.get_paths()[0].vertices, wanted)
    ]


def markers(ax, shape):
    return np.concatenate([each.get_offsets() for each in scatters(ax, shape)])


def curves(ax, label=None):
    """The computed curves, or the lines that have a label."""
    if label:
        return [line.get_xydata() for line in ax.lines if line.get_label().startswith(label)]
    others = ("_dip", "_traditional", "_observed")
    return [line.get_xydata() for line in ax.lines if line.get_label() not in others]


def as_set(modes):
    return replace(kelvin(), _modes=tuple(modes))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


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
    rows = (r > 0.4) & (r < 0.8) & (np.abs(weighted.get_array()[:, 0]) < 1)  # not saturated
    ratio = weighted.get_array()[rows, 0] / bare.get_array()[rows, 0] / np.sinc(r[rows]) ** power
    assert_allclose(ratio, ratio[0], rtol=1e-6)


def test_the_echelle_folds_at_the_spacing_of_p_modes(ax):
    modes = [made(100 * n + 30, l=0, n=n) for n in (3, 4, 5, 7)]
    modes += [made(470, l=1, n=4, m=1), made(460, l=1, n=4, m=-1, label_lost=True)]
    plot.echelle(modes, ax=ax)
    assert_allclose(markers(ax, "o"), [[30, 330], [30, 430], [30, 530], [30, 730]])
    assert_allclose([*markers(ax, ">"), *markers(ax, "<")], [[70, 470], [60, 460]])
    hollow = [shape for shape in "o><" if not scatters(ax, shape)[0].get_facecolors().size]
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
    modes = [made(300 + 20 * n, l=1, n=n, parity="odd", visibility=0.6) for n in range(1, 6)]
    modes += [made(100 * n + 10, l=0, n=n, visibility=1.0) for n in (3, 4)]
    plot.echelle(modes, ax=ax)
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
    assert_allclose([curve[:, 1] for curve in curves(ax)], [[3e5], [5e5]])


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


# The m = 0 modes of a delta Scuti star at 200 km/s: microhertz, visibility and whether it is odd.
DELTA_SCUTI = [
    *[(300.9, 0.13, 0), (302.9, 0.23, 1), (309.2, 0.28, 0), (316.3, 0.74, 0), (317.6, 0.44, 0)],
    *[(329.5, 0.54, 0), (339.0, 0.39, 0), (343.5, 0.49, 1), (348.9, 0.15, 1), (356.0, 0.44, 0)],
    *[(360.1, 0.23, 0), (371.4, 0.95, 0), (377.5, 0.12, 0), (382.1, 0.29, 0), (392.2, 0.50, 0)],
    *[(399.3, 0.56, 1), (406.2, 0.45, 0), (416.5, 0.15, 0), (426.7, 0.86, 0), (437.0, 0.04, 0)],
]


def test_the_visible_ladder_sets_the_separation_and_not_the_labels(ax):
    """The radial labels are 51 uHz apart, as are the many modes that are half as visible."""
    radial = {309.2: 4, 360.1: 5, 406.2: 6}
    modes = [
        made(f, visibility=v, parity=("even", "odd")[odd], n=radial.get(f), k=None, l=None)
        for f, v, odd in DELTA_SCUTI
    ]
    modes = [replace(mode, l=0) if mode.n else mode for mode in modes]
    modes += [
        made(300 + 51 * n, l=2, n=n, m=m, visibility=0.4) for n in (1, 2, 3) for m in range(1, 9)
    ]
    assert plot.echelle(modes, ax=ax).get_xlim()[1] == pytest.approx(55.5, abs=0.45)


def test_markers_grow_with_visibility_and_shrink_with_the_inertia_of_mixed_modes(ax):
    modes = [made(100 * n, l=0, n=n, visibility=1.0, inertia=10.0**-n) for n in (3, 5)]
    modes += [made(400, l=1, n=-50, m=1, visibility=0.6, inertia=9e-4)]
    modes += [made(f, l=1, n=4, m=-1, visibility=v) for f, v in [(1, 0.2), (2, 0), (3, np.nan)]]
    plot.echelle(modes, 100, ax=ax)
    radial, mixed, others = (scatters(ax, shape)[0].get_sizes() for shape in "o><")
    assert radial[0] > others[0] > others[1] > 0 and others[2] > 0
    assert mixed[0] == pytest.approx(others[0])  # 0.6 sqrt(1/9) = 0.2


def test_observations_on_the_echelle(ax):
    modes = [made(100 * n + 2, l=0, n=n, inertia=1.0) for n in (3, 4, 5)]
    observed = Observations([301, 399, 497, 2000] * units.uHz, l=0, n=[3, 4, 5, 20])
    with pytest.warns(RubisWarning, match="unmatched"):
        comparison = compare(modes, observed, surface_correction="ball-gizon")
    plot.echelle(modes, ax=ax, observed=comparison)
    assert_allclose(curves(ax, "observed (3 of 4)"), [[[1, 301], [99, 399], [97, 497]]])
    assert_allclose(curves(ax, "surface")[0][:, 1], [301, 399, 497], atol=0.5)
    links = curves(ax, "_child")
    for half in [[99, 399], [102, 402]], [[-1, 399], [2, 402]]:
        assert any(np.allclose(link, half, atol=1e-9) for link in links)


def test_observations_alone_fold_at_their_own_spacing(ax):
    plot.echelle(Observations([310, 430, 550] * units.uHz, l=0, n=[3, 4, 5]), ax=ax)
    assert_allclose(curves(ax, "observed")[0][:, 0], 70)


def pattern():
    """Prograde modes with a dip, and r modes that have the l and m of retrograde g modes."""
    prograde = [(-20, 40_000), (-21, 41_000), (None, 41_400), (-22, 41_900)]
    traditional = {-20: 1 / 40_100, -21: 1 / 41_050, -22: 1 / 41_950}
    modes = [
        made(1e6 / period, l=1, n=n, m=1, k=0, traditional_frequency=traditional.get(n))
        for n, period in prograde
    ]
    modes[2] = replace(modes[2], dip_frequency=1 / 41_300, spin=9.0)
    modes += [made(-1e6 / period, l=2, n=n, m=-1, k=-2) for n, period in [(-9, 8e4), (-10, 7.8e4)]]
    modes += [made(-1e6 / period, l=2, n=n, m=-1, k=1) for n, period in [(-9, 9e4), (-10, 8.7e4)]]
    return replace(as_set(replace(mode, model=sphere(0.1)) for mode in modes), model=sphere(0.1))


@pytest.mark.filterwarnings("ignore:1 of the modes lack l or n")
@pytest.mark.parametrize("suffix", [None, "ecsv", "h5"])
def test_each_family_has_its_curve_and_its_dips(suffix, tmp_path, ax):
    modes = pattern()
    if suffix:
        write(modes, tmp_path / f"modes.{suffix}")
        modes = read_modes(tmp_path / f"modes.{suffix}")
    plot.period_spacing(modes, ax=ax)
    (prograde,), (r_modes,), (retrograde,) = (
        curves(ax, name) for name in (r"$\ell = 1$", "r modes, $k = -2$", r"$\ell = 2$")
    )
    assert_allclose(prograde * [86_400, 1], [[41_400, 500], [41_000, 400], [40_000, 1000]])
    assert_allclose([r_modes[0, 1], retrograde[0, 1]], [2000, 3000])
    assert curves(ax, "_dip")[0][0, 0] * 86_400 == pytest.approx(
        41_400 if suffix == "h5" else 41_300
    )
    # In the table, s = 9 at the corotating 14.155 uHz of the added mode makes 8.96 at the centre.
    spin = (
        {"ecsv": ", $s = 8.96$", "h5": ""}[suffix]
        if suffix
        else f", $s = {modes.dips[0].spin:#.3g}$"
    )
    assert ax.texts[0].get_text() == f"dip{spin}"
    if suffix != "h5":  # GYRE's summary has no item for this
        assert_allclose(curves(ax, "_trad")[0] * [86_400, 1], [[41_050, 900], [40_100, 950]])


def test_observed_spacings_stop_at_gaps_and_carry_their_errors(ax):
    periods, errors = [40_000, 40_900, 42_500, 43_200] * units.s, [3, 4, 5, 12] * units.s
    observed = Observations(periods, errors, after_gap=[False, False, True, False])
    plot.period_spacing(pattern(), ax=ax, observed=observed)
    crosses = np.concatenate(curves(ax, "_observed")) * [86_400, 1]
    assert_allclose(crosses, [[40_000, 900], [42_500, 700]])
    bars = [each for each in ax.collections if isinstance(each, LineCollection)]
    assert_allclose([np.ptp(bar.get_segments()[0][:, 1]) for bar in bars], [10, 26])
    assert_allclose(curves(ax, "_periods")[0][:, 0] * 86_400, periods.value)


def test_a_plain_list_of_frequencies_has_no_spacings(ax):
    plot.period_spacing(pattern(), ax=ax, observed=Observations([24.1, 25, 23] * units.uHz))
    assert not curves(ax, "_observed") and "observed" in legend(ax)


def test_residuals_in_frequency_and_in_period():
    by_label, as_pattern = Figure().subplots(2)
    observed = Observations([303, 396] * units.uHz, l=0, n=[3, 4])
    plot.residuals(compare([made(100 * n, l=0, n=n) for n in (3, 4)], observed), ax=by_label)
    assert_allclose(curves(by_label, "_observed"), [[[303, 3], [396, -4]]])
    assert by_label.get_title() == "2 of 2 matched, rms 3.54 µHz"
    observed = Observations([40_010, 40_980] * units.s, pattern=0)
    plot.residuals(compare(pattern(), observed), ax=as_pattern)
    assert_allclose(curves(as_pattern, "_observed")[0][:, 1], [10, -20])


def test_a_table_without_corotating_frequencies_uses_its_rate(ax):
    table = QTable({"l": [1, 1], "n": [3, 3], "m": [1, 1], "frequency": [330, 350] * units.uHz})
    with pytest.raises(InputError, match="no rotation rate"):
        plot.frequency_against_rate(table, ax=ax)
    table["angular_velocity"] = 2e-6 * np.pi * np.array([5, 20]) * units.rad / units.s
    plot.frequency_against_rate(table, ax=ax, corotating=True)
    assert_allclose(curves(ax), [[[5, 325], [20, 330]]])


def test_ring_resonances_of_a_sphere(ax):
    """Kelvin's l = m = 2 mode has w^2 = 0.8 GM/R^3, and resonates with the orbit of w/3."""
    plot.ring_resonances(kelvin()[2], ax=ax)
    assert_allclose(curves(ax), [[[695_700 * (9 / 0.8) ** (1 / 3), 2]]], rtol=1e-6)


def test_the_zoom_and_the_weight_of_the_radius(ax):
    mesh = plot.mode_section(kelvin()[2], "xi_r", ax=ax, times_radius=True, zoom=0.1).collections[0]
    s, z = mesh.get_coordinates().reshape(-1, 2).T
    assert ax.get_xlim() == (-0.1, 0.1) and np.hypot(s, z).max() == pytest.approx(0.1 * 2**0.5)
    values = np.abs(mesh.get_array().ravel())
    unsaturated = (values < 1) & (np.abs(s) > 0.01)
    ratio = values[unsaturated] / s[unsaturated] ** 2
    # An error of 1e-5 of the surface's displacement is 1e-4 of that at a tenth of the radius.
    assert_allclose(ratio, np.mean(ratio), rtol=1e-4)


def panels(model, modes, **options):
    axes = plot.summary_figure(model, modes=modes, **options).axes
    return [f"{ax.get_title()} {ax.get_xlabel()}".strip() for ax in axes]


def test_the_summary_of_p_modes_shows_the_most_visible_as_they_are_seen():
    modes = [made(100 * n, l=0, n=n, visibility=v) for n, v in enumerate([0.1, 0.9, 0.2, 0.8], 3)]
    modes = replace(as_set(modes), inclination=np.radians(25))
    observed = compare(modes, Observations([301.0] * units.uHz, l=0, n=3))
    echelle, spectrum, residuals, *sections, surface = panels(sphere(0.1), modes, observed=observed)
    assert (echelle, spectrum) == ("frequency modulo 100 µHz", "frequency (µHz)")
    assert "1 of 1 matched" in residuals and "25° from the axis" in surface
    assert [re.search(r"n = (\d)", title)[1] for title in sections] == ["4", "6", "5"]


def test_the_summary_of_patterns_zooms_on_the_core():
    inertial, corotating, whole, core, *_ = panels(sphere().source, pattern())
    assert (inertial, corotating) == ("period (d)", "corotating period (d)")
    assert "d$^{-1}$" in whole and "around the core" in core


def test_a_family_keeps_its_legend_in_a_panel_where_it_has_another_colour():
    def legend_of_the_rotating_frame(lengths):
        modes = [
            made(100 / order + m, l=1, n=-order, m=m, k=0)
            for m, length in lengths.items()
            for order in range(1, 1 + length)
        ]
        figure = plot.summary_figure(sphere().source, modes=as_set(modes).to_table())
        return figure.axes[1].get_legend()

    # The first family takes the colour of its degree, and so does the longest when it is alone.
    assert legend_of_the_rotating_frame({1: 3, -1: 2}) is None
    assert "m = -1" in legend_of_the_rotating_frame({1: 2, -1: 3}).get_texts()[0].get_text()


def test_the_summary_of_a_table_a_planet_and_no_modes(samples):
    assert panels(sphere(), kelvin().to_table()) == ["frequency (µHz)"]
    assert "resonance" in panels(read(samples / "planet.txt"), kelvin().to_table())[0]
    assert "µHz" not in " ".join(panels(sphere().source, as_set([])))
    dimensionless = read("polytrope:0", mass="1g", radius="1cm")
    assert panels(dimensionless, kelvin().to_table()) == ["frequency (µHz)"]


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
        (lambda: plot.mode_section(kelvin()[0], zoom=2), "zoom must be"),
        (lambda: plot.echelle("modes.ecsv"), "read_modes gives, not str"),
        (lambda: plot.echelle(kelvin(), observed="sun.dat"), "read_observed, not str"),
        (lambda: plot.echelle(Observations([1e-4, 3e-4])), "give large_separation"),
        (lambda: plot.echelle(QTable({"frequency": [np.nan] * units.Hz})), "mass and the radius"),
        (lambda: plot.echelle(Observations([1e-4]), 9, corotating=True), "inertial frame"),
        (lambda: plot.residuals(Observations([1e-4])), "needs a Comparison"),
        (lambda: plot.ring_resonances(kelvin()[0]), "none of these modes"),
        (lambda: plot.summary_figure(sphere(), observed=Observations([1e-4])), "give modes too"),
    ],
)
def test_bad_arguments(draw, message):
    with pytest.raises(InputError, match=message):
        draw()
