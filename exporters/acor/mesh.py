"""The radial mesh of an .osc2d file, as levels of the 1D model."""

from dataclasses import dataclass

import numpy as np

from exporters._common import acor_conventions as acor
from rubis import ExportError, Model2D
from rubis.common.arrays import Array
from rubis.common.integers import whole_number
from rubis.model1d import profile_of
from rubis.seismic.surface import regular_levels

_MIN_POINTS, _MAX_POINTS = 32, 200_000
_DEFAULT_POINTS = (1001, 10_000)  # the default is the model's own count, kept between these
# The core gets at least this many intervals, so that finite differences can follow the blend from
# spheres to level surfaces.
_INTERVALS_IN_CORE = 64


@dataclass(frozen=True)
class RadialMesh:
    """The radial points of the file.

    Attributes
    ----------
    levels : ndarray
        The level of each point, from the centre outwards. A density jump appears twice.
    core : float
        The level from which the coordinate surfaces are level surfaces.
    photosphere : int
        The index of the point on the photosphere.
    """

    levels: Array
    core: float
    photosphere: int


def radial_mesh(model: Model2D, points: int | None) -> RadialMesh:
    """Return a mesh of so many points, spaced in proportion to the rows of the 1D model.

    The rows already follow the model's sharp features.
    """
    source = model.source
    rows, jumps = np.unique(regular_levels(source)), np.array(source.discontinuities)
    core = float(np.interp(acor.CORE_MASS_FRACTION, profile_of(source).mass(rows), rows))
    core = min(core, *jumps, model.photosphere_level)
    rows = _subdivide(rows, core)
    if points is None:
        points = int(np.clip(rows.size + jumps.size, *_DEFAULT_POINTS))
    fewest = _MIN_POINTS + 2 * jumps.size
    points = whole_number(points, "points", fewest, _MAX_POINTS, ExportError)

    # The centre, the jumps and the surface each keep a point. `fixed` holds their indices among the
    # rows, and `places` among the new points. The other points are evenly spaced in row number.
    count, fixed = points - jumps.size, np.searchsorted(rows, [0.0, *jumps, rows[-1]])
    rank = np.arange(fixed.size)
    places = rank + np.rint((fixed - rank) * (count - fixed.size) / (rows.size - fixed.size))
    levels = np.interp(np.interp(np.arange(count), places, fixed), np.arange(rows.size), rows)

    # The nearest point that is free to move is put on the photosphere.
    photosphere = min(model.photosphere_level, levels[-1])
    after = int(np.searchsorted(levels, photosphere))
    movable = [k for k in (after - 1, after) if k not in places]
    if movable and levels[after] - photosphere > 1e-12:
        levels[min(movable, key=lambda k: abs(levels[k] - photosphere))] = photosphere
    levels = np.sort(np.append(levels, jumps))
    return RadialMesh(levels, core, int(np.abs(levels - photosphere).argmin()))


def _subdivide(rows: Array, core: float) -> Array:
    """Split the intervals of the core that are too wide to follow the blend."""
    inside = np.diff(np.minimum(rows, core))
    pieces = np.maximum(np.ceil(inside * _INTERVALS_IN_CORE / core), 1)
    ends = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(ends[-1] + 1), ends, rows)
