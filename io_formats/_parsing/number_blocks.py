"""The numbers in a range of lines, as a table whose columns are converted on demand.

Every field is located, so a missing or extra one is always noticed, but only those asked for are
converted. Errors give the line and the column as an editor counts them.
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

_FLAW = re.compile(rb"\*\*|nan(?![a-z])", re.I)
_ROWS_COMPARED = 30  # so many values have one length only if their format is fixed


def check_size(rows: int, width: int = 1) -> None:
    """Refuse the counts of a header before anything is allocated for them."""
    if not 2 <= rows <= MAX_POINTS:
        raise ReadError(f"the file states {rows} points; a model has 2 to {MAX_POINTS} (the limit)")
    if not 1 <= width <= MAX_COLUMNS:
        raise ReadError(
            f"the file states {width} columns; a model has 1 to {MAX_COLUMNS} (the limit)"
        )


class NumberBlock:
    """The fields of the lines from index `start` (from 0) up to `stop`, or to the end.

    Blanks, tabs, commas or semicolons separate them; blank lines and comments (# or !) are skipped.
    NaN and asterisks are errors where their value is asked for; elsewhere, `request` is warned.
    In place of the file, `source` may be those lines themselves.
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
            self._warn_of_flaws(request)

    def table(self, width: int | None = None, rows: int | None = None) -> "NumberTable":
        """One row a line. `width` and `rows`, where the header states them, are enforced."""
        lines, counts = self.line_counts
        if not lines.size:
            raise ReadError(f"no rows from line {self._first_line} on: the file is truncated")
        width = int(counts[0]) if width is None else width
        check_size(lines.size if rows is None else rows, width)
        if (ragged := np.flatnonzero(counts != width)).size:
            row = ragged[0]
            self._refuse_stars(row * width, row * width + counts[row])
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
        """`rows` runs of `width` fields after the first `skip`, however the lines are broken."""
        check_size(rows, width)
        expected = skip + rows * width
        if self.count != expected:
            self._refuse_stars(0, self.count)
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
        """The fields of these indices. What is no finite number is refused, or else NaN."""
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
        start, stop = self._bounds[index : index + 2]
        return self._text[start:stop][:400].decode(errors="replace").strip()

    @cached_property
    def line_counts(self) -> tuple[Index, Index]:
        """The number (from 1) of each line that holds fields, and how many it holds."""
        ends = np.searchsorted(self._bounds[:-1], tokens.line_ends(self._characters))
        counts = np.diff(ends, prepend=0, append=self.count)
        filled = np.flatnonzero(counts)
        return filled + self._first_line, counts[filled]

    def place(self, index: int) -> str:
        lines, counts = self.line_counts
        ends = np.cumsum(counts)
        row = np.searchsorted(ends, index, side="right")
        return f"line {lines[row]}, column {index - ends[row] + counts[row] + 1}"

    def _index_at(self, offset: int) -> int:
        return int(np.searchsorted(self._bounds, offset, side="right")) - 1

    def _warn_of_flaws(self, request: Request) -> None:
        # A search for one byte is a hundred times faster than one for the pattern.
        if any(mark in self._text for mark in b"*Nn") and (flaw := _FLAW.search(self._text)):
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

    def _refuse_stars(self, start: int, stop: int) -> None:
        """Asterisks fill their field and join its neighbours, which upsets the count."""
        at = self._text.find(b"**", self._bounds[start], self._bounds[stop])
        if at >= 0:
            raise self._not_a_number(self._index_at(at), "a value at or after this place")

    def _check_last_number(self, width: int) -> None:
        """A file that stops in its last number lacks digits that all the rows above have."""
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
    """`rows` runs of `width` fields of a block, after its first `skip`."""

    fields: NumberBlock
    skip: int
    rows: int
    width: int

    def columns(self, indices: Mapping[str, int]) -> dict[str, Any]:
        """Several columns by name, ready to be passed on as keywords."""
        return {name: self.column(index, name) for name, index in indices.items()}

    def column(self, index: int, name: str, *, strict: bool = True) -> Array:
        """The column of this index, from 0; `name` is for messages."""
        if not 0 <= index < self.width:
            raise ReadError(f"{name} should be column {index + 1}, but there are only {self.width}")
        cells = self.skip + index + self.width * np.arange(self.rows)
        return self.fields.values(cells, name, strict=strict)
