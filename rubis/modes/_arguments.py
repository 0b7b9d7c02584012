"""Check what the user asks for, before anything is computed."""

import math
import numbers
from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from rubis.common.errors import InputError
from rubis.common.integers import whole_number
from rubis.common.units import Frequency, frequency, frequency_range, measure
from rubis.model2d.model import Model2D
from rubis.modes._photosphere import limb_darkening_of
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.cost import MOST_HARMONICS
from rubis.modes._solver.labels.nonrotating import exists
from rubis.modes._solver.patterns.hough import HoughFamily
from rubis.modes._solver.ranges.window import MOST_NEAREST

DEFAULT_TOLERANCE = 1e-6
_USUAL_COUNT = 6
PARITIES = ("even", "odd")
HIGHEST_DEGREE = 200
HIGHEST_ORDER = 5000
# At a tenth of a second each, this many modes take a quarter of an hour.
MOST_MODES = 10_000
# The model's interpolation leaves 5e-9 of a frequency, and a looser mesh miscounts the modes.
_TOLERANCES = 1e-8, 1e-3
_SECTORAL = {"l": 1, "+l": 1, "-l": -1}  # the words that m can be, with the sign of m/l

# The rising radial orders that are wanted of each family. A p or f mode also has k = l - abs(m).
Wanted = dict[HoughFamily, list[int]]


class Labels(NamedTuple):
    """The modes of one degree that have any of some radial orders and azimuthal orders."""

    degree: int
    orders: list[int]
    azimuths: list[int]


class Search(NamedTuple):
    """A search by frequency.

    Attributes
    ----------
    ends : tuple of Frequency
        The range, or twice the frequency to which the `nearest` so many modes are wanted.
    parities : tuple of int
        0 for even and 1 for odd.
    families : list of HoughFamily
        The families of g or r modes to which the search is confined; none if it is not.
    """

    ends: tuple[Frequency, Frequency]
    nearest: int | None
    azimuths: list[int]
    parities: tuple[int, ...]
    max_degree: int | None
    families: list[HoughFamily]


def check_request(**keywords: Any) -> None:
    """Make every check that needs no model, on the keywords of `follow_modes` or `find_modes`."""
    tolerance = keywords.pop("tolerance", DEFAULT_TOLERANCE)
    accuracy = tolerance_of(tolerance, keywords.pop("harmonics", None))
    inclination_of(keywords.pop("inclination", "0deg"))
    limb_darkening_of(keywords.pop("limb_darkening", 0.0))
    if "n" in keywords:
        wanted_modes(accuracy, *(keywords.get(name) for name in ("l", "n", "m", "parity", "k")))
    else:
        search_of(**keywords)


def wanted_modes(
    accuracy: Tolerance, degrees: Any, orders: Any, azimuths: Any, parity: Any, k: Any
) -> Wanted:
    """The modes that exist among some labels, which are given either by l or by k."""
    if (degrees is None) == (k is None) or orders is None:
        raise InputError(
            "give the radial orders n, and either the degrees l or the families k, as in "
            "l=0:2,n=1:8 for p modes, or k=0,m=1,n=-60:-20 for a pattern of g modes"
        )
    orders = _whole_numbers(orders, "n", -HIGHEST_ORDER, HIGHEST_ORDER)
    if k is None:
        wanted = _by_degree(degrees, orders, azimuths, parities_of(parity))
    elif orders[-1] < 0:
        wanted = dict.fromkeys(_families(k, azimuths, parities_of(parity)), orders)
    else:
        raise InputError(
            f"k labels g and r modes, whose radial orders are negative, as in n=-60:-20, not "
            f"{orders[-1]}: ask for p and f modes by l"
        )
    if (total := sum(map(len, wanted.values()))) > MOST_MODES:
        raise InputError(f"those labels make {total} modes: ask for {MOST_MODES} at most")
    check_harmonics(wanted, accuracy.harmonics)
    return wanted


def by_degree(wanted: Wanted) -> list[Labels]:
    """Group g, f and p modes by their degree, since every m starts from one mode at rest."""
    azimuths: dict[tuple[int, tuple[int, ...]], list[int]] = {}
    for family, orders in wanted.items():
        azimuths.setdefault((family.degree, tuple(orders)), []).append(family.m)
    return [
        Labels(degree, list(orders), each) for (degree, orders), each in azimuths.items() if orders
    ]


def count_of(labels: list[Labels]) -> int:
    """The number of modes that some labels make."""
    return sum(len(each.orders) * len(each.azimuths) for each in labels)


def search_of(
    m: Any = 0,
    between: Any = None,
    near: Any = None,
    count: Any = None,
    parity: Any = None,
    max_degree: Any = None,
    k: Any = None,
) -> Search:
    """The checked arguments of `find_modes`."""
    if (between is None) == (near is None):
        raise InputError("give either a range, with between, or one frequency, with near")
    if between is None:
        ends = frequency(near, "near"), frequency(near, "near")
        count = whole_number(_USUAL_COUNT if count is None else count, "count", 1, MOST_NEAREST)
    elif count is None:
        ends = frequency_range(between, "between")
    else:
        raise InputError("count goes with near: between gives every mode of its range")
    if max_degree is not None:
        if k is not None:
            raise InputError("max_degree does not go with k, which names the families itself")
        max_degree = whole_number(max_degree, "max_degree", 0, HIGHEST_DEGREE)
    azimuths, parities = (
        _whole_numbers(m, "m", -HIGHEST_DEGREE, HIGHEST_DEGREE),
        parities_of(parity),
    )
    families = [] if k is None else _families(k, azimuths, parities)
    return Search(ends, count, azimuths, parities, max_degree, families)


def check_model(model: Any) -> None:
    """Refuse anything but a `Model2D`."""
    if not isinstance(model, Model2D):
        raise InputError(
            f"expected a Model2D, not {type(model).__name__}: for a model at rest, "
            "use deform(model, omega=0)"
        )


def tolerance_of(tolerance: Any, harmonics: Any) -> Tolerance:
    """The checked relative tolerance, with the number of harmonics if the user has fixed it."""
    low, high = _TOLERANCES
    if not (isinstance(tolerance, numbers.Real) and low <= float(tolerance) <= high):
        raise InputError(
            f"the modes' tolerance must lie between {low:g} and {high:g}, not {tolerance}"
        )
    count = None if harmonics is None else whole_number(harmonics, "harmonics", 1, MOST_HARMONICS)
    return Tolerance(float(tolerance), count)


def parities_of(parity: Any) -> tuple[int, ...]:
    """The equatorial symmetries that are wanted: 0 for even and 1 for odd."""
    if parity is None:
        return 0, 1
    if not isinstance(parity, str) or parity not in PARITIES:
        raise InputError(f"parity must be 'even' or 'odd', not {parity!r}")
    return (PARITIES.index(parity),)


def inclination_of(inclination: Any) -> float:
    """The inclination in radians. A bare number is refused: degrees and radians are both usual."""
    angle = measure(inclination, "rad", "inclination", "60deg")
    if not 0 <= angle <= math.pi * (1 + 1e-12):
        raise InputError(f"the inclination must lie between 0 and 180 degrees, not {inclination}")
    return angle


def check_harmonics(families: Iterable[HoughFamily], harmonics: int | None) -> None:
    """Refuse an expansion that is too short to reach the degree of a mode."""
    family = max(families, key=lambda each: each.degree - abs(each.m))
    if (needed := (family.degree - abs(family.m)) // 2 + 1) > (harmonics or MOST_HARMONICS):
        limit = f"has only {harmonics}" if harmonics else f"can have {MOST_HARMONICS}"
        raise InputError(
            f"l = {family.degree} with m = {family.m} is harmonic number {needed} of its "
            f"expansion, which {limit}"
        )


def _whole_numbers(values: Any, name: str, lowest: int, highest: int) -> list[int]:
    """One whole number or several, sorted and without repeats."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    given = list(islice(values, 2 * MOST_MODES + 2)) if several else [values]
    if not given:
        raise InputError(f"{name} is empty")
    return sorted({whole_number(value, name, lowest, highest) for value in given})


def _by_degree(degrees: Any, orders: list[int], azimuths: Any, parities: tuple[int, ...]) -> Wanted:
    """The modes that exist among labels (l, n, m). Without m, every m of each degree is taken."""
    top, wanted = HIGHEST_DEGREE, {}
    sign = _SECTORAL.get(azimuths) if isinstance(azimuths, str) else None
    given = (
        range(-top, top + 1)
        if sign or azimuths is None
        else _whole_numbers(azimuths, "m", -top, top)
    )
    for degree in _whole_numbers(degrees, "l", 0, top):
        existing = [order for order in orders if exists(degree, order)]
        for m in [sign * degree] if sign else given:
            if existing and abs(m) <= degree and (degree + m) % 2 in parities:
                wanted[HoughFamily(degree - abs(m), m)] = existing
    if not wanted:
        raise InputError(
            "no mode has those labels: m runs from -l to l, l + m has the mode's parity, radial "
            "modes start at n = 1, and the dipole has no n = 0"
        )
    return wanted


def _families(k: Any, azimuths: Any, parities: tuple[int, ...]) -> list[HoughFamily]:
    """The families of g and r modes that exist among some k and m."""
    if azimuths is None:
        raise InputError(
            "k needs m, as in k=0,m=1 for prograde dipole modes or k=-2,m=-1 for r modes"
        )
    top = HIGHEST_DEGREE
    families = [
        family
        for each in _whole_numbers(k, "k", -top, top)
        for m in _whole_numbers(azimuths, "m", -top, top)
        if 0 < (family := HoughFamily(each, m)).degree <= top
        and (each >= 0 or m < 0)
        and each % 2 in parities
    ]
    if not families:
        raise InputError(
            "no family has those labels: r modes (k < 0) are retrograde, so their m is negative; "
            "k has the mode's parity; and k = 0 with m = 0 is radial, and has no g modes"
        )
    return families
