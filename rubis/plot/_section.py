"""The meridional section of a model."""

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.integers import is_whole_number, whole_number
from rubis.darkening.flux_lines import trace
from rubis.darkening.surface_flux import ORIGIN
from rubis.model2d.fields import FIELD_UNITS, Fields
from rubis.model2d.model import Model2D
from rubis.plot import _axes, _meridian

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize

# The layers beyond this share of Req are too thin to see, yet can span more decades than the rest.
_OUTER_LAYERS = 0.98
# A linear scale still covers those layers, if they widen it by less than this factor.
_MOST_WIDENING = 2
_WITHOUT_SPIKES = 0.95  # the quantile that ends the range of N^2, which spikes at a layer's edge


def section(
    model: Model2D,
    field: str | Callable[[Fields], Any] | None = "density",
    *,
    ax: "Axes | None" = None,
    levels: int | Sequence[float] = 10,
    flux_lines: int = 0,
    log: bool | None = None,
    norm: "Normalize | None" = None,
    cmap: Any = None,
    label: str | None = None,
    colorbar: bool = True,
) -> "Axes":
    """Draw a meridional section, in units of the equatorial radius. Jumps are orange lines.

    Parameters
    ----------
    model : Model2D
    field : str, callable or None
        An attribute of `Fields`, a species, or a function of a `Fields`. None draws only lines.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    levels : int or sequence of float
        How many level surfaces to draw, evenly spaced on the equator; or which.
    flux_lines : int
        How many flux lines to draw in each quadrant. They meet the photosphere at evenly spaced
        colatitudes.
    log : bool, optional
        Whether the colours are logarithmic. By default they are if the field is steep.
    norm, cmap : optional
        Matplotlib's, to set the range and the colours yourself.
    label : str, optional
        The label of the colour bar.
    colorbar : bool
        Whether to draw the colour bar.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import io_formats, rubis
    >>> from matplotlib.figure import Figure
    >>> star = rubis.deform(io_formats.read("sample:star.fgong"), omega=0.6)
    >>> ax = Figure().add_subplot()
    >>> rubis.plot.section(star, "sound_speed", ax=ax, flux_lines=6) is ax
    True
    """
    _axes.check_deformed(model)
    flux_lines = whole_number(flux_lines, "flux_lines", lowest=0)
    if is_whole_number(levels):
        count = max(whole_number(levels, "levels"), 0)
        levels = _meridian.levels_at(model, np.linspace(0, 1, count + 1)[1:-1]).tolist()
    layers = [] if field is None else _meridian.layer_grids(model, _axes.colatitudes(model, 31))
    values = [_values(layer, field) for layer in layers]
    surfaces = _meridian.outlines(model, levels)
    if layers and not any(np.isfinite(each).any() for each in values):
        raise InputError("the field has no finite value to draw")

    ax = _axes.axes(ax)
    if layers:
        if norm is None and field == "density_over_mean" and not model.barotropic:
            norm, cmap = _around_one(values), cmap or "RdBu_r"
        norm = norm or _colour_scale(model, layers, values, log)
        name = _axes.label_of(field) if isinstance(field, str) else ""
        _meridian.paint(
            ax,
            model,
            layers,
            values,
            norm,
            cmap,
            (name if label is None else label) if colorbar else None,
        )
        # This grey background shows through wherever the field has no value.
        ax.fill(*_meridian.outlines(model, 1.0)[0].T, color="0.8", linewidth=0, zorder=0)
    _meridian.draw_lines(ax, surfaces, "level surfaces", "0.2", 0.5)
    if flux_lines:
        _meridian.draw_lines(ax, _flux_lines(model, flux_lines), "flux lines", "#b2182b", 0.7)
    _meridian.draw_boundaries(ax, model)
    return ax


def _values(fields: Fields, field: Any) -> Array:
    """Evaluate the `field` of `section`, which is a name or a function."""
    if callable(field):
        values = field(fields)
        return np.broadcast_to(np.asarray(getattr(values, "value", values), float), fields.r.shape)
    if field in FIELD_UNITS:
        return getattr(fields, field)
    if field not in fields.composition:
        known = ", ".join([*FIELD_UNITS, *fields.composition])
        raise InputError(f"unknown field {field!r}: use one of {known}, or a function")
    return fields.composition[field]


def _colour_scale(
    model: Model2D, layers: list[Fields], values: list[Array], log: bool | None
) -> "Normalize":
    """Choose the scale of the colours to suit the bulk of the body, and not its outer layers."""
    from matplotlib import colors

    whole = np.concatenate(values, axis=None)
    deep = np.concatenate([layer.level for layer in layers], axis=None) <= _meridian.levels_at(
        model, _OUTER_LAYERS
    )
    bulk = whole[deep] if np.isfinite(whole[deep]).any() else whole
    bulk = bulk[np.isfinite(bulk)]
    log = _axes.is_steep(bulk) if log is None else log
    if not (log and bulk.any()):
        mild = (
            np.isfinite(whole).all() and np.abs(whole).max() <= _MOST_WIDENING * np.abs(bulk).max()
        )
        return colors.Normalize(*_axes.limits(whole if mild else bulk))
    if bulk.min() > 0:
        return colors.LogNorm(*_axes.limits(bulk))
    # The field vanishes or changes sign, as N^2 does: the scale is linear around zero.
    usual, top = np.quantile(np.abs(bulk[bulk != 0]), [0.5, _WITHOUT_SPIKES])
    linear = 10 ** np.floor(np.log10(max(usual / 10, 1e-3 * top)))
    return colors.SymLogNorm(linear, vmin=-top if bulk.min() < -linear / 100 else 0.0, vmax=top)


def _around_one(values: list[Array]) -> "Normalize":
    """Make a linear scale of colours whose middle is 1."""
    from matplotlib import colors

    excess = max(np.abs(each - 1).max() for each in values)
    return colors.Normalize(*_axes.limits(np.array([1 - excess, 1 + excess])))


def _flux_lines(model: Model2D, count: int) -> Array:
    """Trace `count` flux lines in each quadrant, as points indexed by (line, level, s or z)."""
    mu = np.cos((np.arange(count) + 0.5) * np.pi / (2 * count))
    lines = trace(model._equilibrium, mu, model.photosphere_level, ORIGIN)
    fields = model.at(lines.level, np.arccos(lines.mu.T))
    directions = np.stack([np.sin(fields.theta), np.cos(fields.theta)], axis=-1)
    points = fields.r[..., None] / model.equatorial_radius * directions
    return np.concatenate([points * signs for signs in itertools.product((1, -1), repeat=2)])
