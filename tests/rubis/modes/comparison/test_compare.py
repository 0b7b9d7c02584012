"""Matching, on tables of modes whose frequencies follow asymptotic formulae."""

import json
import math

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable, vstack
from scipy.stats import norm, uniform

from rubis import InputError, RubisWarning
from rubis.modes import Observations, compare, follow_modes
from tests.support.oscillations import polytrope

pytestmark = pytest.mark.filterwarnings("error::rubis.RubisWarning")

DAY = 86400
ORDERS = np.arange(-20, -91, -1)


def p_modes():
    degree, order = np.repeat([0, 1, 3], 10), np.tile(np.arange(10, 20), 3)
    microhertz = 100.0 * (order + degree / 2) - degree * (degree + 1)
    columns = {"l": degree, "n": order, "m": 0 * order, "frequency": microhertz * u.uHz}
    return QTable(columns | {"inertia": 1e-5 / order**3, "visibility": 1 / (1 + 10.0 * degree**3)})


def family(k, m, rate, orders=ORDERS):
    """Kelvin (0, 1), zonal (1, 0) or r modes (-2, -1), with some trapping. `rate` is in c/d."""
    root = {0: 1.05, 1: 2.2, -2: 0.3}[k]  # of Laplace's eigenvalue
    corotating = root * DAY / (4400 * (-orders + 0.15 * np.sin(orders)))
    labels = {"l": abs(m) + (k if k >= 0 else -k - 1), "k": k, "m": m}
    columns = {name: np.full(orders.size, value) for name, value in labels.items()}
    return QTable(columns | {"n": orders * 1.0, "frequency": (corotating + m * rate) / u.day})


def g_modes(rate):
    return vstack([family(1, 0, rate), family(0, 1, rate), family(-2, -1, rate)])


def pattern(table, rows, noise=0.0, seed=0):
    """The periods (d) of some rows of a family, and where the gaps are."""
    period = 1 / np.abs(table["frequency"].to_value(1 / u.day))[rows]
    period += noise * np.random.default_rng(seed).standard_normal(period.size)
    return period, np.diff(rows, prepend=rows[0]) > 1


def test_by_label_with_residuals_rms_and_chi2():
    observed = Observations(
        [1203, 1144, 2500] * u.uHz, [1, 2, 1] * u.uHz, l=[0, 1, 0], n=[12, 11, 25]
    )
    with pytest.warns(RubisWarning, match="1 of the 3 observed modes are unmatched"):
        found = compare(p_modes(), observed)
    assert (found.method, found.matched, found.unmatched, list(found.index)) == (
        "label",
        2,
        1,
        [2, 11, -1],
    )
    assert found.residual == pytest.approx([3e-6, -4e-6, math.nan], nan_ok=True)
    assert (found.rms, found.chi2) == pytest.approx((math.sqrt(12.5) * 1e-6, 13))
    pair = json.loads(json.dumps(found.to_dict(), allow_nan=False))["pairs"][1]
    assert (pair["l"], pair["n"], pair["model"]) == pytest.approx((1, 11, 1148e-6))
    assert list(found.to_table()["n"].mask) == [False, False, True]


def test_labels_tell_m_and_r_modes_apart():
    modes = vstack([family(-2, -1, 1.4), family(1, -1, 0.2), family(1, 1, 0.2), family(1, 0, 0)])
    modes["l"] = 2
    found = compare(
        modes,
        Observations([1.0] * 3 / u.day, l=2, n=-40, m=[-1, -1, np.nan], k=[-2, np.nan, np.nan]),
    )
    assert list(found.index) == [20, 91, 233]
    assert (found.model_frequency > 0).all()


def test_computed_modes_and_their_table_give_the_same():
    modes = follow_modes(polytrope(0), 2, 0, 0)
    kelvin = math.sqrt(0.8 * 1.3271244e26 / 6.957e10**3) / (2 * math.pi)
    for each in (modes, list(modes), modes.to_table()):
        assert compare(each, Observations([kelvin + 1e-6])).rms == pytest.approx(1e-6, rel=1e-3)


def test_ball_and_gizons_coefficients_are_recovered_with_the_right_weights():
    modes = p_modes()
    nu, error = modes["frequency"].to_value(u.Hz), np.full(30, 1e-8)
    correction = (2e-15 * (nu / 1e-3) ** -1 - 3e-15 * (nu / 1e-3) ** 3) / modes["inertia"].value
    outlier = np.arange(30) == 7
    observed = Observations(
        nu + correction + 5e-6 * outlier, error + outlier, l=modes["l"], n=modes["n"]
    )
    found = compare(modes, observed, surface_correction="ball-gizon")
    assert found.correction == pytest.approx(correction, rel=1e-6)
    assert found.rms == pytest.approx(5e-6 / math.sqrt(30))
    terms = found.surface_correction
    assert terms["cubic"] * (1e-3 / terms["reference_frequency"]) ** 3 == pytest.approx(-3e-15)


def test_to_the_nearest_visible_mode():
    """1239 is nearest to a mode of l = 3, 1302 loses its mode to 1299, and 2500 is out of range."""
    found = compare(p_modes(), Observations([1239, 1302, 1299, 2500] * u.uHz))
    assert (found.method, list(found.index), found.chi2) == ("nearest", [12, -1, 3, -1], None)
    assert list(compare(p_modes(), Observations([1239e-6]), min_visibility=0).index) == [21]
    assert list(compare(p_modes(), Observations([1247e-6], l=3)).index) == [21]
    without_visibility = p_modes()["l", "n", "m", "frequency"]
    assert list(compare(without_visibility, Observations([1239e-6])).index) == [12]


def test_mixed_modes_are_paired_after_the_surface_correction():
    """The dipole modes lie 5 uHz apart, and the correction is -4 to -12 uHz."""
    microhertz = np.r_[1000:1500:100, 1002:1450:5].astype(float)
    degree = (np.arange(microhertz.size) >= 5).astype(int)
    modes = QTable({"l": degree, "frequency": microhertz * u.uHz, "inertia": 1 + 0 * microhertz})
    rows = np.r_[0:5, 15:90:10]
    shifted = (microhertz - 4 * (microhertz / 1000) ** 3)[rows] * u.uHz
    found = compare(modes, Observations(shifted, l=degree[rows]), surface_correction="ball-gizon")
    assert list(found.index) == list(rows)
    with pytest.warns(RubisWarning, match="give l for three radial modes"):
        compare(modes, Observations(shifted), surface_correction="ball-gizon")


def test_the_score_is_a_likelihood_ratio_and_never_rewards_losing_a_mode():
    modes = p_modes()[:10]
    nu = modes["frequency"].to_value(u.Hz)
    found = compare(modes, Observations(nu + 1e-7, l=0, n=modes["n"]))
    expected = (
        uniform.logpdf(nu, 0.999e-3, 0.902e-3).sum() - norm.logpdf([1e-7] * 10, 0, 1e-7).sum()
    )
    assert found.score == pytest.approx(expected, abs=0.03)
    narrow = Observations(nu[:3] + 3e-4, l=0, n=modes["n"][:3])  # off by more than its width
    with pytest.warns(RubisWarning, match="unmatched"):
        assert compare(modes, narrow).score < compare(modes[:1], narrow).score


def test_the_orders_of_dipole_modes_skip_zero():
    frequency = [100, 110, 120, 130] * u.uHz
    modes = QTable({"l": [1] * 4, "m": [0] * 4, "n": [-2, -1, 1, 2], "frequency": frequency})
    assert compare(modes, Observations(frequency, pattern=0, after_gap=False)).matched == 4


def test_the_modes_of_two_models_are_refused():
    first, second = (follow_modes(polytrope(1, w), 0, 1, tolerance=1e-4) for w in (0, 0.05))
    unnamed = vstack([first.to_table(), second.to_table()], metadata_conflicts="silent")
    unnamed["omega"] = 0.0  # as for two laws at one rate
    for modes in ([*first, *second], unnamed):
        with pytest.raises(InputError, match="one model at one rate"):
            compare(modes, Observations([1e-4]))


def test_the_nearest_g_mode_is_said_to_mean_little():
    with pytest.warns(RubisWarning, match="so dense"):
        compare(g_modes(1.4), Observations([1.9, 1.7, 1.75] / u.day))


@pytest.mark.parametrize("seed", range(3))
def test_an_injected_rate_is_recovered_from_noisy_periods_with_gaps(seed):
    prograde, rossby = np.r_[10:14, 15:18, 25:28, 29, 32:36], np.r_[5:9, 11:15]
    first = pattern(family(0, 1, 1.37), prograde, 5e-5, seed)
    second = pattern(family(-2, -1, 1.37), rossby, 5e-5, seed)
    period, after_gap = np.concatenate([first, second], axis=1)
    number = [0] * prograde.size + [1] * rossby.size
    observed = Observations(period * u.day, 5e-5 * u.day, pattern=number, after_gap=after_gap)
    rates = np.linspace(1.31, 1.43, 7)
    with pytest.warns(RubisWarning, match="unmatched"):  # at rates far from the true one
        fits = [compare(g_modes(rate), observed) for rate in rates]
    best = min(fits, key=lambda fit: fit.score)
    assert rates[fits.index(best)] == pytest.approx(1.37)
    assert (best.method, best.families) == ("pattern", ((0, 1), (-2, -1)))
    assert list(best.index) == [*(71 + prograde), *(142 + rossby)]
    assert 8 < best.chi2 < 45  # for 23 modes


def test_a_gap_is_not_free_to_absorb_a_wrong_rate():
    """The gaps span 4 steps, for which equation (K9) allows 3 to 5."""
    rows = np.r_[10:16, 19:25, 28:34]
    period, after_gap = pattern(family(0, 1, 1.37), rows)
    found = compare(family(0, 1, 1.47), Observations(period * u.day, after_gap=after_gap))
    assert found.matched == rows.size
    assert np.abs(np.diff(found.index) - np.diff(rows)).max() <= 1


@pytest.mark.parametrize("rows", [np.r_[20:40], np.r_[20:27, 35:45]], ids=["seen", "in a gap"])
def test_the_extra_mode_of_a_dip_is_a_member_of_the_pattern(rows):
    modes = family(0, 1, 1.37)
    modes.insert_row(31, [1, 0, 1, np.nan, modes["frequency"][30:32].mean()])
    period, after_gap = pattern(modes, rows)
    found = compare(modes, Observations(period * u.day, after_gap=after_gap))
    assert list(found.index) == list(rows)


def test_a_list_without_marks_is_recognised_as_a_pattern():
    rows = np.r_[10:16, 18:24, 25:30]
    found = compare(g_modes(1.37), Observations(pattern(family(0, 1, 1.37), rows)[0] * u.day))
    assert (found.method, list(found.index)) == ("pattern", list(71 + rows))


def test_orders_that_were_not_computed_leave_modes_unmatched():
    period, after_gap = pattern(family(0, 1, 1.37), np.r_[10:30])
    modes = family(0, 1, 1.37, ORDERS[np.r_[15:20, 22:50]])
    with pytest.warns(RubisWarning, match="7 of the 20 modes of pattern 1 are unmatched"):
        found = compare(modes, Observations(period * u.day, after_gap=after_gap))
    assert found.rms == pytest.approx(0, abs=1e-18)


def test_two_patterns_do_not_share_modes_and_labels_choose_the_family():
    period = pattern(family(0, 1, 1.37), np.r_[10:16])[0]
    twice = Observations(np.r_[period * 1.001, period] * u.day, pattern=np.repeat([0, 1], 6))
    with pytest.warns(RubisWarning, match="pattern 1 are unmatched"):
        assert compare(family(0, 1, 1.37), twice).families == (None, (0, 1))
    zonal = Observations(period * 1.3 * u.day, m=0, pattern=0)
    assert compare(g_modes(1.37 / 1.3), zonal).families == ((1, 0),)


def test_a_long_gap_at_the_end_of_a_steep_pattern():
    """The spacing of these r modes grows steeply towards the mode that stands alone."""
    modes, rows = family(-2, -1, 1.0, np.arange(-10, -50, -1)), np.r_[1, 8:18]
    modes["frequency"] = (0.3 * DAY / (4400 * -modes["n"]) - 1.4) / u.day  # without trapping
    period, after_gap = pattern(modes, rows)
    assert list(compare(modes, Observations(period * u.day, after_gap=after_gap)).index) == [*rows]


def test_a_close_fit_to_a_few_modes_does_not_win():
    period = pattern(family(0, 1, 1.37), np.r_[10:30], noise=2e-4)[0]
    few = family(1, 0, 0, ORDERS[:3])
    few["frequency"] = (1 + 3e-5) / (period[:3] * u.day)
    found = compare(vstack([few, family(0, 1, 1.37)]), Observations(period * u.day, pattern=0))
    assert found.families == ((0, 1),)


def test_a_gap_that_was_not_marked_draws_a_warning():
    period = pattern(family(0, 1, 1.37), np.r_[10:16, 17:22])[0]
    with pytest.warns(RubisWarning, match="mark the gap"):
        compare(g_modes(1.37), Observations(period * u.day, after_gap=False))


def test_no_modes_match_nothing():
    with pytest.warns(RubisWarning, match="no observed mode was matched"):
        found = compare([], Observations([1e-3]))
    assert (found.rms, found.score, found.to_dict()["score"]) == (None, math.inf, None)


@pytest.mark.parametrize(
    ("observed", "options", "cause"),
    [
        (Observations([104e-6], l=0, n=12, unit_assumed=True, path="a"), {}, "a: .* give the unit"),
        (Observations([104e-6], unit_assumed=True), {"match": "nearest"}, "give the unit"),
        (Observations([1.2e-3, 1.21e-3], l=1, n=12), {}, "2 observed modes have the label"),
        (Observations([1.2e-3]), {"match": "label"}, "needs the observed n"),
        (Observations([1.2e-3]), {"match": "best"}, "match must be one of"),
        (Observations([1.2e-3]), {"surface_correction": "kjeldsen"}, "choose ball-gizon"),
        (Observations([1.2e-3]), {"surface_correction": "ball-gizon"}, "three matched modes"),
        ("sun.dat", {}, "read_observed"),
    ],
)
def test_what_cannot_be_compared(observed, options, cause):
    with pytest.raises(InputError, match=cause):
        compare(p_modes(), observed, **options)


@pytest.mark.parametrize(
    "arguments",
    [
        {"frequency": []},
        {"frequency": [1.0, -1.0]},
        {"frequency": [1.0] * u.m},
        {"frequency": [1.0] * u.uHz, "error": 0.1},
        {"frequency": [1.0, 2.0], "l": [0, 1, 2]},
        {"frequency": [1.0], "n": 1.5},
    ],
)
def test_observations_are_checked(arguments):
    with pytest.raises(InputError, match="observ"):
        Observations(**arguments)
