"""Find the rows of a text table, among its titles, headings and labels.

A "title" is any line above the rows. A "label" is a line of words among or below them, such as the
name of a layer or a footnote. The module `dialect` defines the "shape" of a row.
"""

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
# This many lines, spread evenly through the file, are used to find the separator and the rows'
# shape.
_SAMPLED_LINES = 24
# A short file's last lines are all sampled. This is more than a footnote takes, so some of them are
# rows.
_LAST_LINES = 8
# The headings may follow this many lines of numbers, such as a table of global values.
_LONGEST_PREAMBLE = 50
_WORD = re.compile(r"[^\W\d_]{3}")
_STARTS_WITH_DATA = re.compile(rb"(?!\s*+[#!%])\D*+\d")
_DIGIT = re.compile(r"\d")
_SUMMARY = re.compile(r"(?:totals?|sum|mean|average|min|max)\b", re.I)
_BREAKS_A_FIELD = re.compile(r'[\s\x00-\x20"#!;+-]')


class TextTable:
    """A table of numbers in a text file. Its rows are the lines that have the commonest shape.

    Any number of titles may precede the rows. Words may start or end a row, fill a column, or stand
    on a line between two rows as the name of a layer.

    Attributes
    ----------
    headings : list of Heading
        One for each column; empty if no line names them all.
    is_mostly_rows : bool
        Whether at least half of the lines that hold digits are rows.
    warnings, repairs : list of str
        The ambiguities that were met, and the lines that were left out. Both lists are complete
        only once a column has been read.
    """

    def __init__(self, source: Source) -> None:
        self.variant = "text"
        self.meta: dict[str, object] = {}
        self.warnings: list[str] = []
        self.repairs: list[str] = []
        self._source = source
        self._numbers: NumberTable | None = None
        self._dialect = Dialect.of(_sample_lines(source.text))
        self.width = self._dialect.width
        self.is_mostly_rows = self._dialect.prevails
        check_size(2, self.width)
        self._find_first_row()

    def column(
        self, index: int, name: str, *, strict: bool = True, rows: slice = slice(None)
    ) -> Array:
        """Convert these `rows` of the column with this index (from 0). Messages call it `name`.

        A cell that is not a finite number is an error if `strict`, and becomes NaN otherwise.
        """
        table = self._table()
        if index >= table.width:
            raise ReadError(f"column {index + 1}, for {name}, does not hold numbers")
        cells = index + table.width * np.arange(table.rows)
        return table.fields.values(cells[rows], name, strict=strict)

    def is_left_blank(self, row: int, index: int) -> bool:
        """Return whether a cell was left blank on purpose.

        That is so if it is empty or a dash, or if it is NaN in a row that has only NaN and zeros.
        """
        table = self._table()
        cells = row % table.rows * table.width + np.arange(table.width)
        word = table.fields.word(cells[index])
        has_no_data = not np.nan_to_num(table.fields.values(cells, "", strict=False)).any()
        return word == EMPTY_CELL or (has_no_data and word.lower().endswith("nan"))

    def _find_first_row(self) -> None:
        """Find the headings and the first row, and keep the titles as `header`.

        The first row is the line after the headings. Without headings, it is the first line that
        has a row's shape, or any damaged row just above that. Damaged rows are kept so that they
        are reported.
        """
        dialect = self._dialect
        lines, below = [], _filled_lines(self._source.text)
        for line in below:
            lines.append(line)
            if self._has_row_shape(dialect.cells(line[1])):
                break
        else:
            raise ReadError(f"no row was found in the first {_LONGEST_HEADER} lines")
        start = len(lines) - 1
        lines += islice(below, _LONGEST_PREAMBLE)
        self.headings, last = self._headings_above(lines[:start])
        if not by_header(self.headings) and (later := self._later_headings(lines, start)):
            self.warnings.append(_taken_as_title(lines[start][0]))
            rest = range(later + 1, len(lines))
            start = next(
                (k for k in rest if self._has_row_shape(dialect.cells(lines[k][1]))), later + 1
            )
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
        """Return the index of any headings below `start`, which is then only a preamble."""
        for k in range(start + 1, len(lines) - 2):
            named = _WORD.search(lines[k][1]) and by_header(self._headings_above([lines[k]])[0])
            if named and len(named) > 1 and {"r", "density"} & named.keys():
                return k
        return None

    def _has_row_shape(self, cells: list[str]) -> bool:
        dialect = self._dialect
        in_place = dialect.delimited and len(cells) == self.width and not dialect.departures(cells)
        return may_be_a_row(cells) and (in_place or shape_of(cells) == dialect.shape)

    def _is_damaged_row(self, cells: list[str]) -> bool:
        """Return whether a line just above the first intact row is a damaged row, not a title."""
        as_wide = len(self._dialect.shape) <= len(cells) <= self.width
        return as_wide and any(map(is_number, cells)) and not self._is_label(cells)

    def _table(self) -> NumberTable:
        if self._numbers is None:
            text, warning = with_decimal_points(self._plain_rows(), self._first + 1)
            self.warnings += [warning] if warning else []
            self._numbers = NumberBlock(text, self._first).table(self._dialect.kept)
        return self._numbers

    def _plain_rows(self) -> bytes:
        """Return the lines from the first row on, with blanks between their cells.

        Labels become empty lines, so that messages still give the right line numbers.
        """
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
            cells = self._without_layer_name(dialect.cells(line.decode(errors="replace")))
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

    def _without_layer_name(self, cells: list[str]) -> list[str]:
        """Remove a layer's name from the start of a row, if the other rows start with a number."""
        dialect = self._dialect
        if dialect.delimited or not dialect.shape[0] or not cells or _SUMMARY.match(cells[0]):
            return cells
        row = list(dropwhile(lambda cell: _WORD.match(cell) and not is_value(cell), cells))
        return row if may_be_a_row(row) and shape_of(row) == dialect.shape else cells

    def _is_label(self, cells: list[str]) -> bool:
        """Return whether a line is a label to skip, as opposed to a row, even a damaged one."""
        dialect, first = self._dialect, cells[0]
        numbers = sum(map(is_number, cells))
        has_words = any(_WORD.search(cell) and not is_value(cell) for cell in cells)
        if numbers == 0:
            return has_words or not any(cell[:1].isdigit() for cell in cells)
        if _SUMMARY.match(first):
            return True
        if dialect.delimited and len(cells) == self.width and numbers > 1:
            return False  # a spreadsheet names a layer in its first row only
        if dialect.shape[0] and not (is_value(first) or _DIGIT.search(first)):
            return True
        return numbers == 1 and has_words and dialect.departures(cells) > 1

    def _resembles_a_row(self, cells: list[str]) -> bool:
        """Return whether a label is so like a row that skipping it needs a warning."""
        if self._dialect.shape[0] and self._dialect.departures(cells) > 1:
            return is_number(cells[0]) or is_mostly_numbers(cells)
        return any(map(is_number, cells[: self._dialect.kept])) and len(cells) <= self.width

    def _columns_of(self, cells: list[str]) -> list[str]:
        """Remove any remark from the end of a row.

        A row with too few or too many numbers is returned as it is, so that it is refused later.
        """
        kept, values = self._dialect.kept, len(self._dialect.shape)
        if len(cells) == kept or len(cells) < values or not is_value(cells[values - 1]):
            return cells
        if is_number(next(filter(None, cells[values:]), "")):
            return cells
        return (cells + [""] * kept)[:kept]


def names_a_model(source: Source) -> bool:
    """Return whether one of the first lines names a radius, and a density with its unit."""
    splits = (parts for _, line in source.filled_lines(3) for parts in ways_to_split(line[:2000]))
    named = (by_header([heading(part) for part in parts]) for parts in splits)
    return any({"r", "density"} <= own.keys() and own["density"].factor for own in named)


def _sample_lines(text: bytes) -> list[str]:
    """Return some lines that hold digits, spread evenly through the file."""
    stream = io.BytesIO(text)
    # In a short file the header may be longer than the table, so the last lines get extra weight.
    if text.count(b"\n") <= _LONGEST_HEADER:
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
    """Yield the index and the text of each non-blank line that could belong to the header."""
    for index, line in enumerate(islice(io.BytesIO(text), _LONGEST_HEADER)):
        if line.strip(b' \t\n,;"\0'):
            yield index, line[:LONGEST_LINE].decode(errors="replace").rstrip("\n")


def _as_field(cell: str) -> str:
    """Rewrite a cell without blanks or separators, so that `NumberBlock` sees a single field."""
    if is_void(cell):
        return EMPTY_CELL
    if is_number(cell):
        return re.sub("[ '\u2019]", "", cell)
    return _BREAKS_A_FIELD.sub("_", cell[:60].strip("#!"))


def _taken_as_title(index: int) -> str:
    return f"line {index + 1} holds numbers but is unlike the rows: it is taken as a title"
