"""Measure how well a model's pressure gradient balances its gravity.

The "deficit" is the fraction of gravity that the pressure gradient does not support:

    deficit = 1 - (-dP/dr) / (rho G m/r^2).

It is zero in a static model, and positive where a centrifugal force supports the rest. Differences
between neighbouring rows are too noisy to give it, so it is measured in up to six thick shells. In
each shell, the pressure is fitted by least squares as a linear function of the weight of the
overlying layers, the integral of rho G m/r^2 from r to the surface. The deficit is 1 minus the
slope.
"""

from itertools import pairwise

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.model1d.profile import Profile, TabulatedDensity
from rubis.numerics.sums import midway, sum_below

# The r/R at which the shells end. Further out, turbulent pressure and rounded radii spoil the fit.
OUTERMOST_SHELL = 0.95
_SHELL_EDGES = np.array([0.0, 0.2, 0.35, 0.5, 0.65, 0.8, OUTERMOST_SHELL])
# The deficit that a code's own difference equations can leave in each shell of a static model.
# These are upper bounds for MESA, whose inner cells are thick compared with their radius.
_TRUNCATION_ERRORS = np.array([1e-2, 1e-3, 4e-4, 2e-4, 1e-4, 1e-4])
# This many rows are enough to measure the scatter about the fit. More would only cost time.
_ROWS_PER_SHELL = 24
# The error of a slope is this many standard errors, because rounding errors are not Gaussian and a
# shell may have only four rows.
_STANDARD_ERRORS = 5
# With this many rows, interpolating the density changes the deficit by far less than 1e-3.
_MIN_ROWS_FOR_NEGLIGIBLE_SPACING_ERROR = 300


class Balance:
    """The deficit in each shell, for a pressure in units of G M^2/R^4 at the radii x = r/R.

    Attributes
    ----------
    x, deficit : ndarray
        The r/R of the middle of each shell, and its deficit.
    error : ndarray
        The uncertainty of each deficit, from the scatter about the fit and from the spacing of
        the rows.
    truncation : ndarray
        The deficit that the discretisation of the model's own code may have left in each shell.
    rows, levels, mass : ndarray
        The indices of the rows that are fitted, shell after shell, with their r/R and m/M.
    """

    def __init__(self, profile: Profile, x: Array, pressure: Array) -> None:
        shells = _sample_shells(x)
        self.x = np.array([x[rows[[0, -1]]].mean() for rows in shells])
        self.truncation = _TRUNCATION_ERRORS.take(np.searchsorted(_SHELL_EDGES[1:-1], self.x))
        self.truncation[0] = _TRUNCATION_ERRORS[0]
        self.rows = np.concatenate(shells)
        self.levels, self._pressure = x[self.rows], pressure[self.rows]
        self.mass, self._weight = profile.mass(self.levels), profile.weight()(self.levels)
        self._sizes = np.array([rows.size for rows in shells])
        self._starts = np.cumsum(self._sizes) - self._sizes
        self.deficit, scatter = self._fit(self._weight, self._pressure)
        self._spacing_error = (
            self._interpolation_error(profile, x)
            if x.size < _MIN_ROWS_FOR_NEGLIGIBLE_SPACING_ERROR
            else 0.0
        )
        self.error = scatter + self._spacing_error

    @property
    def residual(self) -> float:
        """The largest deficit of any shell, in absolute value."""
        return float(np.abs(self.deficit).max())

    def deficit_caused_by(self, fraction: Array) -> Array:
        """Return each shell's deficit if a force supported this `fraction` of gravity at `rows`."""
        return self._fit(self._weight, self._weight - self._supported_weight(fraction))[0]

    def deficit_left_by(self, fraction: Array) -> tuple[Array, Array]:
        """Return the deficits that remain once such a force is allowed for, and their errors."""
        deficit, scatter = self._fit(
            self._weight, self._pressure + self._supported_weight(fraction)
        )
        return deficit, scatter + self._spacing_error

    def _supported_weight(self, fraction: Array) -> Array:
        """Return the weight that such a force supports at each of `rows`, up to a constant."""
        return sum_below(midway(fraction) * np.diff(self._weight))

    def _fit(self, weight: Array, pressure: Array) -> tuple[Array, Array]:
        """Return 1 minus the slope of pressure against weight in each shell, and its error."""
        sizes = self._sizes

        def total(values: Array) -> Array:
            return np.add.reduceat(values, self._starts)

        weight, pressure = (v - np.repeat(total(v) / sizes, sizes) for v in (weight, pressure))
        with np.errstate(all="ignore"):  # a shell can be too light for its weight to register
            spread = total(weight**2)
            slope = total(weight * pressure) / spread
            misfit = total((pressure - np.repeat(slope, sizes) * weight) ** 2)
            error = _STANDARD_ERRORS * np.sqrt(misfit / np.maximum(sizes - 2, 1) / spread)
        known = np.isfinite(slope)
        return np.where(known, 1 - slope, 0.0), np.where(known, error, np.inf)

    def _interpolation_error(self, profile: Profile, x: Array) -> Array:
        """Estimate the error in each deficit that comes from interpolating the density.

        The deficit is measured again with every other row left out. That makes a second-order error
        four times larger, so a quarter of the change is taken.
        """
        repeated = x[1:] == x[:-1]
        keep = np.append(True, repeated) | np.append(repeated, True)
        keep[::2] = True
        above = np.append(False, repeated)
        density = np.where(above, profile.density(x, "above"), profile.density(x))
        if not (density[:-1] > 0).all():
            return np.full(self.x.size, np.inf)
        coarser = Profile(TabulatedDensity(x[keep], density[keep]))
        # Both profiles have unit mass: bring the pressure to the coarser one's units.
        deficit = self._fit(coarser.weight()(self.levels), self._pressure / coarser.total**2)[0]
        return np.abs(deficit - self.deficit) / 4


def _sample_shells(x: Array) -> list[Index]:
    """Return the indices of the rows to fit in each shell, including the rows at its two ends.

    On a coarse mesh, shells are widened or merged until each spans at least three intervals.
    """
    distinct = np.flatnonzero(np.append(True, x[1:] > x[:-1]))
    levels = x[distinct]
    edges = [max(int(np.searchsorted(levels, OUTERMOST_SHELL, side="right")) - 1, 1)]
    for edge in np.searchsorted(levels, _SHELL_EDGES[-2:0:-1]):
        if (lower := min(int(edge), edges[-1] - 3)) >= 3:
            edges.append(lower)
    return [
        distinct[np.linspace(low, high, min(high - low + 1, _ROWS_PER_SHELL)).round().astype(int)]
        for low, high in pairwise([0, *edges[::-1]])
    ]
