"""The units, colours, markers and legends that the diagrams of modes share."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.display import DAY
from rubis.common.errors import InputError
from rubis.plot._mode_rows import ModeRows, grouped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FREQUENCY_UNITS = {"uHz": (1e-6, "µHz"), "mHz": (1e-3, "mHz"), "c/d": (1 / DAY, "d$^{-1}$")}
SHORT_PERIOD = 7200.0  # s: the g modes of compact stars are quoted in seconds, the others in days
# Okabe and Ito's colours, which the colour-blind tell apart, and then a grey.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "0.6")
# The name, the marker and the line for each sign of m.
DIRECTIONS = {0: ("$m = 0$", "o", "-"), 1: ("prograde", ">", "--"), -1: ("retrograde", "<", ":")}
OBSERVED_STYLE: dict[str, Any] = {
    "color": "black",
    "marker": "x",
    "markersize": 4.5,
    "markeredgewidth": 0.9,
    "linestyle": "none",
    "zorder": 4,
}
SMALL_MARKERS = 0.55  # the scale for modes that lie closer together than in an echelle diagram


def frequency_unit(unit: str) -> tuple[float, str]:
    """Look up the size in Hz of a unit of frequency, and its symbol."""
    if unit not in _FREQUENCY_UNITS:
        raise InputError(f"unknown unit {unit!r}: use one of {', '.join(_FREQUENCY_UNITS)}")
    return _FREQUENCY_UNITS[unit]


def period_unit(periods: Array) -> tuple[float, str]:
    """Choose the unit in which observers quote these periods (s): its size in s, and its symbol."""
    return (DAY, "d") if (periods > SHORT_PERIOD).any() else (1.0, "s")


def frame_name(corotating: bool) -> str:
    return "corotating " if corotating else ""


def colours_by_degree(rows: ModeRows) -> np.ndarray:
    """Find each mode's place in `COLOURS`. The last is for every higher or unknown degree."""
    return np.fmin(rows.degree, len(COLOURS) - 1).astype(int)


def directions(rows: ModeRows) -> np.ndarray:
    """Find each mode's key in `DIRECTIONS`."""
    return np.sign(np.nan_to_num(rows.m)).astype(int)


def diameters(visibility: Any) -> Array:
    """Size the markers (points), so that their areas follow the power that is observed.

    An invisible mode still shows as a dot, and one of unknown visibility has a medium size.
    """
    return np.nan_to_num(2.0 + 9.0 * np.asarray(visibility), nan=5.0)


def mark_modes(
    ax: "Axes", rows: ModeRows, x: Array, y: Array, scale: float = 1.0, colour: str | None = None
) -> None:
    """Draw a marker for each mode, of the colour of its degree unless `colour` is given.

    Its shape gives the sign of m, and its size, times `scale`, the visibility. It is hollow if the
    label is in doubt.
    """
    degree, direction = colours_by_degree(rows), directions(rows)
    groups = grouped(degree, direction, rows.label_lost)
    for group in sorted(groups, key=lambda group: -degree[group[0]]):  # the low degrees end on top
        own = colour or COLOURS[degree[group[0]]]
        ax.scatter(
            x[group],
            y[group],
            s=(scale * diameters(rows.visibility[group])) ** 2,
            marker=DIRECTIONS[direction[group[0]]][1],
            facecolors="none" if rows.label_lost[group[0]] else own,
            edgecolors=own,
            linewidths=0.7,
            zorder=3,
        )


def legend_key(label: str, **style: Any) -> Any:
    """Make an entry of a legend, with the keywords of a line."""
    from matplotlib.lines import Line2D

    plain: dict[str, Any] = {
        "color": "0.2",
        "linestyle": "none",
        "linewidth": 0.9,
        "markersize": 4.5,
    }
    return Line2D([], [], label=label, **(plain | style))


def label_keys(rows: ModeRows, *, lines: bool = False) -> list[Any]:
    """Make the entries of a legend that explain the colours and the shapes of `mark_modes`."""
    from matplotlib.patches import Patch

    relation = r"\approx" if np.isnan(rows.l).any() else "="
    keys: list[Any] = []
    for degree in np.unique(colours_by_degree(rows)):
        sign = r"\geq" if degree == len(COLOURS) - 1 else relation
        label = rf"$\ell {sign} {degree}$" if np.isfinite(rows.degree).any() else "computed"
        keys.append(Patch(color=COLOURS[degree], label=label))
    for direction in np.unique(directions(rows)):
        name, marker, line = DIRECTIONS[direction]
        keys.append(legend_key(name, marker=marker, linestyle=line if lines else "none"))
    return keys + doubt_keys(rows)


def doubt_keys(rows: ModeRows) -> list[Any]:
    """Make the entry of a legend that explains the hollow markers, if there are any."""
    hollow = legend_key("label in doubt", marker="o", markerfacecolor="none")
    return [hollow] if rows.label_lost.any() else []


def visibility_keys(rows: ModeRows, scale: float = 1.0) -> list[Any]:
    """Make the entries of a legend that explain the sizes of `mark_modes`."""
    if np.isnan(rows.visibility).all():
        return []
    return [
        legend_key(label, marker="o", color="0.6", markersize=scale * float(diameters(value)))
        for value, label in ((1, f"visibility 1{seen_from(rows)}"), (0.2, "visibility 0.2"))
    ]


def seen_from(rows: ModeRows) -> str:
    """Name the inclination of the visibilities, if it is known and all the modes share it."""
    angles = np.unique(rows.inclination)
    return f" ($i$ = {angles[0]:.3g}°)" if angles.size == 1 and np.isfinite(angles[0]) else ""


def draw_legend(ax: "Axes", keys: list[Any], *, inside: bool = False) -> None:
    """Put the legend beside the axes, where it hides no mode, or else in their emptiest part."""
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    ax.legend(handles=keys, fontsize="small", **({"loc": "best"} if inside else beside))
