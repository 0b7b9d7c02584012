"""The diagrams in which seismologists look for patterns of frequencies."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.display import DAY
from rubis.common.errors import InputError
from rubis.common.units import frequency
from rubis.model2d.model import Model2D
from rubis.plot import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rubis.modes import Mode, Modes

_UNITS = {"uHz": (1e-6, "µHz"), "mHz": (1e-3, "mHz"), "c/d": (1 / DAY, "d$^{-1}$")}
# For l = 0 to 4, Okabe and Ito's colours, which the colour-blind tell apart; then a grey.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "0.6")
# By the sign of m: the name, the marker and the line.
_DIRECTIONS = {0: ("$m = 0$", "o", "-"), 1: ("prograde", ">", "--"), -1: ("retrograde", "<", ":")}
_SHORT_PERIOD = 7200.0  # s: the g modes of compact stars are quoted in seconds, the others in days


def echelle(
    modes: "Iterable[Mode]",
    large_separation: Any = None,
    *,
    ax: "Axes | None" = None,
    corotating: bool = False,
    unit: str = "uHz",
) -> "Axes":
    """Draw an echelle diagram: each frequency against its remainder by the large separation.

    The colour gives the degree, or the dominant one for a mode without a label, and the marker the
    sign of m. A hollow marker is a mode whose label is in doubt.

    Parameters
    ----------
    modes : rubis.modes.Modes, or a list of Mode
    large_separation : str or Quantity, optional
        Such as ``"135uHz"``; a bare number is in `unit`. By default it is the median spacing of
        consecutive p modes, or without such labels the inverse of the sound's crossing time.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    corotating : bool
        Whether to take the frequencies in the rotating frame, which straightens the ridges of m.
    unit : {"uHz", "mHz", "c/d"}
        The unit of the axes.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import io_formats, rubis
    >>> from matplotlib.figure import Figure
    >>> star = rubis.deform(io_formats.read("polytrope:3", gamma1=5 / 3), omega=0)
    >>> modes = rubis.modes.follow_modes(star, l=[0, 1], n=range(3, 7), m=0)
    >>> rubis.plot.echelle(modes, "130uHz", ax=Figure().add_subplot()).get_xlabel()
    'frequency modulo 130 µHz'
    """
    chosen, (size, name) = listed(modes), _unit(unit)
    if large_separation is None:
        separation = _large_separation(chosen) / size
    else:
        given = frequency(large_separation, "large_separation")
        separation = given.value / size if given.in_hertz else given.value
    if not 0 < separation < np.inf:
        raise InputError(f"the large separation must be positive, not {large_separation}")
    ax = _axes.axes(ax)
    heights = np.array([abs(_frequency(mode, corotating)) for mode in chosen]) / size
    _mark(ax, chosen, heights % separation, heights)
    ax.set(xlim=(0, separation), xlabel=f"frequency modulo {separation:.5g} {name}")
    ax.set_ylabel(f"{_frame(corotating)}frequency ({name})")
    _legend(ax, chosen, lines=False)
    return ax


def period_spacing(
    modes: "Iterable[Mode]", *, ax: "Axes | None" = None, corotating: bool = False
) -> "Axes":
    """Draw the difference between the periods of consecutive modes, against the shorter period.

    There is one curve for each l and m, with a gap where an order is missing. Modes without labels
    are taken as consecutive if they share m, parity and dominant degree. Colours and markers are
    those of `echelle`.

    Parameters
    ----------
    modes : rubis.modes.Modes, or a list of Mode
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    corotating : bool
        Whether to take the periods in the rotating frame, and not as an observer sees them.

    Returns
    -------
    Axes
    """
    chosen = listed(modes)
    series = consecutive_pairs(chosen)
    if not series:
        raise InputError("a period spacing needs two modes of consecutive order, with one l and m")
    curves = []
    for pairs in series:
        rates = np.array([[_frequency(mode, corotating) for mode in pair] for pair in pairs])
        # Where rotation drags the series through a frequency of zero, no spacing is defined.
        periods = 1 / np.where(rates.prod(axis=1, keepdims=True) > 0, np.abs(rates), np.nan)
        curves.append((periods.min(axis=1), np.ptp(periods, axis=1)))
    in_days = any((periods > _SHORT_PERIOD).any() for periods, _ in curves)

    ax = _axes.axes(ax)
    for pairs, (periods, spacings) in zip(series, curves, strict=True):
        x = periods / DAY if in_days else periods
        gaps = [k for k in range(1, len(pairs)) if pairs[k][0] is not pairs[k - 1][1]]
        _join(ax, pairs[0][0], np.insert(x, gaps, np.nan), np.insert(spacings, gaps, np.nan))
        _mark(ax, [max(pair, key=lambda mode: mode.label_lost) for pair in pairs], x, spacings)
    ax.set_xlabel(f"{_frame(corotating)}period ({'d' if in_days else 's'})")
    ax.set_ylabel("period spacing (s)")
    _axes.plain_ticks(ax)
    _legend(ax, [pairs[0][0] for pairs in series], lines=True)
    return ax


def frequency_against_rate(
    modes: "Iterable[Modes | Mode]",
    *,
    ax: "Axes | None" = None,
    corotating: bool = False,
    unit: str = "uHz",
) -> "Axes":
    """Draw the frequencies of one body against its rotation rate, omega.

    A line joins the modes of one label. Colours and markers are those of `echelle`.

    Parameters
    ----------
    modes : list of rubis.modes.Modes
        The modes at each rate, in any order.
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
    chosen, (size, name) = sorted(listed(modes), key=lambda mode: mode.model.omega), _unit(unit)

    def points(some: "list[Mode]") -> Any:
        return np.array(
            [(mode.model.omega, _frequency(mode, corotating) / size) for mode in some]
        ).T

    ax = _axes.axes(ax)
    labelled = [mode for mode in chosen if mode.n is not None]
    for track in _groups(labelled, lambda mode: (mode.l, mode.n, mode.m)):
        _join(ax, track[0], *points(track))
    rates, frequencies = points(chosen)
    _mark(ax, chosen, rates, frequencies, size=3)
    ax.set_xlabel(r"$\Omega/\Omega_\mathrm{K}$")
    ax.set_ylabel(f"{_frame(corotating)}frequency ({name})")
    _legend(ax, chosen, lines=bool(labelled))
    return ax


def listed(modes: Any) -> "list[Mode]":
    """The modes of one set or of several, which must not be empty."""
    from rubis.modes import Mode, Modes

    items = list(modes) if isinstance(modes, Iterable) else [modes]
    found = [
        each for item in items for each in (item if isinstance(item, Modes | list) else [item])
    ]
    if strays := [each for each in found if not isinstance(each, Mode)]:
        raise InputError(
            f"this picture needs modes, such as follow_modes gives, not {type(strays[0]).__name__}"
        )
    if not found:
        raise InputError("there is no mode to draw")
    return found


def consecutive_pairs(modes: "list[Mode]") -> "list[list[tuple[Mode, Mode]]]":
    """For each series of one degree and m, its pairs of neighbours in radial order."""
    series = []
    for group in _groups(modes, lambda mode: (mode.model, mode.n is None, _degree(mode), mode.m)):
        ordered = sorted(group, key=lambda mode: mode.frequency if mode.n is None else mode.n)
        pairs = [(a, b) for a, b in pairwise(ordered) if a.n is None or b.n == a.n + 1]
        series += [pairs] if pairs else []
    return series


def _large_separation(modes: "list[Mode]") -> float:
    """In Hz. Only p modes tell it, and best the radial ones, which are never mixed."""
    pairs = [pair for series in consecutive_pairs(modes) for pair in series if (pair[0].n or 0) > 0]
    radial = [pair for pair in pairs if pair[0].l == 0]
    steps = [abs(upper.frequency - lower.frequency) for lower, upper in radial or pairs]
    return float(np.median(steps)) if steps else 1 / (2 * _acoustic_radius(modes[0].model))


def _acoustic_radius(model: Model2D) -> float:
    """The sound's time from centre to photosphere, on the ray where P2 = 0 (Tassoul 1980)."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    root_depth, top = (nodes + 1) / 2, model.photosphere_level  # c may vanish as sqrt(depth)
    fields = model.at(top * (1 - root_depth**2), np.arccos(3**-0.5))
    return float(top * (weights * root_depth) @ (fields.metric(level=1) / fields.sound_speed))


def _groups(modes: "list[Mode]", key: "Callable[[Mode], Any]") -> "list[list[Mode]]":
    groups = defaultdict(list)
    for mode in modes:
        groups[key(mode)].append(mode)
    return list(groups.values())


def _degree(mode: "Mode") -> int:
    return mode.dominant_degree if mode.l is None else mode.l


def _style(mode: "Mode") -> tuple[int, int]:
    """Its place in `_COLOURS` and in `_DIRECTIONS`."""
    return min(_degree(mode), len(_COLOURS) - 1), int(np.sign(mode.m))


def _frequency(mode: "Mode", corotating: bool) -> float:
    return mode.corotating_frequency if corotating else mode.frequency


def _frame(corotating: bool) -> str:
    return "corotating " if corotating else ""


def _unit(unit: str) -> tuple[float, str]:
    if unit not in _UNITS:
        raise InputError(f"unknown unit {unit!r}: use one of {', '.join(_UNITS)}")
    return _UNITS[unit]


def _join(ax: "Axes", mode: "Mode", x: Any, y: Any) -> None:
    degree, direction = _style(mode)
    ax.plot(x, y, color=_COLOURS[degree], linestyle=_DIRECTIONS[direction][2], linewidth=0.9)


def _mark(ax: "Axes", modes: "list[Mode]", x: Any, y: Any, size: float = 5) -> None:
    kinds = [(*_style(mode), mode.label_lost) for mode in modes]
    for kind in sorted(set(kinds), reverse=True):  # the low degrees end on top
        (degree, direction, lost), rows = kind, [each == kind for each in kinds]
        colour, marker = _COLOURS[degree], _DIRECTIONS[direction][1]
        ax.plot(x[rows], y[rows], marker, color=colour, ms=size, mfc="none" if lost else colour)


def _legend(ax: "Axes", modes: "list[Mode]", lines: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    degrees, directions = (sorted(set(each)) for each in zip(*map(_style, modes), strict=True))
    relation = "=" if all(mode.l is not None for mode in modes) else r"\approx"
    keys: list[Any] = []
    for degree in degrees:
        sign = r"\geq" if degree == len(_COLOURS) - 1 else relation
        keys.append(Patch(color=_COLOURS[degree], label=rf"$\ell {sign} {degree}$"))
    for name, marker, line in map(_DIRECTIONS.__getitem__, directions):
        style = line if lines else "none"
        keys.append(Line2D([], [], color="0.2", marker=marker, ms=4, ls=style, lw=0.9, label=name))
    ax.legend(
        handles=keys, fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
    )
