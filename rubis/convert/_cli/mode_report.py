"""The modes of a record, as tables of 80 columns.

Each family of g or r modes that forms a period-spacing pattern has a table of its own. The other
modes are laid out as multiplets if they have labels and several m, and otherwise get a row each.
"""

import math
from collections.abc import Callable, Iterator
from itertools import groupby

from rubis.common.display import DAY, EARTH, JUPITER, counted, units_for
from rubis.convert._cli.frequency_units import (
    CYCLES_A_DAY,
    KM,
    MICROHERTZ,
    PLAIN,
    Unit,
    period_unit,
)
from rubis.convert._cli.layout import WIDTH, Column, Rows, sentences, table
from rubis.convert._job.record import Record, body_of

_ROOM = WIDTH - 2  # within a section
_ROOMY_CELL = 12  # the width of a multiplet's column, where there is room
_CLEAR_PURITY = 0.8  # see `Mode.purity`
_DEGREES_A_DAY = Unit("deg/d", math.radians(1) / DAY)
_GROWING, _LOST, _LEAKING, _MIXED = "!?^~"
_MARKS = {
    _GROWING: "the mode grows, so the model is unstable",
    _LOST: "the label is in doubt",
    _LEAKING: "the mode lies above the acoustic cut-off",
    _MIXED: "the mode has mixed with another at an avoided crossing",
}

Patterns = dict[tuple[int, int], list[Record]]  # the modes of each family (k, m)


def frequency_unit(record: Record, requested: Unit | None) -> Unit:
    """Choose the unit of the request, or else cycles a day for a pattern, or else microhertz."""
    return requested or (CYCLES_A_DAY if _patterns(record) else MICROHERTZ)


def mode_rows(record: Record, verbose: bool, requested: Unit | None = None) -> Rows:
    return (("", line) for line in _lines(record, verbose, frequency_unit(record, requested)))


def _lines(record: Record, verbose: bool, unit: Unit) -> Iterator[str]:
    modes, patterns = record["modes"], _patterns(record)
    if modes:
        yield from sentences(
            f"Frequencies are in {unit.name}, in the inertial frame, and m > 0 is prograde."
        )
    elif _is_at_rest(record) and not record["warnings"]:  # the modes of each degree were counted
        yield "There is no mode in this range, among the degrees that were searched."
    else:
        yield "No mode was found. The notes and warnings say how far the search went."
    others = [mode for mode in modes if (mode["k"], mode["m"]) not in patterns]
    with_labels = [mode for mode in others if mode["n"] is not None and mode["purity"] is not None]
    as_multiplets = len({mode["m"] for mode in with_labels}) > 1 and not (
        verbose or _is_planet(record)
    )
    if as_multiplets:
        yield from _multiplets(with_labels, unit)
        others = [mode for mode in others if mode["n"] is None or mode["purity"] is None]
    if others:
        yield ""
        yield from (_ring_table if _is_planet(record) else _listing)(others, unit)
    yield from _pattern_tables(record, patterns, unit)
    if not (_is_at_rest(record) or _is_planet(record)):
        yield from _splittings(record["multiplets"], unit)
    yield ""
    marks = {_mark(mode) for mode in modes}
    yield from (f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in marks)
    if not _is_planet(record) and (others or patterns):
        darkening = record["limb_darkening"]
        yield from sentences(
            f"The visibility is for an inclination of {record['inclination_degrees']:.4g} degrees"
            + (f" and a limb darkening of {darkening:g}." if darkening else ".")
        )
    if modes:
        yield from sentences(_overview(modes, record["modes_seconds"]))
    for note in record["modes_notes"]:
        yield from sentences(f"Note: {note}.")


def _is_at_rest(record: Record) -> bool:
    return not (body_of(record) or {}).get("omega")


def _is_planet(record: Record) -> bool:
    return units_for(record["input"]["mass"]) in (JUPITER, EARTH)


def _patterns(record: Record) -> Patterns:
    """Gather the families whose modes are shown as period-spacing patterns.

    Those are the ones that were solved as patterns, and any series of g modes in a record that has
    only g modes. A few g modes of low order beside p modes stay in their multiplets.
    """
    families: Patterns = {}
    for mode in record["modes"]:
        if mode["k"] is not None:
            families.setdefault((mode["k"], mode["m"]), []).append(mode)
    only_g_modes = all(mode["k"] is not None for mode in record["modes"])
    # A mode has a spacing if it has a neighbour, and the other value if it was solved in a pattern.
    sign_of_pattern = "period_spacing" if only_g_modes else "traditional_frequency"
    return {
        (k, m): members
        for (k, m), members in families.items()
        if k < 0 or (any(mode[sign_of_pattern] for mode in members) and not _is_planet(record))
    }


def _pattern_tables(record: Record, patterns: Patterns, unit: Unit) -> Iterator[str]:
    if not patterns:
        return
    if at_rest := _is_at_rest(record):
        # Every m has the same frequency, so one table serves a degree. It has the m nearest to 0.
        modes = sorted(
            (mode for members in patterns.values() for mode in members),
            key=lambda mode: (mode["l"], -abs(mode["m"]), mode["m"]),
        )
        patterns = {
            (degree, 0): list({mode["n"]: mode for mode in group}.values())
            for degree, group in groupby(modes, lambda mode: mode["l"])
        }
    for (k, m), members in patterns.items():
        yield ""
        yield from sentences(_pattern_title(k, m, members, at_rest))
        yield from _pattern_table(members, unit, at_rest)
        for dip in record["dips"]:
            if (dip["k"], dip["m"]) == (k, m):
                yield from sentences(
                    f"An inertial mode of the convective core makes a dip at "
                    f"{unit.show(dip['frequency'], '.5g')} {unit.name}, with a spin parameter of "
                    f"{PLAIN.show(dip['spin'], '.4g')} at the star's centre."
                )
    yield ""
    text = "A spacing is the difference in period to the next mode of the pattern."
    if not at_rest:
        text += (
            ' "TAR" is the frequency in the traditional approximation of rotation, and the spin '
            "parameter is twice the rotation frequency over the corotating frequency."
        )
    if record["buoyancy_period"]:
        text += f" The buoyancy period is Pi0 = {record['buoyancy_period']:.5g} s."
    yield from sentences(text)


def _pattern_title(k: int, m: int, members: list[Record], at_rest: bool) -> str:
    if at_rest:
        azimuths = ", ".join(map(_signed, sorted({mode["m"] for mode in members})))
        return (
            f"The g modes of l = {k}, whose frequencies are the same for every m. The visibilities "
            f"are those of m = {azimuths}."
        )
    direction = "prograde" if m > 0 else "retrograde" if m else "zonal"
    kind = "r modes" if k < 0 else f"{direction} g modes of l = {members[0]['l']}"
    title = f"The pattern k = {k}, m = {_signed(m)}: {kind}."
    if any(mode["frequency"] < 0 for mode in members):
        title += " A negative frequency is observed as its absolute value."
    return title


def _pattern_table(members: list[Record], unit: Unit, at_rest: bool) -> Iterator[str]:
    """Lay out one family, from the lowest radial order to the highest."""

    def spacing(top: str, bottom: str, key: str) -> Column:
        return top, bottom, lambda mode: PLAIN.show(mode[key], "#.5g")

    columns: list[Column] = [
        ("", "n", lambda mode: "extra" if mode["n"] is None else str(mode["n"])),
        *_frequency_and_period(members, unit),
    ]
    if at_rest:
        columns.append(spacing("spacing", "(s)", "period_spacing"))
        columns.append(("", "beta", lambda mode: PLAIN.show(mode["beta"], ".4f")))
    else:
        columns += [
            spacing("spacing", "(s)", "period_spacing"),
            spacing("corotating", "spacing (s)", "corotating_period_spacing"),
            ("", "spin", lambda mode: PLAIN.show(mode["spin"], "#.4g")),
            (
                "TAR",
                f"({unit.name})",
                lambda mode: unit.show(mode["traditional_frequency"], "#.6g"),
            ),
        ]
    columns.append(("rel.", "error", lambda mode: PLAIN.show(mode["error"], ".0e")))
    columns.append(("visi-", "bility", lambda mode: PLAIN.show(mode["visibility"], ".3f")))
    return table(columns, sorted(members, key=lambda mode: -mode["frequency"]))


def _multiplets(modes: list[Record], unit: Unit) -> Iterator[str]:
    for degree, group in groupby(sorted(modes, key=lambda mode: mode["l"]), lambda mode: mode["l"]):
        cells = {(mode["n"], mode["m"]): _frequency(mode, unit) for mode in group}
        yield from _by_order_and_m(degree, cells, lambda m: f"m = {_signed(m)} ")


def _splittings(multiplets: list[Record], unit: Unit) -> Iterator[str]:
    if not multiplets:
        return
    yield ""
    yield f"The splittings, (f[m] - f[-m])/(2 m), in {unit.name}."
    if any(row["asymmetry"] is not None for row in multiplets):
        yield "In brackets are the asymmetries, (2 f[0] - f[m] - f[-m])/(f[m] - f[-m])."
    for degree, group in groupby(multiplets, lambda row: row["l"]):
        cells = {
            (row["n"], row["m"]): f"  {unit.show(row['splitting'], '#.5g')}"
            + ("" if row["asymmetry"] is None else f" ({row['asymmetry']:+.4f})")
            + (_LOST if row["label_lost"] else " ")
            for row in group
        }
        yield from _by_order_and_m(degree, cells, lambda m: f"|m| = {m} ")


def _by_order_and_m(
    degree: int, cells: dict[tuple[int, int], str], heading: Callable[[int], str]
) -> Iterator[str]:
    """Lay out the cells (n, m) of one degree, in as many blocks of columns as the width needs."""
    orders, azimuths = (sorted({label[place] for label in cells}) for place in (0, 1))
    title = f"l = {degree}  n"
    left = max(len(title), *(len(str(order)) for order in orders))
    width = 1 + max(map(len, cells.values()))
    blocks = math.ceil(len(azimuths) / ((_ROOM - left) // width))
    per_block = math.ceil(len(azimuths) / blocks)
    width = max(width, min(_ROOMY_CELL, (_ROOM - left) // per_block))
    for first in range(0, len(azimuths), per_block):
        shown = azimuths[first : first + per_block]
        yield ""
        yield title.rjust(left) + "".join(heading(m).rjust(width) for m in shown)
        for order in orders:
            row = (cells.get((order, m), "- ").rjust(width) for m in shown)
            yield f"{order:>{left}}" + "".join(row)


def _listing(modes: list[Record], unit: Unit) -> Iterator[str]:
    """Give each mode of a star a row."""
    columns = [
        *_labels(modes),
        *_frequency_and_period(modes, unit),
        ("", "w/Omega_K", lambda mode: PLAIN.show(mode["eigenvalue"])),
        ("relative", "error", lambda mode: PLAIN.show(mode["error"], ".0e")),
        ("", "visibility", lambda mode: PLAIN.show(mode["visibility"], ".3f")),
    ]
    if all(mode["purity"] is not None for mode in modes):
        columns.append(("", "purity", lambda mode: PLAIN.show(mode["purity"], ".2f")))
    return table(columns, modes)


def _ring_table(modes: list[Record], unit: Unit) -> Iterator[str]:
    """Give each mode of a planet a row, with what ring seismology needs."""

    def resonance(mode: Record) -> str:
        for key, letter in (("lindblad_radius", "L"), ("vertical_radius", "V")):
            if mode[key] is not None:
                return f"{mode[key] / KM:.0f} {letter}"
        return "-  "

    columns = [
        *_labels(modes),
        *_frequency_and_period(modes, unit),
        ("pattern", "(deg/d)", lambda mode: _DEGREES_A_DAY.show(mode["pattern_speed"], "#.6g")),
        ("", "inertia", lambda mode: PLAIN.show(mode["inertia"], "#.3g")),
        ("resonance", "(km)  ", resonance),
        ("rel.", "error", lambda mode: PLAIN.show(mode["error"], ".0e")),
    ]
    yield from table(columns, modes)
    yield ""
    yield from sentences(
        '"Pattern" is the pattern speed w/m. "Resonance" is the radius of the outer Lindblad (L) '
        "or vertical (V) resonance with an orbit, where that lies outside the planet."
    )


def _labels(modes: list[Record]) -> list[Column]:
    """Choose the columns that name the modes. Without l and n, a mode has its symmetry."""
    m: Column = ("", "m", lambda mode: _signed(mode["m"]))
    by_label: list[Column] = [
        ("", "l", lambda mode: PLAIN.show(mode["l"], ".0f")),
        ("", "n", lambda mode: PLAIN.show(mode["n"], ".0f")),
    ]
    by_symmetry: list[Column] = [
        ("", "parity", lambda mode: mode["parity"]),
        ("main", "degree", lambda mode: str(mode["dominant_degree"])),
    ]
    known = [mode["n"] is not None for mode in modes]
    return [*by_label * any(known), m, *by_symmetry * (not all(known))]


def _frequency_and_period(modes: list[Record], unit: Unit) -> list[Column]:
    time = period_unit(max(mode["period"] or 0 for mode in modes))
    return [
        ("frequency ", f"({unit.name}) ", lambda mode: _frequency(mode, unit)),
        ("period", f"({time.name})", lambda mode: time.show(mode["period"], "#.6g")),
    ]


def _overview(modes: list[Record], seconds: float) -> str:
    def known(key: str) -> list[float]:
        return [mode[key] for mode in modes if mode[key] is not None]

    text = f"{counted(len(modes), 'mode')} in {seconds:.2f} s."
    if errors := known("error"):
        text += f" The largest estimated error is {max(errors):.0e}, relative."
    if (from_model := max(known("structure_error"), default=0)) > max(errors, default=0):
        text += f" The 1D model's own inconsistency adds up to {from_model:.0e}."
    if (purity := min(known("purity"), default=1)) < 0.995:  # which would be printed as 100%
        text += f" The least purity of a label is {purity:.0%}."
    return text


def _frequency(mode: Record, unit: Unit) -> str:
    return unit.show(mode["frequency"]) + _mark(mode)


def _mark(mode: Record) -> str:
    """Return the most serious of the `_MARKS` that a mode earns, or else a blank."""
    is_mixed = mode["purity"] is not None and mode["purity"] < _CLEAR_PURITY
    earned = mode["growth_rate"], mode["label_lost"], mode["above_cut_off"], is_mixed
    return next((mark for mark, holds in zip(_MARKS, earned, strict=True) if holds), " ")


def _signed(m: int) -> str:
    return f"{m:+d}" if m else "0"
