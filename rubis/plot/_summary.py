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
from rubis.plot._frequencies import consecutive_pairs, echelle, listed, period_spacing
from rubis.plot._mode_section import mode_section
from rubis.plot._section import section
from rubis.plot._surface import surface
from rubis.rotation.laws import Solid

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

    from rubis.modes import Mode, Modes

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_PANEL_WIDTH, _PANEL_HEIGHT = 4.6, 3.5  # inches
_PANELS = ("density", "pressure", "temperature", "gamma1", "buoyancy", "angular_velocity", "X")


def summary_figure(model: Model1D | Model2D, *, modes: "Modes | None" = None) -> "Figure":
    """Make a figure of several panels, which pyplot does not know of.

    For a `Model1D`, its main columns. For a `Model2D`: the section, the photosphere, the rotation
    or else the photosphere against colatitude, the 1D density, the convergence and the spectrum.

    Parameters
    ----------
    model : Model1D or Model2D
    modes : rubis.modes.Modes, optional
        They add a row: their echelle diagram, or the period spacing if most are g modes, and the
        sections of the first and the last.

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

    chosen = listed(modes) if modes else []
    names = _columns_to_draw(source)
    rows = 2 if isinstance(model, Model2D) or len(names) > 3 else 1
    across = 3 if isinstance(model, Model2D) or chosen else max(-(-len(names) // rows), 2)
    size = (_PANEL_WIDTH * across, _PANEL_HEIGHT * (rows + bool(chosen)) + 0.2)
    figure = Figure(size, layout="constrained")
    parts = list(figure.subfigures(rows + bool(chosen), 1, squeeze=False).flat)
    if isinstance(model, Model2D):
        title = _draw_2d(parts[:rows], model)
    else:
        title = _draw_1d(parts[:rows], source, names)
    if chosen:
        _draw_modes(parts[-1], chosen)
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
    model: Model1D | Model2D,
    path: str | os.PathLike[str],
    *,
    force: bool = False,
    modes: "Modes | None" = None,
) -> None:
    """Write `summary_figure`. The file appears whole or not at all.

    Parameters
    ----------
    model : Model1D or Model2D
    path : str or path
        Its suffix gives the format: .png, .pdf, .svg or .jpg.
    force : bool
        Whether to replace an existing file. The model's own input is never replaced.
    modes : rubis.modes.Modes, optional
        As for `summary_figure`.

    Raises
    ------
    ExportError
        If the suffix is another one, or the file cannot or must not be written.
    """
    origin = drawable_source(model).provenance
    check_summary(path, force=force, protected=Protected.model_file(origin.path, origin.sha256))
    picture = io.BytesIO()
    summary_figure(model, modes=modes).savefig(
        picture, format=Path(path).suffix[1:].lower(), dpi=150
    )
    store([Path(path)], [picture.getvalue()], force, False)


def _columns_to_draw(model: Model1D) -> list[str]:
    columns = columns_of(model)
    return [name for name in _PANELS if name in columns and np.nan_to_num(columns[name]).any()][:6]


def _draw_1d(rows: "list[SubFigure]", model: Model1D, names: list[str]) -> str:
    across = -(-len(names) // len(rows))
    for place, name in enumerate(names):
        profile(model, name, ax=rows[place // across].add_subplot(1, across, place % across + 1))
    return f"M = {format_mass(model.mass)},  R = {format_radius(model.radius, model.mass)}"


def _draw_2d(rows: "list[SubFigure]", model: Model2D) -> str:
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


def _draw_modes(row: "SubFigure", modes: "list[Mode]") -> None:
    shown = modes[:1] + modes[1:][-1:]
    pattern, *sections = row.subplots(1, 1 + len(shown), gridspec_kw={"wspace": 0.1})
    g_modes = [mode for mode in modes if mode.n is not None and mode.n < 0]
    if 2 * len(g_modes) > len(modes) and consecutive_pairs(g_modes):
        period_spacing(g_modes, ax=pattern)
    else:
        echelle(modes, ax=pattern)
    for mode, ax in zip(shown, sections, strict=True):
        mode_section(mode, ax=ax, colorbar=ax is sections[0])  # they share one scale
