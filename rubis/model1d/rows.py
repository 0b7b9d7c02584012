"""Validate a model's columns, and put its rows in the standard form that `Model1D` holds.

In that form, the rows run outwards from r = 0, and a radius is repeated only at a density jump.
"""

from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import ModelError
from rubis.common.limits import MAX_LAYERS, MAX_POINTS
from rubis.common.units import to_cgs
from rubis.model1d.jumps import find_jumps
from rubis.numerics.spline import layer_slices

Columns = dict[str, Array]

# These columns must have a value in every row. Any other may be NaN throughout a layer.
COMPLETE = ("r", "density", "pressure", "enclosed_mass", "angular_velocity", "radial_velocity")
# The centre is extrapolated from the first row and from one at this multiple of its radius. A
# nearer row would magnify the noise.
_MIN_EXTRAPOLATION_BASE = 1.25
_ZERO_AT_CENTRE = ("r", "enclosed_mass", "buoyancy", "radial_velocity")
# No physical value in cgs is this large, but codes write 1e99 for one that overflowed.
MAX_VALUE = 1e60
# The largest r/R of the first row. A parabola cannot replace more of the interior than this.
MAX_INNERMOST_RADIUS = 0.25
# A smaller r/R is the centre. Codes that divide by r write a tiny radius there, such as 1e-60.
CENTRE_RADIUS = 1e-12
# Radii whose relative difference is smaller are made equal, since r/R may not tell them apart.
_SAME_RADIUS = 1e-14


def as_column(values: Any, unit: str, name: str) -> Array:
    """Return a copy of the values as a 1D array of floats in `unit`. Masked values become NaN."""
    values = to_cgs(values, unit, name)
    try:
        if np.size(values) > MAX_POINTS:
            raise ModelError(f"{name} has {np.size(values)} points; the limit is {MAX_POINTS}")
        if np.iscomplexobj(values):
            raise TypeError
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        column = np.array(values, dtype=float)
    except ModelError:
        raise
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be an array of real numbers") from None
    if column.ndim != 1:
        raise ModelError(f"{name} must be one-dimensional, not of shape {column.shape}")
    return column


def normalise(columns: Columns, settled: bool = False) -> tuple[Columns, list[str]]:
    """Return the columns in the standard form, and a description of each repair that was needed.

    `settled` says that the rows come from an existing model. Its jumps are then kept as they are,
    instead of being looked for again.
    """
    _check(columns)
    if settled and _is_in_standard_form(columns["r"]):
        if "enclosed_mass" in columns:
            columns["enclosed_mass"][0] = 0.0
        _check_layers(columns)
        return columns, []
    if columns["r"][0] > columns["r"][-1]:
        columns = {name: column[::-1].copy() for name, column in columns.items()}
    repairs: list[str] = []
    r = columns["r"]
    central = r[: np.searchsorted(r, CENTRE_RADIUS * r[-1])]
    if central.any():
        repairs.append(f"innermost radius {central[-1]:.3g} cm taken as the centre")
        central[:] = 0.0
    distinct = np.append(np.diff(r) > _SAME_RADIUS * r[1:], True)
    if not distinct.all():
        r[:] = np.minimum.accumulate(np.where(distinct, r, np.inf)[::-1])[::-1]
    columns = _resolve_repeated_radii(columns, repairs)
    if columns["r"][0] > 0:
        columns = _resolve_repeated_radii(_add_centre(columns, repairs), repairs)
    if "enclosed_mass" in columns:
        columns["enclosed_mass"][0] = 0.0
    _check_layers(columns)
    return columns, repairs


def _is_in_standard_form(r: Array) -> bool:
    """Return whether the rows start at r = 0, and every layer between jumps has a thickness."""
    gap = np.diff(r)
    repeated = np.concatenate([[True], gap == 0, [True]])
    distinct = (gap == 0) | (gap > _SAME_RADIUS * r[1:] / 2)
    return bool(r[0] == 0 and distinct.all() and not (repeated[1:] & repeated[:-1]).any())


def _refuse(bad: Any, name: str, column: Array, problem: str) -> None:
    """Raise a `ModelError` that names the first row in which `bad` is true, if there is one."""
    if bad.any():
        row = int(bad.argmax())
        raise ModelError(f"{name} {problem}: {column[row]:.6g} at point {row + 1} of {column.size}")


def _check(columns: Columns) -> None:
    """Refuse columns of unequal lengths, unphysical values, and radii that are out of order."""
    r = columns["r"]
    if r.size < 2:
        raise ModelError(f"a model needs at least 2 points, not {r.size}")
    for name, column in columns.items():
        if column.size != r.size:
            raise ModelError(f"{name} has {column.size} points but r has {r.size}")
        low, high = column.min(), column.max()
        if not -MAX_VALUE < low <= high < MAX_VALUE:
            bad = np.abs(column) >= MAX_VALUE
            bad |= np.isnan(column) & (name in COMPLETE)
            _refuse(bad, name, column, "is not a finite, physical value")
        if name in ("r", "density", "pressure", "temperature") and not low >= 0:
            _refuse(column < 0, name, column, "is negative")
        if name == "gamma1" and not low > 0:
            _refuse(column <= 0, name, column, "is not positive")
    if r[0] == r[-1] or r.max() < 1e-30:
        raise ModelError("r must run from the centre to the surface, but its ends are equal")
    backwards = r[1:] < r[:-1] if r[0] < r[-1] else r[1:] > r[:-1]
    _refuse(np.append(False, backwards), "r", r, "is out of order")
    inside = r < r.max()
    for name in ("density", "pressure"):
        if name in columns:
            column = columns[name]
            _refuse((column < 1e-200) & inside, name, column, "vanishes below the surface")


def _resolve_repeated_radii(columns: Columns, repairs: list[str]) -> Columns:
    """Give the two rows of each jump the same radius, and merge all other rows of equal radius.

    Each change can alter which pairs count as jumps, so the steps repeat until nothing changes.
    Building a model from the rows of another therefore gives the same model.
    """
    size = columns["r"].size
    dropped = 0
    while True:
        r = columns["r"]
        jumps = find_jumps(r, columns["density"], columns.get("pressure"))
        repeated = r[1:] == r[:-1]
        if (repeated & ~jumps).any():
            first = np.flatnonzero(np.append(True, ~repeated | jumps))
            last = np.append(first[1:], r.size) - 1
            # Average the first and last row of each run, so that a duplicated row has no extra
            # weight.
            columns = {name: (c[first] + c[last]) / 2 for name, c in columns.items()}
        elif not jumps.any():
            break
        elif (empty := np.append(r[0] == 0, jumps) & np.append(jumps, True)).any():
            # A row between two jumps, or between a jump and the centre or the surface, has no
            # volume.
            dropped += int(empty.sum())
            columns = {name: column[~empty] for name, column in columns.items()}
        elif (apart := np.flatnonzero(jumps & ~repeated)).size:
            repairs += [
                f"jump at r/R = {r[row] / r[-1]:.6f}: radii "
                f"{(r[row + 1] - r[row]) / r[-1]:.2g} R apart made equal"
                for row in apart[:MAX_LAYERS]
            ]
            r[apart] = r[apart + 1] = (r[apart] + r[apart + 1]) / 2
        else:
            break
    if dropped:
        repairs.append(f"{dropped} row(s) of a layer without thickness dropped")
    if merged := size - dropped - columns["r"].size:
        repairs.append(f"{merged} row(s) that repeat a radius without a jump merged")
    return columns


def _add_centre(columns: Columns, repairs: list[str]) -> Columns:
    """Add a row at r = 0, by extrapolating each column linearly in r^2."""
    r = columns["r"]
    if r[0] > MAX_INNERMOST_RADIUS * r[-1]:
        raise ModelError(
            f"the table starts at r/R = {r[0] / r[-1]:.3g}: the interior is missing; "
            "give a model that reaches the centre"
        )
    # The second row of the extrapolation must lie in the innermost layer.
    other = min(
        int(np.searchsorted(r, _MIN_EXTRAPOLATION_BASE * r[0])), layer_slices(r)[0].stop - 1
    )
    lever = r[0] ** 2 / (r[other] ** 2 - r[0] ** 2) if r[other] > 1.1 * r[0] else 0.0
    extended = {}
    for name, column in columns.items():
        centre = column[0] + lever * (column[0] - column[other])
        if name in _ZERO_AT_CENTRE:
            centre = 0.0
        elif name.startswith("composition") or centre * column[0] <= 0:
            centre = column[0]
        extended[name] = np.append(centre, column)
    repairs.append(f"centre added by extrapolation from r/R = {r[0] / r[-1]:.3g}")
    return extended


def _check_layers(columns: Columns) -> None:
    """Refuse NaN, unless it fills whole layers of a column that has values in other layers."""
    r = columns["r"]
    for name, column in columns.items():
        if name not in COMPLETE and np.isnan(column.min()):
            unknown = np.isnan(column)
            if not unknown.all():
                for layer in layer_slices(r):
                    if unknown[layer].all():
                        unknown[layer] = False
            _refuse(unknown, name, column, "is not finite")
