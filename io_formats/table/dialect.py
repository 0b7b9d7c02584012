"""Split the lines of a text table into cells, and work out which separator the table uses.

A cell is a "value" if it can stand in a column of numbers: a number, or a sign that one is missing.
The "shape" of a row says which of its cells are values. The shape that most lines share is that of
the table's rows; titles and remarks have other shapes.
"""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from io_formats._parsing.tokens import split_fused
from rubis import ReadError
from rubis.common.limits import MAX_COLUMNS

COMMENT_MARKS = "#!%"

# In characters. The largest float has 309 digits.
_LONGEST_CELL = 400
_EXPONENT = r"(?:[eEdDqQ][-+]?\d++)?"
_GROUPED = r"[1-9]\d{0,2}(?:[,. '\u2019]\d{3})+"
_NUMBER = re.compile(
    rf"[-+]?(?:(?:\d+|{_GROUPED})(?:[.,]\d+|\.)?|[.,]\d+)(?:{_EXPONENT}|[-+]\d{{3}})"
    r"|[-+]?(?:nan|inf|infinity)|\*+",
    re.I | re.A,
)
_SPREADSHEET_ERROR = r"#(?:DIV/0!|VALUE!|REF!|NUM!|NAME\?|N/A)"
_VOID = re.compile(r"[-\u2013\u2014]*|\.\.\.|n/?a|null|none", re.I)
# KEPLER starts each row with its number and a colon.
_ROW_NUMBER = re.compile(r"\d+:")
_SEVERAL_NUMBERS = re.compile(r"(?=.*[\s,;])[-+.,;\s\deEdD]+")
_BEFORE_COMMENT = re.compile(rf'(?:[^"#!]++|"[^"]*+"?|{_SPREADSHEET_ERROR})*+')
_BLANK_SEPARATED = re.compile(r'"[^"]*"|[^\s\x00-\x20]+')
# A line of the "byte-by-byte description" above a journal's machine-readable table. The two groups
# capture a column's unit and its label.
BYTE_BY_BYTE = re.compile(r"\s*+\"?\d++(?: ?- *+\d++)? ++[A-Z]\d+(?:\.\d+)? +(\S+) +(\S+)")


def is_number(cell: str) -> bool:
    """Return whether `cell` is a number in any notation, NaN, infinity or Fortran's asterisks."""
    return len(cell) <= _LONGEST_CELL and bool(_NUMBER.fullmatch(cell))


def is_void(cell: str) -> bool:
    """Return whether `cell` is empty, or marks a missing value, as a dash or "n/a" does."""
    return bool(_VOID.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Return whether `cell` can stand in a column of numbers."""
    error = cell[:1] == "#" and re.fullmatch(_SPREADSHEET_ERROR, cell)
    return is_number(cell) or is_void(cell) or bool(error or _ROW_NUMBER.fullmatch(cell))


def may_be_a_row(cells: list[str]) -> bool:
    """Return whether the cells hold two or more numbers, other than column numbers 1, 2, 3."""
    numbers_the_columns = len(cells) > 2 and all(cell == str(k) for k, cell in enumerate(cells, 1))
    return sum(map(is_number, cells)) >= 2 and not numbers_the_columns


def is_mostly_numbers(cells: list[str]) -> bool:
    """Return whether the cells may be a row, and start with numbers or are mostly numbers."""
    numeric = [is_number(cell) for cell in cells if not is_void(cell)]
    return may_be_a_row(cells) and (2 * sum(numeric) > len(numeric) or all(numeric[:2]))


def shape_of(cells: list[str]) -> tuple[bool, ...]:
    """Return which cells are values, up to the last value. Any cells after it are a remark."""
    values = [is_value(cell) for cell in cells]
    while values and not (values[-1] and cells[len(values) - 1]):
        values.pop()
    return tuple(values)


def split_delimited(line: str, separator: str) -> list[str]:
    """Split a line at each `separator` that is not within quotes."""
    if separator in "|&":  # Markdown frames its rows, and LaTeX ends them
        line = re.sub(r"^\||\|$|\\\\.*", "", line)
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return line.split(separator, MAX_COLUMNS + 1)


@dataclass(frozen=True)
class Dialect:
    """How a table separates its cells, and the shape that its rows have."""

    separator: str = ""  # empty for blanks; ", " for blanks and commas alike
    joins_names: bool = False  # a row's first words form one cell, as in "inner core 0 13"
    width: int = 0  # the number of cells in a row, including those of a remark
    shape: tuple[bool, ...] = ()  # see `shape_of`
    prevails: bool = False  # at least half the lines have that shape, unlike in prose or code

    @classmethod
    def of(cls, lines: list[str]) -> "Dialect":
        """Return the dialect that splits the most of these lines into rows of one shape.

        A tie goes to the dialect that leaves the fewest cells that are not numbers, and then to the
        first one tried.
        """
        text = "".join(lines)
        candidates = [cls(), *(cls(mark) for mark in ";\t,|&" if mark in text)]
        if sum(line.lstrip(' \t"')[:1].isalpha() for line in lines) > len(lines) / 2:
            candidates.append(cls(joins_names=True))
        if "," in text:
            candidates.append(cls(", "))
        best, _ = max((way.fitted(lines) for way in candidates), key=lambda fit: fit[1])
        if best is None:
            raise ReadError("no rows of two or more numbers were found: this is not a table")
        return best

    def fitted(self, lines: list[str]) -> tuple["Dialect | None", tuple[float, float]]:
        """Split the lines with this separator, and return the resulting dialect and its score.

        The dialect has the commonest shape, or in a tie the one nearest the end of the file. It is
        None if no line can be a row. The score is the number of rows of that shape, followed by
        minus their number of cells that are not numbers.
        """
        rows = [
            cells
            for cells in map(self.cells, reversed(lines))
            if may_be_a_row(cells)
            if not any(_SEVERAL_NUMBERS.fullmatch(cell) for cell in cells if not is_value(cell))
        ]
        if not rows:
            return None, (0, 0.0)
        shapes = list(map(shape_of, rows))
        shape = Counter(shapes).most_common(1)[0][0]
        usual = [cells for cells, own in zip(rows, shapes, strict=True) if own == shape]
        count = float(len(usual))
        words = float(sum(not is_number(cell) for cells in usual for cell in cells if cell))
        width = max(map(len, usual))
        if self.delimited:
            width = Counter(map(len, usual)).most_common(1)[0][0]
            count = max(count, sum(len(cells) == width for cells in rows))
            # Win a tie against splitting at blanks, since other rows may have blanks within their
            # words.
            words -= 0.5 * bool(words)
        tabs_only_align = self.separator == "\t" and any(
            "" in cells[: len(shape)] for cells in usual
        )
        if self.joins_names or tabs_only_align:
            # These two readings change the numbering of the columns, so they must lose any tie.
            words = math.inf
        if len(self.separator) > 1:
            # Splitting at both blanks and commas would also split decimal commas, so it must find
            # twice as many rows to win.
            count /= 2
        return replace(self, width=width, shape=shape, prevails=2 * len(usual) >= len(lines)), (
            count,
            -words,
        )

    @property
    def delimited(self) -> bool:
        """Whether one character separates the cells, so that an empty cell keeps its place."""
        return len(self.separator) == 1

    @property
    def kept(self) -> int:
        """The number of columns that can hold numbers."""
        return self.width if self.delimited else len(self.shape)

    def departures(self, cells: list[str]) -> int:
        """Count the columns in which these cells are missing or differ from the table's shape."""
        values = (is_value(cell) for cell in cells[: len(self.shape)])
        return sum(own != usual for own, usual in zip_longest(values, self.shape))

    def cells(self, line: str) -> list[str]:
        """Split a line into cells, without quotes or a comment.

        At most `MAX_COLUMNS` + 1 cells are returned, which is enough to show that a line is too
        wide.
        """
        if line.lstrip().startswith("%") or BYTE_BY_BYTE.match(line):
            return []
        if "#" in line or "!" in line:
            line = line[: _BEFORE_COMMENT.match(line).end()]  # type: ignore[union-attr]
        line = line.strip("\n\0\x1a ")
        if not line.strip():
            return []
        cells = (
            split_delimited(line, self.separator) if self.delimited else self._blank_separated(line)
        )
        return [cell.strip(" \t\"'")[: _LONGEST_CELL + 1] for cell in cells[: MAX_COLUMNS + 1]]

    def _blank_separated(self, line: str) -> list[str]:
        if self.separator:
            line = re.sub(r",(?=\s*,)", ',"" ', line).replace(",", " ")
        words = _BLANK_SEPARATED.findall(line)[: MAX_COLUMNS + 1]
        cells = [part for word in words for part in _split_fused_numbers(word)]
        if self.joins_names:
            first = next((k for k, cell in enumerate(cells) if is_number(cell)), 0)
            cells[:first] = [" ".join(cells[:first])] if first else []
        return cells

    @cached_property
    def plain_row(self) -> re.Pattern[bytes]:
        """The pattern of a complete row of plain numbers, which need not be split cell by cell."""
        digits = r"[\d.]++" if "," in self.separator else r"[\d.,]++"
        number = rf'(?:[-+]?{digits}{_EXPONENT}|"[-+]?{digits}{_EXPONENT}")'
        mark = rf" *+{re.escape(self.separator)} *+" if self.delimited else r"[ \t]++"
        edge = " *+" if self.separator == "\t" else r"[ \t]*+"
        return re.compile(rf"{edge}{number}(?:{mark}{number}){{{self.kept - 1}}}\s*+".encode())


def _split_fused_numbers(word: str) -> list[str]:
    """Split a word such as 1.0E+00-2.0E+00 into its numbers, but not a date such as 2024-01-31."""
    if is_number(word) or not re.search(r"[.,]", word) or not ("-" in word or "+" in word):
        return [word]
    parts = split_fused(word)
    return parts if all(map(is_number, parts)) else [word]
