"""Prepare the observations that are drawn beside computed modes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.errors import InputError
from rubis.plot._mode_rows import ModeRows, mode_rows

if TYPE_CHECKING:
    from rubis.modes import Comparison, Observations

# Observed lists often hold peaks far from the computed modes, such as combination frequencies. They
# would squeeze the diagram, so it only reaches this factor beyond the computed frequencies.
_REACH = 1.25


@dataclass(frozen=True)
class Observed:
    """The observed modes that a diagram shows.

    Attributes
    ----------
    rows : ModeRows
        Their frequencies and labels.
    shown : ndarray of bool
        Which modes of the whole list they are.
    comparison : Comparison or None
        Their match to the computed modes, if the user gave one.
    """

    rows: ModeRows
    shown: np.ndarray
    comparison: "Comparison | None"

    @property
    def label(self) -> str:
        """The entry of the legend, which tells if some of the list are out of view."""
        if self.shown.all():
            return "observed"
        return f"observed ({self.shown.sum()} of {self.shown.size})"


def modes_and_observed(modes: Any, observed: Any) -> tuple[ModeRows, Observed | None]:
    """Interpret the two arguments of a diagram. Observations may also stand alone, as `modes`."""
    from rubis.modes import Comparison, Observations

    if observed is None and isinstance(modes, Comparison | Observations):
        computed, observed = ModeRows.filled(0, {}), modes
    else:
        computed = mode_rows(modes)
    if observed is None:
        return computed, None
    comparison = observed if isinstance(observed, Comparison) else None
    observations = comparison.observed if comparison else observed
    if not isinstance(observations, Observations):
        raise InputError(
            "observed must be a Comparison, from compare, or Observations, from "
            f"io_formats.read_observed, not {type(observed).__name__}"
        )
    rows = _rows_of(observations, comparison)
    seen = np.abs(computed.frequency)
    shown = (rows.frequency * _REACH >= seen.min(initial=np.inf)) & (
        rows.frequency <= _REACH * seen.max(initial=0)
    )
    if not shown.any():  # a list that lies wholly elsewhere is drawn, to show how far off it is
        shown[:] = True
    return computed, Observed(rows[shown], shown, comparison)


def _rows_of(observations: "Observations", comparison: "Comparison | None") -> ModeRows:
    """Make rows in which two modes are consecutive only if the list says or shows that they are."""
    from rubis.modes._comparison.patterns import is_evenly_spaced

    frequency, count = observations.frequency, len(observations)
    known = {"frequency": frequency, "uncertainty": observations.error}
    source = np.arange(count)  # each on its own, and so without neighbours
    if observations.n is not None and (observations.l is not None or observations.k is not None):
        known |= {name: getattr(observations, name) for name in "lnmk"}
        source = np.where(np.isnan(observations.n), source, -1)
    elif (
        observations.pattern is not None
        or observations.after_gap is not None
        or (comparison.method == "pattern" if comparison else is_evenly_spaced(frequency))
    ):
        for pattern in observations._patterns:
            for run in pattern.runs:
                source[run] = run[0]
    return ModeRows.filled(count, known | {"source": source})
