"""Check what the user asks for, before anything is computed."""

import math
import numbers
from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from rubis.common.errors import InputError
from rubis.common.units import Frequency, frequency, frequency_range, measure
from rubis.model2d.model import Model2D
from rubis.modes._solver.accuracy.refinement import MOST_HARMONICS, Tolerance
from rubis.modes._solver.labels.nonrotating import exists
from rubis.modes._solver.ranges.window import MOST_NEAREST

_USUAL_COUNT = 6
PARITIES = ("even", "odd")
HIGHEST_DEGREE = 200
HIGHEST_ORDER = 5000
# At a tenth of a second each, this many modes take a quarter of an hour.
MOST_MODES = 10_000
# The model's interpolation leaves 5e-9 of a frequency, and a looser mesh miscounts the modes.
_TOLERANCES = 1e-8, 1e-3


class Labels(NamedTuple):
    degree: int
    orders: list[int]
    azimuths: list[int]


class Search(NamedTuple):
    """A range, or one frequency twice and how many `nearest` modes; and the families to look in."""

    ends: tuple[Frequency, Frequency]
    nearest: int | None
    azimuths: list[int]
    parities: tuple[int, ...]
    max_degree: int | None


def check_request(**keywords: Any) -> None:
    """Every check that needs no model, of the keywords of `follow_modes` or of `find_modes`."""
    accuracy = tolerance_of(keywords.pop("tolerance", 1e-6), keywords.pop("harmonics", None))
    inclination_of(keywords.pop("inclination", "0deg"))
    if "l" in keywords:
        labels_of(accuracy, *(keywords.get(name) for name in ("l", "n", "m", "parity")))
    else:
        search_of(**keywords)


def labels_of(
    accuracy: Tolerance, degrees: Any, orders: Any, azimuths: Any, parity: Any
) -> list[Labels]:
    labels = _existing(degrees, orders, azimuths, parities_of(parity))
    if (total := count_of(labels)) > MOST_MODES:
        raise InputError(f"those labels make {total} modes: ask for {MOST_MODES} at most")
    _check_harmonics(labels, accuracy.harmonics)
    return labels


def count_of(labels: list[Labels]) -> int:
    return sum(len(each.orders) * len(each.azimuths) for each in labels)


def search_of(
    m: Any = 0,
    between: Any = None,
    near: Any = None,
    count: Any = None,
    parity: Any = None,
    max_degree: Any = None,
) -> Search:
    if (between is None) == (near is None):
        raise InputError("give either a range, with between, or one frequency, with near")
    if between is None:
        ends = frequency(near, "near"), frequency(near, "near")
        count = whole(_USUAL_COUNT if count is None else count, "count", 1, MOST_NEAREST)
    elif count is None:
        ends = frequency_range(between, "between")
    else:
        raise InputError("count goes with near: between gives every mode of its range")
    azimuths = wholes(m, "m", -HIGHEST_DEGREE, HIGHEST_DEGREE)
    limit = None if max_degree is None else whole(max_degree, "max_degree", 0, HIGHEST_DEGREE)
    return Search(ends, count, azimuths, parities_of(parity), limit)


def check_model(model: Any) -> None:
    if not isinstance(model, Model2D):
        raise InputError(
            f"expected a Model2D, not {type(model).__name__}: for a model at rest, "
            "use deform(model, omega=0)"
        )


def tolerance_of(tolerance: Any, harmonics: Any) -> Tolerance:
    low, high = _TOLERANCES
    if not (isinstance(tolerance, numbers.Real) and low <= float(tolerance) <= high):
        raise InputError(
            f"the modes' tolerance must lie between {low:g} and {high:g}, not {tolerance}"
        )
    count = None if harmonics is None else whole(harmonics, "harmonics", 1, MOST_HARMONICS)
    return Tolerance(float(tolerance), count)


def whole(value: Any, name: str, lowest: int, highest: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not lowest <= int(value) <= highest
    ):
        raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
    return int(value)


def wholes(values: Any, name: str, lowest: int, highest: int) -> list[int]:
    """One whole number or several, sorted and without repeats."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    given = list(islice(values, 2 * MOST_MODES + 2)) if several else [values]
    if not given:
        raise InputError(f"{name} is empty")
    return sorted({whole(value, name, lowest, highest) for value in given})


def parities_of(parity: Any) -> tuple[int, ...]:
    """0 for even and 1 for odd."""
    if parity is None:
        return 0, 1
    if not isinstance(parity, str) or parity not in PARITIES:
        raise InputError(f"parity must be 'even' or 'odd', not {parity!r}")
    return (PARITIES.index(parity),)


def inclination_of(inclination: Any) -> float:
    """In radians. A bare number is refused, since degrees and radians are both usual."""
    angle = measure(inclination, "rad", "inclination", "60deg")
    if not 0 <= angle <= math.pi * (1 + 1e-12):
        raise InputError(f"the inclination must lie between 0 and 180 degrees, not {inclination}")
    return angle


def _existing(degrees: Any, orders: Any, azimuths: Any, parities: tuple[int, ...]) -> list[Labels]:
    """Each degree that has modes, with their radial and azimuthal orders."""
    top, deepest = HIGHEST_DEGREE, HIGHEST_ORDER
    degrees, orders = (
        wholes(degrees, "l", 0, top),
        wholes(orders, "n", -deepest, deepest),
    )
    azimuths = wholes(range(-top, top + 1) if azimuths is None else azimuths, "m", -top, top)
    labels = [
        Labels(
            degree,
            [order for order in orders if exists(degree, order)],
            [m for m in azimuths if abs(m) <= degree and (degree + m) % 2 in parities],
        )
        for degree in degrees
    ]
    if not (labels := [label for label in labels if all(label[1:])]):
        raise InputError(
            "no mode has those labels: m runs from -l to l, l + m has the mode's parity, radial "
            "modes start at n = 1, and the dipole has no n = 0"
        )
    return labels


def _check_harmonics(labels: list[Labels], harmonics: int | None) -> None:
    for degree, _, azimuths in labels:
        m = min(azimuths, key=abs)
        needed = (degree - abs(m)) // 2 + 1
        if needed > (harmonics or MOST_HARMONICS):
            raise InputError(
                f"l = {degree} with m = {m} is harmonic number {needed} of its expansion, "
                + (
                    f"which has only {harmonics}"
                    if harmonics
                    else f"which can have {MOST_HARMONICS}"
                )
            )
