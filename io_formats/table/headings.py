"""Find the names and units of a text table's columns, in the "titles": the lines above its rows."""

import re
from collections.abc import Iterator

from io_formats.table.columns import Heading, by_header, heading
from io_formats.table.dialect import (
    BYTE_BY_BYTE,
    COMMENT_MARKS,
    Dialect,
    is_number,
    split_delimited,
)
from rubis.common.limits import MAX_COLUMNS
from rubis.common.unit_names import plain_text

# The headings are looked for in this many titles above the rows. That leaves room for names, units,
# horizontal rules, a remark and the name of a layer.
_LINES_SEARCHED = 6
_UNIT = re.compile(r"[(\[]? ?(?:[ck]m|k?g ?/? ?c?[cm].{0,5})[)\]]?", re.I)
_BRACKETED = r"\([^)]{0,80}\)|\[[^\]]{0,80}\]"
_NAME_AND_UNIT = re.compile(rf'"[^"]*"|[^\s(\[]+(?: ?(?:{_BRACKETED}))?\S*|{_BRACKETED}')
# These words are never a heading by themselves, so they belong with the next word.
_QUALIFIERS = r"(?:log(?:10)?|ln|lg|angular|rotation(?:al)?|cylindrical|enclosed|mean) (?=\w)"
_QUALIFIED_NAME = re.compile(rf"(?:{_QUALIFIERS})?(?:{_NAME_AND_UNIT.pattern})", re.I)
# Words joined by single blanks. In fixed-width columns, two or more blanks separate the headings.
_PHRASE = re.compile(r"\S+(?: \S+)*")
_KEYWORD = re.compile(r"^\s*(?:columns|variables|fields) *[:=]?\s", re.I)


def find_headings(titles: list[str], dialect: Dialect) -> tuple[list[Heading], int | None]:
    """Return one heading for each column, and the index of the last title that they came from.

    A journal's byte-by-byte description is used if there is one, and the index is then None.
    Otherwise the headings come from the title that names the most quantities, together with any
    line of units below it. The list is empty if no title has a name for each column of values.
    """
    described = [match for title in titles if (match := BYTE_BY_BYTE.match(_uncommented(title)))]
    if len(dialect.shape) <= len(described) <= dialect.width:
        unnamed = [Heading("")] * (dialect.width - len(described))
        return [Heading(match[2], match[1]) for match in described] + unnamed, None
    candidates: list[tuple[list[Heading], int | None]] = []
    for k in range(max(len(titles) - _LINES_SEARCHED, 0), len(titles)):
        if names := _split_into_headings(titles[k], dialect):
            headings = [heading(name) for name in names]
            if any(map(is_number, names)) and not by_header(headings):
                continue  # more likely a row that is damaged, or has a layer's name
            candidates.append((headings, k))
            for below in range(k + 1, min(k + 3, len(titles))):  # a rule may lie between
                if units := _split_into_units(titles[below], titles[k], dialect):
                    pairs = zip(headings, units, strict=True)
                    candidates.append(([Heading(h.name, h.unit or u) for h, u in pairs], below))
    return max(reversed(candidates), key=lambda found: _score(found[0]), default=([], None))


def ways_to_split(title: str, separator: str = "", most: int = MAX_COLUMNS) -> Iterator[list[str]]:
    """Yield each plausible split of a title into column names, with at most `most` names."""
    title = _KEYWORD.sub("", _uncommented(title)).strip(" ")
    ways = []
    if len(separator) == 1 and separator in title:  # an empty heading then keeps its place
        ways += [split_delimited(text, separator) for text in (title, title.rstrip(separator))]
    for mark in ";,\t|&":
        if mark in title:
            ways.append([part for part in split_delimited(title, mark) if part.strip()])
    ways += [pattern.findall(title) for pattern in (_NAME_AND_UNIT, _PHRASE, _QUALIFIED_NAME)]
    if title[:1] in "([":
        ways.append(re.findall(_BRACKETED, title))
    for parts in ways:
        if len(parts) <= most:
            yield [plain_text(part[:200]).strip(" \"'\\") for part in parts]


def _uncommented(title: str) -> str:
    """Replace the leading comment marks by blanks, so that every word keeps its position."""
    title = title.replace("\0", " ").rstrip("\n")
    return title.lstrip(COMMENT_MARKS + " ").rjust(len(title))


def _score(headings: list[Heading]) -> tuple[int, int]:
    """Count the quantities that the headings name, and then those that also have a known unit."""
    chosen = by_header(headings).values()
    return len(chosen), sum(choice.factor is not None for choice in chosen)


def _split_into_headings(title: str, dialect: Dialect) -> list[str]:
    """Return the first split of the title that has one name for each column, or an empty list."""
    fitting = [
        parts + [""] * (dialect.width - len(parts))
        for parts in ways_to_split(title, dialect.separator, dialect.width)
        if len(dialect.shape) <= len(parts)
        if any(re.search(r"[^\W\d]", part) and not is_number(part) for part in parts)
    ]
    return fitting[0] if fitting else []


def _split_into_units(title: str, names: str, dialect: Dialect) -> list[str]:
    """Return one unit for each column if `title` is a line of units, or else an empty list.

    If some columns have no unit, each unit goes to the name above it, in the line `names`.
    """
    units = _split_into_headings(title, dialect)
    if not units and len(above := list(_PHRASE.finditer(_uncommented(names)))) == dialect.width:
        below = {
            k: unit[0]
            for unit in _PHRASE.finditer(_uncommented(title))
            for k in range(*unit.span())
        }
        units = [next((below[k] for k in range(*name.span()) if k in below), "") for name in above]
    if not any(_UNIT.fullmatch(unit) for unit in units):
        return []
    return [re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit).strip() for unit in units]
