"""The gravitational constant that a model was built with."""

import math
from dataclasses import dataclass

import numpy as np

from io_formats._parsing.request import Request
from rubis import constants
from rubis.common.arrays import Array
from rubis.numerics.sums import midway

KNOWN = {
    6.6743e-8: "CODATA 2018",
    6.67428e-8: "CODATA 2006",
    6.67408e-8: "CODATA 2014",
    6.67384e-8: "CODATA 2010",
    6.67259e-8: "CODATA 1986",
    6.67232e-8: "the Aarhus code",
    1.32712438e26 / 1.98919e33: "CESAM",
    6.67e-8: "KEPLER",
}
_PLAUSIBLE = 2e-3  # every G in use lies this close to today's
# An estimate gives way to a known value within three times its error, kept between these limits:
# the known values have six digits, and the two families of them lie 2e-4 apart.
_CLOSEST_MATCH, _FARTHEST_MATCH = 1e-6, 1e-4
_WORTH_A_WARNING = 1e-5  # a given G that is further from the structure's shows in a published J2
_SHELLS = 12
_DISTANT_PAIRS = np.triu_indices(_SHELLS, _SHELLS // 3)
# In m/M. Central rows are few and rounded; outer layers may hold turbulent pressure, or move.
_SOUND_INTERIOR = (0.002, 0.9)
_MOST_CENTRIFUGAL = 1 / 3  # of gravity, in the bulk of any body that holds together
_ROUGHLY = 0.3  # a wrong G misfits a star's centrifugal force by more; rounding and shape by less
_TRUNCATION = 5e-6  # an evolution code's own error, which shifts all shells alike
# Of the trapezoids' error, what its correction leaves. On 1900 synthetic tables of 25 to 300 rows,
# built with today's G and slow rotations, this share lets no other value through.
_LEFT_BY_THE_MESH = 0.03


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float  # relative, as a standard deviation
    method: str = "hydrostatic balance"
    may_rotate: bool = False  # whether a centrifugal force could explain a value that is too low

    @property
    def usable(self) -> bool:
        return plausible(self.value) and self.error < _PLAUSIBLE / 10

    def excludes(self, G: float, at_least: float) -> bool:
        return abs(G / self.value - 1) > max(3 * self.error, at_least)


def plausible(G: float) -> bool:
    return abs(G / constants.G - 1) < _PLAUSIBLE


def if_stored(value: float) -> float | None:
    """The value in a file's slot for G, unless it is zero or some other quantity."""
    return float(value) if 0.5 < value / constants.G < 2 else None


def choose(
    request: Request, estimate: Estimate | None = None, likely: float | None = None
) -> tuple[float, str]:
    """G and its origin where the file has none: the caller's, else the structure's, else today's.

    An estimate gives way to a known value within its error: to `likely` first, else the nearest.
    """
    if (given := request.take("G")) is not None:
        if estimate and estimate.usable and estimate.excludes(given, _WORTH_A_WARNING):
            request.warn(
                f"G = {given:.7g} is used as given, but the structure has {estimate.value:.6g}"
            )
        return given, "given"
    if estimate is None or not estimate.usable:
        G = likely or constants.G
        if estimate and estimate.excludes(G, _PLAUSIBLE) and not estimate.may_rotate:
            request.warn(
                f"the pressure balances gravity for G = {estimate.value:.4g}, not for the "
                f"{G} assumed: check the units, or give --gravitational-constant"
            )
        return G, f"assumed ({KNOWN[G]})"
    origin = f"recovered from {estimate.method}"
    precision = f"to about {max(estimate.error, 1e-9):.0e}"
    nearest = min(KNOWN, key=lambda known: abs(known - estimate.value))
    for G in (likely or nearest, nearest):
        if abs(G / estimate.value - 1) < _FARTHEST_MATCH and not estimate.excludes(
            G, _CLOSEST_MATCH
        ):
            return G, f"{origin} as {estimate.value:.7g}, {precision}; taken as that of {KNOWN[G]}"
    return estimate.value, f"{origin}, {precision}"


def fit_G(pressure: Array, weight_over_G: Array) -> tuple[float, float]:
    """Fit G to the pressure drops across a series of shells, and return it with its scatter.

    `pressure` is given at the boundaries of the shells, centre first. `weight_over_G` is the
    weight of each shell per unit area, divided by G. In hydrostatic equilibrium, every shell's
    pressure drop over that weight is G. The fit is the median of these ratios, which a few bad
    rows cannot move, and the scatter is their median relative deviation from it.

    Without a shell, or if the pressure does not fall outwards, G is NaN and the scatter infinite.
    """
    if weight_over_G.size:
        G, scatter = _median_and_scatter(-np.diff(pressure) / weight_over_G)
        if G > 0:
            return G, scatter
    return math.nan, math.inf


def from_balance(
    r: Array,
    density: Array,
    pressure: Array,
    mass: Array | None = None,
    angular_velocity: Array | None = None,
) -> Estimate | None:
    """G from dP/dr = -rho (G m/r^2 - c Omega^2 r), for point values in either order.

    Each of a dozen shells gives one equation for G and c. The latter is fitted, not set to 2/3:
    a structure may ignore its rotation column, or rotate without one (Omega is then uniform).
    """
    if r.size < 2 * _SHELLS:
        return None
    outwards = slice(None, None, 1 if r[0] < r[-1] else -1)
    r, density, pressure = r[outwards], density[outwards], pressure[outwards]
    if mass is None:
        shells = interval_integrals(r, 4 * np.pi * r * r * density)
        mass = np.cumsum(np.append(4 * np.pi / 3 * r[0] ** 3 * density[0], shells))
    else:
        mass = mass[outwards]
    inner, outer = np.multiply(_SOUND_INTERIOR, mass[-1])
    rows = np.flatnonzero((mass > inner) & (mass < outer) & (r > 0))
    if rows.size <= _SHELLS:
        return None
    r, density, pressure, mass = r[rows], density[rows], pressure[rows], mass[rows]
    rate = 1.0 if angular_velocity is None else angular_velocity[outwards][rows]
    edges = np.arange(_SHELLS + 1) * (r.size - 1) // _SHELLS
    weight_over_G = np.add.reduceat(interval_integrals(r, density * mass / r**2), edges[:-1])
    centrifugal = (
        np.add.reduceat(interval_integrals(r, density * r * rate**2), edges[:-1]) / weight_over_G
    )
    apparent_G = -np.diff(pressure[edges]) / weight_over_G
    if not (np.isfinite(apparent_G + centrifugal).all() and apparent_G.min() > 0):
        return None
    G, error = _without_rotation(apparent_G, centrifugal, angular_velocity is not None)
    error += min(2 * error, _TRUNCATION)
    if plausible(G) and (departure := abs(G / constants.G - 1)) > _FARTHEST_MATCH:
        coarse = _mesh_error(r, density * r**2) + _mesh_error(r, density * mass / r**2)
        if departure < 3 * (error + _possible_bias(G, apparent_G, centrifugal, coarse)):
            error = math.inf  # the table cannot tell its G from today's
    return Estimate(G, error, may_rotate=_looks_centrifugal(apparent_G, centrifugal))


def _looks_centrifugal(apparent_G: Array, centrifugal: Array) -> bool:
    """Whether the gravity that the shells lack, for today's G, goes roughly as that force.

    In a planet of nearly even density it is nearly the same share everywhere, like a wrong G.
    """
    lacking = 1 - apparent_G / constants.G
    strength = _median(lacking / centrifugal)
    misfit = _median(np.abs(lacking / (strength * centrifugal) - 1))
    return 0 < _median(lacking) < _MOST_CENTRIFUGAL and misfit < _ROUGHLY


@np.errstate(invalid="ignore")
def _mesh_error(r: Array, f: Array) -> float:
    """The relative error that the spacing of the rows typically leaves in `interval_integrals`."""
    ratios = interval_integrals(r, f) / (np.diff(r) * midway(f))
    return _LEFT_BY_THE_MESH * _median(np.abs(np.nan_to_num(ratios - 1)))  # 0/0 at a jump


def _without_rotation(apparent_G: Array, centrifugal: Array, has_rate: bool) -> tuple[float, float]:
    """G and its error: the shells' median, or their Theil-Sen line at no centrifugal force.

    The line is taken if it falls, halves the scatter, and moves G by three times what is left.
    """
    G, error = _median_and_error(apparent_G)
    slope, at_rest, scatter = _line(apparent_G, centrifugal)
    if not (slope < 0 and scatter < error / 2 and at_rest - G > 3 * scatter * G):
        return G, error
    # What the core itself lacks is known to a few per cent with its rate, and to a third without.
    lacking_in_core = -slope * centrifugal.min() / at_rest
    return at_rest, 2 * scatter + lacking_in_core / (30 if has_rate else 3)


def _possible_bias(G: float, apparent_G: Array, centrifugal: Array, mesh_error: float) -> float:
    """The share by which the mesh, or a rotation that hides within the errors, can shift G.

    Such a rotation can be fast where its force is nearly the same share of gravity in every shell,
    as in a planet: the line then has far to go from the shells to no force.
    """
    _, at_rest, scatter = _line(apparent_G, centrifugal)
    lever = _median(centrifugal) / float(np.ptp(centrifugal))
    return abs(at_rest / G - 1) + mesh_error + lever * (scatter + mesh_error)


def _line(apparent_G: Array, centrifugal: Array) -> tuple[float, float, float]:
    """The Theil-Sen line: its slope, its G at no centrifugal force, and the relative scatter."""
    inner, outer = _DISTANT_PAIRS
    slopes = (apparent_G[outer] - apparent_G[inner]) / (centrifugal[outer] - centrifugal[inner])
    slope = _median(slopes)
    return slope, *_median_and_error(apparent_G - slope * centrifugal)


def _median(values: Array) -> float:
    ordered = np.sort(values)
    return float(ordered[(values.size - 1) // 2] + ordered[values.size // 2]) / 2


def _median_and_scatter(values: Array) -> tuple[float, float]:
    """Return the median of the values, and their median relative deviation from it."""
    middle = _median(values)
    return middle, _median(np.abs(values / middle - 1))


def _median_and_error(values: Array) -> tuple[float, float]:
    """Return the median of the values, and its relative standard error."""
    middle, scatter = _median_and_scatter(values)
    return middle, 2 * scatter / values.size**0.5


@np.errstate(divide="ignore", invalid="ignore")
def interval_integrals(r: Array, f: Array) -> Array:
    """Over each interval: the trapezoid, less its error from the curvature on both sides."""
    width = np.diff(r)
    slope = np.diff(f) / width
    curvature = np.zeros(r.size)
    curvature[1:-1] = np.diff(slope) / (width[1:] + width[:-1])
    curvature[0], curvature[-1] = curvature[1], curvature[-2]
    curvature[~np.isfinite(curvature)] = 0.0  # at a jump
    return width * midway(f) - (curvature[1:] + curvature[:-1]) * width**3 / 12
