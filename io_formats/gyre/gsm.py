"""Read GSM, the HDF5 form of GYRE's stellar models, in any version.

The format is defined in GYRE's reference guide, under "GSM File Format".
"""

from typing import Any

from io_formats._building.assemble import assemble
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats.gyre.text import likely_G, mass_fraction
from rubis import Model1D, ReadError

_OPTIONAL = {"temperature": "T", "gamma1": "Gamma_1", "N2": "N2", "angular_velocity": "Omega_rot"}
_VERSIONS = (0, 100, 110, 120)


def recognises(source: Source) -> bool:
    if not source.is_hdf5:
        return False
    # GYRE's detail files of modes can hold the same datasets, but they also have a label.
    file = source.hdf5
    return "r" in file.paths and file.has_attribute("M_star") and not file.has_attribute("label")


def read(source: Source, request: Request) -> Model1D:
    file = source.hdf5
    version = file.number("version") if file.has_attribute("version") else 0
    if version not in _VERSIONS:
        request.warn(
            f"GSM version {version:g} is not known: its datasets are read as in version 120"
        )
    mass, points = file.number("M_star"), file.number("n")
    names = {"r": "r", "density": "rho", "pressure": "P" if version else "p"}
    names["enclosed_mass"] = "M_r" if version else "w"
    names.update({name: path for name, path in _OPTIONAL.items() if path in file.paths})
    columns: dict[str, Any] = {name: file.array(path) for name, path in names.items()}
    for name, column in columns.items():
        if column.size != points or points < 2:
            raise ReadError(
                f"the dataset {names[name]!r} has {column.size} points, and n is {points:g}"
            )
    if not version:
        columns["enclosed_mass"] = mass * mass_fraction(columns["enclosed_mass"])
    return assemble(
        request,
        variant=f"version {version / 100:.2f}",
        likely_G=likely_G(version, mass),
        maybe_mesa=True,
        mass=mass,
        photosphere=file.number("R_star"),
        luminosity=file.number("L_star") if file.has_attribute("L_star") else None,
        **columns,
    )
