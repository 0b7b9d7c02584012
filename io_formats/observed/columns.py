"""Find out which column of an observed list holds what, from its headings or from its numbers."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from io_formats.observed.sheet import Sheet
from io_formats.observed.units import parse_unit
from io_formats.table.columns import Heading, describe, heading
from io_formats.table.dialect import BYTE_BY_BYTE, COMMENT_MARKS, is_number
from io_formats.table.headings import ways_to_split
from rubis import ReadError
from rubis.common.unit_names import plain_text

# The columns that have each role. A role is a key of `_NAMES`, or "value" for a column that could
# hold frequencies or periods, or an error such as "period error". Only an error can have two
# columns: the upper and the lower one.
Roles = dict[str, list[int]]

VALUES = ("frequency", "period")
LABELS = ("l", "n", "m", "k")
EXAMPLE = "--observed-columns frequency=3,error=4,l=2,n=1 (columns= in Python)"

# The patterns match a heading in lower case, with _ between its words.
_NAMES = {
    "frequency": r"(?:observed_|obs_|mode_)?(?:freq(?:uency|uencies|s)?|nu|\u03bd|f)"
    r"(?:_?obs|_?nlm?)?",
    "period": r"(?:observed_|obs_|mode_)?(?:per(?:iods?)?|p)(?:_?obs)?",
    "l": r"l|ell|el|(?:angular_|spherical_)?degree",
    "n": r"n|en|n_?pg|n_?p|(?:radial_)?order",
    "m": r"m|em|azimuthal_order",
    "k": r"k",
    "amplitude": r"a|amp|ampl|amplitude",
}
_ERROR = r"(?:1_?)?(?:e|err|errors?|sig|sigma|\u03c3|sd|std|unc|uncertainty|uncertainties)"
_SIDE = r"(?:_?(?:plus|minus|upper|lower|up|low|hi|lo))?"
# An error column that names its quantity, as e_freq or period_err does.
_ERROR_OF = {
    name: rf"(?:{_ERROR}_?(?:{_NAMES[name]})|(?:{_NAMES[name]})_?{_ERROR}){_SIDE}"
    for name in VALUES
}
# "dnu" is usually an error too, though the reader checks that it is not the large separation. "dP"
# is always a period spacing.
ERROR_OR_SPACING = rf"d_?(?:nu|\u03bd|f|freq){_SIDE}"
_ERROR_OF["frequency"] += f"|{ERROR_OR_SPACING}"
# An error column that names no quantity. "sig" is excluded: it is SigSpec's significance.
_BARE_ERROR = rf"(?!sig$){_ERROR}"
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905
_DESCRIPTION = re.compile(r"(?:(\w+) column|col(?:umn|\.)? ?(\d+)) ?[:=-] ?(.*)", re.I)
_HEADER_LINES_SEARCHED = 10  # just above the rows: names, units, rules and remarks
# Lists rarely go above this degree, so a column without a heading that has larger numbers holds n.
_HIGHEST_DEGREE = 4


def headings_of(sheet: Sheet) -> list[Heading]:
    """Find a heading for each column in the header, or none if no line of it names a quantity."""
    if sheet.headings:
        return sheet.headings
    candidates = [_described(sheet)]
    lines = sheet.header[-_HEADER_LINES_SEARCHED:]
    fewest_filled = min(sum(map(bool, row)) for row in sheet.rows)
    for place, line in reversed(list(enumerate(lines))):
        for names in ways_to_split(line, sheet.separator):
            if any(map(is_number, names)):
                continue
            headings = [_heading(name) for name in names]
            for below in lines[place + 1 : place + 3]:  # a rule may lie between
                headings = _with_units(headings, below, sheet.separator)
            # A column that counts the rows often has no name, or "#", which reads as a comment.
            if len(names) == sheet.width - 1 and _is_a_counter(sheet, 0):
                headings.insert(0, Heading(""))
            # The line needs a name for each cell of the shortest row. It may have more names than
            # the rows have cells only with a separator, since the last columns may then be empty.
            if fewest_filled <= len(headings) and (len(headings) <= sheet.width or sheet.separator):
                candidates.append((headings + [Heading("")] * sheet.width)[: sheet.width])
    best = max(candidates, key=lambda headings: len(by_headings(headings)))
    return best if by_headings(best) else []


def plain_name(column: Heading) -> str:
    """Spell the name in a heading in lower case, with _ between its words."""
    return re.sub(r"[\W_]+", "_", column.name.lower()).strip("_")


def by_headings(headings: list[Heading]) -> Roles:
    """Give each quantity its column. An error is keyed as "frequency error" or "period error"."""
    roles: Roles = {}
    role = ""
    for column, each in enumerate(headings):
        name, role_before = plain_name(each), role
        role = next((key for key, names in _NAMES.items() if re.fullmatch(names, name)), "")
        error_of = next((key for key, names in _ERROR_OF.items() if re.fullmatch(names, name)), "")
        if re.fullmatch(_BARE_ERROR + _SIDE, name):  # it belongs to the column before it
            error_of = role_before.removesuffix(" error")
        if error_of in VALUES:
            role = f"{error_of} error"
        if role:
            roles.setdefault(role, []).append(column)
    # If the other columns are labels and one frequency or period, a bare "error" column can only
    # belong to that one, wherever it stands.
    bare = [k for k, each in enumerate(headings) if re.fullmatch(_BARE_ERROR, plain_name(each))]
    measured = [role for role in roles if role not in LABELS]
    if len(bare) == len(measured) == 1 and sum(map(len, roles.values())) + 1 == len(headings):
        roles[f"{measured[0]} error"] = bare
    return roles


def by_request(columns: Any, headings: list[Heading], width: int) -> Roles:
    """Parse ``frequency=3,error=4,l=degree``, or a mapping with the same keys and values."""
    if isinstance(columns, Mapping):
        columns = ",".join(f"{key}={value}" for key, value in columns.items())
    names = {each.name.lower(): column for column, each in enumerate(headings)}
    names |= {str(column + 1): column for column in range(width)}
    roles: Roles = {}
    for item in filter(str.strip, str(columns).split(",")):
        key, _, place = (part.strip().lower() for part in item.partition("="))
        if key not in (*_NAMES, "error") or key in roles:
            raise ReadError(
                f"cannot use {item.strip()!r} among the columns: name each of {', '.join(_NAMES)} "
                f"and error at most once, as in {EXAMPLE}"
            )
        if not place or place not in names or [names[place]] in roles.values():
            listed = describe(headings) if headings else f"numbered from 1 to {width}"
            raise ReadError(f"{key} needs a column of its own, not {place!r}: they are {listed}")
        roles[key] = [names[place]]
    if len(given := roles.keys() & set(VALUES)) != 1:
        raise ReadError(f"the columns must include either frequency or period, as in {EXAMPLE}")
    if "error" in roles:
        roles[f"{given.pop()} error"] = roles.pop("error")
    return roles


def by_numbers(sheet: Sheet) -> tuple[Roles, str]:
    """Interpret a list without headings, and say how.

    The first column of non-integers gets the role "value", and its unit later tells whether it
    holds frequencies or periods. Before it may stand a counter, or n and l. The column after it is
    taken as its error only if there are n and l, since in other lists it is often an amplitude.
    """
    columns = [sheet.numbers(column) for column in range(sheet.width)]
    numeric = [k for k, values in enumerate(columns) if np.isfinite(values).mean() >= 0.5]
    fractional = [k for k in numeric if np.nan_to_num(columns[k] % 1).any()]
    if not (fractional or len(numeric) == 1):
        raise ReadError(f"no column has a heading or looks like frequencies: give {EXAMPLE}")
    value = (fractional or numeric)[0]
    before = [k for k in numeric if k < value]
    roles = {"value": [value]}
    if len(before) in (1, 3) and _is_a_counter(sheet, before[0]):
        before = before[1:]
    is_degree = [
        np.nanmin(columns[k]) >= 0 and np.nanmax(columns[k]) <= _HIGHEST_DEGREE for k in before
    ]
    if sorted(is_degree) == [False, True]:
        roles |= {"l" if is_l else "n": [k] for k, is_l in zip(before, is_degree, strict=True)}
        if value + 1 in numeric and (columns[value + 1] < columns[value]).mean() >= 0.5:
            roles["value error"] = [value + 1]
    elif before:
        raise ReadError(
            f"the whole numbers before column {value + 1} have no headings, and could be n, l or "
            f"m: head the columns, or give {EXAMPLE}"
        )
    taken = ", ".join(f"{role.split()[-1]} = column {k + 1}" for role, (k,) in roles.items())
    return roles, f"the columns have no known headings, and were taken as {taken}"


def _is_a_counter(sheet: Sheet, column: int) -> bool:
    """Tell whether a column holds names, or whole numbers that rise."""
    values = sheet.numbers(column)
    return bool(np.isnan(values).all() or ((values % 1 == 0).all() and (np.diff(values) > 0).all()))


def _heading(text: str) -> Heading:
    """Split a heading into a name and a unit, which may also follow as in freq_uHz or P/d."""
    parsed = heading(text)
    match = re.fullmatch(r"(.+?)[_/ ](.+)", parsed.name)
    if (
        not parsed.unit
        and match
        and re.fullmatch("|".join(_NAMES[v] for v in VALUES), match[1].lower())
    ):
        unit = {"cd": "c/d", "c_d": "c/d"}.get(match[2], match[2])
        if parse_unit(unit):
            return Heading(match[1], unit)
    return parsed


def _with_units(headings: list[Heading], line: str, separator: str) -> list[Heading]:
    """Add the units from a `line` below the names, if that line is a row of units.

    Such a row has a unit for every column, or only for the frequencies, periods and their errors.
    """
    roles = by_headings(headings)
    measured = sorted(k for role, found in roles.items() if role.startswith(VALUES) for k in found)
    if not measured or by_headings([_heading(word) for word in line.split()]).keys() & set(VALUES):
        return headings
    for cells in ways_to_split(line, separator):
        units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in cells]
        columns = range(len(units)) if len(units) == len(headings) else measured
        given = dict(zip(columns, units, strict=False))
        if len(columns) == len(units) and parse_unit(given[measured[0]]):
            return [Heading(h.name, h.unit or given.get(k, "")) for k, h in enumerate(headings)]
    return headings


def _described(sheet: Sheet) -> list[Heading]:
    """Take the headings from header lines that each describe a column, as in a journal's table."""
    headings, journal = [Heading("")] * sheet.width, []
    for line in sheet.header:
        text = line.lstrip(COMMENT_MARKS + ' \t"')
        if match := BYTE_BY_BYTE.match(text):
            journal.append(Heading(match[2], match[1].strip("-")))
        elif match := _DESCRIPTION.fullmatch(plain_text(text).rstrip(',;" ')):
            ordinal = (match[1] or "").lower()
            column = _ORDINALS.index(ordinal) if ordinal in _ORDINALS else int(match[2] or 0) - 1
            if 0 <= column < sheet.width:
                headings[column] = _heading(match[3])
    return journal if len(journal) == sheet.width else headings
