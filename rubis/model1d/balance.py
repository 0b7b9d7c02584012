"""How well a table's own pressure balances its gravity."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.model1d.profile import Profile, TabulatedDensity

# Shells stop short of the outer layers, where turbulent pressure and rounded radii interfere.
_SHELLS = np.array([0.0, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95])
_ROWS_PER_SHELL = 24
_COARSE = 300  # rows; with more, the interpolated density is good to far better than _ROTATING
_ROTATING = 1e-3
_BREAK_UP = 0.8  # more than any rotation can bear: the table is at fault


@dataclass(frozen=True)
class Balance:
    """The share of gravity that the pressure gradient lacks, in a few thick shells."""

    x: Array  # the middle of each shell, over R
    deficit: Array
    error: Array  # what rounding and the spacing of the rows can add to the deficit

    @classmethod
    def of(cls, profile: Profile, x: Array, pressure: Array) -> "Balance":
        """From a pressure in units of G M^2/R^4."""
        shells = _shells(x)
        deficit, error = _fit(profile, x, pressure, shells)
        if x.size < _COARSE:
            error = error + _interpolation_error(profile, x, pressure, shells, deficit)
        return cls(np.array([x[rows[[0, -1]]].mean() for rows in shells]), deficit, error)

    @property
    def residual(self) -> float:
        return float(np.abs(self.deficit).max())

    @property
    def rotating(self) -> bool:
        """A wrong G gives the same deficit at every depth; rotation, one that grows outwards."""
        count = self.deficit.size
        if count < 2:
            return False
        # Codes are least accurate at the centre: leave its shell out where others remain.
        inner = slice(1 if count > 3 else 0, (count + 1) // 2)
        outer = slice(max(inner.stop, count - 2), count)
        least = self.deficit[outer] - self.error[outer]
        growth = least - (self.deficit + self.error)[inner].min()
        plausible = (self.deficit[outer] > _ROTATING) & (self.deficit[outer] < _BREAK_UP)
        return bool((plausible & (least > 0) & (growth > _ROTATING / 4)).any())


def _shells(x: Array) -> list[Index]:
    """Some rows of each shell, ends included. Shells widen until each spans three intervals."""
    distinct = np.flatnonzero(np.append(True, x[1:] > x[:-1]))
    edges = [max(int(np.searchsorted(x[distinct], _SHELLS[-1], side="right")) - 1, 1)]
    for edge in np.searchsorted(x[distinct], _SHELLS[-2:0:-1]):
        if (lower := min(int(edge), edges[-1] - 3)) >= 3:
            edges.append(lower)
    return [
        distinct[np.linspace(low, high, min(high - low + 1, _ROWS_PER_SHELL)).round().astype(int)]
        for low, high in pairwise([0, *edges[::-1]])
    ]


def _fit(profile: Profile, x: Array, pressure: Array, shells: list[Index]) -> tuple[Array, Array]:
    """One less the slope of pressure against weight in each shell, and five standard errors."""
    sizes = np.array([rows.size for rows in shells])
    starts, rows = np.cumsum(sizes) - sizes, np.concatenate(shells)

    def total(values: Array) -> Array:
        return np.add.reduceat(values, starts)

    def centred(values: Array) -> Array:
        return values - np.repeat(total(values) / sizes, sizes)

    weight, load = centred(profile.weight()(x[rows])), centred(pressure[rows])
    with np.errstate(all="ignore"):  # a shell can be too light for its weight to register
        spread = total(weight**2)
        slope = total(weight * load) / spread
        scatter = total((load - np.repeat(slope, sizes) * weight) ** 2) / np.maximum(sizes - 2, 1)
        error = 5 * np.sqrt(scatter / spread)
    known = np.isfinite(slope)
    return np.where(known, 1 - slope, 0.0), np.where(known, error, np.inf)


def _interpolation_error(
    profile: Profile, x: Array, pressure: Array, shells: list[Index], deficit: Array
) -> Array:
    """A quarter of what the deficit moves by when every other row is left out."""
    repeated = x[1:] == x[:-1]
    keep = np.append(True, repeated) | np.append(repeated, True)
    keep[::2] = True
    above = np.append(False, repeated)
    density = np.where(above, profile.density(x, "above"), profile.density(x))
    if not (density[:-1] > 0).all():
        return np.full(deficit.size, np.inf)
    coarser = Profile(TabulatedDensity(x[keep], density[keep]))
    # Both profiles have unit mass: bring the pressure to the coarser one's units.
    return np.abs(_fit(coarser, x, pressure / coarser.total**2, shells)[0] - deficit) / 4
