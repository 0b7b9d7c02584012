"""Requests at the solver's limits: what it refuses, announces, approximates or leaves out."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from io_formats import read
from rubis import InputError, RubisWarning, Shellular, deform
from rubis.modes import find_modes, follow_modes
from rubis.modes._solver import cost
from rubis.modes._solver.accuracy.refinement import Tolerance, refine
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import mesh_for
from rubis.modes._solver.labels import continuation, counting, giants, nonrotating, planning
from rubis.modes._solver.labels.shared_interfaces import SharingProblem
from rubis.modes._solver.ranges import window
from rubis.modes._solver.ranges.planning import Plan, SymmetryClass, microhertz
from tests.support.oscillations import pekeris, polytrope

quiet = pytest.mark.filterwarnings("ignore::rubis.RubisWarning")


class Announced(Exception):
    pass


def stop_when_announced(seconds):
    raise Announced(seconds)


@pytest.fixture(scope="module")
def star():
    return polytrope(3, 0.3)


@quiet
def test_a_wide_range_of_g_modes_needs_no_second_try(shared, monkeypatch):
    monkeypatch.setattr(window.modes_between, "__defaults__", (0,))
    dwarf = deform(read(shared / "formats" / "samples" / "white_dwarf.wdec.gz"), 0)
    found = find_modes(dwarf, between=("1600uHz", "7500uHz"), max_degree=1, parity="odd")
    assert [mode.n for mode in found] == list(range(-11, 0))
    assert found[4].frequency == pytest.approx(2296.12e-6, rel=3e-4)  # GYRE 8.1
    assert max(mode.error for mode in found) < 1e-6


def spoil_the_second_radial_mode(monkeypatch, times):
    """Make the iteration stall on that mode of a uniform sphere, in its first so many tries."""
    nearest, tries = window.nearest, []

    def stalling(space, count, tolerance):
        ritz = nearest(space, count, tolerance)
        spoilt = np.abs(ritz.frequency / pekeris(0, 2) - 1) < 0.01
        if not spoilt.any() or len(tries) == times:
            return ritz
        tries.append(space.target)
        return ritz._replace(
            frequency=np.where(spoilt, 1.02, 1) * ritz.frequency,
            error=np.where(spoilt, 0.1, ritz.error),
        )

    monkeypatch.setattr(window, "nearest", stalling)


def test_an_unconverged_vector_is_not_listed_and_shifts_no_label(monkeypatch):
    spoil_the_second_radial_mode(monkeypatch, times=math.inf)
    with pytest.warns(RubisWarning, match="1 of the modes that were counted .* not be found"):
        found = find_modes(polytrope(0), between=(0.5, 8), max_degree=0)
    assert [mode.n for mode in found] == [1, 3, 4]
    assert [mode.eigenvalue for mode in found] == pytest.approx([pekeris(0, n) for n in (1, 3, 4)])
    with pytest.raises(InputError, match="cannot be told apart"):
        follow_modes(polytrope(0), 0, 2)


@pytest.mark.parametrize("search", [{"between": (3, 5)}, {"near": 3.5, "count": 1}])
def test_a_search_that_stalls_once_tries_again(monkeypatch, search):
    spoil_the_second_radial_mode(monkeypatch, times=1)
    (mode,) = find_modes(polytrope(0), **search, max_degree=0, tolerance=1e-3)
    assert mode.eigenvalue == pytest.approx(pekeris(0, 2), rel=1e-3)


def test_a_label_whose_refinement_does_not_converge_is_left_out(star, monkeypatch):
    monkeypatch.setattr(continuation, "is_converged", lambda solution: False)
    with pytest.warns(RubisWarning, match="no frequency is given for 1 mode.*could be singled out"):
        assert not follow_modes(star, 0, 1, tolerance=1e-3)


@quiet
def test_a_mode_whose_error_no_refinement_removes_is_given_with_that_error():
    """High p modes of one degree are evenly spaced, by pi over the acoustic radius."""
    star = polytrope(4.7)
    lower, upper = follow_modes(star, 1, [29, 30], m=0)
    spacing = 1 / Body(star).medium.cavities.p_order(1.0)
    assert upper.eigenvalue - lower.eigenvalue == pytest.approx(spacing, rel=0.05)
    assert upper.error > 1e-3


def test_gamma1_of_four_thirds_is_neutral_at_rest():
    with pytest.warns(RubisWarning, match="neutrally stable to 1 mode") as caught:
        fundamental, overtone = follow_modes(polytrope(0, gamma1=4 / 3), 0, [1, 2], tolerance=1e-3)
    assert len(caught) == 1
    assert abs(fundamental.eigenvalue) < 1e-3 and not fundamental.growth_rate
    assert overtone.eigenvalue == pytest.approx(pekeris(0, 2, 4 / 3), rel=1e-3)


@pytest.mark.parametrize("gamma1", [4 / 3, 1.3333])
def test_rotation_stabilises_the_fundamental_by_ledouxs_formula(gamma1):
    """w^2 = (3 Gamma1 - 4) |W|/I + 2 Omega^2/3; for n = 3, W = -3/2 and I = 0.11304."""
    (mode,) = follow_modes(polytrope(3, 0.1, gamma1), 0, 1, tolerance=1e-4)
    expected = (3 * gamma1 - 4) * 1.5 / 0.11304 + 2 / 3 * 0.1**2
    assert mode.eigenvalue == pytest.approx(math.sqrt(expected), rel=5e-3)
    assert mode.purity > 0.9


@quiet
def test_a_degree_that_fails_leaves_the_others():
    condensed = polytrope(4.9999)
    calls = []
    modes = follow_modes(condensed, [0, 1], 1, progress=lambda *counts: calls.append(counts))
    assert [mode.l for mode in modes] == [0] and calls[-1] == (4, 4)
    assert any(re.search("l = 1 are left out.*so ask for l = 0$", each) for each in modes.warnings)
    modes = follow_modes(polytrope(1.5), [0, 2], [-1, 1], m=0, tolerance=1e-3)
    assert [mode.l for mode in modes] == [0] and "no g mode with l = 2" in modes.warnings[0]


@pytest.mark.parametrize("omega", [0, 0.3])
def test_extreme_orders_are_refused_with_the_orders_that_are_not(omega):
    model = polytrope(3, omega)
    with pytest.raises(InputError, match=r"n = 5000 has too many nodes.*within n=1:") as refusal:
        follow_modes(model, 0, range(1, 5001), announce=stop_when_announced)
    last = int(str(refusal.value).split(":")[-1])
    with pytest.raises(Announced):
        follow_modes(model, 0, range(1, last + 1), announce=stop_when_announced)
    with pytest.raises(InputError, match="too many nodes"):
        follow_modes(model, 0, last + 1)


@pytest.mark.parametrize(("omega", "degree", "order"), [(0.5, 2, 1), (0.3, 1, 3)])
def test_the_advice_does_not_span_the_mixed_modes_that_are_refused(omega, degree, order):
    """This polytrope has orders that can be computed on both sides of those mixed modes."""
    with pytest.raises(InputError, match="is a mixed mode") as refusal:
        follow_modes(polytrope(4.9, omega), degree, order, m=0)
    first, last = map(int, str(refusal.value).split("n=")[-1].split(":"))
    assert first < last and not first <= order <= last


def test_a_mixed_mode_is_refused_wherever_it_stands_in_a_request():
    body, tolerance = Body(polytrope(4.9, 0.5)), Tolerance(1e-6, None)
    assert not planning.estimate(body, 2, [-400, -300, 50, 60], [0], tolerance).refusal
    refusal = planning.estimate(body, 2, [-400, -300, -10, 50, 60], [0], tolerance).refusal
    assert "n = -10 is a mixed mode" in refusal


def test_the_order_zero_of_a_condensed_star_is_accepted_like_its_neighbours():
    body, tolerance = Body(polytrope(4.5, 0.5)), Tolerance(1e-6, None)
    assert not any(planning.estimate(body, 2, [n], [0], tolerance).refusal for n in (-1, 0, 1))


def test_a_computer_that_does_not_tell_its_memory_refuses_nothing_for_it(monkeypatch):
    answers = {"SC_PHYS_PAGES": -1, "SC_PAGE_SIZE": 4096}
    monkeypatch.setattr(cost.os, "sysconf", answers.get, raising=False)
    assert cost.affordable(10, 1)


def test_g_modes_are_dense_below_twice_the_rate_of_a_core_that_turns_backwards():
    law = Shellular(lambda level: 1 - 6 * np.exp(-((8 * level) ** 2)))
    body = Body(polytrope(3, 0.05, law=law))
    low = 4 * body.fastest  # the centre turns five times as fast as the surface
    plan = Plan(body, SymmetryClass([0], 0, 2, False), low, 1.01 * low, Tolerance(1e-3, 2))
    assert plan.request_by_family().startswith("k=2,m=0")


def test_only_long_searches_are_announced(star):
    with pytest.raises(Announced):
        find_modes(star, range(-30, 31), near=20, announce=stop_when_announced)
    with pytest.raises(Announced):
        find_modes(star, range(-30, 31), between=(20, 21), announce=stop_when_announced)
    assert find_modes(polytrope(0), near=3, count=1, max_degree=0, announce=stop_when_announced)


def test_a_request_that_would_not_fit_in_memory_is_refused(star, monkeypatch):
    monkeypatch.setattr("rubis.modes._solver.cost._physical_memory", lambda: 2e8)
    with pytest.raises(InputError, match=r"would take .* GB.*fewer modes at a time"):
        follow_modes(star, range(8), range(1, 30))
    with pytest.raises(InputError, match=r"GB for \d+ radial elements and 90 harmonics"):
        find_modes(star, near=20, harmonics=90)


@quiet
def test_the_radial_modes_of_a_giant_are_pure_p_modes(shared):
    giant = deform(read(shared / "faults" / "condensed_giant.gyre.gz"), 0.3)
    modes = follow_modes(giant, [0, 1], [1, 2])
    # An independent trial found these poles, with widths of 2e-3 to 7e-3, to within 1 %.
    assert [1e6 * mode.frequency for mode in modes] == pytest.approx([3.53, 4.34], rel=5e-3)
    assert all(3 * 2e-3 < mode.error < 3 * 7e-3 for mode in modes)
    # They are within ten errors of each other, so only their shapes tell them apart.
    assert not any(mode.label_lost for mode in modes)
    said = " ".join(modes.warnings)
    assert "pure p mode" in said and "tolerance" not in said
    assert re.search("l = 1 are left out.*mixed mode.*ask for orders within n=-", said)


@quiet
def test_a_resolved_mixed_mode_lies_within_the_error_of_the_pure_p_mode(shared, monkeypatch):
    giant = deform(read(shared / "models" / "stars" / "rgb_doublepoint_v100.gyre.gz"), 0.1)
    (mixed,) = follow_modes(giant, 0, 12, tolerance=1e-5)
    monkeypatch.setattr(giants, "CHEAP_SECONDS", 0)
    (pure,) = follow_modes(giant, 0, 12, tolerance=1e-5)
    assert mixed.error < 1e-5 < pure.error < 1e-3
    assert mixed.frequency == pytest.approx(pure.frequency, rel=pure.error)


def test_two_labels_that_reach_one_mode_are_both_lost(star, monkeypatch):
    def always_the_first(body, degree, order, tolerance):
        return continuation.starting_mode(body, degree, 1, tolerance)

    monkeypatch.setattr("rubis.modes._by_continuation.starting_mode", always_the_first)
    with pytest.warns(RubisWarning, match="two labels lead to one mode"):
        modes = follow_modes(star, 0, [1, 2], tolerance=1e-3)
    assert [mode.label_lost for mode in modes] == [True, True]


def test_a_mode_does_not_depend_on_the_rest_of_the_request(star):
    (alone,) = follow_modes(star, 1, 3, m=1, tolerance=1e-4)
    among = follow_modes(star, 1, [2, 3], m=[0, 1], tolerance=1e-4)[-1]
    for name in ("frequency", "inertia", "visibility", "purity"):
        assert getattr(among, name) == pytest.approx(getattr(alone, name), rel=1e-9, abs=0)


def test_modes_that_are_not_consecutive_get_their_own_orders():
    modes = nonrotating.labelled(Body(polytrope(3)), 1, [-5, -4, -3, -2], 1e-3)
    assert counting.orders_of([modes[3], modes[0], modes[1]]) == [-2, -5, -4]


@pytest.mark.parametrize("fraction", [0.4, 0.9, 1.0])
def test_shared_interface_terms_are_those_of_the_problem(star, fraction):
    body = Body(star)
    arguments = body, mesh_for(body.medium, (3, 3), 1, 1e-3), Harmonics(1, 1, 6, True), 4, fraction
    shared, own = SharingProblem(*arguments).interface_terms, Problem(*arguments).interface_terms
    assert shared[0] == own[0]
    # The last harmonics gain from the further ones that the shared terms have outside the body.
    np.testing.assert_allclose(shared[1][:, :10, :10], own[1][:, :10, :10], atol=1e-4)


def test_a_search_among_dense_g_modes_names_the_request_by_family(star):
    with pytest.warns(RubisWarning) as caught:
        found = find_modes(star, 1, between=(0.5, 0.501), parity="even", harmonics=2)
    assert re.search(r"can miss modes.*k=0,m=1,between=[\d.:]+uHz$", str(caught[0].message))
    assert not any("counted" in note for note in found.notes)


@pytest.mark.parametrize(
    ("m", "lowest", "sigma", "expected"),
    [
        (0, 0, 1.0, "k=2,m=0,between={0}:{1}uHz"),
        (0, 1, 1.0, "k=1,m=0,between={0}:{1}uHz"),
        (2, 2, -1.0, "k=0,m=-2,between=-{1}:-{0}uHz"),
        (
            1,
            1,
            -0.2,
            "k=-2,m=-1,between={0}:{1}uHz for r modes, "
            "or k=0,m=-1,between=-{1}:-{0}uHz for g modes",
        ),
        (1, 1, 2.1, None),
    ],
)
def test_the_family_of_a_range(star, m, lowest, sigma, expected):
    """`sigma` is in units of the rotation rate."""
    body = Body(star)
    low = (m + sigma) * body.fastest
    ends = low, low + 0.01 * body.fastest
    plan = Plan(body, SymmetryClass([m], lowest, lowest, False), *ends, Tolerance(1e-3, 2))
    texts = (f"{microhertz(body, end):.6g}" for end in ends)
    assert plan.request_by_family() == (expected and expected.format(*texts))


@quiet
def test_a_mixed_mode_keeps_its_order_at_a_slow_rate(shared):
    """This one is mostly acoustic, and a coarse mesh would mix it with its neighbours."""
    giant = deform(read(shared / "models" / "stars" / "rgb_doublepoint_v100.gyre.gz"), 1e-3)
    rest = continuation.starting_mode(Body(giant), 1, -329, 1e-6)
    followed = continuation.Continuation(rest, -329).follow(0, Tolerance(1e-4, 2))
    assert followed.solution.frequency == pytest.approx(rest.frequency, rel=1e-5)
    assert followed.purity > 0.999


def test_a_refinement_that_would_never_end_stops_at_its_cost(star):
    rest = continuation.starting_mode(Body(star), 0, 1, 1e-6)
    sizes = []

    def always_too_coarse(problem, earlier):
        sizes.append(problem.mesh.count)
        errors = np.full(problem.mesh.count, 1e-2 / 4 ** len(sizes) / problem.mesh.count)
        return [replace(rest, frequency=rest.frequency * len(sizes), radial_errors=errors)]

    first = replace(rest.problem, harmonics=Harmonics(0, 0, 30, True))
    refine(first, always_too_coarse, Tolerance(1e-8, 30))
    assert 4 * sizes[0] <= sizes[-1] <= 16 * sizes[0]


@quiet
def test_a_mixed_mode_takes_the_branch_that_its_own_mesh_gives(shared, monkeypatch):
    """At this rate it crosses a p mode of higher degree, which a coarse mesh would misplace."""
    giant = deform(read(shared / "models" / "stars" / "rgb_doublepoint_v100.gyre.gz"), 0.1)
    (usual,) = follow_modes(giant, 1, -340, m=1, tolerance=1e-4)
    monkeypatch.setattr(continuation, "_MOST_COARSE_DETUNING", 0)
    (careful,) = follow_modes(giant, 1, -340, m=1, tolerance=1e-4)
    assert usual.frequency == pytest.approx(careful.frequency, rel=1e-4)


def test_a_range_beyond_even_the_dipole_modes_is_not_sent_to_labels(shared):
    giant = deform(read(shared / "models/stars/rgb_doublepoint_v100.gyre.gz"), 0)
    with pytest.raises(InputError, match=r"even l = 1 has too many.*max_degree=0"):
        find_modes(giant, between=("0.1uHz", "0.2uHz"), max_degree=1)


def test_an_adiabatic_gamma1_is_named_as_the_reason_for_no_g_modes():
    neutral = read("sample:star.fgong").replace(gamma1=None).with_gamma1("adiabatic")
    with pytest.raises(InputError, match="--gamma1 adiabatic sets any N"):
        follow_modes(deform(neutral, 0), 2, -20, m=0)
