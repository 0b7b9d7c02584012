"""What the meridional sections share: their grids, their four quadrants, colours and lines."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.model2d.fields import Fields
from rubis.model2d.model import Model2D
from rubis.plot import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize

_EVEN_LEVELS = 61  # enough for the smooth fields of a model


def levels_at(model: Model2D, x: Any) -> Array:
    """Find the level surfaces that cross the equator at the distances x, in units of Req."""
    return model.at_radius(x * model.equatorial_radius, np.pi / 2).level


def layer_grids(
    model: Model2D, theta: Array, count: int = _EVEN_LEVELS, outermost: float = 1.0
) -> list[Fields]:
    """Sample the model on one quadrant, from the centre up to the level `outermost`.

    Each layer between two density jumps has its own grid, so that no colour is blended across one.
    """
    even, ends = np.linspace(0, 1, count), np.geomspace(1e-3, 0.05, 12)
    radii = outermost * np.concatenate([even, ends, 1 - ends])
    # Rotation stretches the outer levels on the equator, so some are spaced evenly in level too.
    grid = np.union1d(np.linspace(0, outermost, _EVEN_LEVELS), levels_at(model, radii))
    if not model.barotropic:  # the solver's own nodes follow a steep drop of Omega
        nodes = model._equilibrium.body.nodes
        grid = np.union1d(grid, nodes[:: 1 + nodes.size // 300])  # more would not show
    layers = []
    jumps = [jump for jump in model.source.discontinuities if jump < outermost]
    for bottom, top in itertools.pairwise((0.0, *jumps, outermost)):
        inside = grid[(grid > bottom) & (grid < top)]
        level = np.concatenate([[bottom + 1e-9 * (top - bottom)], inside, [top]])
        layers.append(model.at(level[:, None], theta))
    return layers


def mirrored(quadrant: Array, signs: Sequence[int] = (1, 1, 1, 1)) -> Array:
    """Extend an array (level, colatitude) from one quadrant to all four, each with its sign.

    The angle then runs clockwise from the north pole.
    """
    parts = (quadrant, quadrant[:, -2::-1], quadrant[:, 1:], quadrant[:, -2::-1])
    return np.hstack([sign * part for sign, part in zip(signs, parts, strict=True)])


def whole_section(model: Model2D, fields: Fields) -> Array:
    """Locate a quadrant's grid in all four quadrants, as points (level, angle, s or z) in Req."""
    r = fields.r / model.equatorial_radius
    s, z = r * np.sin(fields.theta), r * np.cos(fields.theta)
    return np.stack([mirrored(s, (1, 1, -1, -1)), mirrored(z, (1, -1, -1, 1))], axis=-1)


def paint(
    ax: "Axes",
    model: Model2D,
    layers: list[Fields],
    values: list[Array],
    norm: "Normalize",
    cmap: Any,
    label: str | None,
    signs: Sequence[int] = (1, 1, 1, 1),
) -> None:
    """Colour each layer. Without a `label` there is no colour bar."""
    values = [mirrored(each, signs) for each in values]
    whole = np.concatenate(values, axis=None)
    norm.autoscale_None(whole[np.isfinite(whole)])
    low, high = np.array([norm.vmin, norm.vmax], dtype=float)
    cmap = cmap or ("RdBu_r" if low == -high else _pale())
    for layer, each in zip(layers, values, strict=True):
        s, z = whole_section(model, layer).transpose(2, 0, 1)
        colours = np.clip(each, low, high)
        mesh = ax.pcolormesh(
            s, z, colours, norm=norm, cmap=cmap, shading="gouraud", rasterized=True
        )
    if label is not None:
        beyond = int((whole < low).any()) + 2 * int((whole > high).any())
        _axes.colour_bar(ax, mesh, label, ("neither", "min", "max", "both")[beyond])


def _pale() -> Any:
    """Make a colour map without a dark end, where lines would be lost."""
    from matplotlib import colormaps, colors

    return colors.ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.7, 256)), "pale")


def draw_lines(ax: "Axes", curves: Array, label: str, colour: str, width: float) -> None:
    """Draw some curves, given as points (curve, point, s or z), as one labelled collection."""
    from matplotlib.collections import LineCollection

    if len(curves):
        ax.add_collection(
            LineCollection(list(curves), colors=colour, linewidths=width, label=label)
        )


def draw_boundaries(ax: "Axes", model: Model2D) -> None:
    """Draw the density jumps and the surface, and fit the axes around them."""
    jumps, surface = outlines(model, model.source.discontinuities), outlines(model, 1.0)
    draw_lines(ax, jumps, "density jumps", _axes.JUMP_COLOUR, 1.3)
    draw_lines(ax, surface, "surface", "black", 1.0)
    _axes.frame_body(ax, surface, "s", "z")


def outlines(model: Model2D, levels: Any) -> Array:
    """Trace some level surfaces as closed curves, in the form that `draw_lines` takes."""
    return whole_section(model, model.at(np.reshape(levels, (-1, 1)), _axes.colatitudes(model)))
