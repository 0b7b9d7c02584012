"""Restore the cells of a profile that MESA's control max_num_profile_zones has thinned.

Such a profile lists only a sample of the cells. A row's density is still that of its own thin cell,
not of the whole gap down to the next row, so the missing cells must be interpolated.
"""

from dataclasses import dataclass

import numpy as np

from io_formats._parsing.request import Request
from rubis import ReadError
from rubis.common.arrays import Array
from rubis.numerics.spline import Spline

# The restored cells must give the mass this closely, safely within the 0.5 % that Model1D allows.
_MAX_MASS_ERROR = 3e-3


@dataclass(frozen=True)
class Thinning:
    """Which of the star's cells the rows of a thinned profile are."""

    cells: Array  # the index of each row's cell, from 0 at the centre

    @classmethod
    def of(cls, listed: Array | None, rows: int, zones: int) -> "Thinning":
        """Check that a profile with fewer `rows` than `zones` was thinned, and not cut short.

        Only the zone column can tell. `listed` is that column, centre first, or None if it is
        absent.
        """
        chosen = np.linspace(zones, 1, rows)  # MESA takes the nearest zones
        if listed is None or rows > zones or np.abs(listed - chosen).max() > 0.5 + 1e-6:
            raise ReadError(
                f"num_zones is {zones} but there are {rows} rows: the file is truncated or damaged"
                + (", or thinned by max_num_profile_zones" if listed is None else "")
                + "; give a whole profile"
            )
        return cls(zones - listed)

    def fill(self, values: Array, positive: bool) -> Array:
        """Interpolate a column to every cell, in its logarithm if it is `positive`.

        The abscissa is the zone number, in which MESA's adaptive mesh makes every column smooth.
        """
        spline = Spline(self.cells, np.log(values) if positive else values)
        filled = spline(np.arange(self.cells[-1] + 1))
        return np.exp(filled) if positive else filled

    def report(self, excess: float, request: Request) -> str:
        """Warn of the thinning and describe the repair. A large mass `excess` is refused."""
        kept = f"max_num_profile_zones left {self.cells.size} of {self.cells[-1] + 1:.0f} zones"
        if not abs(excess) < _MAX_MASS_ERROR:
            raise ReadError(
                f"{kept}, too few to give the mass ({excess:+.2%}): give a whole profile"
            )
        request.warn(
            f"{kept}. The others are interpolated, and the mass is met to {abs(excess):.0e}: for "
            "precise results or for pulsations, give a whole profile"
        )
        return f"{kept}: the others are interpolated"
