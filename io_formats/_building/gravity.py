"""Recover the gravitational constant that a model was built with.

Codes differ in G by up to 6e-4, and few files store it. Hydrostatic equilibrium reveals it: the
pressure drop across a shell is G times the shell's weight computed with G = 1. We call the ratio of
the two the shell's "apparent G". Rotation lowers it, since the centrifugal force carries part of
the weight.
"""

import math
from dataclasses import dataclass

import numpy as np

from io_formats._parsing.request import Request
from rubis import constants
from rubis.common.arrays import Array
from rubis.numerics.sums import midway

# The values of G in use (cgs), and their sources.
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
# Every G in use is within this relative distance of today's value.
_MAX_DEPARTURE = 2e-3
# A known value replaces an estimate that is within three standard errors of it. That tolerance is
# kept between these bounds, because the known values have six digits, and fall in two groups that
# are 2e-4 apart.
_MIN_MATCH_TOLERANCE, _MAX_MATCH_TOLERANCE = 1e-6, 1e-4
# If the user's G is further than this from the structure's, the difference shows in a published J2.
_GIVEN_G_TOLERANCE = 1e-5
# The interior is divided into this many shells, each of which gives an apparent G.
_SHELLS = 12
# The pairs of shells whose slopes enter the line fit. Neighbours would add mostly noise.
_DISTANT_PAIRS = np.triu_indices(_SHELLS, _SHELLS // 3)
# The range of m/M that the shells cover. Below it, the rows are few and coarsely rounded. Above it,
# the layers may have turbulent pressure, or be in motion.
_FITTED_MASS_RANGE = (0.002, 0.9)
# In the bulk of a body that holds together, the centrifugal force is below this fraction of
# gravity.
_MAX_CENTRIFUGAL_FRACTION = 1 / 3
# In a rotating star, the missing gravity follows the centrifugal force to this relative accuracy,
# despite rounding and flattening. With a wrong G, it does not.
_MAX_CENTRIFUGAL_MISFIT = 0.3
# The relative error of an evolution code's own difference equations. It shifts all the shells
# alike, so their scatter does not reveal it.
_TRUNCATION_ERROR = 5e-6
# The error of `interval_integrals`, as a fraction of the correction that it makes to the
# trapezoidal rule. It is large enough that a coarse table built with today's G is never given
# another value.
_RESIDUAL_QUADRATURE_ERROR = 0.03


@dataclass(frozen=True)
class Estimate:
    """A value of G (cgs) that was measured from a model's structure."""

    value: float
    error: float  # relative, as a standard deviation
    method: str = "hydrostatic balance"
    may_rotate: bool = False  # whether a centrifugal force could explain a value that is too low

    @property
    def usable(self) -> bool:
        """Whether the value is plausible, and precise enough to tell the known values apart."""
        return plausible(self.value) and self.error < _MAX_DEPARTURE / 10

    def excludes(self, G: float, at_least: float) -> bool:
        """Return whether `G` differs by over three standard errors, and by over `at_least`."""
        return abs(G / self.value - 1) > max(3 * self.error, at_least)


def plausible(G: float) -> bool:
    """Return whether `G` is close enough to today's value for some code to have used it."""
    return abs(G / constants.G - 1) < _MAX_DEPARTURE


def if_stored(value: float) -> float | None:
    """Return the value in a file's slot for G, or None if the slot holds zero or something else."""
    return float(value) if 0.5 < value / constants.G < 2 else None


def choose(
    request: Request, estimate: Estimate | None = None, likely: float | None = None
) -> tuple[float, str]:
    """Choose G for a file that does not store it, and return it with a note on its origin.

    The user's value comes first, then a usable `estimate`, then `likely`, which is the value that
    the file's writer probably used, and last today's value. An estimate that agrees with a known
    value is replaced by it: `likely` is tried first, then the nearest one.
    """
    if (given := request.take("G")) is not None:
        if estimate and estimate.usable and estimate.excludes(given, _GIVEN_G_TOLERANCE):
            request.warn(
                f"G = {given:.7g} is used as given, but the structure has {estimate.value:.6g}"
            )
        return given, "given"
    if estimate is None or not estimate.usable:
        G = likely or constants.G
        if estimate and estimate.excludes(G, _MAX_DEPARTURE) and not estimate.may_rotate:
            request.warn(
                f"the pressure balances gravity for G = {estimate.value:.4g}, not for the "
                f"{G} assumed: check the units, or give --gravitational-constant"
            )
        return G, f"assumed ({KNOWN[G]})"
    origin = f"recovered from {estimate.method}"
    precision = f"to about {max(estimate.error, 1e-9):.0e}"
    nearest = min(KNOWN, key=lambda known: abs(known - estimate.value))
    for G in (likely or nearest, nearest):
        if abs(G / estimate.value - 1) < _MAX_MATCH_TOLERANCE and not estimate.excludes(
            G, _MIN_MATCH_TOLERANCE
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
    """Estimate G from hydrostatic equilibrium, dP/dr = -rho (G m/r^2 - c Omega^2 r).

    The arguments are point values, in either order. Each shell gives one equation for G and c. The
    coefficient c is fitted instead of being set to 2/3, because a code may write a rotation rate
    that its structure ignores, or may rotate without writing one. In that case Omega is taken as
    uniform. The result is None if the rows are too few, or if the pressure does not fall outwards.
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
    inner, outer = np.multiply(_FITTED_MASS_RANGE, mass[-1])
    rows = np.flatnonzero((mass > inner) & (mass < outer) & (r > 0))
    if rows.size <= _SHELLS:
        return None
    r, density, pressure, mass = r[rows], density[rows], pressure[rows], mass[rows]
    rate = 1.0 if angular_velocity is None else angular_velocity[outwards][rows]
    edges = np.arange(_SHELLS + 1) * (r.size - 1) // _SHELLS
    weight_over_G = np.add.reduceat(interval_integrals(r, density * mass / r**2), edges[:-1])
    # The apparent G of each shell is G - c times this ratio of the centrifugal force to the weight.
    centrifugal = (
        np.add.reduceat(interval_integrals(r, density * r * rate**2), edges[:-1]) / weight_over_G
    )
    apparent_G = -np.diff(pressure[edges]) / weight_over_G
    if not (np.isfinite(apparent_G + centrifugal).all() and apparent_G.min() > 0):
        return None
    G, error = _extrapolate_to_no_rotation(apparent_G, centrifugal, angular_velocity is not None)
    error += min(2 * error, _TRUNCATION_ERROR)
    if plausible(G) and (departure := abs(G / constants.G - 1)) > _MAX_MATCH_TOLERANCE:
        coarse = _mesh_error(r, density * r**2) + _mesh_error(r, density * mass / r**2)
        if departure < 3 * (error + _possible_bias(G, apparent_G, centrifugal, coarse)):
            error = math.inf  # the table cannot tell its G from today's
    return Estimate(G, error, may_rotate=_looks_centrifugal(apparent_G, centrifugal))


def _looks_centrifugal(apparent_G: Array, centrifugal: Array) -> bool:
    """Return whether rotation could explain why the shells' apparent G is below today's value.

    It could if the missing gravity is roughly proportional to the centrifugal force. In a planet of
    nearly uniform density that force is the same fraction of gravity at every depth, and so looks
    just like a wrong G.
    """
    lacking = 1 - apparent_G / constants.G
    strength = _median(lacking / centrifugal)
    misfit = _median(np.abs(lacking / (strength * centrifugal) - 1))
    return 0 < _median(lacking) < _MAX_CENTRIFUGAL_FRACTION and misfit < _MAX_CENTRIFUGAL_MISFIT


@np.errstate(invalid="ignore")
def _mesh_error(r: Array, f: Array) -> float:
    """Estimate the typical relative error of `interval_integrals(r, f)` on this mesh."""
    ratios = interval_integrals(r, f) / (np.diff(r) * midway(f))
    return _RESIDUAL_QUADRATURE_ERROR * _median(np.abs(np.nan_to_num(ratios - 1)))  # 0/0 at a jump


def _extrapolate_to_no_rotation(
    apparent_G: Array, centrifugal: Array, has_rate: bool
) -> tuple[float, float]:
    """Return G and its relative error, corrected for any centrifugal force that the shells show.

    A line is fitted to the apparent G against the centrifugal term, and its intercept is the true
    G. That is used only if the evidence for rotation is clear: the line falls, halves the error,
    and moves G by over three times the remaining error. Otherwise G is the median of the shells.
    """
    G, error = _median_and_error(apparent_G)
    slope, at_rest, scatter = _theil_sen_line(apparent_G, centrifugal)
    if not (slope < 0 and scatter < error / 2 and at_rest - G > 3 * scatter * G):
        return G, error
    # The extrapolation from the innermost shell to no rotation is uncertain by a thirtieth of its
    # size if the file gives Omega, and by a third if Omega had to be assumed uniform.
    lacking_in_core = -slope * centrifugal.min() / at_rest
    return at_rest, 2 * scatter + lacking_in_core / (30 if has_rate else 3)


def _possible_bias(G: float, apparent_G: Array, centrifugal: Array, mesh_error: float) -> float:
    """Bound the relative shift of G that the mesh, or an undetected rotation, could cause.

    Rotation is hard to detect where the centrifugal force is nearly the same fraction of gravity in
    every shell, as in a planet. The line is then extrapolated far beyond the range of its points,
    which magnifies their errors by the factor `lever`.
    """
    _, at_rest, scatter = _theil_sen_line(apparent_G, centrifugal)
    lever = _median(centrifugal) / float(np.ptp(centrifugal))
    return abs(at_rest / G - 1) + mesh_error + lever * (scatter + mesh_error)


def _theil_sen_line(apparent_G: Array, centrifugal: Array) -> tuple[float, float, float]:
    """Fit a line by the median of pairwise slopes (Theil-Sen), which outliers do not disturb.

    Returns the slope, the intercept and the intercept's relative error. SciPy's `theilslopes` is
    not used: it cannot leave out neighbouring pairs, and importing it takes longer than reading a
    model.
    """
    inner, outer = _DISTANT_PAIRS
    slopes = (apparent_G[outer] - apparent_G[inner]) / (centrifugal[outer] - centrifugal[inner])
    slope = _median(slopes)
    return slope, *_median_and_error(apparent_G - slope * centrifugal)


def _median(values: Array) -> float:
    """Return the median, without the overhead that `np.median` has on a dozen values."""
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
    """Integrate f over each interval of r, by the trapezoidal rule with a curvature correction.

    The second derivative in the correction is the mean of its finite differences at the two ends.
    """
    width = np.diff(r)
    slope = np.diff(f) / width
    curvature = np.zeros(r.size)
    curvature[1:-1] = np.diff(slope) / (width[1:] + width[:-1])
    curvature[0], curvature[-1] = curvature[1], curvature[-2]
    curvature[~np.isfinite(curvature)] = 0.0  # at a jump
    return width * midway(f) - (curvature[1:] + curvature[:-1]) * width**3 / 12
