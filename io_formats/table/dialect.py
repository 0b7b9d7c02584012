"""How the lines of a text table are cut into cells, and what a cell can hold."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from io_formats._parsing.tokens import split_fused
from rubis import ReadError
from rubis.common.limits import MAX_COLUMNS

COMMENT_MARKS = "#!%"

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
BYTE_BY_BYTE = re.compile(r"\s*\"?\d+(?: ?- *\d+)? +[A-Z]\d+(?:\.\d+)? +(\S+) +(\S+)")


def is_number(cell: str) -> bool:
    """Whether `cell` is a number, with any decimal mark and grouping, or is NaN or an overflow."""
    return bool(_NUMBER.fullmatch(cell))


def is_void(cell: str) -> bool:
    """Whether `cell` is empty, or a sign that there is no value."""
    return bool(_VOID.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether `cell` can stand in a column of numbers."""
    error = cell[:1] == "#" and re.fullmatch(_SPREADSHEET_ERROR, cell)
    return is_number(cell) or is_void(cell) or bool(error or _ROW_NUMBER.fullmatch(cell))


def is_row(cells: list[str]) -> bool:
    """Whether these cells are mostly numbers, or start with two, and do not number the columns."""
    numeric = [is_number(cell) for cell in cells if not is_void(cell)]
    mostly = 2 * sum(numeric) > len(numeric) or all(numeric[:2]) or all(numeric[-2:])
    ruler = len(cells) > 2 and all(cell == str(k) for k, cell in enumerate(cells, 1))
    return sum(numeric) >= 2 and mostly and not ruler


def count_values(cells: list[str]) -> int:
    """The number of cells up to the last value: those after it are a remark."""
    return next((k for k in range(len(cells), 0, -1) if is_value(cells[k - 1])), 0)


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
    width: int = 0  # cells
    values: int = 0  # cells before any remark
    filled: int = 0  # the same, less any empty cells that end them
    named: bool = False  # the first cell is a name

    @classmethod
    def of(cls, lines: list[str]) -> "Dialect":
        """The way of cutting these lines that gives the most rows of one shape."""
        text = "".join(lines)
        ways = [cls(), *(cls(mark) for mark in ";\t,|&" if mark in text), cls(joins_names=True)]
        if "," in text:
            ways.append(cls(", "))
        best, best_merit = None, (0, 0, False)
        for way in ways:
            found, merit = way.fitted(lines)
            if found and merit > best_merit:
                best, best_merit = found, merit
            if best_merit[:2] == (len(lines), 0):
                break
        if best is None:
            raise ReadError("no rows of two or more numbers were found: this is not a table")
        return best

    def fitted(self, lines: list[str]) -> tuple["Dialect | None", tuple[int, int, bool]]:
        """With the commonest shape, of which the last wins a tie; and how well that fits."""
        rows = [
            cells
            for cells in map(self.cells, reversed(lines))
            if is_row(cells)
            if not any(_SEVERAL_NUMBERS.fullmatch(cell) for cell in cells if not is_value(cell))
        ]
        if not rows:
            return None, (0, 0, False)
        shapes = [(not is_value(cells[0]), count_values(cells)) for cells in rows]
        (named, values), count = Counter(shapes).most_common(1)[0]
        usual = [row for row, shape in zip(rows, shapes, strict=True) if shape == (named, values)]
        width = Counter(map(len, usual)).most_common(1)[0][0]
        words = sum(not is_number(cell) for cells in usual for cell in cells)
        if self.joins_names or len(self.separator) > 1:
            words = count * MAX_COLUMNS  # a last resort must gain rows, and not just save words
        merit = (count, -words, bool(words and self.delimited))
        filled = max(count_values(_without_padding(cells)) for cells in usual)
        return replace(self, width=width, values=values, filled=filled, named=named), merit

    @property
    def delimited(self) -> bool:
        """Whether every cell keeps its place, whatever the others hold."""
        return len(self.separator) == 1

    @property
    def kept(self) -> int:
        """The number of columns that can hold numbers."""
        return self.width if self.delimited else self.values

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
        return [cell.strip(" \t\"'") for cell in cells[: MAX_COLUMNS + 1]]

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


def _without_padding(cells: list[str]) -> list[str]:
    return cells[: max(k for k, cell in enumerate(cells, 1) if cell)]


def _numbers_apart(word: str) -> list[str]:
    """Fortran leaves no blank before a minus sign that fills its field."""
    if is_number(word):
        return [word]
    parts = split_fused(word)
    return parts if all(map(is_number, parts)) else [word]
