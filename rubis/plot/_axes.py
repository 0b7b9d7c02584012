"""What the pictures share: axes, labels, scales and colour bars."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.extras import missing_extra
from rubis.model2d.model import Model2D

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

JUMP_COLOUR = "#d55e00"
WITH_A_LEGEND = (7.2, 4.2)  # inches: the size of a new figure whose legend stands beside the axes
# Under a twentieth of a linear scale, the eye no longer tells values apart.
_STEEP_CONTRAST = 20
_CONSTANT = 1e-9  # a relative range below it is the solver's error, and not a variation
LABELS = {
    "level": r"level $\zeta$",
    "theta": r"$\theta$ (rad)",
    "r": "$r$ (cm)",
    "density": r"$\rho$ (g cm$^{-3}$)",
    "density_over_mean": r"$\rho/\langle\rho\rangle$",
    "pressure": "$P$ (dyn cm$^{-2}$)",
    "enclosed_mass": "$m$ (g)",
    "gamma1": r"$\Gamma_1$",
    "buoyancy": "$N^2 r/g$",
    "temperature": "$T$ (K)",
    "radial_velocity": "$v_r$ (cm s$^{-1}$)",
    "angular_velocity": r"$\Omega$ (rad s$^{-1}$)",
    "effective_potential": r"$\Phi_\mathrm{eff}$ (erg g$^{-1}$)",
    "gravitational_potential": r"$\Phi_\mathrm{G}$ (erg g$^{-1}$)",
    "centrifugal_potential": r"$\Phi_\mathrm{C}$ (erg g$^{-1}$)",
    "effective_gravity": r"$g_\mathrm{eff}$ (cm s$^{-2}$)",
    "sound_speed": r"$c_\mathrm{s}$ (cm s$^{-1}$)",
    "N2": "$N^2$ (s$^{-2}$)",
    "effective_temperature": r"$T_\mathrm{eff}$ (K)",
    "flux": "$F$ (erg cm$^{-2}$ s$^{-1}$)",
}


def require_matplotlib() -> None:
    """Raise `InputError`, with the line that installs it, if matplotlib is missing."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise missing_extra("plot", "drawing a picture") from None


def axes(ax: "Axes | None", size: tuple[float, float] = (5.0, 3.8)) -> "Axes":
    """Return the axes that the user gave, or else those of a new pyplot figure of this size."""
    require_matplotlib()
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    return ax


def check_deformed(model: Any) -> None:
    if not isinstance(model, Model2D):
        raise InputError(f"this picture needs a Model2D, from deform, not {type(model).__name__}")


def label_of(field: str) -> str:
    """Label the axis of a field. Any name that is not in `LABELS` is a chemical species."""
    return LABELS.get(field, f"mass fraction {field}")


def colatitudes(model: Model2D, count: int = 91) -> Array:
    """Choose colatitudes from the pole to the equator: `count` even ones, and the solver's own.

    The solver's colatitudes crowd where the surface bends sharply, and so keep the outline smooth.
    """
    own = np.arccos(model._equilibrium.angular.mu[1:])
    return np.union1d(np.linspace(0, np.pi / 2, count), own[:: 1 + own.size // count])


def is_steep(values: Array) -> bool:
    """Tell whether a linear scale would hide the half of the body where the values are smallest."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return bool(sizes.size and sizes.max() > _STEEP_CONTRAST * np.median(sizes))


def limits(values: Array) -> tuple[float, float]:
    """Find the range of a scale. For a constant field it is widened, to hide rounding errors."""
    low, high = float(values.min()), float(values.max())
    if high - low > _CONSTANT * abs(high):
        return low, high
    return (low - 0.1 * abs(low), high + 0.1 * abs(high)) if high else (-1.0, 1.0)


def colour_bar(ax: "Axes", colours: "ScalarMappable", label: str, extend: str = "neither") -> None:
    """Draw a colour bar beside the axes, as tall as they are."""
    from matplotlib.ticker import ScalarFormatter

    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.04, 0, 0.045, 1)), extend=extend)
    bar.set_label(label)
    if isinstance(bar.formatter, ScalarFormatter):
        plain_ticks(bar.ax)
        bar.ax.yaxis.set_offset_position("left")


def say_why_empty(ax: "Axes", reason: str) -> "Axes":
    """Write the reason in the middle of axes that have nothing to show."""
    ax.text(0.5, 0.5, reason, color="0.4", ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def plain_ticks(ax: "Axes") -> None:
    """Write a linear vertical scale in full, with at most a power of ten set apart."""
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", scilimits=(-2, 5), useOffset=False, useMathText=True)


def frame_body(ax: "Axes", points: Array, across: str, up: str) -> None:
    """Fit equal axes, in units of Req, around the points (..., 2) of a body."""
    width, height = np.abs(points).reshape(-1, 2).max(axis=0) + 0.05
    ax.set(xlim=(-width, width), ylim=(-height, height), aspect="equal")
    ax.set(xlabel=rf"${across}/R_\mathrm{{eq}}$", ylabel=rf"${up}/R_\mathrm{{eq}}$")
    ax.locator_params(nbins=5, steps=[1, 2, 5, 10])
