"""Diagrams of frequencies against visibility, the rotation rate, observations and ring radii."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.errors import InputError
from rubis.plot import _axes, _symbols
from rubis.plot._mode_rows import grouped, mode_rows
from rubis.plot._observed import modes_and_observed
from rubis.plot._symbols import SMALL_MARKERS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rubis.modes import Comparison, Observations


def visibilities(
    modes: Any,
    *,
    ax: "Axes | None" = None,
    unit: str = "uHz",
    observed: "Comparison | Observations | None" = None,
) -> "Axes":
    """Draw each mode's visibility against its frequency.

    This is the amplitude spectrum that an observer would see if all the modes moved the surface
    equally. The colours and the shapes are those of `echelle`. A mode of unknown visibility is
    drawn on the axis, without a stem.

    Parameters
    ----------
    modes : Modes, list of Mode, or table
        A table is one from `io_formats.read_modes`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    unit : {"uHz", "mHz", "c/d"}
        The unit of the frequencies.
    observed : Comparison or Observations, optional
        Their frequencies are drawn as ticks along the top.

    Returns
    -------
    Axes
    """
    rows, seen = modes_and_observed(modes, observed)
    hertz, symbol = _symbols.frequency_unit(unit)
    frequency, height = np.abs(rows.frequency) / hertz, np.nan_to_num(rows.visibility)
    ax = _axes.axes(ax, _axes.WITH_A_LEGEND)
    colours = [_symbols.COLOURS[place] for place in _symbols.colours_by_degree(rows)]
    ax.vlines(frequency, 0, height, colours, linewidth=0.7)
    equal_sizes = replace(rows, visibility=np.full(len(rows), np.nan))
    _symbols.mark_modes(ax, equal_sizes, frequency, height)
    keys = _symbols.label_keys(rows)
    if seen:
        ticks = seen.rows.frequency / hertz
        ax.vlines(ticks, 0.94, 1, "black", linewidth=0.7, transform=ax.get_xaxis_transform())
        keys.append(_symbols.legend_key(seen.label, color="black", marker="|", markersize=7))
    top = height.max(initial=0) or 1.0
    ax.set(ylim=(-0.03 * top, 1.15 * top), xlabel=f"frequency ({symbol})")
    ax.set_ylabel(f"visibility{_symbols.seen_from(rows)}")
    _symbols.draw_legend(ax, keys)
    return ax


def residuals(comparison: "Comparison", *, ax: "Axes | None" = None, unit: str = "uHz") -> "Axes":
    """Draw each observed frequency minus its computed one, with the observed error.

    Modes that were matched as period-spacing patterns are drawn by their periods, with residuals in
    seconds. Any surface correction is part of the computed frequency.

    Parameters
    ----------
    comparison : Comparison
        From `rubis.modes.compare`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    unit : {"uHz", "mHz", "c/d"}
        The unit of the frequencies.

    Returns
    -------
    Axes
    """
    from rubis.modes import Comparison

    if not isinstance(comparison, Comparison):
        raise InputError(
            f"this picture needs a Comparison, from compare, not {type(comparison).__name__}"
        )
    hertz, symbol = _symbols.frequency_unit(unit)
    observed = comparison.observed
    error = np.zeros(len(observed)) if observed.error is None else observed.error
    if comparison.method == "pattern":
        seconds, period_symbol = _symbols.period_unit(observed.period)
        x, across = observed.period / seconds, f"period ({period_symbol})"
        y, symbol = observed.period - 1 / comparison.model_frequency, "s"
        error = error * observed.period**2
    else:
        x, across = observed.frequency / hertz, f"frequency ({symbol})"
        y, error = comparison.residual / hertz, error / hertz

    ax = _axes.axes(ax)
    ax.set(xlabel=f"observed {across}", ylabel=f"observed $-$ model ({symbol})")
    if not comparison.matched:
        return _axes.say_why_empty(ax, "no observed mode was matched")
    ax.axhline(0, color="0.6", linewidth=0.7)
    ax.plot(x, y, label="_observed", **_symbols.OBSERVED_STYLE)
    ax.vlines(x, y - error, y + error, "black", linewidth=0.7)
    rms = math.sqrt(np.nanmean(y**2))
    ax.set_title(f"{comparison.matched} of {len(observed)} matched, rms {rms:.3g} {symbol}")
    _axes.plain_ticks(ax)
    return ax


def frequency_against_rate(
    modes: Any,
    *,
    ax: "Axes | None" = None,
    corotating: bool = False,
    unit: str = "uHz",
) -> "Axes":
    """Draw the frequencies of one body against its rotation rate.

    A line joins the modes of one label. The colours and the markers are those of `echelle`. The
    rate is omega or, for GYRE's summaries, which lack it, the rotation frequency.

    Parameters
    ----------
    modes : list of Modes, or table
        The modes at each rate, in any order. A table is one from `io_formats.read_modes`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    corotating : bool
        Whether to take the frequencies in the rotating frame.
    unit : {"uHz", "mHz", "c/d"}
        The unit of the frequencies.

    Returns
    -------
    Axes
    """
    rows = mode_rows(modes)
    hertz, symbol = _symbols.frequency_unit(unit)
    rate, rate_name = rows.omega, r"$\Omega/\Omega_\mathrm{K}$"
    if np.isnan(rate).any():
        rate = rows.angular_velocity / (2 * math.pi * hertz)
        rate_name = f"rotation frequency ({symbol})"
    if np.isnan(rate).any():
        raise InputError(
            "the table of modes has no rotation rate: a GYRE summary needs the items "
            "Omega_rot_ref, M_star and R_star"
        )
    order = np.argsort(rate, kind="stable")
    rows, rate = rows[order], rate[order]
    frequency = rows.frequency_in_frame(corotating) / hertz

    ax = _axes.axes(ax, _axes.WITH_A_LEGEND)
    degree, direction = _symbols.colours_by_degree(rows), _symbols.directions(rows)
    for track in grouped(rows.l, rows.n, rows.m, rows.k < 0):
        if not np.isnan(rows.n[first := track[0]]):
            colour, line = _symbols.COLOURS[degree[first]], _symbols.DIRECTIONS[direction[first]][2]
            ax.plot(rate[track], frequency[track], color=colour, linestyle=line, linewidth=0.9)
    _symbols.mark_modes(ax, rows, rate, frequency, SMALL_MARKERS)
    ax.set(xlabel=rate_name, ylabel=f"{_symbols.frame_name(corotating)}frequency ({symbol})")
    keys = _symbols.label_keys(rows, lines=not np.isnan(rows.n).all())
    _symbols.draw_legend(ax, keys + _symbols.visibility_keys(rows, SMALL_MARKERS))
    return ax


def ring_resonances(modes: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the azimuthal order of each mode against the radius at which it resonates with a ring.

    Even modes drive density waves at their outer Lindblad resonance, and odd modes bending waves at
    their outer vertical resonance. Modes without a resonance outside the body are left out.

    Parameters
    ----------
    modes : Modes, list of Mode, or table
        A table is one of ours, from `io_formats.read_modes`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.

    Returns
    -------
    Axes
    """
    if not (rows := mode_rows(modes).in_rings()):
        raise InputError("none of these modes has a resonance with an orbit outside the body")
    radius = np.fmin(rows.lindblad_radius, rows.vertical_radius) / 1e5  # km
    excess, is_vertical = rows.l - np.abs(rows.m), np.isnan(rows.lindblad_radius)

    ax = _axes.axes(ax, _axes.WITH_A_LEGEND)
    # Ring seismology follows the f modes of one l - m along m, and so do the lines here.
    kinds = np.sign(np.nan_to_num(rows.n, nan=np.inf))
    for number, group in enumerate(grouped(kinds, excess, is_vertical)):
        group = group[np.argsort(rows.m[group])]
        first = group[0]
        name = "vertical" if is_vertical[first] else "Lindblad"
        if not np.isnan(rows.n[first]):
            letter = "gfp"[int(kinds[first]) + 1]
            name = rf"{letter} modes, $\ell - |m| = {excess[first]:g}$: {name}"
        ax.plot(
            radius[group],
            rows.m[group],
            color=_symbols.COLOURS[number % len(_symbols.COLOURS)],
            marker="s" if is_vertical[first] else "o",
            linestyle="-" if rows.n[first] == 0 else "none",
            linewidth=0.9,
            label=name,
        )
    ax.set(xlabel="radius of the resonance (km)", ylabel="azimuthal order $m$")
    ax.locator_params(axis="y", integer=True)
    ax.locator_params(axis="x", nbins=6)
    _symbols.draw_legend(ax, list(ax.lines), inside=len(ax.lines) == 1)
    return ax
