"""Compute the modes (n, l, m) by continuation from the non-rotating star."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import combinations, groupby

import numpy as np

from rubis.modes import _arguments as arguments
from rubis.modes._collector import ModeCollector, counted, listing
from rubis.modes._mode import Mode, label_text
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.labels import nonrotating
from rubis.modes._solver.labels.continuation import AMBIGUOUS_SHARE, CLEAR_SHARE, Ended, follow
from rubis.modes._solver.labels.jumps import renumbering

_MESH_TO_FOLLOW = 3e-7  # a tolerance, with room for the shorter waves that rotation brings
_SAME_SHAPE = 0.9  # the correlation of two eigenfunctions that are one


def add_continued_modes(
    collector: ModeCollector,
    labels: list[arguments.Labels],
    accuracy: Tolerance,
    advance: Callable[[int], None],
) -> None:
    """Add the modes with those labels to a collector. `advance` is told of each that is done."""
    star = collector.body.model
    # The mesh on which a mode is found at rest also takes it through the steps of the rate.
    at_rest = min(accuracy.relative, _MESH_TO_FOLLOW) if star.q else accuracy.relative

    ambiguous: dict[Mode, float] = {}
    ended: dict[str, Ended] = {}
    for degree, orders, azimuths in labels:
        for order, start in _at_rest(collector.body, degree, orders, at_rest):
            for azimuth in azimuths:
                if not star.q:
                    collector.add(start, azimuth, (degree, order), 1.0)
                elif isinstance(end := follow(start, order, azimuth, accuracy), Ended):
                    ended[label_text(degree, order, azimuth)] = end
                else:
                    mode = collector.add(end.solution, azimuth, (degree, order), end.purity)
                    if end.purity < AMBIGUOUS_SHARE:
                        ambiguous[mode] = end.weakest_fraction * star.omega
                advance(1)
    collector.modes.sort(key=lambda mode: (mode.l, mode.n, mode.m))
    collector.warnings += _left_out(ended, star.omega)
    lost = _lost_labels(collector, ambiguous)
    collector.notes += _crossings([mode for mode in collector.modes if mode not in lost])
    collector.modes = [replace(mode, label_lost=mode in lost) for mode in collector.modes]


def _at_rest(
    body: Body, degree: int, orders: list[int], tolerance: float
) -> Iterator[tuple[int, Solution]]:
    """Each radial order with its mode, in order of frequency."""
    places = {order: place for place, order in renumbering(body, degree).items()}
    wanted = {places.get(order, order): order for order in orders}
    for band in nonrotating.bands(sorted(wanted)):
        solutions = nonrotating.labelled(body, degree, band, tolerance)
        yield from zip((wanted[place] for place in band), solutions, strict=True)


def _left_out(ended: dict[str, Ended], omega: float) -> Iterator[str]:
    reasons = {
        True: "the pattern turns with the fluid somewhere in the body, and an adiabatic mode is "
        "singular in such a corotation layer",
        False: "the label is lost among many modes, none of which keeps a tenth of it: search by "
        "frequency instead",
    }
    for corotation, reason in reasons.items():
        if names := [name for name, end in ended.items() if end.corotation == corotation]:
            first = omega * min(ended[name].fraction for name in names)
            yield f"no frequency is given for {counted(names)}: from omega = {first:.2g}, {reason}"


def _crossings(modes: list[Mode]) -> Iterator[str]:
    """Notes on the modes that kept their labels through an avoided crossing, narrow or wide."""
    if mixed := [mode for mode in modes if (mode.purity or 0) < CLEAR_SHARE]:
        yield (
            f"an avoided crossing has mixed {listing(mixed)} with others, to which another code "
            "may give their labels: see their purity"
        )
    if changed := [mode for mode in modes if mode.dominant_degree > (mode.l or 0) + 3]:
        yield (
            f"by continuity, rotation has turned {listing(changed)} to a dominant "
            "degree of l + 4 or more: see their visibility"
        )


def _lost_labels(collector: ModeCollector, ambiguous: dict[Mode, float]) -> set[Mode]:
    """The modes whose labels are in doubt. The warnings that say why go to `collector`."""
    twins = list(dict.fromkeys(_twins(collector.modes)))
    if ambiguous:
        collector.warnings.append(
            f"the label is lost for {listing(list(ambiguous))}: at omega = "
            f"{min(ambiguous.values()):.2g} or above, a mode splits among several, and the one "
            "given got less than half of it"
        )
    if twins:
        collector.warnings.append(
            f"the label is lost for {listing(twins)}: two labels lead to one mode"
        )
    return {*ambiguous, *twins}


def _twins(modes: list[Mode]) -> Iterable[Mode]:
    """Modes that are the same as another."""

    def family(mode: Mode) -> tuple[int, str]:
        return mode.m, mode.parity

    for _, members in groupby(sorted(modes, key=family), family):
        for one, other in combinations(members, 2):
            within = 10 * (one.error + other.error) * abs(one.frequency)
            if abs(one.frequency - other.frequency) <= within and _alike(one, other):
                yield from (one, other)


def _alike(one: Mode, other: Mode) -> bool:
    level, theta = np.linspace(0.02, 0.98, 97)[:, None], np.linspace(0.1, 1.5, 15)
    first, second = (mode.at(level, theta).xi_r.ravel() for mode in (one, other))
    return bool(
        abs(np.vdot(first, second)) > _SAME_SHAPE * np.linalg.norm(first) * np.linalg.norm(second)
    )
