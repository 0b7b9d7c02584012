"""Compute the modes (n, l, m) by continuation from the non-rotating star.

This module runs the solver for each label, and words the warnings about labels.
docs/theory/labels.md describes the method.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations, groupby

import numpy as np

from rubis.common.errors import InputError
from rubis.modes import _arguments as arguments
from rubis.modes._collector import ModeCollector, listing, listing_of_names
from rubis.modes._mode import Mode, label_text
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.cost import check_memory
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.labels import nonrotating
from rubis.modes._solver.labels.continuation import (
    AMBIGUOUS_SHARE,
    CLEAR_SHARE,
    Continuation,
    Ended,
    starting_mode,
)
from rubis.modes._solver.labels.jumps import renumbering
from rubis.modes._solver.labels.planning import estimate

# Two modes of nearly equal frequency are one if the correlation of their xi_r exceeds this.
_SAME_SHAPE = 0.9


@dataclass
class _Outcomes:
    """The modes of a request that call for a warning or a note.

    An `ambiguous` mode is given, with its label marked as lost. An `ended` label gets no mode.
    """

    ambiguous: dict[Mode, float] = field(default_factory=dict)  # with the omega of the worst step
    ended: dict[str, Ended] = field(default_factory=dict)  # by the text of their labels
    pure_p_modes: list[Mode] = field(default_factory=list)  # those whose mixing is significant
    neutral: list[Mode] = field(default_factory=list)


def add_continued_modes(
    collector: ModeCollector,
    labels: list[arguments.Labels],
    accuracy: Tolerance,
    advance: Callable[[int], None],
    has_other_modes: bool,
) -> None:
    """Add the modes with those labels to a collector, with their warnings and notes.

    `advance` is called with the number of modes that have just been finished. A degree that cannot
    be computed is left out with a warning. If that leaves nothing, the cause is raised as an
    `InputError`, unless the request `has_other_modes` that are computed elsewhere.
    """
    estimates = [estimate(collector.body, *each, accuracy) for each in labels]
    failures = {
        each.degree: cost.refusal
        for each, cost in zip(labels, estimates, strict=True)
        if cost.refusal
    }
    check_memory(sum(cost.kept_bytes for cost in estimates))
    collector.announce(sum(cost.seconds for cost in estimates))

    outcomes, before = _Outcomes(), len(collector.modes)
    for each in labels:
        done = 0
        try:
            if each.degree not in failures:
                for _ in _add_degree(collector, each, accuracy, outcomes):
                    done += 1
                    advance(1)
        except InputError as error:
            failures[each.degree] = str(error)
        if left := arguments.count_of([each]) - done:
            advance(left)
    added = collector.modes[before:]
    if failures and not (has_other_modes or added or outcomes.ended):
        raise InputError(next(iter(failures.values())))

    for degree, cause in failures.items():
        collector.warnings.append(f"modes of l = {degree} are left out, because {cause}")
    collector.warnings += _left_out(outcomes.ended, collector.body.model.omega)
    collector.warnings += _inexact(outcomes)
    lost = _lost_labels(collector, added, outcomes.ambiguous)
    collector.notes += _crossings([mode for mode in added if mode not in lost])
    collector.modes = [
        replace(mode, label_lost=True) if mode in lost else mode for mode in collector.modes
    ]


def _add_degree(
    collector: ModeCollector, labels: arguments.Labels, accuracy: Tolerance, outcomes: _Outcomes
) -> Iterator[None]:
    """Add the modes of one degree to a collector, and yield after each label."""
    body, (degree, orders, azimuths) = collector.body, labels
    for order, rest in _at_rest(body, degree, orders, accuracy.relative):
        continuation = Continuation(rest, order) if body.rotating else None
        for m in azimuths:
            if continuation is None:
                neutral = degree == 0 and rest.error >= 1
                mode = collector.add(rest, m, (degree, order), 1.0, explained=neutral)
                if neutral:
                    outcomes.neutral.append(mode)
            elif isinstance(end := continuation.follow(m, accuracy), Ended):
                outcomes.ended[label_text(degree, order, m)] = end
            else:
                inexact = end.pure_p_mode and end.solution.error > accuracy.allowed(end.solution)
                mode = collector.add(
                    end.solution, m, (degree, order), end.purity, explained=inexact
                )
                if inexact:
                    outcomes.pure_p_modes.append(mode)
                if end.purity < AMBIGUOUS_SHARE:
                    outcomes.ambiguous[mode] = end.weakest_fraction * body.model.omega
            yield


def _at_rest(
    body: Body, degree: int, orders: list[int], tolerance: float
) -> Iterator[tuple[int, Solution]]:
    """Yield each radial order with its mode in the non-rotating body, in order of frequency."""
    # The solver finds a mode by its counted order, which differs from n only with density jumps.
    counted_order = {new: old for old, new in renumbering(body, degree).items()}
    wanted = {counted_order.get(order, order): order for order in orders}
    if body.rotating:
        for each in sorted(wanted):
            yield wanted[each], starting_mode(body, degree, each, tolerance)
        return
    for band in nonrotating.bands(sorted(wanted)):
        solutions = nonrotating.labelled(body, degree, band, tolerance)
        yield from zip((wanted[each] for each in band), solutions, strict=True)


def _left_out(ended: dict[str, Ended], omega: float) -> Iterator[str]:
    """Word the warnings on the modes that could not be followed to the model's rate `omega`."""
    reasons = {
        True: "the pattern turns with the fluid somewhere in the body, and an adiabatic mode is "
        "singular in such a corotation layer",
        False: "the label is lost among many modes, none of which could be singled out: search by "
        "frequency instead",
    }
    for corotation, reason in reasons.items():
        if names := [name for name, end in ended.items() if end.corotation == corotation]:
            first = omega * min(ended[name].fraction for name in names)
            yield (
                f"no frequency is given for {listing_of_names(names)}: from omega = {first:.2g}, "
                f"{reason}"
            )


def _inexact(outcomes: _Outcomes) -> Iterator[str]:
    """Word the warnings on the modes whose large error has a physical cause."""
    if modes := outcomes.pure_p_modes:
        yield (
            f"rotation mixes {listing(modes)} with the core's g modes, which are too many to "
            "resolve: the frequency given is that of the pure p mode, and its error, up to "
            f"{max(mode.error for mode in modes):.0e}, is the spread of the mixed modes around it"
        )
    if modes := outcomes.neutral:
        yield (
            f"the model is neutrally stable to {listing(modes)}, as when Gamma1 is 4/3: the "
            "frequency is zero within its error"
        )


def _crossings(modes: list[Mode]) -> Iterator[str]:
    """Word the notes on the modes that kept their labels through an avoided crossing."""
    if impure := [mode for mode in modes if (mode.purity or 0) < CLEAR_SHARE]:
        yield (
            f"an avoided crossing has mixed {listing(impure)} with others, to which another code "
            "may give their labels: see their purity"
        )
    if changed := [mode for mode in modes if mode.dominant_degree > (mode.l or 0) + 3]:
        yield (
            f"by continuity, rotation has turned {listing(changed)} to a dominant "
            "degree of l + 4 or more: see their visibility"
        )


def _lost_labels(
    collector: ModeCollector, modes: list[Mode], ambiguous: dict[Mode, float]
) -> set[Mode]:
    """Return those of the `modes` whose labels are in doubt, and warn `collector` of the reason."""
    duplicates = list(dict.fromkeys(_duplicates(modes))) if collector.body.rotating else []
    if ambiguous:
        collector.warnings.append(
            f"the label is lost for {listing(list(ambiguous))}: at omega = "
            f"{min(ambiguous.values()):.2g} or above, a mode splits among several, and the one "
            "given got less than half of it"
        )
    if duplicates:
        collector.warnings.append(
            f"the label is lost for {listing(duplicates)}: two labels lead to one mode"
        )
    return {*ambiguous, *duplicates}


def _duplicates(modes: list[Mode]) -> Iterator[Mode]:
    """Yield both modes of each pair that has the same symmetry, frequency and shape."""

    def symmetry(mode: Mode) -> tuple[int, str]:
        return mode.m, mode.parity

    for _, members in groupby(sorted(modes, key=symmetry), symmetry):
        for one, other in combinations(members, 2):
            if are_one_mode(one, other):
                yield from (one, other)


def are_one_mode(one: Mode, other: Mode) -> bool:
    """Whether two modes of the same m and parity have the same frequency and the same shape."""
    # The errors are only estimates, so they are given a margin.
    within = 10 * (one.error + other.error) * abs(one.frequency)
    return abs(one.frequency - other.frequency) <= within and _have_same_shape(one, other)


def _have_same_shape(one: Mode, other: Mode) -> bool:
    """Whether the radial displacements of two modes are correlated, over the mass of the body."""
    level, theta = np.linspace(0.02, 0.98, 97)[:, None], np.linspace(0.1, 1.5, 15)
    root_mass = level * np.sqrt(one.model.at(level, theta).density * np.sin(theta))
    first, second = ((root_mass * mode.at(level, theta).xi_r).ravel() for mode in (one, other))
    return bool(
        abs(np.vdot(first, second)) > _SAME_SHAPE * np.linalg.norm(first) * np.linalg.norm(second)
    )
