"""How well a table's own pressure balances its gravity.

The "deficit" is the share of gravity that the pressure gradient lacks, 1 - (-dP/dr)/(rho G m/r^2).
Rows are too noisy to give it one by one, so it is measured in a few thick shells: in each, it is
one less the slope of the pressure against the weight of the layers above.
"""

from itertools import pairwise

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.model1d.profile import Profile, TabulatedDensity
from rubis.numerics.sums import midway, sum_below

# Of R. Shells stop short of the outer layers, where turbulent pressure and rounded radii interfere.
OUTERMOST_SHELL = 0.95
_SHELL_EDGES = np.array([0.0, 0.2, 0.35, 0.5, 0.65, 0.8, OUTERMOST_SHELL])
# The deficit that a code's own difference equations can leave in each shell, however smooth its
# rows: the largest in some 60 static models of MESA, rounded up. Inner cells are thick for their
# radius.
_TRUNCATION = np.array([1e-2, 1e-3, 4e-4, 2e-4, 1e-4, 1e-4])
_ROWS_PER_SHELL = 24  # enough to measure the scatter; more would only cost time
_STANDARD_ERRORS = 5  # rounding errors are not Gaussian, and a shell may have four rows
_COARSE = 300  # rows; with more, the interpolated density is good to far better than 1e-3


class Balance:
    """The deficit of a pressure given in units of G M^2/R^4, on rows at the levels `x`.

    Attributes
    ----------
    x, deficit : ndarray
        The middle of each shell over R, and its deficit.
    error : ndarray
        What rounding, the spacing of the rows and its own variation can add to the deficit.
    truncation : ndarray
        What the code that made the model can add to it.
    rows, levels, mass : ndarray
        The rows that sample the shells, with their r/R and m/M.
    """

    def __init__(self, profile: Profile, x: Array, pressure: Array) -> None:
        shells = _shells(x)
        self.x = np.array([x[rows[[0, -1]]].mean() for rows in shells])
        self.truncation = _TRUNCATION.take(np.searchsorted(_SHELL_EDGES[1:-1], self.x))
        self.truncation[0] = _TRUNCATION[0]
        self.rows = np.concatenate(shells)
        self.levels, self._pressure = x[self.rows], pressure[self.rows]
        self.mass, self._weight = profile.mass(self.levels), profile.weight()(self.levels)
        self._sizes = np.array([rows.size for rows in shells])
        self._starts = np.cumsum(self._sizes) - self._sizes
        self.deficit, scatter = self._fit(self._weight, self._pressure)
        self._spacing_error = self._interpolation_error(profile, x) if x.size < _COARSE else 0.0
        self.error = scatter + self._spacing_error

    @property
    def residual(self) -> float:
        return float(np.abs(self.deficit).max())

    def in_shells(self, share: Array) -> Array:
        """The deficits that a force would cause, if it bore `share` of gravity at `rows`."""
        return self._fit(self._weight, self._weight - self._borne(share))[0]

    def unexplained(self, share: Array) -> tuple[Array, Array]:
        """The deficits that such a force leaves, and their errors."""
        deficit, scatter = self._fit(self._weight, self._pressure + self._borne(share))
        return deficit, scatter + self._spacing_error

    def _borne(self, share: Array) -> Array:
        """The weight that the force bears, up to a constant."""
        return sum_below(midway(share) * np.diff(self._weight))

    def _fit(self, weight: Array, pressure: Array) -> tuple[Array, Array]:
        """One less the slope of pressure against weight in each shell, and its error."""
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
        """What the deficit moves by without every other row, over 4: a second-order error."""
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


def _shells(x: Array) -> list[Index]:
    """Some rows of each shell, ends included. Shells widen until each spans three intervals."""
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
