"""A list of observed frequencies."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.modes._comparison.patterns import ObservedPattern, observed_patterns

_OPTIONAL = ("error", "l", "n", "m", "k", "amplitude", "pattern", "after_gap")


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """Observed frequencies, for `compare`. `io_formats.read_observed` makes them from a file.

    Each array has a value for each observed mode, in the order given, or is None.

    Attributes
    ----------
    frequency : ndarray
        The frequencies in Hz, which are positive. They may be given as an astropy quantity in any
        unit of frequency, with 1/d for cycles a day, or of period.
    error : ndarray or None
        Their standard deviations in Hz. If you give periods, give the errors of the periods.
    l, n, m, k : ndarray or None
        The labels, as in `Mode`, with NaN where one is unknown. A positive m is prograde.
    amplitude : ndarray or None
        The amplitudes, in any unit. The comparison does not use them.
    pattern : ndarray or None
        The number of the period-spacing pattern that each mode belongs to. Within a pattern, the
        modes are listed by rising or by falling period.
    after_gap : ndarray or None
        True where one or more radial orders are missing between a mode of a pattern and the one
        before it. If it is None, the gaps are inferred from the spacings.
    path : str
        The file, if there was one.
    notes : tuple of str
        What the reader assumed, such as a unit.
    unit_assumed : bool
        Whether neither the file nor the user gave the unit, so that a convention did.

    Examples
    --------
    >>> from astropy import units
    >>> from rubis.modes import Observations
    >>> Observations([0.50, 0.51, 0.53] * units.day, pattern=0, after_gap=[False, False, True])
    <Observations: 3 frequencies from 21.8379 to 23.1481 uHz>
    """

    frequency: Any
    error: Any = None
    _: KW_ONLY
    l: Any = None  # noqa: E741
    n: Any = None
    m: Any = None
    k: Any = None
    amplitude: Any = None
    pattern: Any = None
    after_gap: Any = None
    path: str = ""
    notes: tuple[str, ...] = ()
    unit_assumed: bool = False

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in _OPTIONAL}
        try:
            frequency, given["error"] = _in_hertz(self.frequency, self.error)
        except (TypeError, ValueError) as error:
            raise InputError(f"cannot convert the observed values to Hz: {error}") from None
        try:
            arrays = {
                name: np.broadcast_to(np.array(values, float), frequency.shape)
                for name, values in given.items()
                if values is not None
            }
        except (TypeError, ValueError) as error:
            raise InputError(f"the observations must be arrays of one length: {error}") from None
        if frequency.ndim != 1 or not frequency.size:
            raise InputError("the observations need a list of one or more frequencies")
        frequency.flags.writeable = False
        for name, values in {"frequency": frequency, **arrays}.items():
            if name in ("frequency", "error") and not (np.isfinite(values) & (values > 0)).all():
                raise InputError(f"each observed {name} must be positive and finite")
            if name in ("l", "n", "m", "k") and np.nan_to_num(values % 1).any():
                raise InputError(f"each observed {name} must be a whole number, or NaN")
            object.__setattr__(self, name, values.astype(bool) if name == "after_gap" else values)

    @property
    def period(self) -> Array:
        """The periods (s)."""
        return np.asarray(1 / self.frequency)

    @cached_property
    def _patterns(self) -> list[ObservedPattern]:
        """The patterns with the lengths of their gaps, which do not depend on the model."""
        return observed_patterns(self.frequency, self.pattern, self.after_gap)

    def __len__(self) -> int:
        return int(self.frequency.size)

    def __repr__(self) -> str:
        low, high = 1e6 * self.frequency.min(), 1e6 * self.frequency.max()
        return f"<Observations: {len(self)} frequencies from {low:.6g} to {high:.6g} uHz>"


def _in_hertz(value: Any, error: Any) -> tuple[Array, Array | None]:
    """Convert frequencies or periods, and their errors, to Hz. Plain numbers are in Hz already."""
    has_unit = [getattr(each, "unit", None) is not None for each in (value, error)]
    if error is not None and has_unit[0] != has_unit[1]:
        raise ValueError("give a unit to both the frequencies and their errors, or to neither")
    if not has_unit[0]:
        return np.array(value, float), error
    from astropy import units

    value = units.Quantity(value)
    with np.errstate(divide="ignore", invalid="ignore"):
        if value.unit.is_equivalent(units.s):
            frequency = 1 / value.to_value(units.s)
        else:
            frequency = np.array(value.to_value(units.Hz, [(units.cycle / units.s, units.Hz)]))
        if error is None:
            return frequency, None
        # A period and its frequency have the same relative error.
        return frequency, frequency * (units.Quantity(error) / value).to_value("")
