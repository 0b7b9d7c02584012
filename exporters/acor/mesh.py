"""The radial mesh of an .osc2d file, as levels of the 1D model."""

from dataclasses import dataclass

import numpy as np

from exporters._common import acor_conventions as acor
from rubis import ExportError, Model2D
from rubis.common.arrays import Array
from rubis.common.integers import whole_number
from rubis.model1d import profile_of
from rubis.seismic.surface import regular_levels

_FEWEST_POINTS, _MOST_POINTS = 32, 200_000
_USUAL_POINTS = (1001, 10_000)  # the default is the model's own count, kept between these
_INTERVALS_IN_CORE = 64  # at least, for differences to follow the blend from spheres to levels


@dataclass(frozen=True)
class RadialMesh:
    """`levels` run outwards, and hold each jump twice. `core` is where the blend ends."""

    levels: Array
    core: float
    photosphere: int  # an index


def radial_mesh(model: Model2D, points: int | None) -> RadialMesh:
    """The 1D model's own spacing, which follows its features, at any number of points."""
    source = model.source
    rows, jumps = np.unique(regular_levels(source)), np.array(source.discontinuities)
    core = float(np.interp(acor.BLEND_MASS, profile_of(source).mass(rows), rows))
    core = min(core, *jumps, model.photosphere_level)
    rows = _subdivide(rows, core)
    if points is None:
        points = int(np.clip(rows.size + jumps.size, *_USUAL_POINTS))
    fewest = _FEWEST_POINTS + 2 * jumps.size
    points = whole_number(points, "points", fewest, _MOST_POINTS, ExportError)

    # The centre, the jumps and the surface stay, each on a point of its own.
    count, fixed = points - jumps.size, np.searchsorted(rows, [0.0, *jumps, rows[-1]])
    rank = np.arange(fixed.size)
    places = rank + np.rint((fixed - rank) * (count - fixed.size) / (rows.size - fixed.size))
    levels = np.interp(np.interp(np.arange(count), places, fixed), np.arange(rows.size), rows)

    photosphere = min(model.photosphere_level, levels[-1])
    after = int(np.searchsorted(levels, photosphere))
    movable = [k for k in (after - 1, after) if k not in places]
    if movable and levels[after] - photosphere > 1e-12:
        levels[min(movable, key=lambda k: abs(levels[k] - photosphere))] = photosphere
    levels = np.sort(np.append(levels, jumps))
    return RadialMesh(levels, core, int(np.abs(levels - photosphere).argmin()))


def _subdivide(rows: Array, core: float) -> Array:
    """Cut the intervals that are too wide to follow the change from spheres to level surfaces."""
    inside = np.diff(np.minimum(rows, core))
    pieces = np.maximum(np.ceil(inside * _INTERVALS_IN_CORE / core), 1)
    ends = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(ends[-1] + 1), ends, rows)
