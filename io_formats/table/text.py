"""A text table: which of its lines are titles, headings, rows, and labels among the rows."""

import io
import re
from collections.abc import Iterator
from itertools import dropwhile, islice

import numpy as np

from io_formats._parsing.number_blocks import NumberBlock, NumberTable, check_size
from io_formats._parsing.source import LONGEST_LINE, Source
from io_formats._parsing.tokens import EMPTY_CELL
from io_formats.table.columns import Heading, by_header, heading
from io_formats.table.decimal_marks import with_decimal_points
from io_formats.table.dialect import (
    COMMENT_MARKS,
    Dialect,
    is_mostly_numbers,
    is_number,
    is_value,
    is_void,
    may_be_a_row,
    shape_of,
)
from io_formats.table.headings import find_headings, ways_to_split
from rubis import ReadError
from rubis.common.arrays import Array
from rubis.common.limits import MAX_POINTS

_LONGEST_HEADER = 2000  # lines
_SAMPLED_LINES = 24  # taken evenly from the whole file, they show the shape of its rows
_LAST_LINES = 8  # more than a footnote takes
_LONGEST_PREAMBLE = 50  # lines of numbers above the headings
_WORD = re.compile(r"[^\W\d_]{3}")
_STARTS_WITH_DATA = re.compile(rb"(?!\s*+[#!%])\D*+\d")
_DIGIT = re.compile(r"\d")
_SUMMARY = re.compile(r"(?:totals?|sum|mean|average|min|max)\b", re.I)
_BREAKS_A_FIELD = re.compile(r'[\s\x00-\x20"#!;+-]')


class TextTable:
    """Rows of numbers under any number of titles. The rows are the lines that fill most of a file.

    Words may open or end a row, fill a column, or stand between two rows as a layer's name.

    Attributes
    ----------
    headings : list of Heading
        One for each column; empty if no line names them all.
    is_mostly_rows : bool
        Whether half the lines that hold digits are rows.
    warnings, repairs : list of str
        What was doubtful, and what was left out. They are complete once a column has been read.
    """

    def __init__(self, source: Source) -> None:
        self.variant = "text"
        self.meta: dict[str, object] = {}
        self.warnings: list[str] = []
        self.repairs: list[str] = []
        self._source = source
        self._numbers: NumberTable | None = None
        self._dialect = Dialect.of(_sample(source.text))
        self.width = self._dialect.width
        self.is_mostly_rows = self._dialect.prevails
        check_size(2, self.width)
        self._find_first_row()

    def column(
        self, index: int, name: str, *, strict: bool = True, rows: slice = slice(None)
    ) -> Array:
        """The column of this index, from 0. What is no finite number is refused, or else NaN."""
        table = self._table()
        if index >= table.width:
            raise ReadError(f"column {index + 1}, for {name}, does not hold numbers")
        cells = index + table.width * np.arange(table.rows)
        return table.fields.values(cells[rows], name, strict=strict)

    def is_left_blank(self, row: int, index: int) -> bool:
        """Whether a cell that is no number was meant so: a dash, or NaN in a row without data."""
        table = self._table()
        cells = row % table.rows * table.width + np.arange(table.width)
        word = table.fields.word(cells[index])
        idle = not np.nan_to_num(table.fields.values(cells, "", strict=False)).any()
        return word == EMPTY_CELL or (idle and word.lower().endswith("nan"))

    def _find_first_row(self) -> None:
        """It follows the headings; without any, it is the first line that is as wide as a row."""
        dialect = self._dialect
        lines, below = [], _filled_lines(self._source.text)
        for line in below:
            lines.append(line)
            if self._is_usual(dialect.cells(line[1])):
                break
        else:
            raise ReadError(f"no row was found in the first {_LONGEST_HEADER} lines")
        start = len(lines) - 1
        lines += islice(below, _LONGEST_PREAMBLE)
        self.headings, last = self._headings_above(lines[:start])
        if not by_header(self.headings) and (later := self._later_headings(lines, start)):
            self.warnings.append(_taken_as_title(lines[start][0]))
            rest = range(later + 1, len(lines))
            start = next((k for k in rest if self._is_usual(dialect.cells(lines[k][1]))), later + 1)
            self.headings, last = self._headings_above(lines[:start])
        if last is not None:
            start = last + 1
        else:
            while start and self._is_damaged_row(dialect.cells(lines[start - 1][1])):
                start -= 1
            odd = [k for k, line in lines[:start] if is_mostly_numbers(dialect.cells(line))]
            if odd:
                self.warnings.append(_taken_as_title(odd[-1]))
        self._first = lines[start][0]
        titles = (line.lstrip(COMMENT_MARKS + " \t").rstrip()[:20_000] for _, line in lines[:start])
        self.header = "\n".join(titles)[:10_000]

    def _headings_above(self, lines: list[tuple[int, str]]) -> tuple[list[Heading], int | None]:
        return find_headings([line for _, line in lines], self._dialect)

    def _later_headings(self, lines: list[tuple[int, str]], start: int) -> int | None:
        """Where the columns are named, if numbers that only look like rows stand above that."""
        for k in range(start + 1, len(lines) - 2):
            named = _WORD.search(lines[k][1]) and by_header(self._headings_above([lines[k]])[0])
            if named and len(named) > 1 and {"r", "density"} & named.keys():
                return k
        return None

    def _is_usual(self, cells: list[str]) -> bool:
        dialect = self._dialect
        in_place = dialect.delimited and len(cells) == self.width and not dialect.departures(cells)
        return may_be_a_row(cells) and (in_place or shape_of(cells) == dialect.shape)

    def _is_damaged_row(self, cells: list[str]) -> bool:
        """Whether a line just above the first sound row is one, and no title."""
        as_wide = len(self._dialect.shape) <= len(cells) <= self.width
        return as_wide and any(map(is_number, cells)) and not self._is_label(cells)

    def _table(self) -> NumberTable:
        if self._numbers is None:
            text, warning = with_decimal_points(self._plain_rows(), self._first + 1)
            self.warnings += [warning] if warning else []
            self._numbers = NumberBlock(text, self._first).table(self._dialect.kept)
        return self._numbers

    def _plain_rows(self) -> bytes:
        """The lines from the first row on, with blanks between cells. Labels are left empty."""
        dialect, text = self._dialect, self._source.text
        if text.count(b"\n") > MAX_POINTS + _LONGEST_HEADER:
            raise ReadError(f"the file has over {MAX_POINTS} rows, which is the limit")
        separator = dialect.separator.encode() if dialect.delimited else b" "
        is_plain = dialect.plain_row.fullmatch
        rows, labels, doubtful = io.BytesIO(), 0, []
        for number, line in enumerate(islice(io.BytesIO(text), self._first, None), self._first + 1):
            if len(line) > LONGEST_LINE:
                raise ReadError(f"line {number} has over {LONGEST_LINE} characters, the limit")
            if is_plain(line):
                rows.write(line.replace(separator, b" ").replace(b'"', b""))
                continue
            cells = self._without_name(dialect.cells(line.decode(errors="replace")))
            if all(map(is_void, cells)):
                pass
            elif self._is_label(cells):
                labels += 1
                if self._resembles_a_row(cells):
                    doubtful.append(number)
            else:
                rows.write(" ".join(map(_as_field, self._columns_of(cells))).encode())
            rows.write(b"\n" if line.endswith(b"\n") else b"")
        if labels:
            self.repairs.append(f"{labels} line(s) of words among or below the rows left out")
        if doubtful:
            others = f", as are {len(doubtful) - 1} more" if doubtful[1:] else ""
            self.warnings.append(
                f"line {doubtful[0]} holds numbers but is unlike the rows: it is left out{others}"
            )
        return rows.getvalue()

    def _without_name(self, cells: list[str]) -> list[str]:
        """The cells after a layer's name that opens this row, but not the others."""
        dialect = self._dialect
        if dialect.delimited or not dialect.shape[0] or not cells or _SUMMARY.match(cells[0]):
            return cells
        row = list(dropwhile(lambda cell: _WORD.match(cell) and not is_value(cell), cells))
        return row if may_be_a_row(row) and shape_of(row) == dialect.shape else cells

    def _is_label(self, cells: list[str]) -> bool:
        """Whether these are words, such as a layer's name or a footnote, and no damaged row."""
        dialect, first = self._dialect, cells[0]
        numbers = sum(map(is_number, cells))
        wordy = any(_WORD.search(cell) and not is_value(cell) for cell in cells)
        if numbers == 0:
            return wordy or not any(cell[:1].isdigit() for cell in cells)
        if _SUMMARY.match(first):
            return True
        if dialect.delimited and len(cells) == self.width and numbers > 1:
            return False  # a spreadsheet names a layer in its first row only
        if dialect.shape[0] and not (is_value(first) or _DIGIT.search(first)):
            return True
        return numbers == 1 and wordy and dialect.departures(cells) > 1

    def _resembles_a_row(self, cells: list[str]) -> bool:
        """Whether the user should hear of a label that is left out."""
        if self._dialect.shape[0] and self._dialect.departures(cells) > 1:
            return is_number(cells[0]) or is_mostly_numbers(cells)
        return any(map(is_number, cells[: self._dialect.kept])) and len(cells) <= self.width

    def _columns_of(self, cells: list[str]) -> list[str]:
        """The cells of a row without its remark. A row of another shape is left to be refused."""
        kept, values = self._dialect.kept, len(self._dialect.shape)
        if len(cells) == kept or len(cells) < values or not is_value(cells[values - 1]):
            return cells
        if is_number(next(filter(None, cells[values:]), "")):
            return cells
        return (cells + [""] * kept)[:kept]


def names_a_model(source: Source) -> bool:
    """Whether a line near the top names a radius and a density, whatever the rows are like."""
    splits = (parts for _, line in source.filled_lines(3) for parts in ways_to_split(line[:2000]))
    named = (by_header([heading(part) for part in parts]) for parts in splits)
    return any({"r", "density"} <= own.keys() and own["density"].factor for own in named)


def _sample(text: bytes) -> list[str]:
    """Lines with digits, at equal distances through the file."""
    stream = io.BytesIO(text)
    if text.count(b"\n") <= _LONGEST_HEADER:  # which may then outweigh the rows that end the file
        lines = [line for line in stream if _STARTS_WITH_DATA.match(line)]
        step = max(len(lines) // _SAMPLED_LINES, 1)
        lines = lines[:-_LAST_LINES:step] + lines[-_LAST_LINES:]
    else:
        lines = []
        for offset in np.linspace(0, len(text), _SAMPLED_LINES, endpoint=False).astype(int):
            stream.seek(max(offset, stream.tell()))
            stream.readline()
            lines += islice(filter(_STARTS_WITH_DATA.match, islice(stream, _LAST_LINES)), 1)
    return [line[:LONGEST_LINE].decode(errors="replace") for line in lines]


def _filled_lines(text: bytes) -> Iterator[tuple[int, str]]:
    """The index and the text of the lines near the top that hold anything."""
    for index, line in enumerate(islice(io.BytesIO(text), _LONGEST_HEADER)):
        if line.strip(b' \t\n,;"\0'):
            yield index, line[:LONGEST_LINE].decode(errors="replace").rstrip("\n")


def _as_field(cell: str) -> str:
    """A cell in one piece, for `NumberBlock`."""
    if is_void(cell):
        return EMPTY_CELL
    if is_number(cell):
        return re.sub("[ '\u2019]", "", cell)
    return _BREAKS_A_FIELD.sub("_", cell[:60].strip("#!"))


def _taken_as_title(index: int) -> str:
    return f"line {index + 1} holds numbers but is unlike the rows: it is taken as a title"
