"""The period-spacing diagram, in which the g or r modes of one family form a pattern."""

from collections.abc import Iterator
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
    marks the centre of each dip, with its spin parameter s. The markers are those of `echelle`.
    Modes without labels are taken as consecutive if they share m, the parity and the dominant
    degree.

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
    families = rows.families()

    ax = _axes.axes(ax, _axes.WITH_A_LEGEND)
    keys, has_traditional = [], False
    for family, colour in zip(families, _colours(families), strict=True):
        name = _name_of(family, with_rate=np.unique(rows.omega).size > 1)
        keys.append(_draw_family(ax, family, name, colour, corotating, seconds))
        has_traditional |= traditional and _draw_traditional(ax, family, corotating, seconds)
    if has_traditional:
        keys.append(_symbols.legend_key("traditional approximation", **_TRADITIONAL_STYLE))
    keys += _symbols.doubt_keys(rows) + _symbols.visibility_keys(rows, SMALL_MARKERS)
    if seen:
        keys.append(_draw_observed(ax, seen, seconds))
    ax.set_xlabel(f"{_symbols.frame_name(corotating)}period ({symbol})")
    ax.set_ylabel("period spacing (s)")
    _axes.plain_ticks(ax)
    _symbols.draw_legend(ax, keys, inside=len(families) <= 2)  # two curves leave a corner free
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
    for period_of_dip, text in _dips(family, corotating):
        place = period_of_dip / seconds
        ax.axvline(place, color=colour, linestyle=":", linewidth=0.8, label="_dip")
        ax.annotate(
            text,
            (place, 1),
            xycoords=("data", "axes fraction"),
            xytext=(0, 2),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="bottom",
            color=colour,
            fontsize="small",
        )
    marker = _symbols.DIRECTIONS[_symbols.directions(family)[0]][1]
    return _symbols.legend_key(name, color=colour, marker=marker, linestyle="-")


def _dips(family: ModeRows, corotating: bool) -> Iterator[tuple[float, str]]:
    """Yield the period (s) and the caption of each dip of a family.

    GYRE's summaries lack the centre of a dip, so the mode that the core adds stands in for it.
    """
    from rubis.modes import Modes

    added = family[family.is_added_by_the_core]
    shift = np.nan_to_num(added.dip_frequency - added.frequency)  # from that mode to the centre
    periods = 1 / np.abs(added.frequency_in_frame(corotating) + shift)
    spins = added.spin * added.corotating_frequency / (added.corotating_frequency + shift)
    for mode, period, spin in zip(added.mode, periods, spins, strict=True):
        # `Modes.dips` takes the rotation rate of the star's centre, which a table does not have.
        if mode is not None and (dips := Modes(mode.model, (mode,), 0.0, (), (), 0.0).dips):
            spin = dips[0].spin
        yield period, "dip" if np.isnan(spin) else f"dip, $s = {spin:#.3g}$"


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
    top, along_the_top = np.full(periods.size, 0.985), ax.get_xaxis_transform()
    ax.plot(periods, top, "k|", markeredgewidth=0.7, transform=along_the_top, label="_periods")
    return _symbols.legend_key(seen.label, **_symbols.OBSERVED_STYLE)
