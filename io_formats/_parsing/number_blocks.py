"""Read the numbers in a range of lines, converting only the columns that a reader asks for.

A "field" is the text of one value. The position of every field is found, so a missing or extra one
is always noticed. Converting text to floats is the slow step, and is done on demand. Errors give
the line and the column, both counted from 1.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from io_formats._parsing import tokens
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from rubis import ReadError
from rubis.common.arrays import Array, Index
from rubis.common.limits import MAX_COLUMNS, MAX_POINTS

_NAN_OR_ASTERISKS = re.compile(rb"\*\*|nan(?![a-z])", re.I)
# If this many values of a column have the same number of digits, the column has a fixed format.
_ROWS_COMPARED = 30


def check_size(rows: int, width: int = 1) -> None:
    """Refuse impossible counts of rows or columns, before any memory is allocated for them."""
    if not 2 <= rows <= MAX_POINTS:
        raise ReadError(f"the file states {rows} points; a model has 2 to {MAX_POINTS} (the limit)")
    if not 1 <= width <= MAX_COLUMNS:
        raise ReadError(
            f"the file states {width} columns; a model has 1 to {MAX_COLUMNS} (the limit)"
        )


class NumberBlock:
    """The fields in the lines from index `start` (counted from 0) up to `stop`, or to the end.

    Blanks, tabs, commas or semicolons separate the fields. Blank lines, and comments that start
    with # or !, are skipped. NaN, and the asterisks that Fortran writes for an overflow, are errors
    in a field whose value is asked for. In any other field they cause a warning, if `request` is
    given.

    `source` may also be the bytes of those lines alone. `start` then only numbers them in messages.
    """

    def __init__(
        self,
        source: Source | bytes,
        start: int,
        stop: int | None = None,
        request: Request | None = None,
    ) -> None:
        if isinstance(source, bytes):
            lines = memoryview(source)
        else:
            end = None if stop is None else source.offset(stop)
            lines = memoryview(source.text)[source.offset(start) : end]
        self._first_line = start + 1
        self._text, length = tokens.prepare(lines)
        self._characters = np.frombuffer(self._text, np.uint8)
        starts = tokens.field_starts(self._characters)
        self.count = starts.size
        self._bounds = np.append(starts, length)
        if request is not None:
            self._warn_of_nan_or_asterisks(request)

    def table(self, width: int | None = None, rows: int | None = None) -> "NumberTable":
        """Arrange the fields as one row per line, checking `width` and `rows` if they are given."""
        lines, counts = self.line_counts
        if not lines.size:
            raise ReadError(f"no rows from line {self._first_line} on: the file is truncated")
        width = int(counts[0]) if width is None else width
        check_size(lines.size if rows is None else rows, width)
        if (ragged := np.flatnonzero(counts != width)).size:
            row = ragged[0]
            self._refuse_asterisks(row * width, row * width + counts[row])
            cut = row == lines.size - 1 and counts[row] < width
            raise ReadError(
                f"line {lines[row]} has {counts[row]} values instead of {width}: "
                + ("the file is truncated; copy it again" if cut else "mend or remove that line")
            )
        if rows is not None and rows != lines.size:
            raise ReadError(
                f"the header states {rows} rows, not the {lines.size} up to line {lines[-1]}: "
                + (
                    "the file is truncated; copy it again"
                    if lines.size < rows
                    else "mend the count"
                )
            )
        self._check_last_number(width)
        return NumberTable(self, 0, lines.size, width)

    def blocks(self, skip: int, rows: int, width: int) -> "NumberTable":
        """Arrange the fields as `rows` rows of `width`, ignoring line breaks, as FGONG needs.

        The first `skip` fields are global values, and are not part of any row.
        """
        check_size(rows, width)
        expected = skip + rows * width
        if self.count != expected:
            self._refuse_asterisks(0, self.count)
            lines, counts = self.line_counts
            odd = np.flatnonzero(counts[:-1] != counts[:1])
            hint = f" (line {lines[odd[0]]} has {counts[odd[0]]})" if odd.size == 1 else ""
            raise ReadError(
                f"the header calls for {expected} values ({rows} points of {width}) but there are "
                f"{self.count}{hint}, up to line {lines[-1] if lines.size else self._first_line}: "
                + (
                    "the file is truncated or damaged; copy it again"
                    if self.count < expected
                    else "give one model a file, with the right counts"
                )
            )
        self._check_last_number(width)
        return NumberTable(self, skip, rows, width)

    def values(self, index: Index, name: str, *, strict: bool = True) -> Array:
        """Convert the fields with these indices. `name` is what error messages call them.

        A field that is not a finite number is an error if `strict`, and becomes NaN otherwise.
        """
        if index.max(initial=-1) >= self.count:
            raise ReadError(f"from line {self._first_line} on: {name} is missing; mend that line")
        values = tokens.convert(self._characters, self._bounds[index], self._bounds[index + 1])
        bad = ~np.isfinite(values)
        if bad.any():
            if strict:
                raise self._not_a_number(int(index[bad.argmax()]), name)
            values[bad] = np.nan
        return values

    def value(self, index: int, name: str, *, strict: bool = True) -> float:
        return float(self.values(np.array([index]), name, strict=strict)[0])

    def word(self, index: int) -> str:
        """Return the text of one field."""
        start, stop = self._bounds[index : index + 2]
        return self._text[start:stop][:400].decode(errors="replace").strip()

    @cached_property
    def line_counts(self) -> tuple[Index, Index]:
        """The line number (from 1) of each line that holds fields, and its number of fields."""
        ends = np.searchsorted(self._bounds[:-1], tokens.line_ends(self._characters))
        counts = np.diff(ends, prepend=0, append=self.count)
        filled = np.flatnonzero(counts)
        return filled + self._first_line, counts[filled]

    def place(self, index: int) -> str:
        """Return the position of a field for a message, such as "line 12, column 3"."""
        lines, counts = self.line_counts
        ends = np.cumsum(counts)
        row = np.searchsorted(ends, index, side="right")
        return f"line {lines[row]}, column {index - ends[row] + counts[row] + 1}"

    def _index_at(self, offset: int) -> int:
        """Return the index of the field that contains this byte of the text."""
        return int(np.searchsorted(self._bounds, offset, side="right")) - 1

    def _warn_of_nan_or_asterisks(self, request: Request) -> None:
        # Looking for single bytes first is far faster than running the pattern on every file.
        if any(mark in self._text for mark in b"*Nn") and (
            flaw := _NAN_OR_ASTERISKS.search(self._text)
        ):
            index = self._index_at(flaw.start())
            request.warn(
                f"{self.place(index)} holds {self.word(index)[:40]!r}. That value is not used, "
                "but the run that wrote the file may have failed"
            )

    def _not_a_number(self, index: int, name: str) -> ReadError:
        word = self.word(index)
        if "**" in word:
            cause = "overflowed its field (asterisks): write the model again with a wider format"
        elif word == tokens.EMPTY_CELL:
            cause = "is empty: fill it in, or remove the row"
        else:
            cause = f"is {word[:40]!r}, not a finite number: mend it, or write the model again"
        return ReadError(f"{self.place(index)}: {name} {cause}")

    def _refuse_asterisks(self, start: int, stop: int) -> None:
        """Report asterisks among these fields as the cause of a wrong count of fields.

        Fortran fills the whole width of an overflowed value with them, so it merges with its
        neighbours.
        """
        at = self._text.find(b"**", self._bounds[start], self._bounds[stop])
        if at >= 0:
            raise self._not_a_number(self._index_at(at), "a value at or after this place")

    def _check_last_number(self, width: int) -> None:
        """Refuse a file that was cut off in the middle of its last number.

        The signs are a missing line end, and fewer decimals than that column has in all the rows
        above.
        """
        if self._characters[self._bounds[-1] - 1] <= tokens.SPACE:
            return
        last = self.count - 1
        above = {
            len(self.word(k).partition(".")[2])
            for k in range(last - width, -1, -width)[:_ROWS_COMPARED]
        }
        if len(above) == 1 and len(self.word(last).partition(".")[2]) < above.pop():
            raise ReadError(
                f"{self.place(last)}: the file stops within the number {self.word(last)!r}, so it "
                "is truncated; copy it again or, if it is whole, end its last line"
            )


@dataclass(frozen=True)
class NumberTable:
    """A view of a `NumberBlock` as `rows` rows of `width` fields, after its first `skip` fields."""

    fields: NumberBlock
    skip: int
    rows: int
    width: int

    def columns(self, indices: Mapping[str, int]) -> dict[str, Any]:
        """Convert several columns, given a mapping from each name to its index."""
        return {name: self.column(index, name) for name, index in indices.items()}

    def column(self, index: int, name: str, *, strict: bool = True) -> Array:
        """Convert the column with this index (from 0). `name` is what error messages call it."""
        if not 0 <= index < self.width:
            raise ReadError(f"{name} should be column {index + 1}, but there are only {self.width}")
        cells = self.skip + index + self.width * np.arange(self.rows)
        return self.fields.values(cells, name, strict=strict)
