"""MESA profiles, with any choice and order of columns.

Written by star/private/profile.f90 of MESA; star/defaults/profile_columns.list names the columns.
"""

import math
import re

import numpy as np

from io_formats._parsing.lookalikes import explain
from io_formats._parsing.number_blocks import NumberBlock, check_size
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import number
from io_formats.mesa.cells import (
    NEW_SUN,
    OLD_SUN,
    Cells,
    Sun,
    choose_constants,
    mass_fractions,
    to_model,
)
from io_formats.mesa.thinning import Thinning
from rubis import Model1D, ReadError
from rubis.common.arrays import Array

_RADII = ("radius_cm", "radius", "radius_km", "logR_cm", "logR", "r_div_R")
_DENSITIES = ("rho", "density", "logRho")
_SEPARATORS = str.maketrans('",;\0', "    ")
_OVERFLOW = 1e98  # MESA writes 1e99 for NaN and infinity


def recognises(source: Source) -> bool:
    return bool(_start(source)[0])


def read(source: Source, request: Request) -> Model1D:
    profile = _Profile(source, request)
    header = profile.header
    density = profile.required("density", _DENSITIES)
    radius = profile.required("radius", _RADII)
    core = profile.value("m_center", 0.0), profile.value("r_center", 0.0)

    def cells_for(sun: Sun) -> Cells:
        units = {"radius": sun.radius, "logR": sun.radius, "radius_km": 1e5}
        r = radius * units.get(profile.first(_RADII) or "", 1.0)
        return Cells(sun, profile.value("star_mass") * sun.mass, r, density, *core)

    version = header.get("version_number", "")
    if profile.value("msun", 0.0) > 0 and profile.value("rsun", 0.0) > 0:
        mass = profile.value("msun")
        sun = OLD_SUN if math.isclose(mass, OLD_SUN.mass, rel_tol=1e-6) else NEW_SUN
        luminosity = profile.value("lsun", sun.luminosity)
        cells = cells_for(Sun(mass, profile.value("rsun"), luminosity, sun.G))
    else:
        cells = choose_constants(version, cells_for)
    if profile.first(_RADII) == "r_div_R":
        cells.r = radius * _size(cells)

    cells.pressure = profile.positive("pressure", "logP")
    cells.temperature = profile.positive("temperature", "logT")
    cells.gamma1 = profile.positive("gamma1")
    if cells.gamma1 is None and cells.pressure is not None:
        sound = profile.positive("csound", "log_csound")
        cells.gamma1 = None if sound is None else sound**2 * density / cells.pressure
    cells.N2 = _buoyancy_frequency(profile, cells)
    cells.angular_velocity = _angular_velocity(profile, cells)
    cells.composition = mass_fractions(profile.names, profile.column)
    repairs = [profile.thinning.report(cells.excess, request)] if profile.thinning else []
    described = ("model_number", "star_age", "initial_mass", "initial_z", "date")
    return to_model(
        cells,
        request,
        repairs=repairs,
        variant=f"version {version}" if version else "no version stated",
        header=", ".join(f"{name} = {header[name]}" for name in described if name in header),
        photosphere=profile.value("photosphere_r", 0.0) * cells.sun.radius,
        luminosity=profile.value("photosphere_l", 0.0) * cells.sun.luminosity,
    )


class _Profile:
    """The header and the columns, by names in lower case. Columns come centre first."""

    def __init__(self, source: Source, request: Request) -> None:
        items, lines = _start(source)
        if not items:
            raise ReadError(
                explain(source) or "line 2 of a MESA profile must name its header items"
            )
        if len(lines) < 3:
            raise ReadError("the file ends within its header: it is truncated; copy it again")
        self._header_line, values = lines[1][0] + 1, _split(lines[1][1], len(items))
        if len(values) != len(items):
            raise ReadError(
                f"line {self._header_line} has {len(values)} values for {len(items)} header items"
            )
        self.header = {
            name: value.strip("\"' ,;") for name, value in zip(items, values, strict=True)
        }
        line, text = lines[2]
        names = text.lower().translate(_SEPARATORS).split()
        self.names = {name: index for index, name in reversed(list(enumerate(names)))}
        self._names_line = line + 1
        zones = int(self.value("num_zones"))
        check_size(zones)
        self._table = NumberBlock(source, line + 1, request=request).table(len(names))
        rows, self._step = self._table.rows, -1
        if radius := self.first(_RADII):  # a spreadsheet may have sorted the rows
            ends = (self.names[radius.lower()] + row * len(names) for row in (0, rows - 1))
            first, last = (number(self._table.fields.word(end)) for end in ends)
            self._step = 1 if first < last else -1
        self.thinning: Thinning | None = None
        if rows != zones:
            listed = self.column("zone") if "zone" in self.names else None
            self.thinning = Thinning.of(listed, rows, zones)

    def value(self, name: str, default: float | None = None) -> float:
        if name not in self.header and default is not None:
            return default
        value = number(self.header.get(name, "").replace(",", "."))
        if not abs(value) < _OVERFLOW:
            raise ReadError(
                f"line {self._header_line}: the header item {name} is missing or is not a number"
            )
        return value

    def first(self, names: tuple[str, ...]) -> str | None:
        return next((name for name in names if name.lower() in self.names), None)

    def column(self, name: str, *, positive: bool = False) -> Array:
        """The values of a column; for one whose name starts with "log", ten to their power."""
        index = self.names[name.lower()]
        values = self._table.column(index, name)
        if name.startswith("log"):
            values = 10.0**values
        bad = np.abs(values) > _OVERFLOW
        if positive:
            bad |= values <= 0
        if bad.any():
            cell = index + self._table.width * int(bad.argmax())
            raise ReadError(
                f"{self._table.fields.place(cell)}: {name} is {self._table.fields.word(cell)}, "
                "which is not physical (MESA writes 1e99 for NaN): give another profile"
            )
        values = values[:: self._step]
        return self.thinning.fill(values, positive) if self.thinning else values

    def positive(self, *names: str) -> Array | None:
        name = self.first(names)
        return None if name is None else self.column(name, positive=True)

    def required(self, quantity: str, names: tuple[str, ...]) -> Array:
        if (values := self.positive(*names)) is None:
            raise ReadError(
                f"line {self._names_line}: this MESA profile has no {quantity} column: add one of "
                f"{', '.join(names)} to profile_columns.list, and write the profile again"
            )
        return values


def _start(source: Source) -> tuple[list[str], list[tuple[int, str]]]:
    """The names of the header items; and the lines from that one on, less the column numbers."""
    lines = [
        (index, line)
        for index, line in source.filled_lines(8, "#!")
        if line[:200].translate(_SEPARATORS).split()[:3] not in (["1", "2"], ["1", "2", "3"])
    ]
    for k, (_, line) in enumerate(lines[:4]):
        items = line.lower().translate(_SEPARATORS).split()
        # A history file has num_zones too, but as a column, under a header of its own.
        if "num_zones" in items:
            return items, lines[k:]
        if {"version_number", "initial_mass", "burn_min1"} & set(items):
            break
    return [], []


def _split(line: str, count: int) -> list[str]:
    """Words, or quoted texts. Commas are decimal marks if that gives the `count` expected."""
    words = line.split()
    if len(words) != count:
        words = re.findall(r'"[^"]*"|[^\s;]+', line)
    return words if len(words) == count else re.findall(r'"[^"]*"|[^\s,;]+', line)


def _size(cells: Cells) -> float:
    """The radius at which cells listed by r/R hold the stated mass."""
    outer = 4 * np.pi / 3 * np.diff(cells.r**3, prepend=0.0) @ cells.density
    excluded = 4 * np.pi / 3 * np.power(cells.core_radius, 3) * cells.density[0]
    return float(np.cbrt((cells.mass - cells.core_mass + excluded) / outer))


def _buoyancy_frequency(profile: _Profile, cells: Cells) -> Array | None:
    """N^2. The columns of N itself are of no use: they are zero wherever N^2 is negative."""
    name = profile.first(("brunt_N2", "brunt_A", "brunt_N2_dimensionless"))
    if name is None:
        return None
    values = profile.column(name)
    if name == "brunt_A":
        return values * cells.sun.G * cells.enclosed_mass[1:] / cells.r**3
    return (
        values if name == "brunt_N2" else values * 3 * cells.sun.G * cells.mass / cells.r[-1] ** 3
    )


def _angular_velocity(profile: _Profile, cells: Cells) -> Array | None:
    if name := profile.first(("omega", "log_omega")):
        rate = profile.column(name)
        return np.where(np.abs(rate) > 1e-98, rate, 0.0)  # the logarithm of zero is written as -99
    # Without r_equatorial, v_rot would give a rate too high by the flattening.
    if "v_rot" in profile.names and (equator := profile.positive("r_equatorial")) is not None:
        return profile.column("v_rot") * 1e5 / (equator * cells.sun.radius)
    return None
