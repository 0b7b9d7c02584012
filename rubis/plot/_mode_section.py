"""The meridional section of a mode."""

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.model2d.fields import Fields
from rubis.plot import _axes, _meridian, _symbols

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rubis.modes import Mode

# The symbol of each field, and the power of the density that makes its square go as an energy.
_FIELDS = {
    "pressure": ("P'", -0.5),
    "xi_r": (r"\xi_r", 0.5),
    "xi_theta": (r"\xi_\theta", 0.5),
    "xi_phi": (r"\xi_\phi", 0.5),
    "potential": (r"\Phi'", 0.0),
}
# The colours saturate on this share of the section, or a focus at the centre would pale the rest.
_SATURATED_AREA = 0.005
_NODES_IN_A_ZOOM = 15  # more radial nodes would not be told apart in a panel of the usual size


def mode_section(
    mode: "Mode",
    field: str = "pressure",
    *,
    ax: "Axes | None" = None,
    weighted: bool = True,
    cmap: Any = "RdBu_r",
    colorbar: bool = True,
    times_radius: bool = False,
    zoom: float | str | None = None,
    unit: str = "uHz",
) -> "Axes":
    """Draw a meridional section of a mode, which shows the orbit of an island mode.

    The right half is at the longitude 0 and the left half at 180°, so a mode of odd m changes sign
    across the axis. The amplitude is arbitrary.

    Parameters
    ----------
    mode : rubis.modes.Mode
    field : {"pressure", "xi_r", "xi_theta", "xi_phi", "potential"}
        An attribute of `rubis.modes.Eigenfunction`. ``xi_phi`` is drawn a quarter of a period
        after the others, since it vanishes when they peak.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    weighted : bool
        Whether to divide the pressure, or multiply a displacement, by the square root of the
        density. That shows where the energy lies; otherwise one sees only the core or the
        outermost layers.
    cmap : str or Colormap
        Matplotlib's colour map, of which the middle stands for zero.
    colorbar : bool
        Whether to draw the colour bar.
    times_radius : bool
        Whether to multiply the field by the radius as well. That takes out the growth of a wave as
        it converges on the centre, which would otherwise saturate the colours there.
    zoom : float or "core", optional
        Show only this distance around the centre, in units of the equatorial radius. ``"core"``
        chooses the distance that holds the inner nodes of a g or r mode.
    unit : {"uHz", "mHz", "c/d"}
        The unit of the frequency in the title. It is the absolute value, which an observer sees.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import io_formats, rubis
    >>> from matplotlib.figure import Figure
    >>> star = rubis.deform(io_formats.read("polytrope:3", gamma1=5 / 3), omega=0.2)
    >>> (mode,) = rubis.modes.follow_modes(star, l=2, n=3, m=0)
    >>> rubis.plot.mode_section(mode, ax=Figure().add_subplot()).get_title()
    '$\\\\ell = 2$, $n = 3$, $m = 0$: ... µHz'
    """
    from rubis.modes import Mode

    if not isinstance(mode, Mode):
        raise InputError(
            f"this picture needs one Mode, such as modes[0], not {type(mode).__name__}"
        )
    if field not in _FIELDS:
        raise InputError(f"unknown field {field!r} of a mode: use one of {', '.join(_FIELDS)}")
    hertz, symbol = _symbols.frequency_unit(unit)
    model, reach = mode.model, _reach_of(zoom, mode)
    theta = _axes.colatitudes(model, max(41, 3 * mode.harmonics))
    # At the usual size, 201 levels are about one for each pixel of the radius. A g mode's nodes
    # crowd near the core and need more, as does a zoom, but over two for each pixel would not show.
    count = 401 if reach else min(max(12 * abs(mode.n or 0), 201), 401)
    if reach is None:
        outermost = 1.0
    else:  # the corners of the square view lie on higher levels than its sides do
        corner = 2**0.5 * reach * model.equatorial_radius / model.polar_over_equatorial
        outermost = min(corner / model.source.radius, 1.0)
    layers = _meridian.layer_grids(model, theta, count, outermost)
    power = _FIELDS[field][1] if weighted else 0.0
    values = [_values(mode, layer, field, power) * layer.r**times_radius for layer in layers]
    scale = _amplitude(layers, values)

    ax = _axes.axes(ax)
    from matplotlib.colors import Normalize

    label = f"{field_label(field, weighted, times_radius)} (arbitrary unit)" if colorbar else None
    scaled, signs = [each / scale for each in values], _quadrant_signs(mode, field)
    _meridian.paint(ax, model, layers, scaled, Normalize(-1, 1), cmap, label, signs)
    _meridian.draw_boundaries(ax, model)
    if reach is not None:
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
        ax.locator_params(nbins=3)  # the labels have more digits, and would touch
    ax.set_title(f"{_name_of(mode)}, $m = {mode.m}$: {abs(mode.frequency) / hertz:.5g} {symbol}")
    return ax


def field_label(field: str, weighted: bool, times_radius: bool) -> str:
    """Typeset the quantity that `mode_section` draws with these arguments."""
    symbol, power = _FIELDS[field]
    weight = {-0.5: r"/\sqrt{\rho}", 0.0: "", 0.5: r"\sqrt{\rho}"}[power if weighted else 0.0]
    radius = r"r\," if times_radius else ""
    return f"${radius}{symbol}{weight}$"


def _name_of(mode: "Mode") -> str:
    if mode.l is None:
        return mode.parity
    family = f"$k = {mode.k}$" if mode.k is not None and mode.k < 0 else rf"$\ell = {mode.l}$"
    order = "extra mode" if mode.n is None else f"$n = {mode.n}$"
    return f"{family}, {order}" + (" (?)" if mode.label_lost else "")


def _reach_of(zoom: Any, mode: "Mode") -> float | None:
    """Convert the argument `zoom` to a distance from the centre in Req, or to None for no zoom."""
    if zoom is None:
        return None
    if isinstance(zoom, str) and zoom == "core":
        return _radius_of_the_inner_nodes(mode)
    if not (isinstance(zoom, numbers.Real) and 0 < float(zoom) <= 1):
        raise InputError(f'zoom must be "core", or a radius above 0 and up to 1, not {zoom!r}')
    return float(zoom)


def _radius_of_the_inner_nodes(mode: "Mode") -> float:
    """Find the radius (Req) within which a g mode has half of its nodes, or as many as can be seen.

    The nodes of a g or r mode are evenly spaced in the integral of N dr/r.
    """
    from rubis.seismic.asymptotic import cavities_of

    cavities = cavities_of(mode.model)
    integral = cavities.buoyancy_radius[1:]
    if not integral[-1] > 0:
        return 1.0  # without a stable layer, no nodes crowd around the core
    share = min(0.5, _NODES_IN_A_ZOOM / abs(mode.n or 1))
    level = cavities.level[np.searchsorted(integral, share * integral[-1])]
    return float(mode.model.at(level, np.pi / 2).r / mode.model.equatorial_radius)


def _values(mode: "Mode", layer: Fields, field: str, power: float) -> Array:
    """Evaluate a field of the mode on the grid of a layer, times this power of the density."""
    values = getattr(mode.at(layer.level[:, :1], layer.theta[0]), field)
    density = layer.density
    weight = np.power(density, power, out=np.zeros_like(density), where=(density > 0) | (not power))
    return np.asarray(weight * (values.imag if field == "xi_phi" else values.real))


def _amplitude(layers: list[Fields], values: list[Array]) -> float:
    """Find the size that the field exceeds on only a small part of the section."""
    areas = [
        each.r * np.gradient(each.r, axis=0) * np.gradient(each.theta, axis=1) for each in layers
    ]
    sizes = np.abs(np.concatenate(values, axis=None))
    order = np.argsort(sizes)
    covered = np.cumsum(np.concatenate(areas, axis=None)[order])
    return float(sizes[order][np.searchsorted(covered, (1 - _SATURATED_AREA) * covered[-1])]) or 1.0


def _quadrant_signs(mode: "Mode", field: str) -> tuple[int, ...]:
    """Find the sign of each quadrant relative to the first, clockwise from the pole."""
    south = 1 if (mode.parity == "even") != (field == "xi_theta") else -1
    behind = -1 if mode.m % 2 else 1
    return 1, south, south * behind, behind
