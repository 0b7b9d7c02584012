"""Choose and arrange the panels of the summary figure of some modes."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.display import EARTH, JUPITER, units_for
from rubis.plot._echelle import echelle
from rubis.plot._frequencies import residuals, ring_resonances, visibilities
from rubis.plot._large_separation import measure_large_separation
from rubis.plot._mode_rows import ModeRows
from rubis.plot._mode_section import field_label, mode_section
from rubis.plot._period_spacing import period_spacing
from rubis.plot._symbols import SHORT_PERIOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from rubis.modes import Mode

Panel = Callable[..., Any]  # it draws on the axes that it is given as `ax`

_SECTION_PANELS = 4


def mode_figure(
    rows: ModeRows, observed: Any, unit: str | None, mass: float, surface: Panel | None
) -> "Figure":
    """Make a figure with the diagrams of the modes above, and their sections below.

    `mass` is that of the body (g). The panel of its `surface` follows the sections if it can.
    """
    from matplotlib.figure import Figure

    if unit is None:
        # Observers quote cycles a day for the g and r modes of main-sequence stars.
        is_slow = rows.is_g_or_r_mode & (np.abs(rows.frequency) < 1 / SHORT_PERIOD)
        unit = "c/d" if is_slow.all() else "uHz"
    leading, *others = _diagrams(rows, observed, unit, mass)
    sections = _sections(rows, unit, bool(surface))
    if surface and 0 < len(sections) < _SECTION_PANELS:
        sections.append(surface)
    heights = [5.6, 3.3] if sections else [5.6]  # inches, of the diagrams and of the sections
    figure = Figure((13.8, sum(heights)), layout="constrained")
    top, *bottom = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False).flat

    left, right = top.subfigures(1, 2, width_ratios=[5, 3]) if others else (top, top)
    leading_axes = leading(ax=left.add_subplot())
    for place, panel in enumerate(others, 1):
        ax = panel(ax=right.add_subplot(len(others), 1, place))
        if _legend_entries(ax) and _legend_entries(ax) <= _legend_entries(leading_axes):
            ax.get_legend().remove()
    for place, panel in enumerate(sections, 1):
        panel(ax=bottom[0].add_subplot(1, len(sections), place))
    return figure


def _legend_entries(ax: Any) -> set[tuple[str, Any]]:
    """List what a legend explains: the text of each entry, and its colour if it is a curve."""
    from matplotlib.lines import Line2D

    if (legend := ax.get_legend()) is None:
        return set()
    return {
        (text.get_text(), handle.get_color() if isinstance(handle, Line2D) else None)
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
    }


def _diagrams(rows: ModeRows, observed: Any, unit: str, mass: float) -> list[Panel]:
    """List up to three diagrams that suit the modes, led by the one that shows most of them."""
    from rubis.modes import Comparison

    candidates: list[tuple[int, Panel]] = []  # each with the number of modes that it shows
    is_planet = units_for(mass) in (JUPITER, EARTH)
    if is_planet and (in_rings := rows.in_rings()):
        candidates.append((len(in_rings), partial(ring_resonances, in_rings)))
    frequency, is_acoustic = np.abs(rows.frequency), ~rows.is_g_or_r_mode & (rows.n != 0)
    separation = measure_large_separation(rows) if is_acoustic.any() else None
    # An echelle diagram shows nothing unless the modes reach into a second order.
    if separation and np.ptp(frequency[is_acoustic]) > separation / 2:
        # The mixed modes of an evolved star lie among its p modes, and belong in the diagram.
        among = rows[frequency > frequency[is_acoustic].min() - separation]
        panel = partial(echelle, among, f"{separation!r}Hz", unit=unit, observed=observed)
        candidates.append((len(among), panel))
    g_modes = rows[rows.is_g_or_r_mode]
    if has_pattern := g_modes.has_consecutive_modes():
        candidates.append((len(g_modes), partial(period_spacing, g_modes, observed=observed)))
    diagrams = [panel for _, panel in sorted(candidates, key=lambda each: -each[0])]

    if has_pattern:
        # The slope that rotation gives to a pattern hides its dips. The rotating frame removes it.
        if family := _family_for_the_rotating_frame(g_modes):
            diagrams.append(partial(period_spacing, family, corotating=True))
    elif not diagrams or not np.isnan(rows.visibility).all():
        diagrams.append(partial(visibilities, rows, unit=unit, observed=observed))
    if isinstance(observed, Comparison):
        diagrams.insert(2, partial(residuals, observed, unit=unit))
    return diagrams[:3]


def _family_for_the_rotating_frame(g_modes: ModeRows) -> ModeRows | None:
    """Choose the longest family with a dip, or else the longest, of those that the frame changes.

    Only one is drawn, since the spacings of two families differ by far more than a dip is deep.
    """
    moved = g_modes[np.abs(g_modes.corotating_frequency - g_modes.frequency) > 0]
    families = moved.families()
    return max(
        families, key=lambda each: (each.is_added_by_the_core.any(), len(each)), default=None
    )


def _by_interest(rows: ModeRows) -> ModeRows:
    """Sort the modes by falling visibility, but with the best of every series before the others.

    The modes of one series look alike, with the exception of the mode that makes a dip.
    """
    visibility = np.nan_to_num(rows.visibility * rows.share_of_amplitude, nan=-1)
    # Along a pattern, or at rest, the visibility hardly changes, so it is rounded to make modes
    # tie: to 0.1 in a pattern, and to 0.001 otherwise. A tie goes to the lowest order of g modes,
    # which is the clearest, or to the middle of the range of p modes, which is the most typical.
    frequency = np.abs(rows.frequency)
    tie_break = np.where(rows.n < 0, -rows.n, np.abs(frequency / np.median(frequency) - 1))
    in_a_pattern = (rows.n < 0) & (rows.share_of_amplitude == 1)
    coarse_visibility = np.where(in_a_pattern, visibility.round(1), visibility.round(3))
    ranked = rows[np.lexsort((tie_break, -coarse_visibility))]
    rank_in_series = np.zeros(len(ranked))
    for series in ranked.series():
        rank_in_series[np.sort(series)] = np.arange(series.size)
    rank_in_series[ranked.is_added_by_the_core] = 0.5
    rank_in_series[np.isnan(ranked.l)] = 0  # without labels, a series is only a guess
    return ranked[np.argsort(rank_in_series, kind="stable")]


def _sections(rows: ModeRows, unit: str, has_surface: bool) -> list[Panel]:
    """List the sections of the most visible modes. A g or r mode has a second one, of its core."""
    if not (rows := rows[np.array([mode is not None for mode in rows.mode])]):
        return []
    ranked = _by_interest(rows)
    panels: list[Panel] = []
    for mode, is_g_mode in zip(ranked.mode, ranked.is_g_or_r_mode, strict=True):
        zooms = (None, "core") if is_g_mode else (None,)
        # The last place is kept for the surface, unless a zoom needs it.
        if len(panels) + len(zooms) > _SECTION_PANELS - (has_surface and not is_g_mode):
            break
        panels += [partial(_draw_section, mode, zoom, unit) for zoom in zooms]
    return panels


def _draw_section(mode: "Mode", zoom: str | None, unit: str, *, ax: "Axes") -> None:
    # Near the core the motion is nearly horizontal, and hardly changes the pressure.
    field = ("xi_phi" if mode.m else "xi_theta") if zoom else "pressure"
    mode_section(mode, field, ax=ax, times_radius=True, zoom=zoom, unit=unit, colorbar=False)
    visibility = "unknown" if np.isnan(mode.visibility) else f"{mode.visibility:.2f}"
    detail = "around the core" if zoom else f"visibility {visibility}"
    quantity = field_label(field, weighted=True, times_radius=True)
    ax.set_title(f"{ax.get_title()}\n{quantity}, {detail}", fontsize="medium")
