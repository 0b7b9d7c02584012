"""Turn the cells of an observed list into frequencies in Hz, with their errors and labels."""

import re
from typing import Any

import numpy as np

from io_formats.observed import columns as layout
from io_formats.observed import units
from io_formats.observed.sheet import Sheet
from io_formats.table.columns import Heading, describe
from rubis import ReadError
from rubis.common.arrays import Array

_GIVE_THE_UNIT = "give it with --observed-unit (unit= in Python), as uHz, c/d, d or s"
# Lists of p modes with n and l are in microhertz by the custom of solar-like seismology. Lists of
# delta Scuti stars are often in cycles a day, but their frequencies are then below this value.
_FASTEST_IN_CYCLES_A_DAY = 100.0
_FOAM_HEADINGS = {"index", "frequency", "frequency_err", "period", "period_err"}
_AMIGO_HEADINGS = {"per", "e_per"}


class Interpretation:
    """What the columns of a sheet hold, and in what unit."""

    def __init__(self, sheet: Sheet, unit: Any, columns: Any) -> None:
        self._sheet = sheet
        self._notes: list[str] = []
        self._unit_assumed = False
        headings = layout.headings_of(sheet)
        self._headings = headings or [Heading("")] * sheet.width
        self._names = set(map(layout.plain_name, headings))
        self._roles = self._choose_columns(headings, columns)
        given = None if unit is None else units.parse_unit(str(unit))
        if unit is not None and given is None:
            raise ReadError(f"{str(unit)!r} is no unit of frequency or period: {_GIVE_THE_UNIT}")
        # The quantity is "frequency", "period", or "value" if the list does not say which. A list
        # may have both of the first two. The one that is taken is then that of the user's unit, or
        # else the first whose heading has a unit, or else the frequency.
        listed = [name for name in (*layout.VALUES, "value") if name in self._roles]
        if given:
            preferred = [name for name in listed if name == given.quantity]
        else:
            preferred = [name for name in listed if self._headed_unit(name)]
        self._quantity, self._columns_given = (preferred or listed)[0], bool(columns)
        (self._column,) = self._roles[self._quantity]
        self._unit = self._choose_unit(given)

    def arrays(self) -> dict[str, Any]:
        """Check the values, and return them as the keywords of `Observations`."""
        sheet, column, name = self._sheet, self._column, self._unit.quantity
        value = sheet.numbers(column)
        # SigSpec ends its list with a row whose frequency is zero. That row is dropped.
        kept = np.ones(value.size, bool)
        kept[-1] = value[-1] != 0 or value.size == 1
        sheet.refuse(np.isnan(value), column, f"the {name}", "not a number: mend or remove the row")
        sheet.refuse(kept & (value <= 0), column, f"the {name}", "but it must be positive")
        if not kept.all():
            self._notes.append(f"{sheet.places[-1]} has a {name} of zero, and was left out")
        frequency = (value * self._unit.factor) ** (1 if name == "frequency" else -1)
        error = self._error(frequency, kept)
        arrays: dict[str, Any] = {"frequency": frequency, "error": error}
        arrays |= {label: self._label(label) for label in layout.LABELS if label in self._roles}
        # Without m, a column k is the radial order of a white dwarf's mode, and not Lee & Saio's k.
        if "m" not in arrays:
            arrays.pop("k", None)
        if "l" in arrays:
            degree = np.nan_to_num(arrays["l"], nan=np.inf)
            too_low = degree < np.abs(np.nan_to_num(arrays.get("m", 0)))
            sheet.refuse(too_low, self._roles["l"][0], "l", "but it must be at least 0 and |m|")
        if "amplitude" in self._roles:
            arrays["amplitude"] = sheet.numbers(self._roles["amplitude"][0])
        arrays |= self._patterns(value)
        return {key: values[kept] for key, values in arrays.items() if values is not None} | {
            "notes": tuple(self._notes),
            "unit_assumed": self._unit_assumed,
        }

    def _choose_columns(self, headings: list[Heading], columns: Any) -> layout.Roles:
        if columns:
            return layout.by_request(columns, headings, self._sheet.width)
        roles = layout.by_headings(headings)
        if not headings:
            roles, note = layout.by_numbers(self._sheet)
            self._notes.append(note)
        elif not roles.keys() & set(layout.VALUES):
            raise ReadError(
                f"no column is headed as a frequency or a period ({describe(headings)}): give "
                + layout.EXAMPLE
            )
        for role, found in roles.items():
            if len(found) > (2 if role.endswith("error") else 1) and role != "amplitude":
                raise ReadError(
                    f"several columns could hold the {role} ({describe(headings)}): choose with "
                    + layout.EXAMPLE
                )
        return roles

    def _headed_unit(self, quantity: str) -> units.Unit | None:
        return units.parse_unit(self._headings[self._roles[quantity][0]].unit)

    def _choose_unit(self, given: units.Unit | None) -> units.Unit:
        """Take the user's unit, or else the file's, or else the one that the layout implies."""
        heading, place = self._headings[self._column], f"column {self._column + 1}"
        stated = self._headed_unit(self._quantity)
        if heading.unit and not (stated or given):
            raise ReadError(f"the unit {heading.unit!r} of {place} is unknown: {_GIVE_THE_UNIT}")
        stated = stated or units.stated_in(self._sheet.header, self._quantity)
        if given and stated and not given.agrees_with(stated):
            self._sheet.warnings.append(
                f"the file says that {place} is in {stated.name}, but it is read in {given.name}, "
                "as was asked"
            )
        if not (unit := given or stated or self._implied_unit()):
            values = self._sheet.numbers(self._column)
            self._sheet.refuse(np.isnan(values), self._column, "the value", "not a number")
            raise ReadError(
                f"the file does not give the unit of {place}, whose values run from "
                f"{values.min():.6g} to {values.max():.6g}: {_GIVE_THE_UNIT}"
            )
        if self._quantity not in (unit.quantity, "value"):
            raise ReadError(
                f"{place} holds a {self._quantity}, but {unit.name} is the unit of a "
                f"{unit.quantity}: {_GIVE_THE_UNIT}"
            )
        return unit

    def _implied_unit(self) -> units.Unit | None:
        """Apply the conventions that leave no real doubt, and note the one that was applied."""
        sheet, roles, unit = self._sheet, self._roles, None
        values = sheet.numbers(self._column)
        if roles.keys() >= set(layout.VALUES):
            unit = units.implied_by_periods(values, sheet.numbers(roles["period"][0]))
            reason = "the periods beside them show"
            if not unit and self._names >= _FOAM_HEADINGS:
                unit, reason = units.CYCLES_A_DAY, "in FOAM's files"
        elif self._names >= _AMIGO_HEADINGS:
            unit, reason = units.DAYS, "in AMiGO's files"
        elif self._quantity != "period" and roles.keys() >= {"l", "n"}:
            are_p_modes = not (sheet.numbers(roles["n"][0]) < 0).any()
            if are_p_modes and (values > _FASTEST_IN_CYCLES_A_DAY).mean() > 0.5:
                unit, reason = units.MICROHERTZ, "is usual for labelled p modes"
        if unit:
            self._unit_assumed = True
            self._notes.append(f"the file states no unit: {unit.name} was taken, as {reason}")
        return unit

    def _error(self, frequency: Array, kept: np.ndarray) -> Array | None:
        """Read the errors in Hz. An upper and a lower error are averaged.

        A period and its frequency have the same relative error, so the errors of either will do.
        """
        sheet, roles, relative = self._sheet, self._roles, []
        quantities = (self._quantity, *layout.VALUES)
        with_errors = [name for name in quantities if roles.keys() >= {name, f"{name} error"}]
        if not with_errors:
            self._notes.append(
                f"no column was recognised as the error of the {self._unit.quantity}, so there is "
                "no chi2"
            )
            return None
        quantity = with_errors[0]
        value, found = sheet.numbers(roles[quantity][0]), roles[f"{quantity} error"]
        sheet.refuse(kept & ~(value > 0), roles[quantity][0], f"the {quantity}", "not positive")
        value_unit = self._unit if quantity == self._quantity else self._headed_unit(quantity)
        for column in found:
            if (blank := sheet.is_blank(column) & kept).any():
                if not blank.all():
                    sheet.warnings.append(
                        f"{sheet.places[blank.argmax()]} has no error, so none is used, and there "
                        "is no chi2"
                    )
                return None
            error = sheet.numbers(column)
            error = np.abs(error) if len(found) > 1 else error  # the lower one may have its sign
            sheet.refuse(kept & ~(error > 0), column, "the error", "not a positive number")
            if error_unit := units.parse_unit(self._headings[column].unit):
                if not value_unit or error_unit.quantity != value_unit.quantity:
                    raise ReadError(
                        f"the error in column {column + 1} is in {error_unit.name}, which does not "
                        f"convert to the unit of column {roles[quantity][0] + 1}"
                    )
                error = error * error_unit.factor / value_unit.factor
            relative.append(error / value)
        hertz = np.asarray(frequency * np.mean(relative, axis=0))
        return None if self._is_a_spacing(found[0], hertz[kept], frequency[kept]) else hertz

    def _is_a_spacing(self, column: int, error: Array, frequency: Array) -> bool:
        """Tell whether a column such as "dnu" is too large to be an error, and warn if it is."""
        name = layout.plain_name(self._headings[column])
        if self._columns_given or error.size < 2 or not re.fullmatch(layout.ERROR_OR_SPACING, name):
            return False
        # The large separation is no less than the distance between neighbouring frequencies.
        if np.median(error) < np.median(np.diff(np.sort(frequency))) / 2:
            return False
        self._sheet.warnings.append(
            f"column {column + 1} is as large as the spacing of the frequencies, so it is not "
            f"taken as their error, and there is no chi2. If it is the error, give "
            + layout.EXAMPLE
        )
        return True

    def _label(self, name: str) -> Array:
        (column,) = self._roles[name]
        values = self._sheet.numbers(column)
        is_not_whole = (values % 1 != 0) & ~self._sheet.is_blank(column)
        self._sheet.refuse(
            is_not_whole, column, name, "not a whole number: leave it as -- if unknown"
        )
        return values

    def _patterns(self, value: Array) -> dict[str, Any]:
        """Number the patterns and mark their gaps, if the list is one of patterns."""
        sheet, rows = self._sheet, np.arange(value.size)
        has_marks = sheet.pattern_starts or sheet.after_gap & set(range(1, value.size))
        if not (has_marks or self._names >= _FOAM_HEADINGS or self._names >= _AMIGO_HEADINGS):
            return {}
        pattern = np.cumsum(np.isin(rows, list(sheet.pattern_starts - {0})))
        continues = np.diff(pattern, prepend=-1) == 0
        step = np.sign(np.diff(value, prepend=0))
        for number in np.unique(pattern):
            inside = continues & (pattern == number)
            sheet.refuse(
                inside & (step != (np.sign(step[inside].sum()) or 1)),
                self._column,
                f"the {self._unit.quantity}",
                "which is out of order: sort the pattern, or end the one above with a line of ***",
            )
        return {"pattern": pattern, "after_gap": continues & np.isin(rows, list(sheet.after_gap))}
