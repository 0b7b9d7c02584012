"""The meridional section of a mode."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.model2d.fields import Fields
from rubis.plot import _axes, _meridian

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
_LEVELS = 201  # about one for each pixel of the radius, at the usual size
_FEWEST_ANGLES, _ANGLES_PER_HARMONIC = 61, 4
# The colours saturate on this share of the section, or a focus at the centre would pale the rest.
_SATURATED_AREA = 0.005


def mode_section(
    mode: "Mode",
    field: str = "pressure",
    *,
    ax: "Axes | None" = None,
    weighted: bool = True,
    cmap: Any = "RdBu_r",
    colorbar: bool = True,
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
        density. That shows where the energy lies; otherwise one sees only the core or the skin.
    cmap : str or Colormap
        Matplotlib's colour map, of which the middle stands for zero.
    colorbar : bool
        Whether to draw the colour bar.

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
    symbol, power = _FIELDS[field][0], _FIELDS[field][1] if weighted else 0.0
    theta = _axes.colatitudes(
        mode.model, max(_FEWEST_ANGLES, _ANGLES_PER_HARMONIC * mode.harmonics)
    )
    layers = _meridian.layer_grids(mode.model, theta, _LEVELS)
    values = [_values(mode, layer, field, power) for layer in layers]
    scale = _amplitude(layers, values)

    ax = _axes.axes(ax)
    from matplotlib.colors import Normalize

    weight = {-0.5: r"/\sqrt{\rho}", 0.0: "", 0.5: r"\sqrt{\rho}"}[power]
    label = f"${symbol}{weight}$ (arbitrary unit)" if colorbar else None
    scaled, signs = [each / scale for each in values], _quadrant_signs(mode, field)
    _meridian.paint(ax, mode.model, layers, scaled, Normalize(-1, 1), cmap, label, signs)
    _meridian.draw_boundaries(ax, mode.model)
    name = mode.parity if mode.l is None else rf"$\ell = {mode.l}$, $n = {mode.n}$"
    doubt = " (?)" if mode.label_lost else ""
    ax.set_title(f"{name}{doubt}, $m = {mode.m}$: {1e6 * mode.frequency:.5g} µHz")
    return ax


def _values(mode: "Mode", layer: Fields, field: str, power: float) -> Array:
    values = getattr(mode.at(layer.level[:, :1], layer.theta[0]), field)
    density = layer.density
    weight = np.power(density, power, out=np.zeros_like(density), where=(density > 0) | (not power))
    return np.asarray(weight * (values.imag if field == "xi_phi" else values.real))


def _amplitude(layers: list[Fields], values: list[Array]) -> float:
    """The size that the field exceeds on only a small part of the section."""
    areas = [
        each.r * np.gradient(each.r, axis=0) * np.gradient(each.theta, axis=1) for each in layers
    ]
    sizes = np.abs(np.concatenate(values, axis=None))
    order = np.argsort(sizes)
    covered = np.cumsum(np.concatenate(areas, axis=None)[order])
    return float(sizes[order][np.searchsorted(covered, (1 - _SATURATED_AREA) * covered[-1])]) or 1.0


def _quadrant_signs(mode: "Mode", field: str) -> tuple[int, ...]:
    """The sign of each quadrant against the first, clockwise from the pole."""
    south = 1 if (mode.parity == "even") != (field == "xi_theta") else -1
    behind = -1 if mode.m % 2 else 1
    return 1, south, south * behind, behind
