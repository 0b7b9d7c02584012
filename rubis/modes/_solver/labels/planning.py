"""Estimate what a request by label will cost, and find those that cannot succeed.

Only asymptotic formulae are used, so this takes milliseconds. The equations (C...) are those of
docs/theory/labels.md.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.cost import bytes_of_mode, cost_of, mesh_size, obstacle
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.labels import giants
from rubis.modes._solver.labels.continuation import STEP_ORDER, detuning, nodes_of
from rubis.modes._solver.labels.nonrotating import (
    asymptotic_frequency,
    elements_at_rest,
    exists,
)

_SAMPLED_ORDERS = 4  # the costs of the others are interpolated
# A mixed mode with at least this many buoyant nodes lies among so many others of its degree that
# each avoided crossing of its acoustic part changes their numbering.
_DENSE_NODES = 20
_FURTHEST_ORDER = 5000  # up to which other orders are suggested


class Estimate(NamedTuple):
    """The CPU time that some modes take, and the memory that their eigenfunctions then keep."""

    seconds: float
    kept_bytes: float
    refusal: str | None = None  # why they cannot be computed, and what to ask for instead


def estimate(
    body: Body, degree: int, orders: list[int], azimuths: list[int], tolerance: Tolerance
) -> Estimate:
    """Estimate the cost of the modes of one degree, with sorted `orders` and each of `azimuths`.

    The sample includes the first and the last order, which are the hardest.
    """
    places = np.unique(np.linspace(0, len(orders) - 1, _SAMPLED_ORDERS).round().astype(int))
    sampled = [orders[place] for place in places]
    each = [_estimate_order(body, degree, order, azimuths, tolerance) for order in sampled]
    if cause := next((one.refusal for one in (*each[-1:], *each) if one.refusal), None):
        return Estimate(0.0, 0.0, f"{cause}: {_advice(body, degree, orders, azimuths, tolerance)}")
    seconds = np.interp(orders, sampled, [one.seconds for one in each]).sum()
    kept = np.interp(orders, sampled, [one.kept_bytes for one in each]).sum()
    return Estimate(float(seconds), float(kept))


def _estimate_order(
    body: Body, degree: int, order: int, azimuths: list[int], tolerance: Tolerance
) -> Estimate:
    """Estimate the cost of one radial order, for all `azimuths`. A refusal gives only its cause."""
    frequency = asymptotic_frequency(body.medium, degree, order)
    acoustic, buoyant = nodes_of(body, degree, order, frequency)
    wave_elements = elements_at_rest(body, degree, (frequency, frequency), tolerance.relative)
    elements = mesh_size(wave_elements)
    name, nodes = f"l = {degree}, n = {order}", f"about {acoustic + buoyant}"
    if acoustic > 1 and buoyant > 1:
        nodes = f"about {acoustic} acoustic and {buoyant} buoyant"
    if limit := obstacle(wave_elements, 1):
        return Estimate(0.0, 0.0, f"{name} has too many nodes, {nodes}, which need {limit}")
    if not body.rotating:
        seconds = cost_of(elements, 1, factorisations=1.5, vectors=10).seconds
        return Estimate(seconds, len(azimuths) * bytes_of_mode(elements, 1))

    shift, spin = detuning(body, acoustic), 2 * abs(body.fastest) / frequency
    if buoyant >= _DENSE_NODES and shift > 1:
        return Estimate(
            0.0,
            0.0,
            f"{name} is a mixed mode with {nodes} nodes, whose label cannot be followed because "
            f"the flattening moves its acoustic part by {shift:.1f} radial orders",
        )
    spin = spin if degree else 0.0
    own = (degree - min(map(abs, azimuths))) // 2 + 1
    coupled = 2 + 25 * math.sqrt(abs(body.model.flattening)) + 8 * shift + 4 * min(spin, 4.0)
    harmonics = tolerance.harmonics or own + coupled  # equation (C17)
    step_harmonics = tolerance.harmonics or own + coupled / 2
    # With the harmonics of the steps, a mode can still be given, though with a larger error.
    if limit := obstacle(elements, step_harmonics):
        return Estimate(0.0, 0.0, f"{name} has too many nodes for this rate, and needs {limit}")
    steps = 2 + 12 * shift + 4 * spin
    seconds = (
        cost_of(elements, step_harmonics, factorisations=steps, order=STEP_ORDER).seconds
        + cost_of(elements, harmonics, factorisations=1.5).seconds
    )
    if degree == 0 and giants.dense_cavity(body, frequency):
        seconds += giants.CHEAP_SECONDS
    at_rest = cost_of(elements, 1, factorisations=6, vectors=3).seconds
    kept = bytes_of_mode(elements, harmonics)
    return Estimate(at_rest + len(azimuths) * seconds, len(azimuths) * kept)


def _advice(
    body: Body, degree: int, orders: list[int], azimuths: list[int], tolerance: Tolerance
) -> str:
    """Name the radial orders of a degree that can be computed, nearest to those asked for."""

    def possible(order: int) -> bool:
        order = order if exists(degree, order) else 1
        return not _estimate_order(body, degree, order, azimuths, tolerance).refusal

    ladder = np.unique(np.geomspace(1, _FURTHEST_ORDER, 24).round().astype(int)).tolist()
    ladder = [-order for order in reversed(ladder) if degree] + ladder
    if not (found := [order for order in sorted({*ladder, orders[0]}) if possible(order)]):
        if not degree:
            return "no radial mode of this model can be computed with these settings"
        return f"no order of l = {degree} can be computed in this model, so ask for l = 0"
    # The orders that can be computed form one run, or two on either side of the mixed modes.
    nearest = min(found, key=lambda order: abs(order - orders[0]))
    first, last = (_last_possible(possible, nearest, end) for end in (ladder[0], ladder[-1]))
    return f"for l = {degree}, ask for orders within n={first}:{last}"


def _last_possible(possible: Callable[[int], bool], start: int, end: int) -> int:
    """The last order from `start` towards `end` that is `possible`, as `start` is."""
    orders = range(start, end + 1) if end > start else range(start, end - 1, -1)
    return orders[bisect_left(orders, True, key=lambda order: not possible(order)) - 1]
