"""Set text in lines of 80 columns."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from rubis.common.text import printable

Line = list[tuple[str, str]]  # pieces of text, each with its rich style
Rows = Iterator[tuple[str, str]]  # a label and its text. With no label, the text is set as it is.
Column = tuple[str, str, Callable[[Any], str]]  # two lines of heading, and what makes a row's cell

WIDTH = 80
_LABEL_WIDTH = 24
# A line may break at a blank, but not within "x = 1" or "(G M)", nor before a unit.
_UNIT = r"(?:[MR](?:sun|jup|earth)|uHz|c/d|km|cm|rad/s|erg|[Kgshd])\b|%"
_BREAK = re.compile(rf"(?<![= ])(?<!\(G) (?!=|{_UNIT})")


def wrap(text: str, indent: int) -> list[str]:
    """Fold text into lines that start at column `indent`. A word, or a path, stays whole."""
    return pack(_BREAK.split(printable(text)), indent)


def sentences(text: str) -> list[str]:
    """Fold a paragraph for a section."""
    return wrap(text, 2)


def table(columns: Iterable[Column], rows: list[Any]) -> Iterator[str]:
    """Set a table for a section, aligned to the right. The gaps narrow if it would be too wide."""
    cells = [[top, bottom, *map(cell, rows)] for top, bottom, cell in columns]
    widths = [max(map(len, column)) for column in cells]
    gap = "  " if sum(widths) + 2 * len(widths) <= WIDTH else " "
    for row in zip(*cells, strict=True):
        if any(row):
            yield gap.join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))


def pack(pieces: Iterable[str], indent: int, separator: str = " ") -> list[str]:
    """Put as many whole pieces on each line as fit."""
    lines: list[str] = []
    for piece in pieces:
        if lines and indent + len(lines[-1] + separator + piece) <= WIDTH:
            lines[-1] += separator + piece
        else:
            lines.append(piece)
    return lines


def labelled(label: str, text: str, style: str, indent: int = _LABEL_WIDTH) -> Iterator[Line]:
    """Set `text` beside its label, with a hanging indent. A long path moves left to fit."""
    for line in wrap(text, indent):
        start = max(min(indent, WIDTH - len(line)), 0)
        if label and len(label) >= start:
            yield [(label, style)]
            label = ""
        yield [(label.ljust(start), style), (line, "")]
        label = ""


def sections(titled: Iterable[tuple[str, Rows]]) -> Iterator[Line]:
    """Set each section that has rows under its title."""
    filled = [(title, listed) for title, rows in titled if (listed := list(rows))]
    for number, (title, rows) in enumerate(filled):
        if number:
            yield []
        yield from ([(line, "bold")] for line in wrap(title, 0))
        for label, text in rows:
            if label:
                yield from labelled(f"  {label}", text, "cyan")
            else:
                yield [(f"  {printable(text)}", "")]
