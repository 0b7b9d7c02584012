"""Decide which column of a table holds which quantity, and in what unit."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from rubis import ReadError
from rubis.common.unit_names import names_a_planets_radius, plain_text
from rubis.common.units import unit_factor
from rubis.model1d.model import COLUMN_UNITS

EXAMPLE = "--columns r=3:earthRad,rho=5:g/cm3,P=2:GPa"
UNITS = {**COLUMN_UNITS, "depth": "cm", "N2": "s-2", "X": "", "Y": "", "Z": ""}

# The headings of each quantity, in lower case and with _ for a blank. Those that start with "cell"
# are KEPLER's.
_NAMES = {
    "r": "r radius rad cell_outer_radius",
    "density": "rho density dens \u03c1 cell_density",
    "pressure": "p pressure press pres cell_pressure",
    "enclosed_mass": "m mass enclosed_mass m_r cmass mass_coordinate cell_outer_total_mass",
    "temperature": "t temperature temp cell_temperature",
    "gamma1": "gamma1 gamma_1 \u03b31",
    "buoyancy": "buoyancy",
    "N2": "n2",
    "angular_velocity": "omega angular_velocity \u03c9 cell_angular_velocity",
    "depth": "depth",
    "X": "x",
    "Y": "y",
    "Z": "z",
}
# The key that --columns usually has for each quantity.
KEYS = {"r": "r", "density": "rho", "pressure": "P", "enclosed_mass": "m", "temperature": "T"}
KEYS |= {"gamma1": "gamma1", "N2": "N2", "buoyancy": "buoyancy", "angular_velocity": "omega"}
KEYS |= {name: name for name in "XYZ"}
_LOGARITHM = re.compile(r"(log(?:_?10)?|lg|ln)[ _]?(.*)", re.I)
_QUANTITIES = {name: quantity for quantity, names in _NAMES.items() for name in names.split()}
_STARTS_WITH_A_NAME = re.compile(rf"(?:{'|'.join(_QUANTITIES)})(?:$|[_/])", re.I)
# At most this many headings have their unit parsed, since astropy takes milliseconds to refuse one.
MOST_HEADINGS = 100


@dataclass(frozen=True)
class Heading:
    """The name of a column, and its unit as the file spells it."""

    name: str
    unit: str = ""


@dataclass(frozen=True)
class Choice:
    """The column that holds a quantity, and how to convert its values to cgs."""

    index: int
    factor: float | None  # from its unit to cgs; None if no unit is known
    relative: bool = False  # the heading is a ratio, such as r/R
    base: float | None = None  # 10 or e, if the column holds logarithms
    unit: str = ""  # as the heading or --columns spells it
    guessed: bool = False  # the unit, such as R_J, was taken as equatorial but may be the mean


def heading(text: str) -> Heading:
    """Split "rho (g/cc)", "r[km]", "r in km" or Phantom's "[04 radius]" into a name and a unit."""
    text = text.strip(" \t\"'")
    if match := re.fullmatch(r"\[ *(?:\d+ +)?([^\]]*)\]", text):
        text = match[1].strip()
    if match := re.fullmatch(r"(log|log10|lg|ln) ?\(([^()]+)\)(.*)", text, re.I):
        text = f"{match[1]} {match[2]}{match[3]}"  # in log(rho), the brackets hold no unit
    if match := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]|(\w+)(?: in|,) (.*)", text):
        name, unit = (part.strip() for part in match.groups() if part is not None)
        return Heading(name, unit)
    return Heading(text)


def by_header(headings: list[Heading]) -> dict[str, Choice]:
    """Return the column of each quantity that the headings name unambiguously.

    If several headings name one quantity, it is kept only if exactly one of them has a known unit.
    """
    found: dict[str, list[Choice]] = {}
    likely = (
        k for k, own in enumerate(headings) if _STARTS_WITH_A_NAME.match(own.name.replace(" ", "_"))
    )
    for index in islice(likely, MOST_HEADINGS):
        own = headings[index]
        quantity, unit, relative = _interpret_heading(own)
        # In lower case, x, y and z are coordinates as often as mass fractions.
        if quantity and quantity != "depth" and own.name not in ("x", "y", "z"):
            factor, guessed = (
                _factor_to_cgs(unit, quantity),
                _is_ambiguous_planet_radius(unit, quantity),
            )
            choice = Choice(index, factor, relative, unit=unit, guessed=guessed)
            found.setdefault(quantity, []).append(choice)
    chosen = {}
    for quantity, choices in found.items():
        choices = [choice for choice in choices if choice.factor] or choices
        if len(choices) == 1:
            chosen[quantity] = choices[0]
    return chosen


def named_columns(headings: list[Heading]) -> dict[str, Choice]:
    """Return the columns of `by_header`, and also those with a heading such as logRho or ln(P)."""
    split = [_split_logarithm(own.name) for own in headings]
    logarithms = by_header(
        [
            Heading(name if base else "", own.unit)
            for (base, name), own in zip(split, headings, strict=True)
        ]
    )
    return {
        quantity: replace(choice, base=split[choice.index][0])
        for quantity, choice in logarithms.items()
        if UNITS[quantity]  # logZ, for one, is as likely to be relative to the Sun's
    } | by_header(headings)


def by_request(
    columns: Any, headings: list[Heading], width: int, *, needs_radius: bool = True
) -> dict[str, Choice]:
    """Return the column of each quantity that the option --columns lists.

    `columns` is text such as ``r=3:km,rho=density``, or a mapping with the same keys and values.
    `width` is the table's number of columns. With `needs_radius`, the list must have a radius (or a
    depth) and a density, as that of a model does.
    """
    if isinstance(columns, Mapping):
        columns = ",".join(f"{key}={value}" for key, value in columns.items())
    chosen: dict[str, Choice] = {}
    for item in filter(str.strip, str(columns).split(",")):
        key, _, target = (part.strip() for part in item.partition("="))
        place, _, unit = (part.strip() for part in target.partition(":"))
        if not (quantity := _QUANTITIES.get(_split_logarithm(key)[1].lower())) or not place:
            raise ReadError(
                f"cannot read {item.strip()!r} in --columns: give r and rho, and optionally P, m, "
                f"T, gamma1, N2, buoyancy, omega, X, Y or Z, as in {EXAMPLE}"
            )
        index = _find_column(place, headings, width)
        if quantity in chosen or index in (choice.index for choice in chosen.values()):
            raise ReadError(f"--columns uses {key} or column {index + 1} twice: use each once")
        own = headings[index] if headings else Heading("")
        base = _base_of_logarithms(key, own, index)
        _, implied, relative = _interpret_heading(Heading(_split_logarithm(own.name)[1], own.unit))
        relative = relative and not unit
        factor = _factor_to_cgs(unit or implied, quantity)
        if factor is None and (unit or (own.unit and not relative)):
            raise ReadError(
                f"the unit {unit or own.unit!r} of {key} (column {index + 1}) is unknown, or does "
                f"not convert to {UNITS[quantity] or 'a pure number'}: give one as in {EXAMPLE}"
            )
        guessed = not unit and _is_ambiguous_planet_radius(implied, quantity)
        chosen[quantity] = Choice(index, factor, relative, base, unit or implied, guessed)
    if needs_radius and ("density" not in chosen or len({"r", "depth"} & chosen.keys()) != 1):
        raise ReadError(f"--columns needs rho, and either r or depth, as in {EXAMPLE}")
    return chosen


def describe(headings: list[Heading]) -> str:
    """List the first columns for a message, as in "1 r (km), 2 rho"."""
    return ", ".join(
        f"{k} {own.name[:30]}" + (f" ({own.unit[:30]})" if own.unit else "")
        for k, own in enumerate(headings[:30], 1)
    )


def _split_logarithm(name: str) -> tuple[float | None, str]:
    """Split "logRho" into (10, "Rho") and "ln P" into (e, "P"). A plain name has the base None."""
    if match := _LOGARITHM.fullmatch(name):
        return (math.e if match[1].lower() == "ln" else 10.0), match[2]
    return None, name


def _base_of_logarithms(key: str, own: Heading, index: int) -> float | None:
    """Return the base for a key of --columns such as logrho or lnrho, or None for a plain key.

    The base is e if the key or the heading says ln. A plain key is refused for a column whose
    heading says that it holds logarithms.
    """
    in_key, in_heading = _split_logarithm(key)[0], _split_logarithm(own.name)[0]
    if in_key:
        return math.e if math.e in (in_key, in_heading) else 10.0
    if in_heading:
        raise ReadError(
            f"column {index + 1} is headed {own.name[:30]!r}, so it holds logarithms: write "
            f"log{key}={index + 1} in --columns"
        )
    return None


def _find_column(place: str, headings: list[Heading], width: int) -> int:
    """Return the index of the column that `place` gives, by its number or by its heading."""
    if re.fullmatch(r"[-+]?[0-9]{1,9}", place):
        if not 1 <= int(place) <= width:
            raise ReadError(f"--columns names column {place}, but they run from 1 to {width}")
        return int(place) - 1
    wanted = heading(place)
    for matches in (
        [k for k, own in enumerate(headings) if own == wanted or own.name == place],
        [k for k, own in enumerate(headings) if own.name.lower() == place.lower()],
    ):
        if matches := [k for k in matches if headings[k] == wanted] or matches:
            if len(matches) > 1:
                raise ReadError(f"several columns are named {place!r}: give a number instead")
            return matches[0]
    listed = f"they are {describe(headings)}" if headings else "they have no names; give a number"
    raise ReadError(f"no column is named {place!r}: {listed}")


def _interpret_heading(own: Heading) -> tuple[str | None, str, bool]:
    """Return the quantity that a heading names (or None), its unit, and whether it is a ratio.

    The unit may be a suffix of the name, as in P_GPa or r/km.
    """
    name = own.name.lower().replace(" ", "_")
    unit = "" if own.unit.strip("-") == "" else own.unit
    if name in _QUANTITIES:
        return _QUANTITIES[name], unit, bool(re.fullmatch(r"r/r\w*|m/m\w*", unit.lower()))
    if match := re.fullmatch(r"([^\s_/]+) ?([\s_/]) ?(.+)", own.name):
        quantity, rest = _QUANTITIES.get(match[1].lower()), match[3]
        if quantity and UNITS[quantity]:
            # r/R and m/Mp are ratios, but r/Rsun and r/km name a unit.
            alike = match[2] == "/" and rest[0].lower() == name[0]
            if alike and not unit and (len(rest) == 1 or not _factor_to_cgs(rest, quantity)):
                return quantity, "", True
            for suffix in (rest, rest.replace("_", "/"), rest.replace("_", "")):
                if (factor := _factor_to_cgs(suffix, quantity)) and (
                    not unit or factor == _factor_to_cgs(unit, quantity)
                ):
                    return quantity, suffix, False
    return None, unit, False


def _is_ambiguous_planet_radius(unit: str, quantity: str) -> bool:
    """Return whether the unit is one like R_E or R_J, which may be mean or equatorial radii."""
    standard = unit == "Rjup"  # the journals define this one
    planet = quantity == "r" and names_a_planets_radius(plain_text(unit))
    return bool(planet and not standard and _factor_to_cgs(unit, quantity))


def _factor_to_cgs(unit: str, quantity: str) -> float | None:
    """Return the factor from `unit` to cgs, or None if the unit is missing or does not fit."""
    target = UNITS[quantity]
    if not unit:
        return None if target else 1.0
    return unit_factor(unit, target)
