"""Read GYRE's POLY files, which hold single or composite polytropes in HDF5, without units.

The format is defined in GYRE's reference guide, under "POLY File Format".
"""

import numpy as np

from io_formats._building import gravity as _gravity
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from rubis import Model1D, ReadError, constants
from rubis.common.arrays import Array, Index
from rubis.common.limits import MAX_LAYERS

_NAMES = ("z", "theta", "dtheta")
_EARLY_NAMES = ("xi", "Theta", "dTheta")


def recognises(source: Source) -> bool:
    return (
        source.is_hdf5
        and source.hdf5.has_attribute("n_poly")
        and not source.hdf5.has_attribute("label")
    )


def read(source: Source, request: Request) -> Model1D:
    file = source.hdf5
    names = _EARLY_NAMES if "xi" in file.paths else _NAMES
    z, theta, slope = map(file.array, names)
    indices = file.numbers("n_poly")
    if not (2 <= z.size == theta.size == slope.size and z[0] == 0 < z[-1]):
        raise ReadError(f"{', '.join(names)} must have one length, and start at the centre")
    steps = file.numbers("Delta_b") if indices.size > 1 else np.zeros(0)
    bases = np.flatnonzero(np.append(True, z[1:] == z[:-1]))
    if not (bases.size == indices.size == steps.size + 1 <= MAX_LAYERS and indices.min() >= 0):
        raise ReadError(
            f"{names[0]} has {bases.size} region(s), which need as many indices n_poly >= 0 and "
            f"one Delta_b fewer; the limit is {MAX_LAYERS} regions"
        )
    theta[(theta < 0) & (theta > -1e-6)] = 0.0  # the surface, to the solver's tolerance
    density, pressure, mass = _structure(z, theta, slope, indices, steps, bases)

    length_unit = mass_unit = 1.0
    if request.options.keys() & {"mass", "radius"}:
        length_unit = request.take("radius", constants.SOLAR_RADIUS) / z[-1]
        mass_unit = request.take("mass", constants.SOLAR_MASS) / mass[-1]
    else:
        request.warn(
            "the file has no units: its numbers are taken as cgs, with a central density of 1. "
            "Ratios and J's at a given omega do not depend on this; for all else, give --mass "
            "and --radius"
        )
    G, origin = _gravity.choose(request)
    variant = "n = " + ", ".join(f"{index:g}" for index in indices)
    return Model1D(
        r=z * length_unit,
        density=density * mass_unit / length_unit**3,
        pressure=pressure * G * mass_unit**2 / length_unit**4,
        enclosed_mass=mass * mass_unit,
        mass=mass[-1] * mass_unit,
        gamma1=np.full(z.size, file.number("Gamma_1")) if file.has_attribute("Gamma_1") else None,
        G=G,
        provenance=request.provenance(variant=variant, G_origin=origin),
    )


def _structure(
    z: Array, theta: Array, slope: Array, indices: Array, steps: Array, bases: Index
) -> tuple[Array, Array, Array]:
    """Return the density, pressure and enclosed mass, in units where r = z and rho_c = G = 1.

    `theta` is the Lane-Emden variable, and `slope` its derivative in z. Each region has its
    polytropic index in `indices` and its first row in `bases`, and theta is rescaled to 1 there.
    `steps` holds the jump of ln(density) at the top of each region but the last.
    """
    density, pressure, mass = np.empty((3, z.size))
    base_density, base_pressure = np.array([1.0, 4 * np.pi / (indices[0] + 1)])
    for start, stop, n, step in zip(bases, [*bases[1:], z.size], indices, [*steps, 0], strict=True):
        rows = slice(start, stop)
        scaled = theta[rows] / theta[start]
        density[rows] = base_density * scaled**n
        pressure[rows] = base_pressure * scaled ** (n + 1)
        enthalpy = (n + 1) * base_pressure / base_density
        mass[rows] = -enthalpy * slope[rows] / theta[start] * z[rows] ** 2  # hydrostatic balance
        base_density, base_pressure = density[stop - 1] * np.exp(step), pressure[stop - 1]
    return density, pressure, mass
