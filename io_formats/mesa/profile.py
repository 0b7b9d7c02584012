"""Read MESA profiles, with any choice and order of columns.

MESA writes them in star/private/profile.f90, and star/defaults/profile_columns.list defines the
columns.
"""

import math

import numpy as np

from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats.mesa import density as _density
from io_formats.mesa.cells import (
    NEW_SUN,
    OLD_SUN,
    Cells,
    Sun,
    choose_constants,
    mass_fractions,
    to_model,
)
from io_formats.mesa.columns import RADII, ProfileFile, find_header
from rubis import Model1D
from rubis.common.arrays import Array

_DENSITIES = ("rho", "density", "logRho")
_KILOMETRE = 1e5


def recognises(source: Source) -> bool:
    return bool(find_header(source)[0])


def read(source: Source, request: Request) -> Model1D:
    profile = ProfileFile(source, request)
    header = profile.header
    version = header.get("version_number", "")
    cells, repairs = _cells(profile, version, request)
    cells.composition = mass_fractions(profile.names, profile.column)
    cells.temperature = profile.positive("temperature", "logT")
    cells.gamma1 = profile.positive("gamma1")
    if cells.gamma1 is None and cells.pressure is not None:
        speed = profile.positive("csound", "log_csound")
        cells.gamma1 = None if speed is None else speed**2 * cells.density / cells.pressure
    cells = _density.with_mass_corrections(cells, request, repairs)
    cells.N2 = _squared_buoyancy_frequency(profile, cells)
    cells.angular_velocity = _angular_velocity(profile, cells)
    cells.radial_velocity = _radial_velocity(profile, cells)
    if profile.thinning:
        repairs.append(profile.thinning.report(cells.excess, request))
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


def _cells(profile: ProfileFile, version: str, request: Request) -> tuple[Cells, list[str]]:
    """Return the cells with their radius, density and pressure in cgs, and the repairs made.

    The solar units are those of the header, or else those of this version of MESA.
    """
    radius_name = profile.required("radius", RADII)
    masses = () if radius_name == "r_div_R" else _density.MASSES  # r/R needs a density for its size
    origin = profile.required("density or mass" if masses else "density", (*_DENSITIES, *masses))
    radius = profile.column(radius_name, positive=True)
    density = profile.positive(*_DENSITIES)
    core = profile.value("m_center", 0.0), profile.value("r_center", 0.0)

    def cells_for(sun: Sun) -> Cells:
        units = {"radius": sun.radius, "logR": sun.radius, "radius_km": _KILOMETRE}
        r = radius * units.get(radius_name, 1.0)
        mass = profile.value("star_mass") * sun.mass
        return Cells(sun, mass, r, np.full(r.size, np.nan) if density is None else density, *core)

    if profile.value("msun", 0.0) > 0 and profile.value("rsun", 0.0) > 0:
        mass = profile.value("msun")
        sun = OLD_SUN if math.isclose(mass, OLD_SUN.mass, rel_tol=1e-6) else NEW_SUN
        luminosity = profile.value("lsun", sun.luminosity)
        cells = cells_for(Sun(mass, profile.value("rsun"), luminosity, sun.G))
    else:
        cells = choose_constants(version, cells_for)
    if radius_name == "r_div_R":
        cells.r = radius * _stellar_radius(cells)
    cells.pressure = profile.positive("pressure", "logP")
    if density is not None:
        return cells, []
    cells.density = _density.from_masses(profile, cells, radius_name, request)
    return cells, [f"density derived from the columns {origin} and {radius_name}"]


def _stellar_radius(cells: Cells) -> float:
    """Return the radius R at which cells that are listed by r/R hold the stated mass."""
    outer = 4 * np.pi / 3 * np.diff(cells.r**3, prepend=0.0) @ cells.density
    excluded = 4 * np.pi / 3 * np.power(cells.core_radius, 3) * cells.density[0]
    return float(np.cbrt((cells.mass - cells.core_mass + excluded) / outer))


def _squared_buoyancy_frequency(profile: ProfileFile, cells: Cells) -> Array | None:
    """Return N^2 (s^-2), or None. Columns of N itself are useless, being zero where N^2 < 0."""
    name = profile.first(("brunt_N2", "brunt_A", "brunt_N2_dimensionless"))
    if name is None:
        return None
    values = profile.column(name)
    if name == "brunt_A":
        return values * cells.sun.G * cells.enclosed_mass[1:] / cells.r**3
    return (
        values if name == "brunt_N2" else values * 3 * cells.sun.G * cells.mass / cells.r[-1] ** 3
    )


def _angular_velocity(profile: ProfileFile, cells: Cells) -> Array | None:
    if name := profile.first(("omega", "log_omega")):
        rate = profile.column(name)
        return np.where(np.abs(rate) > 1e-98, rate, 0.0)  # the logarithm of zero is written as -99
    # Without r_equatorial, v_rot would give a rate too high by the flattening.
    if "v_rot" in profile.names and (equator := profile.positive("r_equatorial")) is not None:
        return profile.column("v_rot") * _KILOMETRE / (equator * cells.sun.radius)
    return None


def _radial_velocity(profile: ProfileFile, cells: Cells) -> Array | None:
    """Return the radial velocity (cm/s), or None if no column has one that is not zero.

    It only serves to detect a star in motion, so a cell's value may stand for that of its face.
    """
    units: dict[str, float | Array] = dict.fromkeys(("velocity", "v", "u_face", "u"), 1.0)
    units |= {"vel_km_per_s": _KILOMETRE, "v_kms": _KILOMETRE, "v_div_r": cells.r}
    if cells.pressure is not None and cells.gamma1 is not None:
        sound_speed = np.sqrt(cells.gamma1 * cells.pressure / cells.density)
        units |= dict.fromkeys(("v_div_csound", "v_div_cs"), sound_speed)
    # A column of the hydrodynamic scheme that was not in use holds zeros.
    velocities = (profile.column(name) * units[name] for name in units if name in profile.names)
    return next((velocity for velocity in velocities if velocity.any()), None)
