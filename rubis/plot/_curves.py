"""Curves of a model: its 1D columns, its convergence, its harmonics and its photosphere."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.model1d.model import COLUMN_UNITS, Model1D
from rubis.model2d.model import Model2D, source_of
from rubis.plot import _axes
from rubis.plot._surface import surface_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING = 1e-16  # where a zero is drawn on a logarithmic scale
# Where a column ends on zero, the rows past this r/R only show how finely that is approached.
_LAST_ON_LOG_SCALE = 0.999


def profile(
    model: Model1D | Model2D,
    field: str = "density",
    *,
    ax: "Axes | None" = None,
    log: bool | None = None,
    **style: Any,
) -> "Axes":
    """Draw a column of a 1D model against r/R, and mark its density jumps.

    Parameters
    ----------
    model : Model1D or Model2D
        Of a `Model2D`, the source is drawn.
    field : str
        A column of `Model1D`, or a species.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    log : bool, optional
        Whether the scale is logarithmic. By default it is if the column is steep.
    **style
        For the curve, as `Axes.plot` takes it.

    Returns
    -------
    Axes
    """
    source = drawable_source(model)
    columns = columns_of(source)
    if field not in columns:
        raise InputError(f"the 1D model has no {field!r}: it has {', '.join(columns)}")
    x, values = source.r / source.radius, columns[field]
    ax = _axes.axes(ax)
    _choose_scale(ax, x, values, log)
    if ax.get_yscale() == "log" and values[-1] <= 0:
        values = np.where(x <= _LAST_ON_LOG_SCALE, values, np.nan)
    ax.plot(x, values, **style)
    for count, jump in enumerate(source.discontinuities):
        name = "_jump" if count else "density jump"
        ax.axvline(
            jump, color=_axes.JUMP_COLOUR, linewidth=0.8, dashes=(4, 3), label=name, zorder=1
        )
    ax.set(xlim=(0, 1.01), xlabel="$r/R$", ylabel=_axes.label_of(field))
    return ax


def convergence(model: Model2D, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the change in each iteration. It leaps up whenever the mesh is refined.

    Parameters
    ----------
    model : Model2D
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.

    Returns
    -------
    Axes
    """
    _axes.check_deformed(model)
    ax, record = _axes.axes(ax), model.convergence
    ax.set(xlabel="iteration", ylabel="largest relative change")
    if not (model.q and record.history):
        reason = "nothing to iterate" if model.q else "at rest: nothing to iterate"
        return _axes.say_why_empty(ax, reason)
    changes = np.maximum(record.history, _ROUNDING)
    ax.semilogy(np.arange(1, changes.size + 1), changes, ".-", linewidth=0.8, markersize=4)
    ax.axhline(record.tolerance, color="0.4", linewidth=0.8, linestyle="--", label="tolerance")
    error = max(record.error, _ROUNDING)
    ax.semilogy(changes.size, error, "D", color="black", markersize=4, label="estimated error")
    ax.locator_params(axis="x", integer=True)
    ax.legend(fontsize="small", frameon=False)
    return ax


def spectrum(
    model: Model2D, levels: Sequence[float] = (0.25, 0.5, 0.75, 1.0), *, ax: "Axes | None" = None
) -> "Axes":
    """Draw the Legendre coefficients of the gravitational potential on some level surfaces.

    They are those of `Model2D.spectrum`, divided by the coefficient of degree 0 on each surface.

    Parameters
    ----------
    model : Model2D
    levels : sequence of float
        The level surfaces, from 0 at the centre to 1 at the surface.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.

    Returns
    -------
    Axes
    """
    _axes.check_deformed(model)
    chosen = np.ravel(levels)
    coefficients = np.abs(model.spectrum(chosen))
    ax = _axes.axes(ax)
    ax.set(xlabel=r"degree $\ell$", ylabel=r"$|\Phi_\ell/\Phi_0|$ on a level surface")
    if not model.q:
        return _axes.say_why_empty(ax, "at rest: only the monopole")
    degrees = 2 * np.arange(coefficients.shape[1])
    marker = "." if degrees.size < 50 else ""
    for level, row in zip(chosen, coefficients, strict=True):
        sizes, name = np.maximum(row / row[0], _ROUNDING), rf"$\zeta = {level:.4g}$"
        ax.semilogy(degrees, sizes, marker=marker, markersize=4, linewidth=0.8, label=name)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 4, 10])
    ax.legend(fontsize="small", frameon=False)
    return ax


def darkening(
    model: Model2D,
    field: str = "effective_temperature",
    *,
    ax: "Axes | None" = None,
    luminosity: Any = None,
    **style: Any,
) -> "Axes":
    """Draw a field of the photosphere against colatitude.

    Parameters
    ----------
    model : Model2D
    field : {"effective_temperature", "flux", "effective_gravity"}
        Without a luminosity, the first two are relative to those of the mean flux.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    luminosity : float, Quantity or str, optional
        As for `rubis.gravity_darkening`.
    **style
        For the curve, as `Axes.plot` takes it.

    Returns
    -------
    Axes
    """
    _axes.check_deformed(model)
    theta = _axes.colatitudes(model)
    values, label = surface_values(model, field, theta, luminosity)
    ax = _axes.axes(ax)
    ax.plot(np.degrees(theta), values if model.q else np.full_like(theta, values[0]), **style)
    ax.set(xlim=(0, 90), xticks=range(0, 91, 15), xlabel="colatitude (degrees)", ylabel=label)
    _axes.plain_ticks(ax)
    return ax


def drawable_source(model: Any) -> Model1D:
    """Return the 1D model itself, or the one that a 2D model was deformed from."""
    if not isinstance(model, Model1D | Model2D):
        raise InputError(f"this picture needs a Model1D or a Model2D, not {type(model).__name__}")
    return source_of(model)


def columns_of(model: Model1D) -> dict[str, Array]:
    """Gather the columns and the species that a 1D model has, apart from the radius."""
    columns = {name: getattr(model, name) for name in COLUMN_UNITS if name != "r"}
    present = {name: column for name, column in columns.items() if column is not None}
    return {**present, **model.composition}


def _choose_scale(ax: "Axes", x: Array, values: Array, log: bool | None) -> None:
    """Give a steep column a logarithmic scale, with a linear part if the column reaches zero."""
    from matplotlib.ticker import SymmetricalLogLocator

    # Judged at even steps in radius, since the rows of most models crowd at the surface.
    even = np.interp(np.linspace(0, 0.99, 200), x, values)
    peak = np.abs(np.nan_to_num(values)).max()
    if not (peak and (_axes.is_steep(np.append(even, peak)) if log is None else log)):
        _axes.plain_ticks(ax)
    elif (values[:-1] <= 0).any():
        usual = np.quantile(np.abs(np.nan_to_num(even)), 0.75) or peak / 1e3
        width = 10 ** np.floor(np.log10(usual))
        ax.set_yscale("asinh", linear_width=width)
        # A tick within the linear part would overprint the zero, so they start a decade beyond it.
        first_tick = 10 * width if peak > 10 * width else width
        ax.yaxis.set_major_locator(SymmetricalLogLocator(linthresh=first_tick, base=10))
    else:
        ax.set_yscale("log", nonpositive="mask")
