"""The echelle diagram, in which p modes of consecutive orders form vertical ridges."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.errors import InputError
from rubis.common.units import frequency
from rubis.plot import _axes, _symbols
from rubis.plot._large_separation import measure_large_separation
from rubis.plot._observed import Observed, modes_and_observed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rubis.modes import Comparison, Observations


def echelle(
    modes: Any,
    large_separation: Any = None,
    *,
    ax: "Axes | None" = None,
    corotating: bool = False,
    unit: str = "uHz",
    observed: "Comparison | Observations | None" = None,
) -> "Axes":
    """Draw an echelle diagram: each frequency against that frequency modulo the large separation.

    The colour gives the degree, or the dominant degree of a mode without a label. The shape of a
    marker gives the sign of m, and its size the visibility. A hollow marker is a mode whose label
    is in doubt. A negative frequency is drawn as its absolute value, which an observer sees.

    The marker of a mixed mode also shrinks by the square root of its inertia I over that of the
    radial modes, I0, as its amplitude does.

    Parameters
    ----------
    modes : Modes, list of Mode, or table
        A table is one from `io_formats.read_modes`. `rubis.modes.Observations` are drawn alone.
    large_separation : str or Quantity, optional
        Such as ``"135uHz"``; a bare number is in `unit`. By default it is the spacing of the most
        visible p modes that share their m and parity.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure is opened.
    corotating : bool
        Whether to take the frequencies in the rotating frame, which brings the ridges of a
        multiplet together.
    unit : {"uHz", "mHz", "c/d"}
        The unit of the axes.
    observed : Comparison or Observations, optional
        They are drawn as crosses. With a `rubis.modes.Comparison`, a line joins each to its
        computed mode, and a circle shows that mode with its surface correction, if there is one.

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
    rows, seen = modes_and_observed(modes, observed)
    hertz, symbol = _symbols.frequency_unit(unit)
    if large_separation is not None:
        given = frequency(large_separation, "large_separation")
        separation = given.value / hertz if given.in_hertz else given.value
    elif measured := measure_large_separation(seen.rows if seen and not len(rows) else rows):
        separation = measured / hertz
    else:
        raise InputError(
            "these modes do not tell the large separation, which needs two p modes of consecutive "
            "order: give large_separation"
        )
    if not 0 < separation < np.inf:
        raise InputError(f"the large separation must be positive, not {large_separation}")
    height = np.abs(rows.frequency_in_frame(corotating)) / hertz
    if seen:
        seen.rows.frequency_in_frame(corotating)  # observations have no rotating frame: this raises

    ax = _axes.axes(ax, _axes.WITH_A_LEGEND)
    share = rows.share_of_amplitude
    dimmed = replace(rows, visibility=share * rows.visibility)
    _symbols.mark_modes(ax, dimmed, height % separation, height)
    keys = _symbols.label_keys(rows) + _symbols.visibility_keys(rows)
    if (dimmed.visibility < rows.visibility).any():
        keys.append(_symbols.legend_key(r"mixed modes: $\times\sqrt{I_0/I}$"))
    if seen:
        keys += _draw_observed(ax, seen, separation, hertz)
    ax.set(xlim=(0, separation), xlabel=f"frequency modulo {separation:.5g} {symbol}")
    ax.set_ylabel(f"{_symbols.frame_name(corotating)}frequency ({symbol})")
    _symbols.draw_legend(ax, keys)
    return ax


def _draw_observed(ax: "Axes", seen: Observed, separation: float, hertz: float) -> list[Any]:
    """Draw the observed modes and their links to the computed ones. Return the legend's entries."""
    height = seen.rows.frequency / hertz
    folded, error = height % separation, seen.rows.uncertainty / hertz
    keys = ax.plot(folded, height, label=seen.label, **_symbols.OBSERVED_STYLE)
    ax.hlines(height, folded - np.nan_to_num(error), folded + np.nan_to_num(error), "black", lw=0.7)
    if (comparison := seen.comparison) is None:
        return keys
    corrected = comparison.model_frequency[seen.shown] / hertz
    computed = corrected - comparison.correction[seen.shown] / hertz
    # A link that leaves by one edge of the diagram comes back by the other.
    for shift in -separation, 0, separation:
        ends = np.array([folded, folded + computed - height]) + shift
        ax.plot(ends, [height, computed], color="0.6", linewidth=0.6, zorder=1)
    if comparison.surface_correction:
        ring: dict[str, Any] = {"color": "0.3", "mfc": "none", "ms": 7, "mew": 0.7, "zorder": 4}
        keys += ax.plot(corrected % separation, corrected, "o", label="surface-corrected", **ring)
    return keys
