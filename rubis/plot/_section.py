"""The meridional section."""

import itertools
import numbers
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.darkening.flux_lines import trace
from rubis.darkening.surface_flux import ORIGIN
from rubis.model2d.fields import FIELD_UNITS, Fields
from rubis.model2d.model import Model2D
from rubis.plot import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize

# The skin beyond this share of Req is too thin to see, yet can span more decades than the rest.
_SKIN = 0.98
_MOST_EXTRA_LEVELS = 300  # more would be finer than the pixels
_MILD_SKIN = 2  # the skin is kept in a linear range that it widens by less than this factor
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
    >>> star = rubis.deform(io_formats.read("sample_models/star.fgong"), omega=0.6)
    >>> ax = Figure().add_subplot()
    >>> rubis.plot.section(star, "sound_speed", ax=ax, flux_lines=6) is ax
    True
    """
    _axes.check_deformed(model)
    if not (isinstance(flux_lines, numbers.Integral) and flux_lines >= 0):
        raise InputError(f"flux_lines must be a count, such as 8, not {flux_lines!r}")
    if isinstance(levels, numbers.Integral):
        levels = _levels_at(model, np.linspace(0, 1, max(int(levels), 0) + 1)[1:-1]).tolist()
    theta = _axes.colatitudes(model)

    def outlines(which: Any) -> Array:
        return _around(model, model.at(np.reshape(which, (-1, 1)), theta))

    layers = [] if field is None else _layers(model, _axes.colatitudes(model, 31))
    values = [_values(layer, field) for layer in layers]
    surfaces, outline = outlines(levels), outlines(1.0)
    if layers and not any(np.isfinite(each).any() for each in values):
        raise InputError("the field has no finite value to draw")

    ax = _axes.axes(ax)
    if layers:
        if norm is None and field == "density_over_mean" and not model.barotropic:
            norm, cmap = _around_one(values), cmap or "RdBu_r"
        norm = norm or _norm(model, layers, values, log)
        name = _axes.label_of(field) if isinstance(field, str) else ""
        _paint(
            ax,
            model,
            layers,
            values,
            norm,
            cmap,
            (name if label is None else label) if colorbar else None,
        )
        ax.fill(*outline[0].T, color="0.8", linewidth=0, zorder=0)  # shows where values lack
    _draw(ax, surfaces, "level surfaces", "0.2", 0.5)
    if flux_lines:
        _draw(ax, _flux_lines(model, flux_lines), "flux lines", "#b2182b", 0.7)
    _draw(ax, outlines(model.source.discontinuities), "density jumps", _axes.JUMP_COLOUR, 1.3)
    _draw(ax, outline, "surface", "black", 1.0)
    _axes.frame_body(ax, outline, "s", "z")
    return ax


def _paint(
    ax: "Axes",
    model: Model2D,
    layers: list[Fields],
    values: list[Array],
    norm: "Normalize",
    cmap: Any,
    label: str | None,
) -> None:
    """Colour each layer. Without a `label` there is no colour bar."""
    whole = np.concatenate(values, axis=None)
    norm.autoscale_None(whole[np.isfinite(whole)])
    low, high = np.array([norm.vmin, norm.vmax], dtype=float)
    cmap = cmap or ("RdBu_r" if low == -high else _pale())
    for layer, each in zip(layers, values, strict=True):
        s, z = _around(model, layer).transpose(2, 0, 1)
        colours = _mirrored(np.clip(each, low, high))
        mesh = ax.pcolormesh(
            s, z, colours, norm=norm, cmap=cmap, shading="gouraud", rasterized=True
        )
    if label is not None:
        beyond = int((whole < low).any()) + 2 * int((whole > high).any())
        _axes.colour_bar(ax, mesh, label, ("neither", "min", "max", "both")[beyond])


def _levels_at(model: Model2D, x: Any) -> Array:
    """The levels that cross the equator at x = s/Req."""
    return model.at_radius(x * model.equatorial_radius, np.pi / 2).level


def _pale() -> Any:
    """A colour map without a dark end, where lines would be lost."""
    from matplotlib import colormaps, colors

    return colors.ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.7, 256)), "pale")


def _layers(model: Model2D, theta: Array) -> list[Fields]:
    """A grid for each layer between jumps, so that no colour is blended across one."""
    even, ends = np.linspace(0, 1, 61), np.geomspace(1e-3, 0.05, 12)
    grid = np.union1d(even, _levels_at(model, np.concatenate([even, ends, 1 - ends])))
    if not model.barotropic:  # the solver's own nodes follow a steep drop of Omega
        nodes = model._equilibrium.body.nodes
        grid = np.union1d(grid, nodes[:: 1 + nodes.size // _MOST_EXTRA_LEVELS])
    layers = []
    for bottom, top in itertools.pairwise((0.0, *model.source.discontinuities, 1.0)):
        inside = grid[(grid > bottom) & (grid < top)]
        level = np.concatenate([[bottom + 1e-9 * (top - bottom)], inside, [top]])
        layers.append(model.at(level[:, None], theta))
    return layers


def _values(fields: Fields, field: Any) -> Array:
    if callable(field):
        values = field(fields)
        return np.broadcast_to(np.asarray(getattr(values, "value", values), float), fields.r.shape)
    if field in FIELD_UNITS:
        return getattr(fields, field)
    if field not in fields.composition:
        known = ", ".join([*FIELD_UNITS, *fields.composition])
        raise InputError(f"unknown field {field!r}: use one of {known}, or a function")
    return fields.composition[field]


def _norm(
    model: Model2D, layers: list[Fields], values: list[Array], log: bool | None
) -> "Normalize":
    """The scale of the colours, which suits the bulk of the body rather than its skin."""
    from matplotlib import colors

    whole = np.concatenate(values, axis=None)
    deep = np.concatenate([layer.level for layer in layers], axis=None) <= _levels_at(model, _SKIN)
    bulk = whole[deep] if np.isfinite(whole[deep]).any() else whole
    bulk = bulk[np.isfinite(bulk)]
    log = _axes.is_steep(bulk) if log is None else log
    if not (log and bulk.any()):
        mild = np.isfinite(whole).all() and np.abs(whole).max() <= _MILD_SKIN * np.abs(bulk).max()
        return colors.Normalize(*_axes.limits(whole if mild else bulk))
    if bulk.min() > 0:
        return colors.LogNorm(*_axes.limits(bulk))
    # The field vanishes or changes sign, as N^2 does: the scale is linear around zero.
    usual, top = np.quantile(np.abs(bulk[bulk != 0]), [0.5, _WITHOUT_SPIKES])
    linear = 10 ** np.floor(np.log10(max(usual / 10, 1e-3 * top)))
    return colors.SymLogNorm(linear, vmin=-top if bulk.min() < -linear / 100 else 0.0, vmax=top)


def _around_one(values: list[Array]) -> "Normalize":
    from matplotlib import colors

    excess = max(np.abs(each - 1).max() for each in values)
    return colors.Normalize(*_axes.limits(np.array([1 - excess, 1 + excess])))


def _mirrored(quadrant: Array, signs: Sequence[int] = (1, 1, 1, 1)) -> Array:
    """From (level, colatitude of one quadrant) to a whole turn."""
    parts = (quadrant, quadrant[:, -2::-1], quadrant[:, 1:], quadrant[:, -2::-1])
    return np.hstack([sign * part for sign, part in zip(signs, parts, strict=True)])


def _around(model: Model2D, fields: Fields) -> Array:
    """The points (level, angle, s or z) of whole level surfaces."""
    r = fields.r / model.equatorial_radius
    s, z = r * np.sin(fields.theta), r * np.cos(fields.theta)
    return np.stack([_mirrored(s, (1, 1, -1, -1)), _mirrored(z, (1, -1, -1, 1))], axis=-1)


def _flux_lines(model: Model2D, count: int) -> Array:
    """The points (line, level, s or z)."""
    mu = np.cos((np.arange(count) + 0.5) * np.pi / (2 * count))
    lines = trace(model._equilibrium, mu, model.photosphere_level, ORIGIN)
    fields = model.at(lines.level, np.arccos(lines.mu.T))
    directions = np.stack([np.sin(fields.theta), np.cos(fields.theta)], axis=-1)
    points = fields.r[..., None] / model.equatorial_radius * directions
    return np.concatenate([points * signs for signs in itertools.product((1, -1), repeat=2)])


def _draw(ax: "Axes", curves: Array, label: str, colour: str, width: float) -> None:
    from matplotlib.collections import LineCollection

    if len(curves):
        ax.add_collection(
            LineCollection(list(curves), colors=colour, linewidths=width, label=label)
        )
