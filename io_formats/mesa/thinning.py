"""Profiles thinned by max_num_profile_zones, whose rows are a sample of the cells.

A row's density belongs to its own cell, not to the whole gap down to the next row.
"""

from dataclasses import dataclass

import numpy as np

from io_formats._parsing.request import Request
from rubis import ReadError
from rubis.common.arrays import Array
from rubis.numerics.spline import Spline

_WORST_MASS = 3e-3  # safely within the 0.5 % that Model1D allows


@dataclass(frozen=True)
class Thinning:
    cells: Array  # of each row, from 0 at the centre

    @classmethod
    def of(cls, listed: Array | None, rows: int, zones: int) -> "Thinning":
        """`listed` is the zone column, centre first: it alone tells thinning from damage."""
        chosen = np.linspace(zones, 1, rows)  # MESA takes the nearest zones
        if listed is None or rows > zones or np.abs(listed - chosen).max() > 0.5 + 1e-6:
            raise ReadError(
                f"num_zones is {zones} but there are {rows} rows: the file is truncated or damaged"
                + (", or thinned by max_num_profile_zones" if listed is None else "")
                + "; give a whole profile"
            )
        return cls(zones - listed)

    def fill(self, values: Array, positive: bool) -> Array:
        """A column at every cell. MESA's mesh makes its columns smooth in the zone's number."""
        spline = Spline(self.cells, np.log(values) if positive else values)
        filled = spline(np.arange(self.cells[-1] + 1))
        return np.exp(filled) if positive else filled

    def report(self, excess: float, request: Request) -> str:
        """The repair, given how far the cells miss the stated mass."""
        kept = f"max_num_profile_zones left {self.cells.size} of {self.cells[-1] + 1:.0f} zones"
        if not abs(excess) < _WORST_MASS:
            raise ReadError(
                f"{kept}, too few to give the mass ({excess:+.2%}): give a whole profile"
            )
        request.warn(
            f"{kept}. The others are interpolated, and the mass is met to {abs(excess):.0e}: for "
            "precise results or for pulsations, give a whole profile"
        )
        return f"{kept}: the others are interpolated"
