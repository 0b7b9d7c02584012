"""The summary figure of a model or of its modes, and the file that it is saved in."""

import io
import math
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.atomic import store
from rubis.common.display import SUN, format_mass, format_radius, units_for
from rubis.common.errors import ExportError, InputError
from rubis.common.places import Protected, check_place
from rubis.common.text import NOT_ASCII, printable
from rubis.common.units import measure
from rubis.model1d.model import Model1D
from rubis.model2d.model import Model2D
from rubis.plot._axes import require_matplotlib
from rubis.plot._curves import (
    columns_of,
    convergence,
    darkening,
    drawable_source,
    profile,
    spectrum,
)
from rubis.plot._mode_rows import ModeRows, mode_rows
from rubis.plot._mode_summary import mode_figure
from rubis.plot._section import section
from rubis.plot._surface import surface
from rubis.rotation.laws import Solid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from rubis.modes import Comparison, Observations

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_INCLINATION = 60.0  # degrees, which is also the default for the visibility of a mode
_PANELS = ("density", "pressure", "temperature", "gamma1", "buoyancy", "angular_velocity", "X")


def summary_figure(
    model: Model1D | Model2D,
    *,
    modes: Any = None,
    observed: "Comparison | Observations | None" = None,
    unit: str | None = None,
    inclination: Any = None,
) -> "Figure":
    """Make the figure of ``--plot``. It is not registered with pyplot, so it opens no window.

    For a `Model1D`, the panels show its main columns. For a `Model2D`, they show the section, the
    photosphere, the rotation, the 1D density, the convergence and the harmonics of the potential.

    With `modes`, the figure is about them instead. It leads with the diagram that suits most of
    them: `echelle`, `period_spacing` or, for a planet, `ring_resonances`. Beside that stand the
    `visibilities` or the corotating period spacings, and the `residuals`. Below it are the sections
    of the most visible modes.

    Parameters
    ----------
    model : Model1D or Model2D
    modes : Modes, list of Mode, or table, optional
        A table is one from `io_formats.read_modes`. It has no eigenfunctions, and so no sections.
    observed : Comparison or Observations, optional
        They are drawn on the diagrams of the modes.
    unit : {"uHz", "mHz", "c/d"}, optional
        The unit of the frequencies. By default it is c/d if all the modes are g or r modes with
        periods of over two hours, and otherwise uHz.
    inclination : float or Quantity, optional
        The angle in degrees from which the photosphere is seen. By default it is the one that the
        visibilities of the modes are for, or else 60.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import io_formats, rubis
    >>> figure = rubis.plot.summary_figure(io_formats.read("sample:star.fgong"))
    >>> figure.get_suptitle()
    'sample:star.fgong:  M = 2 Msun,  R = 1.6537 Rsun'
    """
    source = drawable_source(model)
    require_matplotlib()
    rows = ModeRows.filled(0, {}) if modes is None else mode_rows(modes, may_be_empty=True)
    if inclination is None:
        inclination = np.nan_to_num(rows.inclination[0], nan=_INCLINATION) if rows else _INCLINATION
    if rows:
        is_deformed = isinstance(model, Model2D) and model.q > 0
        as_seen = partial(_draw_surface, model, inclination) if is_deformed else None
        figure = mode_figure(rows, observed, unit, source.mass, as_seen)
    elif modes is None and observed is not None:
        raise InputError("observations are drawn on the diagrams of modes: give modes too")
    elif isinstance(model, Model2D):
        figure = _figure_of_2d_model(model, inclination)
    else:
        figure = _figure_of_1d_model(model)
    title = _describe(model)
    if name := Path(source.provenance.path).name:
        title = f"{printable(name, NOT_ASCII)[:60]}:  {title}"  # the font may lack other letters
    figure.suptitle(title, parse_math=False, wrap=True)
    if source.discontinuities and not rows:
        density = next(ax for ax in figure.axes if ax.get_xlabel() == "$r/R$")
        density.legend(fontsize="small", frameon=False)
    return figure


def check_summary(
    path: str | os.PathLike[str], *, force: bool = False, protected: Protected | None = None
) -> None:
    """Raise the `InputError` that `save_summary` would, before a long computation."""
    require_matplotlib()
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ExportError(f"{path}: the name of a picture must end in {', '.join(_SUFFIXES)}")
    check_place(Path(path), force, protected or Protected())


def save_summary(
    model: Model1D | Model2D,
    path: str | os.PathLike[str],
    *,
    force: bool = False,
    modes: Any = None,
    observed: "Comparison | Observations | None" = None,
    unit: str | None = None,
    inclination: Any = None,
) -> None:
    """Write `summary_figure`. The file appears whole or not at all.

    Parameters
    ----------
    model : Model1D or Model2D
    path : str or path
        Its suffix gives the format: .png, .pdf, .svg or .jpg.
    force : bool
        Whether to replace an existing file. The model's own input is never replaced.
    modes, observed, unit, inclination : optional
        As for `summary_figure`.

    Raises
    ------
    ExportError
        If the suffix is another one, or the file cannot or must not be written.
    """
    origin = drawable_source(model).provenance
    check_summary(path, force=force, protected=Protected.model_file(origin.path, origin.sha256))
    picture = io.BytesIO()
    figure = summary_figure(
        model, modes=modes, observed=observed, unit=unit, inclination=inclination
    )
    figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=150)
    store([Path(path)], [picture.getvalue()], force, False)


def _columns_to_draw(model: Model1D) -> list[str]:
    columns = columns_of(model)
    return [name for name in _PANELS if name in columns and np.nan_to_num(columns[name]).any()][:6]


def _describe(model: Model1D | Model2D) -> str:
    if isinstance(model, Model2D):
        return f"ω = {model.omega:.6g} ({model.law}),  Rpol/Req = {model.polar_over_equatorial:.4f}"
    return f"M = {format_mass(model.mass)},  R = {format_radius(model.radius, model.mass)}"


def _empty_figure(rows: int, across: int) -> "tuple[Figure, list[SubFigure]]":
    """Make a figure with room for so many panels. Return it, and a subfigure for each row."""
    from matplotlib.figure import Figure

    figure = Figure((4.6 * across, 3.5 * rows + 0.2), layout="constrained")  # inches
    return figure, list(figure.subfigures(rows, 1, squeeze=False).flat)


def _figure_of_1d_model(model: Model1D) -> "Figure":
    names = _columns_to_draw(model)
    count = 2 if len(names) > 3 else 1
    across = math.ceil(len(names) / count)
    figure, rows = _empty_figure(count, max(across, 2))
    for place, name in enumerate(names):
        profile(model, name, ax=rows[place // across].add_subplot(1, across, place % across + 1))
    return figure


def _is_star(model: Model2D) -> bool:
    """Tell whether to show gravity darkening, which is that of a star's radiative envelope."""
    source = model.source
    shines = source.luminosity is not None and source.photosphere is not None
    return shines and units_for(source.mass) is SUN


def _surface_field(model: Model2D) -> str:
    return "effective_temperature" if _is_star(model) else "effective_gravity"


def _draw_surface(model: Any, inclination: Any, *, ax: "Axes") -> None:
    degrees = measure(inclination, "deg", "inclination", "60deg", bare=True)
    surface(model, _surface_field(model), ax=ax, inclination=degrees)
    ax.set_title(f"Surface, {degrees:.3g}° from the axis")


def _figure_of_2d_model(model: Model2D, inclination: Any) -> "Figure":
    figure, rows = _empty_figure(2, 3)
    top, bottom = (row.subplots(1, 3, gridspec_kw={"wspace": 0.1}) for row in rows)
    star = _is_star(model)
    section(model, ax=top[0], flux_lines=6 if star else 0)
    top[0].set_title("Level surfaces and flux lines" if star else "Level surfaces")
    _draw_surface(model, inclination, ax=top[1])
    if isinstance(model.law, Solid) or not model.q:
        darkening(model, _surface_field(model), ax=top[2]).set_title("From pole to equator")
    else:
        section(model, "angular_velocity", ax=top[2]).set_title("Rotation")
    profile(model, ax=bottom[0]).set_title("1D model")
    convergence(model, ax=bottom[1]).set_title("Convergence")
    spectrum(model, ax=bottom[2]).set_title("Harmonics of the gravitational potential")
    return figure
