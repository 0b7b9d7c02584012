"""Estimate what a request by label will cost, and find those that cannot succeed.

Only asymptotic formulae are used, so this takes milliseconds. The equations (C...) are those of
docs/theory/labels.md.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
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
from rubis.modes._solver.ranges.planning import spin_parameter

# The cost is estimated for this many of the radial orders, and interpolated for the others.
_SAMPLED_ORDERS = 4
# A mixed mode with at least this many buoyant nodes lies among so many others of its degree that
# each avoided crossing of its acoustic part changes their numbering.
_DENSE_NODES = 20
# A refusal suggests other orders up to this |n|, which is beyond what any mesh can hold.
_FURTHEST_ORDER = 5000


class Estimate(NamedTuple):
    """The CPU time that some modes take, and the memory that their eigenfunctions then keep."""

    seconds: float
    kept_bytes: float
    refusal: str | None = None  # why they cannot be computed, and what to ask for instead


def estimate(
    body: Body, degree: int, orders: list[int], azimuths: list[int], tolerance: Tolerance
) -> Estimate:
    """Estimate the cost of the modes of one degree, with sorted `orders` and each of `azimuths`.

    If any order must be refused, so is the whole degree. The first and the last order have the most
    nodes, and `_first_detuned` finds any that is refused between them.
    """
    indices = np.unique(np.linspace(0, len(orders) - 1, _SAMPLED_ORDERS).round().astype(int))
    sampled = [orders[index] for index in indices]
    between = _first_detuned(body, degree, orders) if len(orders) > len(sampled) else []
    costs = {
        order: _estimate_order(body, degree, order, azimuths, tolerance)
        for order in (orders[-1], *sampled, *between)
    }
    if cause := next((cost.refusal for cost in costs.values() if cost.refusal), None):
        return Estimate(0.0, 0.0, f"{cause}: {_advice(body, degree, orders, azimuths, tolerance)}")
    seconds = np.interp(orders, sampled, [costs[order].seconds for order in sampled]).sum()
    kept = np.interp(orders, sampled, [costs[order].kept_bytes for order in sampled]).sum()
    return Estimate(float(seconds), float(kept))


def _estimate_order(
    body: Body, degree: int, order: int, azimuths: list[int], tolerance: Tolerance
) -> Estimate:
    """Estimate the cost of one radial order, for all `azimuths`. A refusal gives only its cause."""
    frequency = _expected_frequency(body, degree, order)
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

    orders_moved = detuning(body, acoustic)
    if buoyant >= _DENSE_NODES and orders_moved > 1:
        return Estimate(
            0.0,
            0.0,
            f"{name} is a mixed mode with {nodes} nodes, whose label cannot be followed because "
            f"the flattening moves its acoustic part by {orders_moved:.1f} radial orders",
        )
    spin = spin_parameter(body, frequency) if degree else 0.0
    up_to_degree = (degree - min(map(abs, azimuths))) // 2 + 1
    coupled = 2 + 25 * math.sqrt(abs(body.model.flattening)) + 8 * orders_moved + 4 * min(spin, 4.0)
    harmonics = tolerance.harmonics or up_to_degree + coupled  # equation (C17)
    step_harmonics = tolerance.harmonics or up_to_degree + coupled / 2
    # Only the steps must be within the limits, since the final harmonics are a rough guess.
    if limit := obstacle(elements, step_harmonics):
        return Estimate(0.0, 0.0, f"{name} has too many nodes for this rate, and needs {limit}")
    steps = 2 + 12 * orders_moved + 4 * spin
    seconds = (
        cost_of(elements, step_harmonics, factorisations=steps, order=STEP_ORDER).seconds
        + cost_of(elements, harmonics, factorisations=1.5).seconds
    )
    if degree == 0 and giants.dense_cavity(body, frequency):
        seconds += giants.CHEAP_SECONDS
    at_rest = cost_of(elements, 1, factorisations=6, vectors=3).seconds
    kept = bytes_of_mode(elements, harmonics)
    return Estimate(at_rest + len(azimuths) * seconds, len(azimuths) * kept)


def _expected_frequency(body: Body, degree: int, order: int) -> float:
    """The `asymptotic_frequency`, except that n = 0 is kept from lying below n = -1.

    In a condensed star, n = 0 is far faster than Kelvin's mode, and has far fewer buoyant nodes.
    """
    orders = [order] if order else [0, -1]
    return max(asymptotic_frequency(body.medium, degree, each) for each in orders)


def _advice(
    body: Body, degree: int, orders: list[int], azimuths: list[int], tolerance: Tolerance
) -> str:
    """Name the radial orders of a degree that can be computed, nearest to those asked for."""

    def possible(order: int) -> bool:
        order = order if exists(degree, order) else 1
        return not _estimate_order(body, degree, order, azimuths, tolerance).refusal

    # The orders that can be computed form one run, or two on either side of the mixed modes that
    # are refused. The trials include one of those, however few they are.
    spaced = np.geomspace(1, _FURTHEST_ORDER, 24).round().astype(int).tolist()
    trials = sorted(
        {
            orders[0],
            *spaced,
            *(-order for order in spaced if degree),
            *_first_detuned(body, degree, range(-_FURTHEST_ORDER, _FURTHEST_ORDER)),
        }
    )
    refused = [order for order in trials if not possible(order)]
    if not (accepted := [order for order in trials if order not in refused]):
        if not degree:
            return "no radial mode of this model can be computed with these settings"
        return f"no order of l = {degree} can be computed in this model, so ask for l = 0"
    nearest = min(accepted, key=lambda order: abs(order - orders[0]))
    below = max((order for order in refused if order < nearest), default=trials[0])
    above = min((order for order in refused if order > nearest), default=trials[-1])
    first, last = (_last_possible(possible, nearest, end) for end in (below, above))
    return f"for l = {degree}, ask for orders within n={first}:{last}"


def _first_detuned(body: Body, degree: int, orders: Sequence[int]) -> list[int]:
    """The first of some sorted non-radial orders whose `detuning` exceeds 1, in a list of 0 or 1.

    As the order rises, the detuning rises and the buoyant nodes become fewer. So if any of the
    orders is refused as a mixed mode, this one is.
    """

    def is_detuned(order: int) -> bool:
        order = order if exists(degree, order) else 1
        frequency = _expected_frequency(body, degree, order)
        return detuning(body, nodes_of(body, degree, order, frequency)[0]) > 1

    if not degree or not body.rotating:
        return []
    index = bisect_left(orders, True, key=is_detuned)
    return list(orders[index : index + 1])


def _last_possible(possible: Callable[[int], bool], start: int, end: int) -> int:
    """The last order from `start` towards `end` that is `possible`.

    `start` must be possible, and `possible` may change only once on the way.
    """
    orders = range(start, end + 1) if end > start else range(start, end - 1, -1)
    return orders[bisect_left(orders, True, key=lambda order: not possible(order)) - 1]
