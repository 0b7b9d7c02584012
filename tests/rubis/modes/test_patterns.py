"""The period-spacing patterns of g and r modes."""

import math
import warnings
from functools import cache
from itertools import pairwise

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import trapezoid

from io_formats import read
from rubis import InputError, Model1D, RubisWarning, Shellular, deform
from rubis.modes import find_modes, follow_modes
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.patterns import band
from rubis.modes._solver.patterns.cavity import Cavity
from rubis.modes._solver.patterns.corrections import Corrections
from rubis.modes._solver.patterns.hough import HoughFamily
from rubis.modes._solver.patterns.numbering import number_modes, order_shifts
from rubis.modes._solver.patterns.pattern import Pattern
from rubis.modes._solver.patterns.resonances import MergedMode, RitzVectors, merge_resonances
from rubis.modes._solver.patterns.traditional import TraditionalProblem
from sample_models import structures
from tests.support.oscillations import polytrope

STAR = "sample:gamma_doradus.gyre"


@cache
def rotating(omega, name=STAR):
    return deform(read(name), omega)


@cache
def through_the_dip():
    return follow_modes(rotating(0.32), k=0, m=1, n=range(-56, -43))


@cache
def one_band(k, m):
    return follow_modes(rotating(0.32), k=k, m=m, n=range(-14, -9))


def buoyancy_weights():
    """The radii of the sample star, and N/r there, from its own rows."""
    body = structures.gamma_doradus()
    return body.r[1:], np.sqrt(np.maximum(body.N2[1:], 0)) / body.r[1:]


@pytest.mark.parametrize(
    ("k", "m", "spin", "eigenvalue", "accuracy"),
    [
        (1, 0, 1, math.pi**2 / 4, 1e-8),
        (2, -1, 0, 12, 1e-8),  # l (l + 1)
        (2, 0, 0, 6, 1e-8),
        (0, 1, 1, 1.4551854858, 1e-8),  # these four agree with the tables of the package morse
        (0, 1, 4, 1.1348086907, 1e-8),
        (0, -1, 1, 5.7653175052, 1e-8),
        (-2, -1, 10, 0.0864444, 1e-6),
        (0, 2, 100, 4 * 400 / 399, 1e-4),  # the limits of Townsend (2003): a Kelvin wave
        (0, -1, 12, (3 * 12 - 1 / 3) ** 2, 2e-3),  # a retrograde gravity wave
        (-1, -2, 12, (12 - 2) ** 2, 5e-3),  # and a Yanai wave
    ],
)
def test_laplace_s_eigenvalues(k, m, spin, eigenvalue, accuracy):
    assert HoughFamily(k, m).eigenvalue(np.array([spin])) == approx(eigenvalue, rel=accuracy)


@pytest.mark.parametrize(("k", "m", "spin"), [(-1, -1, 2), (-2, -1, 6), (-2, -2, 6), (-3, -1, 12)])
def test_r_modes_start_at_haurwitz_s_frequency(k, m, spin):
    below, at, above = HoughFamily(k, m).eigenvalue(spin * np.array([0.99, 1, 1.01]))
    assert below < 0 < above and at == approx(0, abs=1e-8)


@cache
def star_with_a_uniform_core():
    """A neutral core whose density varies by 1 %, under a sharp rise of N^2."""
    base, top = 0.2, 20.0
    core = np.linspace(0, base**0.5, 100) ** 2
    envelope = base + (top - base) * np.linspace(0, 1, 700) ** 2

    def log_density(s):
        return -0.05 * base - 0.7 * (s - base) + 0.5 * np.expm1(-(s - base) / 0.05)

    layers = [(core, lambda s: -0.05 * s), (envelope, log_density)]
    body = structures._balanced(layers, np.zeros_like, -1, 3e33, 1e11)
    gamma1 = np.repeat([20.0, 5 / 3], [core.size, envelope.size])
    buoyancy = body["steepness"] * (body["slope"] - 1 / gamma1) * (gamma1 < 2)
    columns = {name: body[name] for name in ("r", "density", "pressure")}
    return Model1D(**columns, gamma1=gamma1, buoyancy=buoyancy, G=structures.G)


@pytest.mark.parametrize(("k", "m", "spin"), [(0, 1, 11.3246), (1, 0, 2.2361), (0, -1, 1.3246)])
def test_the_dips_of_a_nearly_uniform_core(k, m, spin):
    """They lie at the inertial modes of a uniform sphere (Ouazzani et al. 2020).

    That limit is for an infinite rise of N^2. This star's finite one moves them by up to 2 %.
    """
    star = deform(star_with_a_uniform_core(), 0.4)
    rate = star.angular_velocity / (2 * np.pi)
    ends = [f"{(2 / (spin * factor) + m) * rate} Hz" for factor in (1.1, 0.91)]
    modes = find_modes(star, m, k=k, between=ends)
    (dip,) = modes.dips
    assert (dip.k, dip.m) == (k, m) and dip.spin == approx(spin, rel=0.03)
    orders = [mode.n for mode in modes if mode.n is not None]
    assert orders == list(range(orders[0], orders[0] + len(modes) - 1))


def test_a_dip_adds_one_mode_where_the_spacing_is_least():
    modes = through_the_dip()
    assert [mode.n for mode in modes if mode.n is not None] == list(range(-56, -43))
    (added,) = (mode for mode in modes if mode.n is None)
    assert (added.l, added.k, added.traditional_frequency) == (1, 0, None)
    (dip,) = modes.dips
    narrowest = min(modes, key=lambda mode: mode.corotating_period_spacing)
    assert narrowest.spin == approx(dip.spin, rel=0.04) and dip.frequency == approx(
        narrowest.frequency, rel=0.01
    )
    rate = modes.model.angular_velocity / (2 * np.pi)
    for lower, upper in pairwise(modes):
        within = 1e-2 if upper.n == -50 else 1e-9  # there, the next mode is that of another band
        assert upper.period_spacing == approx(lower.period - upper.period, rel=within)
        corotating = 1 / (lower.frequency - rate) - 1 / (upper.frequency - rate)
        assert upper.corotating_period_spacing == approx(corotating, rel=within)
        assert upper.spin == approx(2 * rate / (upper.frequency - rate), rel=1e-9)


def test_the_buoyancy_period_and_the_asymptotic_spacing():
    r, weights = buoyancy_weights()
    modes = follow_modes(rotating(0.002), k=0, m=1, n=[-38, -29])
    assert modes.buoyancy_period == approx(2 * np.pi**2 / trapezoid(weights, r), rel=5e-3)
    spacing = (1 / modes[0].corotating_frequency - 1 / modes[1].corotating_frequency) / 9
    assert spacing == approx(modes.buoyancy_period / math.sqrt(2), rel=0.03)


@pytest.mark.parametrize(("k", "m"), [(0, 1), (1, 0), (0, -1)])
def test_the_traditional_approximation_is_approached_at_slow_rotation(k, m):
    """At a spin of a half, it misses a few 1e-4 of a frequency that rotation changes far more."""
    (mode,) = follow_modes(rotating(0.025), k=k, m=m, n=-36)
    (at_rest,) = follow_modes(rotating(0), 1, -36, m)
    missed = abs(mode.traditional_frequency / mode.frequency - 1)
    assert 1e-6 < missed < 5e-4 and abs(mode.frequency / at_rest.frequency - 1) > 10 * missed


def test_r_modes_against_gyre_s_traditional_approximation(shared):
    with h5py.File(shared / "observed" / "gyre_tar_rossby.h5") as summary:
        gyre = dict(zip(summary["n_pg"][:].tolist(), summary["omega"]["re"], strict=True))
    model = read("polytrope:3", gamma1=5 / 3)
    unit = math.sqrt(model.G * model.mass / model.radius**3)
    rate = 0.2 * math.sqrt(8 / 27)  # of Roche's critical rate
    star = deform(model, angular_velocity=f"{rate * unit} rad/s")
    modes = follow_modes(star, k=-1, m=-2, n=range(-11, -5))
    assert len(modes) == 6
    for mode in modes:
        ours, theirs = 2 * np.pi * mode.traditional_frequency / unit, gyre[mode.n]
        assert ours == approx(theirs, rel=1e-5)  # consecutive orders are 2e-4 to 7e-4 apart
        assert mode.l == 2 and mode.parity == "odd" and mode.frequency < 0


@pytest.mark.parametrize(
    ("law", "profile"),
    [
        (Shellular(lambda level: 2 - level), lambda x: 2 - x),
        # The mean of 2/(1 + s^2) over the horizontal motion of l = m = 1, which goes as 1 + mu^2.
        ("lorentzian:1", None),
    ],
)
def test_differential_rotation_splits_by_the_mean_over_the_cavity(law, profile):
    star = deform(read(STAR), 0.002, law=law)
    r, weights = buoyancy_weights()
    x, mu = r / r[-1], np.linspace(0, 1, 101)
    if profile is None:  # at high order, the kernel goes as (1 - mu)^2 + (1 + mu)^2 - 4 mu^2
        rates = trapezoid(2 / (1 + x[:, None] ** 2 * (1 - mu**2)) * (1 - mu**2), mu) * 1.5
    else:
        rates = profile(x)
    expected = (
        star.angular_velocity / (4 * np.pi) * trapezoid(rates * weights, r) / trapezoid(weights, r)
    )
    retrograde, prograde = follow_modes(star, 1, -27, [-1, 1])
    assert (prograde.frequency - retrograde.frequency) / 2 == approx(expected, rel=0.02)


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
@pytest.mark.parametrize("seed", range(4))
def test_overlapping_requests_give_the_same_modes(seed):
    random = np.random.default_rng(seed)
    omega, (k, m) = random.uniform(0.1, 0.5), [(0, 1), (0, -1), (1, 0), (-2, -1)][seed]
    name = [STAR, "sample:star.gyre", "polytrope:3"][random.integers(3)]
    model = read(name, gamma1=5 / 3) if name.startswith("poly") else read(name)
    first = int(random.integers(-27, -21))  # so that the range crosses a join of two bands
    by_order = follow_modes(deform(model, omega), k=k, m=m, n=range(first, first + 9))
    assert [mode.n for mode in by_order if mode.n] == list(range(first, first + 9))
    assert min(np.diff([mode.frequency for mode in by_order])) > 0

    low = by_order[int(random.integers(1, 4))]
    ends = low.frequency - 1e-4 * low.corotating_frequency, by_order[-1].frequency + 1e-12
    by_range = find_modes(deform(model, omega), m, k=k, between=[f"{end} Hz" for end in ends])
    assert len(by_range) == len(by_order) - by_order.index(low)
    for one, other in zip(by_order[-len(by_range) :], by_range, strict=True):
        assert (one.l, one.k, one.n) == (other.l, other.k, other.n)
        for name in ("frequency", "inertia", "visibility", "error", "period_spacing"):
            assert getattr(one, name) == approx(getattr(other, name), rel=1e-9, nan_ok=True)


def test_l_and_k_name_the_same_modes():
    (by_degree,) = follow_modes(rotating(0.32), 1, -12, "l")
    (by_family,) = (mode for mode in one_band(0, 1) if mode.n == -12)
    assert (by_degree.k, by_degree.frequency) == (0, approx(by_family.frequency, rel=1e-12))


def test_an_observer_s_positive_range_and_the_nearest_r_modes():
    star, modes = rotating(0.32), one_band(-2, -1)
    ends = [
        f"{-mode.frequency * factor} Hz"
        for mode, factor in ((modes[3], 0.9999), (modes[1], 1.0001))
    ]
    assert [mode.n for mode in find_modes(star, -1, k=-2, between=ends)] == [-13, -12, -11]
    nearest = find_modes(star, -1, k=-2, near=f"{modes[2].frequency} Hz", count=3)
    assert [mode.n for mode in nearest] == [-13, -12, -11]


def test_a_family_s_range_at_rest():
    modes = follow_modes(rotating(0), 2, range(-13, -8), 1)
    ends = [
        f"{mode.frequency * factor} Hz" for mode, factor in ((modes[1], 0.999), (modes[3], 1.001))
    ]
    found = find_modes(rotating(0), 1, k=1, between=ends)
    assert [(mode.l, mode.n) for mode in found] == [(2, -12), (2, -11), (2, -10)]
    assert found[1].period_spacing == approx(found[0].period - found[1].period, rel=1e-9)


def test_the_error_and_the_inertia_hold_against_a_finer_solution():
    star, orders = rotating(0.32), range(-28, -20)
    modes = follow_modes(star, k=0, m=-1, n=orders)
    with pytest.warns(RubisWarning, match="tolerance 1e-08 is missed"):
        finer = follow_modes(star, k=0, m=-1, n=orders, tolerance=1e-8)
    assert not modes.warnings and finer[0].harmonics > modes[0].harmonics
    for mode, other in zip(modes, finer, strict=True):
        assert abs(other.frequency / mode.frequency - 1) < mode.error < 2e-3
        assert mode.inertia == approx(other.inertia, rel=0.15)
        assert mode.visibility == approx(other.visibility, rel=0.01)


def test_the_blur_covers_a_resonance_that_the_solver_has_not_seen():
    """One such resonance moves n = -10 by five times what its error would be without the blur."""
    with pytest.warns(RubisWarning, match="tolerance 1e-08 is missed"):
        finer = follow_modes(rotating(0.32), k=0, m=1, n=range(-14, -9), tolerance=1e-8)
    for mode, other in zip(one_band(0, 1), finer, strict=True):
        assert abs(other.frequency / mode.frequency - 1) < 2 * mode.error < 1e-4


@pytest.mark.parametrize(("k", "m", "orders"), [(0, 1, 0.05), (-2, -1, 0.15)])
def test_the_corrections_bring_the_seeds_near_to_the_2d_modes(k, m, orders):
    """The corrected equations must give each 2D frequency its order, to within some `orders`."""
    modes, body = one_band(k, m), Body(rotating(0.32))
    cavity = Cavity(body, HoughFamily(k, m))
    frequencies = [2 * np.pi * mode.frequency / body.frequency_unit for mode in modes]
    corrections = Corrections(cavity, frequencies[0], frequencies[-1])
    problem = TraditionalProblem(cavity, frequencies[0], corrections)
    assert list(map(problem.order, frequencies)) == approx(range(-14, -9), abs=orders)


@pytest.mark.parametrize(
    ("coupling", "partner_in_core", "count"), [(0.1, False, 1), (0.1, True, 2), (0.02, True, 1)]
)
def test_a_resonance_is_merged_and_a_dip_is_not(coupling, partner_in_core, count):
    """The middle one of three seeds has the frequency 2, and is coupled to a mode at 2.01."""
    frequencies, vectors = np.linalg.eigh([[2.0, coupling], [coupling, 2.01]])
    projection, core_share = np.outer(vectors[0], [0, 1, 0]), partner_in_core * vectors[1] ** 2
    ritz = RitzVectors(frequencies, vectors.T, projection, core_share)
    modes = merge_resonances(ritz, np.array([1.0, 2.0, 3.0]))
    assert [mode.frequency for mode in modes] == approx([2.0] if count == 1 else frequencies)
    if count == 1:
        assert abs(modes[0].coefficients) == approx([1, 0]) and modes[0].seed_share == approx(1)
        assert modes[0].spread == approx(coupling, rel=0.05)


@pytest.mark.parametrize(
    ("fractional", "core_shares", "orders"),
    [
        ([-21, -20.4, -19.9, -19], [0, 0.2, 0.2, 0], [-21, None, -20, -19]),  # further from -20
        ([-21, -20.2, -19.8, -19], [0, 0.1, 0.5, 0], [-21, -20, None, -19]),  # more in the core
    ],
)
def test_which_mode_of_a_dip_is_the_extra_one(fractional, core_shares, orders):
    modes = [MergedMode(0.0, np.ones(1), 1 - share, share, 0.0, 0) for share in core_shares]
    assert list(number_modes(modes, np.array(fractional)).values()) == orders


def test_a_mode_of_high_degree_halfway_between_two_orders_is_not_an_extra_mode():
    modes = [MergedMode(0.0, np.ones(1), share, 0.0, 0.0, 0) for share in (0.9, 0.1, 0.9)]
    assert number_modes(modes, np.array([-66.02, -65.51, -65.0])) == {0: -66, 2: -65}


@pytest.mark.filterwarnings("ignore:the inertia and the visibility are NaN")
def test_the_r_modes_of_a_slow_rotator_approach_rossby_s_frequency():
    """The spin tends to l (l + 1)/abs(m) = 6, plus a term in Omega^2 (Provost et al. 1981)."""
    slow, slower = (
        np.array(
            [mode.spin - 6 for mode in follow_modes(rotating(omega), k=-2, m=-1, n=[-19, -16])]
        )
        for omega in (0.01, 0.001)
    )
    assert slow.size == 2 and slow == approx(100 * slower, rel=0.02) and all(slow > 0)


def test_the_traditional_envelope_agrees_with_a_clean_2d_solution(monkeypatch):
    """A polytrope traps no wave under its surface, so the 2D solution can be the judge."""
    star, limit = polytrope(3, 0.3), "rubis.modes._solver.patterns.envelope._LARGEST_FOREIGN_SHARE"
    inertias = []
    for share in (-1.0, 2.0):
        monkeypatch.setattr(limit, share)
        inertias.append([mode.inertia for mode in follow_modes(star, k=0, m=1, n=[-20, -15])])
    assert inertias[0] != inertias[1] and inertias[0] == approx(inertias[1], rel=0.2)


def test_the_amplitude_under_a_deep_convection_zone_is_nan(shared):
    sun = deform(read(shared / "models" / "stars" / "modelS.fgong.gz"), 0.3)
    with pytest.warns(RubisWarning, match="inertia and the visibility are NaN"):
        (mode,) = follow_modes(sun, k=0, m=1, n=-20)
    assert math.isnan(mode.inertia) and math.isnan(mode.visibility) and mode.spin > 1


def test_a_low_order_is_an_exact_eigenmode():
    star = rotating(0.32)
    (mode,) = follow_modes(star, k=0, m=-1, n=-7)
    (found,) = find_modes(star, -1, near=f"{mode.frequency} Hz", count=1, parity="even")
    assert mode.error < 1e-6 and mode.frequency == approx(found.frequency, rel=2e-6)


def test_a_mode_that_is_lost_is_named(monkeypatch):
    number = band.number_modes

    def without_one(*arguments):
        return {index: order for index, order in number(*arguments).items() if order != -17}

    monkeypatch.setattr(band, "number_modes", without_one)
    with pytest.warns(RubisWarning, match=r"no frequency .* n = -17\).* false gap"):
        modes = follow_modes(rotating(0.32), k=0, m=1, n=range(-19, -14))
    assert [mode.n for mode in modes] == [-19, -18, -16, -15]
    assert modes[2].period_spacing is None


def test_a_low_order_that_is_lost_is_found_by_continuation(monkeypatch):
    (expected,) = follow_modes(rotating(0.1), k=0, m=1, n=-12)
    monkeypatch.setattr(band, "number_modes", lambda modes, orders: {0: -100})
    (mode,) = follow_modes(rotating(0.1), k=0, m=1, n=-12)
    assert mode.traditional_frequency is None
    assert mode.frequency == approx(expected.frequency, rel=5e-6)


def test_the_mixed_modes_of_a_giant_are_no_pattern(shared):
    giant = deform(read(shared / "models" / "stars" / "rgb_doublepoint_v100.gyre.gz"), 0.01)
    pattern = Pattern(Body(giant), HoughFamily(0, 1), Tolerance(1e-6, None))
    assert not pattern.serves(band.band_of(-340))  # which has 8 acoustic nodes
    with pytest.raises(InputError, match="mix with p modes"):
        find_modes(giant, 1, k=0, between=("31uHz", "32uHz"))


def test_bands_that_disagree_are_reported(monkeypatch):
    number = band.number_modes

    def shifted_below_15(*arguments):
        orders = number(*arguments)
        shift = min(orders.values()) < -18
        return {index: order + shift for index, order in orders.items()}

    monkeypatch.setattr(band, "number_modes", shifted_below_15)
    with pytest.warns(
        RubisWarning, match="below n = -14: the two solutions that meet there disagree"
    ):
        follow_modes(rotating(0.32), k=0, m=1, n=range(-17, -11))


def test_orders_beyond_a_corotation_layer_are_left_out():
    star = deform(read(STAR), 0.3, law=Shellular(lambda level: 1 + np.exp(-((level / 0.07) ** 2))))
    with pytest.warns(RubisWarning, match="n = -60.*corotation layer"):
        modes = follow_modes(star, k=0, m=1, n=[-60, -6], tolerance=1e-3)
    assert [mode.n for mode in modes] == [-6]


@pytest.mark.parametrize(
    ("omega", "request_", "message"),
    [
        (0, {"k": -2, "m": -1, "n": -20}, "need rotation"),
        (0.3, {"k": -2, "m": 1, "n": -20}, "r modes .* are retrograde"),
        (0.3, {"k": 0, "m": 0, "n": -20}, "radial"),
        (0.3, {"k": 0, "n": -20}, "k needs m"),
        (0.3, {"k": 0, "m": 1, "n": 3}, "radial orders are negative"),
        (0.3, {"k": 0, "l": 1, "m": 1, "n": -20}, "either the degrees l or the families k"),
        (0.01, {"k": 0, "m": 1, "n": -5000}, "too many nodes: they need .* fewer nodes"),
        (0.3, {"k": 0, "m": 1, "between": ("1uHz", "30uHz")}, "crowd without end .* keep above"),
        (0.3, {"k": -2, "m": -1, "between": ("1.5c/d", "1.9c/d")}, "lie below 19.* keep below 19"),
    ],
)
def test_what_cannot_succeed_is_refused(omega, request_, message):
    with pytest.raises(InputError, match=message):
        (follow_modes if "n" in request_ else find_modes)(rotating(omega), **request_)


def test_a_neutral_body_has_no_pattern_of_r_modes():
    with pytest.raises(InputError, match="stable stratification"):
        follow_modes(polytrope(1.5, 0.3), k=-2, m=-1, n=-20)


def test_a_long_pattern_is_announced_before_it_is_solved():
    class Announced(Exception):
        pass

    def announce(seconds):
        raise Announced(seconds)

    with pytest.raises(Announced) as caught:
        follow_modes(rotating(0.32), k=0, m=1, n=range(-300, -9), announce=announce)
    assert 10 < caught.value.args[0] < 600


def test_a_continued_g_mode_whose_surface_is_of_high_degree_has_no_amplitude():
    star = polytrope(3, 0.6)
    with pytest.warns(RubisWarning, match=r"NaN for 1 mode \(l = 1, n = -2, m = 1\)"):
        hidden, clear = follow_modes(star, 1, [-2, -1], 1)
    assert math.isnan(hidden.inertia) and math.isnan(hidden.visibility) and clear.inertia > 0
    # From the pole to the equator, a sectoral dipole mode's southward motion keeps its sign.
    southward = [mode.at(1.0, np.linspace(0.05, 1.2, 50)).xi_theta for mode in (hidden, clear)]
    assert [np.count_nonzero(np.diff(np.sign(each))) > 1 for each in southward] == [True, False]


def test_the_trapped_modes_of_a_white_dwarf_keep_their_orders(shared):
    """Its N is far above the rotation rate, so it has no dip, and the approximation holds."""
    star = deform(read(shared / "models" / "stars" / "wd_sss_doublepoints_v101.gyre.gz"), 0.02)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RubisWarning)  # of the file's own inconsistency
        modes = follow_modes(star, k=0, m=1, n=range(-28, -14))
    assert [mode.n for mode in modes] == list(range(-28, -14))
    # A label that is off by one would show as 4 %. The few trapped modes differ by up to 2 %.
    differences = [abs(each.traditional_frequency / each.frequency - 1) for each in modes]
    assert np.median(differences) < 2e-3


def test_nodes_under_a_spike_of_n2_are_counted():
    """A faint inner layer holds one node more in the mode than in its seed; the rest does not."""
    x = np.linspace(0, 1, 600)
    amplitude, extra_phase = np.where(x < 0.1, 0.05, 1.0), np.pi * np.clip(2 - x / 0.05, 0, 1)
    seed = amplitude * np.exp(-40j * np.pi * x)
    assert order_shifts([seed * np.exp(1j * extra_phase)], [seed]) == approx([-1], abs=0.05)
