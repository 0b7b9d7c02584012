"""The photosphere as an observer sees it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.darkening.surface_flux import gravity_darkening
from rubis.model2d.model import Model2D
from rubis.numerics.sums import midway
from rubis.plot import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def surface(
    model: Model2D,
    field: str = "effective_temperature",
    *,
    ax: "Axes | None" = None,
    inclination: Any = 60.0,
    luminosity: Any = None,
    cmap: Any = "plasma",
    colorbar: bool = True,
) -> "Axes":
    """Draw the photosphere on the sky, in units of the equatorial radius, with lines every 30°.

    The colours are local values: there is no limb darkening.

    Parameters
    ----------
    model : Model2D
    field : {"effective_temperature", "flux", "effective_gravity"}
        Without a luminosity, the first two are relative to those of the mean flux.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    inclination : float or Quantity
        Between the axis and the line of sight, in degrees.
    luminosity : float, Quantity or str, optional
        As for `rubis.gravity_darkening`.
    cmap : str or Colormap
        Matplotlib's colour map.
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
    >>> rubis.plot.surface(star, ax=ax, inclination=75) is ax
    True
    """
    _axes.check_deformed(model)
    degrees = measure(inclination, "deg", "inclination", "60deg", bare=True)
    if not 0 <= degrees <= 180:
        raise InputError(f"the inclination must lie between 0 and 180 degrees, not {degrees:g}")
    north = _axes.colatitudes(model)
    theta = np.append(north, np.pi - north[-2::-1])
    values, label = surface_values(model, field, midway(theta), luminosity)
    radius = model.at([[model.photosphere_level]], theta).r[0] / model.equatorial_radius
    view = _View(theta, radius, np.radians(degrees))
    ax = _axes.axes(ax)
    from matplotlib.collections import PolyCollection

    grid = view.project(theta[:, None], np.linspace(0, 2 * np.pi, 73))
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    first, second = corners[:, :, 2] - corners[:, :, 0], corners[:, :, 3] - corners[:, :, 1]
    facing = np.cross(first, second)[..., 2] > 0
    tiles, band = corners[facing], np.nonzero(facing)[0]
    order = np.argsort(tiles[..., 2].sum(axis=1))  # the near side of a funnel hides the far one
    colours = PolyCollection(list(tiles[order, :, :2]), cmap=cmap, edgecolors="face")
    colours.set(array=values[band[order]], clim=_axes.limits(values), linewidth=0.3)
    colours.set_antialiased(False)  # or the seams between tiles would show
    colours.set_rasterized(True)
    ax.add_collection(colours)

    steps, turn = np.radians(np.arange(0, 360, 30)), np.linspace(0, 2 * np.pi, 361)
    for lines in (view.visible(theta[:, None], steps), view.visible(steps[1:6], turn[:, None])):
        ax.plot(lines[..., 0], lines[..., 1], color="0.55", linewidth=0.4)
    _axes.frame_body(ax, grid[..., :2], "x", "y")
    if colorbar:
        _axes.colour_bar(ax, colours, label)
    return ax


def surface_values(model: Model2D, field: str, theta: Array, luminosity: Any) -> tuple[Array, str]:
    """Evaluate a field of the photosphere at some colatitudes. Return it, and its label."""
    known = ("effective_temperature", "flux", "effective_gravity")
    if field not in known:
        raise InputError(f"unknown field {field!r} of the surface: use one of {', '.join(known)}")
    result = gravity_darkening(model, theta, luminosity=luminosity)
    if (values := getattr(result, field)) is not None:
        return values, _axes.LABELS[field]
    if field == "flux":
        return result.relative_flux, r"$F/\langle F\rangle$"
    return result.relative_flux**0.25, r"$T_\mathrm{eff}/\langle T_\mathrm{eff}^4\rangle^{1/4}$"


class _View:
    """A surface r(theta), seen from far away. The axes run right, up and towards the observer."""

    def __init__(self, theta: Array, radius: Array, inclination: float) -> None:
        self._theta, self._radius = theta, radius
        self._sine, self._cosine = np.sin(inclination), np.cos(inclination)

    def project(self, theta: Array, phi: Array) -> Array:
        """Convert colatitudes and longitudes on the surface to the observer's coordinates."""
        r = np.interp(theta, self._theta, self._radius)
        s, z = r * np.sin(theta), r * np.cos(theta)
        near = s * np.cos(phi)
        up, depth = z * self._sine - near * self._cosine, z * self._cosine + near * self._sine
        return np.stack([s * np.sin(phi), up, depth], axis=-1)

    def visible(self, theta: Array, phi: Array) -> Array:
        """As `project`, but NaN wherever the line of sight passes through the body."""
        points = self.project(theta, phi)
        ray = points + np.geomspace(5e-3, 2, 40)[:, None, None, None] * np.array([0, 0, 1])
        r = np.linalg.norm(ray, axis=-1)
        mu = np.clip((ray[..., 1] * self._sine + ray[..., 2] * self._cosine) / r, -1, 1)
        hidden = (r < np.interp(np.arccos(mu), self._theta, self._radius)).any(axis=0)
        return np.where(hidden[..., None], np.nan, points)
