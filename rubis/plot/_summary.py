"""One figure of several panels, and its file."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rubis.common.atomic import store
from rubis.common.display import format_mass, format_radius
from rubis.common.errors import ExportError
from rubis.common.places import Protected, check_place
from rubis.common.text import NOT_ASCII, printable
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
from rubis.plot._section import section
from rubis.plot._surface import surface
from rubis.rotation.laws import Solid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_PANELS = ("density", "pressure", "temperature", "gamma1", "buoyancy", "angular_velocity", "X")


def summary_figure(model: Model1D | Model2D) -> "Figure":
    """Make a figure of several panels, which pyplot does not know of.

    For a `Model1D`, its main columns. For a `Model2D`: the section, the photosphere, the rotation
    or else the photosphere against colatitude, the 1D density, the convergence and the spectrum.

    Parameters
    ----------
    model : Model1D or Model2D

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import io_formats, rubis
    >>> figure = rubis.plot.summary_figure(io_formats.read("sample_models/star.fgong"))
    >>> figure.get_suptitle()
    'star.fgong:  M = 2 Msun,  R = 1.6537 Rsun'
    """
    source = drawable_source(model)
    require_matplotlib()
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    title = _draw_2d(figure, model) if isinstance(model, Model2D) else _draw_1d(figure, source)
    if name := Path(source.provenance.path).name:
        title = f"{printable(name, NOT_ASCII)[:60]}:  {title}"  # the font may lack other letters
    figure.suptitle(title, parse_math=False, wrap=True)
    if source.discontinuities:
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
    model: Model1D | Model2D, path: str | os.PathLike[str], *, force: bool = False
) -> None:
    """Write `summary_figure`. The file appears whole or not at all.

    Parameters
    ----------
    model : Model1D or Model2D
    path : str or path
        Its suffix gives the format: .png, .pdf, .svg or .jpg.
    force : bool
        Whether to replace an existing file. The model's own input is never replaced.

    Raises
    ------
    ExportError
        If the suffix is another one, or the file cannot or must not be written.
    """
    origin = drawable_source(model).provenance
    check_summary(path, force=force, protected=Protected.model_file(origin.path, origin.sha256))
    picture = io.BytesIO()
    summary_figure(model).savefig(picture, format=Path(path).suffix[1:].lower(), dpi=150)
    store([Path(path)], [picture.getvalue()], force, False)


def _draw_1d(figure: "Figure", model: Model1D) -> str:
    columns = columns_of(model)
    names = [name for name in _PANELS if name in columns and np.nan_to_num(columns[name]).any()][:6]
    rows = 1 if len(names) <= 3 else 2
    across = -(-len(names) // rows)
    figure.set_size_inches(max(4.0 * across, 6.0), 3.1 * rows + 0.5)
    for place, name in enumerate(names, 1):
        profile(model, name, ax=figure.add_subplot(rows, across, place))
    return f"M = {format_mass(model.mass)},  R = {format_radius(model.radius, model.mass)}"


def _draw_2d(figure: "Figure", model: Model2D) -> str:
    figure.set_size_inches(14.0, 7.2)
    rows = figure.subfigures(2, 1, squeeze=False).flat
    top, bottom = (row.subplots(1, 3, gridspec_kw={"wspace": 0.1}) for row in rows)
    # The darkening is that of a radiative envelope: it would mislead on a planet.
    star = model.source.luminosity is not None and model.source.photosphere is not None
    field = "effective_temperature" if star else "effective_gravity"
    section(model, ax=top[0], flux_lines=6 if star else 0)
    top[0].set_title("Level surfaces and flux lines" if star else "Level surfaces")
    surface(model, field, ax=top[1], inclination=60).set_title("Surface, 60° from the axis")
    if isinstance(model.law, Solid) or not model.q:
        darkening(model, field, ax=top[2]).set_title("From pole to equator")
    else:
        section(model, "angular_velocity", ax=top[2]).set_title("Rotation")
    profile(model, ax=bottom[0]).set_title("1D model")
    convergence(model, ax=bottom[1]).set_title("Convergence")
    spectrum(model, ax=bottom[2]).set_title("Harmonics of the gravitational potential")
    return f"ω = {model.omega:.6g} ({model.law}),  Rpol/Req = {model.polar_over_equatorial:.4f}"
