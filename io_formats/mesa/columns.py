"""Parse the header and the columns of a MESA profile, as star/private/profile.f90 writes them."""

import re

import numpy as np

from io_formats._parsing.lookalikes import explain
from io_formats._parsing.number_blocks import NumberBlock, check_size
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import number
from io_formats.mesa.thinning import Thinning
from rubis import ReadError
from rubis.common.arrays import Array
from rubis.model1d.rows import MAX_VALUE

RADII = ("radius_cm", "radius", "radius_km", "logR_cm", "logR", "r_div_R")
_SEPARATORS = str.maketrans('",;\0', "    ")
# The number of digits in a column is judged from this many rows, since some may omit trailing
# zeros.
_SAMPLED_ROWS = 20


class ProfileFile:
    """A profile's header and columns, by their names in lower case. Columns come centre first."""

    def __init__(self, source: Source, request: Request) -> None:
        items, lines = find_header(source)
        if not items:
            raise ReadError(
                explain(source) or "line 2 of a MESA profile must name its header items"
            )
        if len(lines) < 3:
            raise ReadError("the file ends within its header: it is truncated; copy it again")
        self._header_line, values = lines[1][0] + 1, _split(lines[1][1], len(items))
        if len(values) != len(items):
            raise ReadError(
                f"line {self._header_line} has {len(values)} values for {len(items)} header items"
            )
        self.header = {
            name: value.strip("\"' ,;") for name, value in zip(items, values, strict=True)
        }
        line, text = lines[2]
        names = text.lower().translate(_SEPARATORS).split()
        self.names = {name: index for index, name in reversed(list(enumerate(names)))}
        self._names_line = line + 1
        zones = int(self.value("num_zones"))
        check_size(zones)
        numbers = NumberBlock(source, line + 1, request=request)
        widths = numbers.line_counts[1]
        if widths.size > 1 and widths.min() == widths.max() != len(names):
            raise ReadError(
                f"line {line + 1} names {len(names)} columns, but every row has {widths[0]} "
                "values: give each column one name, without blanks"
            )
        self._table = numbers.table(len(names))
        rows, self._step = self._table.rows, -1
        if radius := self.first(RADII):  # a spreadsheet may have sorted the rows
            ends = (self.names[radius.lower()] + row * len(names) for row in (0, rows - 1))
            first, last = (number(self._table.fields.word(end)) for end in ends)
            self._step = 1 if first < last else -1
        self.thinning: Thinning | None = None
        if rows != zones:
            listed = self.column("zone") if "zone" in self.names else None
            self.thinning = Thinning.of(listed, rows, zones)

    def value(self, name: str, default: float | None = None) -> float:
        """Return a number from the header. It is required unless there is a `default`."""
        if name not in self.header and default is not None:
            return default
        value = number(self.header.get(name, "").replace(",", "."))
        if not abs(value) < MAX_VALUE:
            raise ReadError(
                f"line {self._header_line}: the header item {name} is missing or is not a number"
            )
        return value

    def first(self, names: tuple[str, ...]) -> str | None:
        """Return the first of `names` that is a column of the file, or None."""
        return next((name for name in names if name.lower() in self.names), None)

    def column(self, name: str, *, positive: bool = False) -> Array:
        """Return a column's values at every cell, as 10^value if its name starts with "log"."""
        index = self.names[name.lower()]
        values = self._table.column(index, name)
        if name.startswith("log"):
            values = 10.0**values
        bad = np.abs(values) > MAX_VALUE
        if positive:
            bad |= values <= 0
        if bad.any():
            cell = index + self._table.width * int(bad.argmax())
            raise ReadError(
                f"{self._table.fields.place(cell)}: {name} is {self._table.fields.word(cell)}, "
                "which is not physical (MESA writes 1e99 for NaN): give another profile"
            )
        values = values[:: self._step]
        return self.thinning.fill(values, positive) if self.thinning else values

    def positive(self, *names: str) -> Array | None:
        """Return the first of these columns that the file has, which must be positive; or None."""
        name = self.first(names)
        return None if name is None else self.column(name, positive=True)

    def required(self, quantity: str, names: tuple[str, ...]) -> str:
        """Return the first of `names` that the file has, or refuse it for lacking `quantity`."""
        if (name := self.first(names)) is None:
            raise ReadError(
                f"line {self._names_line}: this MESA profile has no {quantity} column: add one of "
                f"{', '.join(names)} to profile_columns.list, and write the profile again"
            )
        return name

    def rounding(self, name: str) -> Array:
        """Return the relative error that the file's number of digits leaves in `column(name)`."""
        table, index = self._table, self.names[name.lower()]
        rows = np.linspace(0, table.rows - 1, _SAMPLED_ROWS).astype(int)
        words = (table.fields.word(index + row * table.width) for row in rows)
        digits = max(len(re.sub(r"(?i)[deq].*|\D", "", word).lstrip("0")) for word in words)
        values, logarithmic = self.column(name), name.startswith("log")
        printed = np.abs(np.log10(values) if logarithmic else values)
        last_digit = 10 ** (np.floor(np.log10(printed)) + 1 - digits)
        relative = last_digit * np.log(10) if logarithmic else last_digit / printed
        return np.fmax(relative, np.finfo(float).eps)


def find_header(source: Source) -> tuple[list[str], list[tuple[int, str]]]:
    """Return the names of the header's items, and the file's lines from those names on.

    MESA's lines of column numbers are left out. Both lists are empty if the file is not a profile.
    """
    lines = [
        (index, line)
        for index, line in source.filled_lines(8, "#!")
        if line[:200].translate(_SEPARATORS).split()[:3] not in (["1", "2"], ["1", "2", "3"])
    ]
    for k, (_, line) in enumerate(lines[:4]):
        items = line.lower().translate(_SEPARATORS).split()
        # The line below must hold numbers, which rules out prose that mentions num_zones.
        if "num_zones" in items and all(
            _holds_a_number(below) for _, below in lines[k + 1 : k + 2]
        ):
            return items, lines[k:]
        # This is the header of a history file, which has num_zones further down, as a column.
        if {"version_number", "initial_mass", "burn_min1"} & set(items):
            break
    return [], []


def _holds_a_number(line: str) -> bool:
    return any(word[:1].isdigit() for word in line[:1000].translate(_SEPARATORS).split())


def _split(line: str, count: int) -> list[str]:
    """Split the header's values, keeping quoted text whole.

    Commas are taken as decimal marks if that gives the expected `count`, and otherwise as
    separators.
    """
    words = line.split()
    if len(words) != count:
        words = re.findall(r'"[^"]*"|[^\s;]+', line)
    return words if len(words) == count else re.findall(r'"[^"]*"|[^\s,;]+', line)
