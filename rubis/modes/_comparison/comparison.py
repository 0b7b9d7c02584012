"""Match modes to observations, and sum up the residuals."""

import math
import numbers
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.common.errors import InputError, warn
from rubis.modes._comparison.matching import (
    Columns,
    Matching,
    as_patterns,
    by_label,
    score,
    to_nearest,
)
from rubis.modes._comparison.observations import Observations
from rubis.modes._comparison.patterns import is_evenly_spaced
from rubis.modes._table import columns_of, plain

if TYPE_CHECKING:
    from astropy.table import QTable

METHODS = ("auto", "label", "pattern", "nearest")
SURFACE_CORRECTIONS = ("ball-gizon",)

_LABELS = ("l", "n", "m", "k")
_COLUMNS = (*_LABELS, "frequency", "inertia", "visibility", "dominant_degree", "label_lost")
# The two closest units in use, uHz and c/d, differ by a factor of 11.6. A mismatch by more than the
# square root of that is better explained by the other unit.
_WRONG_UNIT = 3.4
# Pairing to the nearest mode and fitting the surface correction alternate at most this many times.
# The pairs usually stop changing after two or three.
_MOST_PAIRINGS = 10
_LEAST_FOR_A_CORRECTION = 3  # matched modes: one more than the correction has coefficients


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. Each array has a value for each observed mode, in the list's order.

    Attributes
    ----------
    method : {"label", "pattern", "nearest"}
        How the modes were matched.
    observed : Observations
        The observed list.
    index : ndarray of int
        The place of the matching mode among the computed ones, or -1 if there is none.
    model_frequency : ndarray
        The absolute value of that mode's frequency (Hz), with `correction` added. NaN if unmatched.
    correction : ndarray
        The surface correction (Hz), which is zero unless one was asked for.
    surface_correction : dict or None
        Ball & Gizon's coefficients ``inverse`` and ``cubic`` (Hz), and the ``reference_frequency``
        (Hz) that they refer to.
    families : tuple
        For each observed pattern, the (k, m) that it was matched to, or None. k is None for a
        family of a GYRE summary whose frequencies are negative: those may be r modes or retrograde
        g modes, and GYRE gives both the same labels.
    notes, warnings : tuple of str
        What was done, and what needs attention. Each warning was also issued as a `RubisWarning`.
    """

    method: str
    observed: Observations
    index: Index
    model_frequency: Array
    correction: Array
    surface_correction: dict[str, float] | None
    families: tuple[tuple[int | None, int] | None, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _labels: dict[str, Array] = field(kw_only=True)

    @property
    def matched(self) -> int:
        """The number of observed modes that have a computed one."""
        return int((self.index >= 0).sum())

    @property
    def unmatched(self) -> int:
        """The number of observed modes that have none, and count in neither `rms` nor `chi2`."""
        return len(self.observed) - self.matched

    @property
    def residual(self) -> Array:
        """The observed frequency minus `model_frequency` (Hz). NaN if unmatched."""
        return np.asarray(self.observed.frequency - self.model_frequency)

    @property
    def rms(self) -> float | None:
        """The unweighted root mean square of the residuals (Hz). None if nothing was matched."""
        return math.sqrt(np.nanmean(self.residual**2)) if self.matched else None

    @property
    def chi2(self) -> float | None:
        """The sum of (residual/error)^2. None without errors, or if nothing was matched."""
        if self.observed.error is None or not self.matched:
            return None
        return float(np.nansum((self.residual / self.observed.error) ** 2))

    @property
    def score(self) -> float:
        """The figure by which to rank models: the lowest is the best.

        With N = `matched`, and W the width of the observed range of frequencies, it is close to
        N ln(4.13 rms/W) for a good fit: see equation (K11) of docs/theory/comparison.md. It falls
        as `rms` falls, and as more modes are matched. It is infinite if none is.
        """
        return score(self.residual[self.index >= 0], self.observed.frequency)

    def to_table(self) -> "QTable":
        """List the pairs in a table, with units.

        Returns
        -------
        QTable
            A row for each observed mode, with its ``observed`` frequency and ``error``, the
            ``model`` frequency, the ``correction`` and the ``residual``, and the ``index`` and the
            labels of the computed mode. What is unknown is masked, or NaN if it has a unit.
        """
        from astropy.table import MaskedColumn, QTable
        from astropy.units import Quantity

        frequencies, labels = self._pairs()
        columns = {name: Quantity(values, "Hz") for name, values in frequencies.items()}
        for name, values in labels.items():
            columns[name] = MaskedColumn(np.nan_to_num(values), mask=np.isnan(values), dtype=int)
        meta = {key: value for key, value in self._summary().items() if value is not None}
        return QTable(columns, meta=meta)

    def to_dict(self) -> dict[str, Any]:
        """Describe the comparison in the plain values of JSON, with frequencies in Hz.

        Returns
        -------
        dict
            The attributes that are not arrays, and ``pairs``: the matched rows of `to_table`.
        """
        frequencies, labels = self._pairs()
        pairs = [
            {name: plain(values[place]) for name, values in frequencies.items()}
            | {name: None if math.isnan(v[place]) else int(v[place]) for name, v in labels.items()}
            for place in np.flatnonzero(self.index >= 0)
        ]
        return self._summary() | {
            "surface_correction": self.surface_correction,
            "families": [each and {"k": each[0], "m": each[1]} for each in self.families],
            "pairs": pairs,
        }

    def _summary(self) -> dict[str, Any]:
        figures = ("method", "matched", "unmatched", "rms", "chi2", "score")
        return {name: plain(getattr(self, name)) for name in figures} | {
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _pairs(self) -> tuple[dict[str, Array], dict[str, Array]]:
        """Gather the columns of the pairs: those in Hz, and those of whole numbers."""
        error = self.observed.error
        frequencies = {
            "observed": self.observed.frequency,
            "error": np.full(self.index.size, np.nan) if error is None else error,
            "model": self.model_frequency,
            "correction": self.correction,
            "residual": self.residual,
        }
        return frequencies, {"index": np.where(self.index < 0, np.nan, self.index), **self._labels}

    def __repr__(self) -> str:
        rms = "" if self.rms is None else f", rms = {1e6 * self.rms:.4g} uHz"
        return f"<Comparison by {self.method}: {self.matched} of {self.index.size} matched{rms}>"


def compare(
    modes: Any,
    observed: Observations,
    *,
    match: str = "auto",
    surface_correction: str | None = None,
    min_visibility: float = 0.05,
) -> Comparison:
    """Match computed modes to observed frequencies, and measure the residuals.

    Parameters
    ----------
    modes : Modes, list of Mode, or table
        The modes of one model at one rate. A table is one from `io_formats.read_modes`.
    observed : Observations
        From `io_formats.read_observed`. In a sampler, read it once and use it for every model.
    match : {"auto", "label", "pattern", "nearest"}
        ``label`` pairs the modes of the same l, n and m. ``pattern`` lays each observed pattern
        along consecutive orders of the family (k, m) that fits it best. ``nearest`` takes the
        nearest visible mode. ``auto`` uses ``label`` if the list has labels, ``pattern`` if it has
        patterns or is evenly spaced in period among g modes, and ``nearest`` otherwise.
    surface_correction : {"ball-gizon"}, optional
        Fit the two-term correction of Ball & Gizon (2014, A&A 568, A123) to the matched modes, and
        add it to the computed frequencies.
    min_visibility : float
        For ``nearest``, the least `Mode.visibility` of a mode that can be observed. The default
        keeps most modes up to l = 2, and few above. It does not apply where the list gives l.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the list and the modes cannot be matched in the way asked for.

    Examples
    --------
    >>> from astropy import units
    >>> from io_formats import read
    >>> from rubis import deform
    >>> from rubis.modes import Observations, compare, follow_modes
    >>> modes = follow_modes(deform(read("polytrope:3", gamma1=5 / 3), omega=0), l=0, n=[1, 2, 3])
    >>> compare(modes, Observations([305.0, 413.0] * units.uHz, l=0, n=[1, 2]))
    <Comparison by label: 2 of 2 matched, rms = 1.1... uHz>
    """
    check_options(match, surface_correction, min_visibility)
    if not isinstance(observed, Observations):
        raise InputError(
            f"expected Observations, not {type(observed).__name__}: read a file with "
            "io_formats.read_observed"
        )
    columns = columns_of(modes, _COLUMNS, "a comparison")
    prefix = f"{observed.path}: " if observed.path else ""
    try:
        comparison = _compare(columns, observed, match, surface_correction, min_visibility)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    for message in comparison.warnings:
        warn(message)
    return comparison


def check_options(
    match: Any = "auto", surface_correction: Any = None, min_visibility: Any = 0.0
) -> None:
    """Check the keywords of `compare`. The command calls this before any mode is computed."""
    if match not in METHODS:
        raise InputError(f"match must be one of {', '.join(METHODS)}, not {match!r}")
    if surface_correction not in (None, *SURFACE_CORRECTIONS):
        raise InputError(
            f"unknown surface correction {surface_correction!r}: choose "
            + " or ".join(SURFACE_CORRECTIONS)
        )
    if not (isinstance(min_visibility, numbers.Real) and float(min_visibility) >= 0):
        raise InputError(f"min_visibility must be a number of 0 or more, not {min_visibility!r}")


def _compare(
    modes: Columns, observed: Observations, match: str, surface: str | None, min_visibility: float
) -> Comparison:
    if not modes["frequency"].size:  # a dummy row of NaN lets the indexing below work
        modes = {name: np.full(1, np.nan) for name in modes}
    elif np.isnan(modes["frequency"]).all():
        raise InputError(
            "the table of modes has no frequency in Hz: give read_modes the mass and the radius "
            "of the model, or the unit of freq"
        )
    method = _method_for(modes, observed) if match == "auto" else match
    if method == "label":
        matching = by_label(modes, observed)
    elif method == "pattern":
        matching = as_patterns(modes, observed)
    elif surface:
        matching = _to_nearest_corrected(modes, observed, min_visibility)
    else:
        matching = to_nearest(modes, observed, min_visibility)
    is_matched = matching.rows >= 0
    paired = {name: np.where(is_matched, v[matching.rows], np.nan) for name, v in modes.items()}
    frequency = np.abs(paired["frequency"])

    if method == "label" and is_matched.any():
        with np.errstate(divide="ignore"):
            ratio = float(np.nanmedian(observed.frequency / frequency))
        matching.warnings += _doubts_of_the_unit(observed, ratio)
    elif observed.unit_assumed:
        _doubts_of_the_unit(observed, _ratio_of_ranges(observed, modes))
    if not is_matched.any():
        low, high = 1e6 * observed.frequency.min(), 1e6 * observed.frequency.max()
        matching.warnings.append(
            f"no observed mode was matched: they lie from {low:.6g} to {high:.6g} uHz, so check "
            "their unit, and which modes were asked for"
        )
    if lost := int(np.nansum(paired["label_lost"])):
        matching.warnings.append(
            f"the label of {lost} of the matched modes is in doubt (label_lost in their table)"
        )
    correction, coefficients = 0 * frequency, None
    if surface and is_matched.any():
        of_every_mode, coefficients = _ball_gizon(modes, observed, matching.rows)
        correction = np.where(is_matched, of_every_mode[matching.rows], np.nan)
        weights = "equal weights" if observed.error is None else "weights from the errors"
        matching.notes.append(f"Ball & Gizon's surface correction was fitted, with {weights}")
    return Comparison(
        method,
        observed,
        matching.rows,
        frequency + correction,
        correction,
        coefficients,
        tuple((family.k, family.m) if family else None for family in matching.families),
        (*observed.notes, *matching.notes),
        tuple(matching.warnings),
        _labels={name: paired[name] for name in _LABELS},
    )


def _method_for(modes: Columns, observed: Observations) -> str:
    """Choose the method that match="auto" stands for."""
    if observed.n is not None and (observed.l is not None or observed.k is not None):
        return "label"
    if observed.pattern is not None or observed.after_gap is not None:
        return "pattern"
    computed = np.abs(modes["frequency"])
    in_range = (computed >= observed.frequency.min()) & (computed <= observed.frequency.max())
    orders = modes["n"][in_range]
    among_g_modes = (orders < 0).sum() > orders.size / 2
    return "pattern" if among_g_modes and is_evenly_spaced(observed.frequency) else "nearest"


def _to_nearest_corrected(
    modes: Columns, observed: Observations, min_visibility: float
) -> Matching:
    """Pair each observed mode with the nearest visible mode once the surface correction is added.

    The correction is fitted to the pairs, so the two steps alternate. It can exceed the distance
    between mixed modes, and so it is first fitted to the radial modes, which lie far apart.
    """
    matching = to_nearest(modes, observed, min_visibility)
    is_radial = np.zeros(len(observed), bool) if observed.l is None else observed.l == 0
    has_radial_modes = (is_radial & (matching.rows >= 0)).sum() >= _LEAST_FOR_A_CORRECTION
    rows = np.where(is_radial, matching.rows, -1) if has_radial_modes else matching.rows
    if (rows < 0).all():
        return matching
    for _ in range(_MOST_PAIRINGS):
        correction = np.nan_to_num(_ball_gizon(modes, observed, rows)[0])
        corrected = {**modes, "frequency": np.abs(modes["frequency"]) + correction}
        matching = to_nearest(corrected, observed, min_visibility)
        if np.array_equal(matching.rows, rows):
            break
        rows = matching.rows
    if not has_radial_modes:
        matching.warnings.append(
            "the first pairs were made without the surface correction, so they are wrong if it "
            "exceeds half the distance between modes: give l for three radial modes or more"
        )
    return matching


def _ratio_of_ranges(observed: Observations, modes: Columns) -> float:
    """The factor by which the observed range lies above or below the computed one, or else 1."""
    computed = np.abs(modes["frequency"])
    if not (computed := computed[computed > 0]).size:
        return 1.0
    above = observed.frequency.min() / computed.max()
    below = observed.frequency.max() / computed.min()
    return float(np.clip(1.0, above, below))


def _doubts_of_the_unit(observed: Observations, ratio: float) -> list[str]:
    """Warn if observed/computed is far from 1, or refuse the list if its unit was assumed."""
    if 1 / _WRONG_UNIT < ratio < _WRONG_UNIT:
        return []
    message = f"the observed frequencies are {ratio:.3g} times the model's"
    if observed.unit_assumed:
        raise InputError(
            f"{message} in the unit that was assumed: give the unit with --observed-unit (unit= in "
            "Python)"
        )
    return [f"{message}: check their unit"]


def _ball_gizon(
    modes: Columns, observed: Observations, rows: Index
) -> tuple[Array, dict[str, float]]:
    """Fit equation (K8) to the pairs in `rows`, which are as in `Matching`.

    Return the correction of every computed mode, and the coefficients.
    """
    is_matched, matched = rows >= 0, rows[rows >= 0]
    if matched.size < _LEAST_FOR_A_CORRECTION:
        raise InputError(
            "the surface correction has two coefficients, so it needs three matched modes or more, "
            f"and there are {matched.size}"
        )
    if not (modes["inertia"][matched] > 0).all():
        raise InputError(
            "the surface correction needs the inertia of every matched mode, which these lack "
            "(in a GYRE summary it is E_norm)"
        )
    frequency = np.abs(modes["frequency"])
    reference = float(frequency[matched].mean())
    error = np.ones(matched.size) if observed.error is None else observed.error[is_matched]
    target = (observed.frequency[is_matched] - frequency[matched]) / error
    with np.errstate(divide="ignore", invalid="ignore"):  # an unmatched mode may have no frequency
        terms = (frequency[:, None] / reference) ** np.array([-1, 3]) / modes["inertia"][:, None]
        solution = np.linalg.lstsq(terms[matched] / error[:, None], target, rcond=None)[0]
        correction = terms @ solution
    inverse, cubic = solution.tolist()
    return correction, {"inverse": inverse, "cubic": cubic, "reference_frequency": reference}
