"""The period-spacing diagram, in which the g or r modes of one family form a pattern."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.plot import _axes, _symbols
from rubis.plot._mode_rows import ModeRows
from rubis.plot._observed import Observed, modes_and_observed
from rubis.plot._symbols import SMALL_MARKERS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rubis.modes import Comparison, Observations

_TRADITIONAL_STYLE: dict[str, Any] = {"color": "0.15", "linestyle": "--", "linewidth": 0.7}


def period_spacing(
    modes: Any,
    *,
    ax: "Axes | None" = None,
    corotating: bool = False,
    observed: "Comparison | Observations | None" = None,
    traditional: bool = True,
) -> "Axes":
    """Draw the difference between the periods of consecutive modes, against the shorter period.

    Each family has a curve of its own colour, with a gap where an order is missing. A dotted line
    marks each dip, with the spin parameter s of the mode that the convective core adds there. The
    markers are those of `echelle`. Modes without labels are taken as consecutive if they share m,
    the parity and the dominant degree.

    Parameters
    ----------
    modes : Modes, list of Mode, or table
        A table is one from `io_formats.read_modes`. A list of several sets draws them all.
        `rubis.modes.Observations` are drawn alone.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    corotating : bool
        Whether to take the periods in the rotating frame, and not as an observer sees them.
    observed : Comparison or Observations, optional
        The spacings of consecutive observed modes are drawn as crosses, and every observed period
        as a tick along the top.
    traditional : bool
        Whether to draw the traditional approximation too, for the modes that carry it.

    Returns
    -------
    Axes
    """
    rows, seen = modes_and_observed(modes, observed)
    if not (seen.rows if seen and not len(rows) else rows).has_consecutive_modes():
        raise InputError("a period spacing needs two modes of consecutive order, with one l and m")
    periods = [_periods(each, corotating) for each in ([rows, seen.rows] if seen else [rows])]
    seconds, symbol = _symbols.period_unit(np.concatenate(periods))
    families = [rows[series] for series in rows.series() if rows.are_consecutive(series).any()]

    ax = _axes.axes(ax)
    keys, has_traditional = [], False
    for family, colour in zip(families, _colours(families), strict=True):
        name = _name_of(family, with_rate=np.unique(rows.omega).size > 1)
        keys.append(_draw_family(ax, family, name, colour, corotating, seconds))
        has_traditional |= traditional and _draw_traditional(ax, family, corotating, seconds)
    if has_traditional:
        keys.append(_symbols.legend_key("traditional\napproximation", **_TRADITIONAL_STYLE))
    keys += _symbols.doubt_keys(rows) + _symbols.visibility_keys(rows, SMALL_MARKERS)
    if seen:
        keys.append(_draw_observed(ax, seen, seconds))
    ax.set_xlabel(f"{_symbols.frame_name(corotating)}period ({symbol})")
    ax.set_ylabel("period spacing (s)")
    _axes.plain_ticks(ax)
    _symbols.draw_legend(ax, keys)
    return ax


def _periods(rows: ModeRows, corotating: bool) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(1 / np.abs(rows.frequency_in_frame(corotating)))


def _spacings(series: ModeRows, corotating: bool) -> tuple[Array, Array]:
    """Find the shorter period and the spacing (s) of each step of a series, or NaN at a gap."""
    period = _periods(series, corotating)
    mask = np.where(series.are_consecutive(np.arange(len(series))), 1.0, np.nan)
    return mask * np.minimum(period[:-1], period[1:]), mask * np.abs(np.diff(period))


def _colours(families: list[ModeRows]) -> list[str]:
    """Give each family the colour of its degree or, if that is taken, the least used colour."""
    chosen: list[str] = []
    for family in families:
        own = _symbols.COLOURS[_symbols.colours_by_degree(family)[0]]
        chosen.append(min((own, *_symbols.COLOURS), key=chosen.count))
    return chosen


def _name_of(family: ModeRows, with_rate: bool) -> str:
    m, rate = family.m[0], rf", $\omega = {family.omega[0]:.3g}$" if with_rate else ""
    if family.k[0] < 0:
        return f"r modes, $k = {family.k[0]:g}$, $m = {m:g}${rate}"
    relation = r"\approx" if np.isnan(family.l[0]) else "="
    return rf"$\ell {relation} {family.degree[0]:g}$, $m = {m:g}${rate}"


def _draw_family(
    ax: "Axes", family: ModeRows, name: str, colour: str, corotating: bool, seconds: float
) -> Any:
    """Draw the curve, the markers and the dips of a family. Return its entry of the legend."""
    period, spacing = _spacings(family, corotating)
    ax.plot(period / seconds, spacing, color=colour, linewidth=0.9, label=name)
    # A spacing is as visible, and as certain, as the worse of its two modes.
    steps = replace(
        family[1:],
        visibility=np.minimum(family.visibility[1:], family.visibility[:-1]),
        label_lost=family.label_lost[1:] | family.label_lost[:-1],
    )
    _symbols.mark_modes(ax, steps, period / seconds, spacing, SMALL_MARKERS, colour)
    dips = family[family.is_added_by_the_core]
    for place, spin in zip(_periods(dips, corotating) / seconds, dips.spin, strict=True):
        ax.axvline(place, color=colour, linestyle=":", linewidth=0.8, label="_dip")
        ax.annotate(
            "dip" if np.isnan(spin) else f"dip, $s = {spin:.3g}$",
            (place, 0.95),
            xycoords=("data", "axes fraction"),
            xytext=(3, 0),
            textcoords="offset points",
            rotation=90,
            verticalalignment="top",
            color=colour,
            fontsize="small",
        )
    marker = _symbols.DIRECTIONS[_symbols.directions(family)[0]][1]
    return _symbols.legend_key(name, color=colour, marker=marker, linestyle="-")


def _draw_traditional(ax: "Axes", family: ModeRows, corotating: bool, seconds: float) -> bool:
    """Draw the spacings of a family in the traditional approximation. Tell whether it has any."""
    known = family[~np.isnan(family.traditional_frequency)]
    approximate = replace(
        known,
        frequency=known.traditional_frequency,
        corotating_frequency=known.corotating_frequency
        + (known.traditional_frequency - known.frequency),
    )
    period, spacing = _spacings(approximate, corotating)
    if np.isnan(spacing).all():
        return False
    ax.plot(period / seconds, spacing, label="_traditional", zorder=3.5, **_TRADITIONAL_STYLE)
    return True


def _draw_observed(ax: "Axes", seen: Observed, seconds: float) -> Any:
    """Draw the observed spacings with their errors, and the periods. Return the legend's entry."""
    for series in seen.rows.series():
        if series.size > 1:
            run = seen.rows[series]
            period, spacing = _spacings(run, corotating=False)
            period_error = np.nan_to_num(run.uncertainty / run.frequency**2)
            error = np.hypot(period_error[1:], period_error[:-1])
            ax.plot(period / seconds, spacing, label="_observed", **_symbols.OBSERVED_STYLE)
            ax.vlines(period / seconds, spacing - error, spacing + error, "black", linewidth=0.7)
    periods = 1 / seen.rows.frequency / seconds
    ax.vlines(periods, 0.97, 1, "black", linewidth=0.7, transform=ax.get_xaxis_transform())
    return _symbols.legend_key(seen.label, **_symbols.OBSERVED_STYLE)
