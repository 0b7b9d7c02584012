"""How the lines of a text table are cut into cells, and what a cell can hold."""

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

_LONGEST_CELL = 400  # characters: the largest float has 309 digits
_EXPONENT = r"(?:[eEdDqQ][-+]?\d++)?"
_GROUPED = r"[1-9]\d{0,2}(?:[,. '\u2019]\d{3})+"
_NUMBER = re.compile(
    rf"[-+]?(?:(?:\d+|{_GROUPED})(?:[.,]\d+|\.)?|[.,]\d+)(?:{_EXPONENT}|[-+]\d{{3}})"
    r"|[-+]?(?:nan|inf|infinity)|\*+",
    re.I | re.A,
)
_SPREADSHEET_ERROR = r"#(?:DIV/0!|VALUE!|REF!|NUM!|NAME\?|N/A)"
_VOID = re.compile(r"[-\u2013\u2014]*|\.\.\.|n/?a|null|none", re.I)
_ROW_NUMBER = re.compile(r"\d+:")  # as KEPLER writes it
_SEVERAL_NUMBERS = re.compile(r"(?=.*[\s,;])[-+.,;\s\deEdD]+")
_BEFORE_COMMENT = re.compile(rf'(?:[^"#!]++|"[^"]*+"?|{_SPREADSHEET_ERROR})*+')
_BLANK_SEPARATED = re.compile(r'"[^"]*"|[^\s\x00-\x20]+')
# A line of the description that precedes a journal's machine-readable table: its unit and label.
BYTE_BY_BYTE = re.compile(r"\s*+\"?\d++(?: ?- *+\d++)? ++[A-Z]\d+(?:\.\d+)? +(\S+) +(\S+)")


def is_number(cell: str) -> bool:
    """Whether `cell` is a number, with any decimal mark and grouping, or is NaN or an overflow."""
    return len(cell) <= _LONGEST_CELL and bool(_NUMBER.fullmatch(cell))


def is_void(cell: str) -> bool:
    """Whether `cell` is empty, or a sign that there is no value."""
    return bool(_VOID.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether `cell` can stand in a column of numbers."""
    error = cell[:1] == "#" and re.fullmatch(_SPREADSHEET_ERROR, cell)
    return is_number(cell) or is_void(cell) or bool(error or _ROW_NUMBER.fullmatch(cell))


def may_be_a_row(cells: list[str]) -> bool:
    """Whether these cells hold two numbers, and do not just number the columns."""
    ruler = len(cells) > 2 and all(cell == str(k) for k, cell in enumerate(cells, 1))
    return sum(map(is_number, cells)) >= 2 and not ruler


def is_mostly_numbers(cells: list[str]) -> bool:
    numeric = [is_number(cell) for cell in cells if not is_void(cell)]
    return may_be_a_row(cells) and (2 * sum(numeric) > len(numeric) or all(numeric[:2]))


def shape_of(cells: list[str]) -> tuple[bool, ...]:
    """Which cells are values, up to the last that is one. The cells after it are a remark."""
    values = [is_value(cell) for cell in cells]
    while values and not (values[-1] and cells[len(values) - 1]):
        values.pop()
    return tuple(values)


def split_delimited(line: str, separator: str) -> list[str]:
    """The cells between separators, of which those in quotes do not count."""
    if separator in "|&":  # Markdown frames its rows, and LaTeX ends them
        line = re.sub(r"^\||\|$|\\\\.*", "", line)
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return line.split(separator, MAX_COLUMNS + 1)


@dataclass(frozen=True)
class Dialect:
    """The separator of a table, and the shape of its usual row."""

    separator: str = ""  # empty for blanks; ", " for blanks and commas alike
    joins_names: bool = False  # the words that open a row are one cell, as in "inner core 0 13"
    width: int = 0  # cells, with those of a remark
    shape: tuple[bool, ...] = ()  # see `shape_of`
    prevails: bool = False  # whether half the lines have that shape, which prose and code do not

    @classmethod
    def of(cls, lines: list[str]) -> "Dialect":
        """The way of cutting these lines that gives the most rows of one shape.

        Among equals, it is the one that leaves the fewest words, and then the first tried.
        """
        text = "".join(lines)
        ways = [cls(), *(cls(mark) for mark in ";\t,|&" if mark in text)]
        if sum(line.lstrip(' \t"')[:1].isalpha() for line in lines) > len(lines) / 2:
            ways.append(cls(joins_names=True))
        if "," in text:
            ways.append(cls(", "))
        best, _ = max((way.fitted(lines) for way in ways), key=lambda fit: fit[1])
        if best is None:
            raise ReadError("no rows of two or more numbers were found: this is not a table")
        return best

    def fitted(self, lines: list[str]) -> tuple["Dialect | None", tuple[float, float]]:
        """With the commonest shape, of which the last wins a tie; and how well that fits."""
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
            words -= 0.5 * bool(words)  # other rows may have blanks within their words
        aligning = self.separator == "\t" and any("" in cells[: len(shape)] for cells in usual)
        if self.joins_names or aligning:
            words = math.inf  # these number the columns anew, so they must gain rows
        if len(self.separator) > 1:
            count /= 2  # and this cuts numbers at their decimal commas, so it must double them
        return replace(self, width=width, shape=shape, prevails=2 * len(usual) >= len(lines)), (
            count,
            -words,
        )

    @property
    def delimited(self) -> bool:
        """Whether every cell keeps its place, whatever the others hold."""
        return len(self.separator) == 1

    @property
    def kept(self) -> int:
        """The number of columns that can hold numbers."""
        return self.width if self.delimited else len(self.shape)

    def departures(self, cells: list[str]) -> int:
        """In how many columns these cells are missing, or differ in kind from the usual row's."""
        values = (is_value(cell) for cell in cells[: len(self.shape)])
        return sum(own != usual for own, usual in zip_longest(values, self.shape))

    def cells(self, line: str) -> list[str]:
        """The cells of a line, without quotes or a comment. Past `MAX_COLUMNS`, only one more."""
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
        cells = [part for word in words for part in _numbers_apart(word)]
        if self.joins_names:
            first = next((k for k, cell in enumerate(cells) if is_number(cell)), 0)
            cells[:first] = [" ".join(cells[:first])] if first else []
        return cells

    @cached_property
    def plain_row(self) -> re.Pattern[bytes]:
        """Matches a whole row of nothing but numbers, which needs no look at its cells."""
        digits = r"[\d.]++" if "," in self.separator else r"[\d.,]++"
        number = rf'(?:[-+]?{digits}{_EXPONENT}|"[-+]?{digits}{_EXPONENT}")'
        mark = rf" *+{re.escape(self.separator)} *+" if self.delimited else r"[ \t]++"
        edge = " *+" if self.separator == "\t" else r"[ \t]*+"
        return re.compile(rf"{edge}{number}(?:{mark}{number}){{{self.kept - 1}}}\s*+".encode())


def _numbers_apart(word: str) -> list[str]:
    """Fortran leaves no blank before a minus sign that fills its field. A date has no point."""
    if is_number(word) or not re.search(r"[.,]", word) or not ("-" in word or "+" in word):
        return [word]
    parts = split_fused(word)
    return parts if all(map(is_number, parts)) else [word]
