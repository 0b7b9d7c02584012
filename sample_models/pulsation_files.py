"""Write a `Structure` as the programs of asteroseismology do. Unused quantities are zero."""

import struct
from collections.abc import Iterable
from pathlib import Path

import h5py
import numpy as np

from sample_models.structures import SOLAR_MASS, SOLAR_RADIUS, STEFAN_BOLTZMANN, Array, G, Structure

WDEC_G = 6.67259e-8
LABEL = "SYNTHETIC model made by sample_models/make_samples.py: not the output of an evolution code"


def fortran_lines(values: Iterable[float], spec: str, per_line: int) -> str:
    """Fixed-width fields, in which a minus sign touches the number before it."""
    cells = [format(value + 0.0, spec) for value in values]
    return "".join("".join(cells[k : k + per_line]) + "\n" for k in range(0, len(cells), per_line))


def fgong(star: Structure, version: int = 300, width: int = 40, stored_G: float = G) -> str:
    spec = "27.18E" if version >= 1000 else "16.9E"
    rows = _common_columns(star, width)
    rows[:, 5], rows[:, 16], rows[:, 17] = star.X, star.Z, star.radius - star.r
    rows[0, 1] = -708.0
    teff = (star.luminosity[-1] / (4 * np.pi * STEFAN_BOLTZMANN * star.radius**2)) ** 0.25
    constants = [*_global_values(star), 0, 0, 0, 0, 0, *_curvatures(star), 0, teff, stored_G]
    return (
        f"FGONG file\n{LABEL}\n\n\n{star.r.size:10}{15:10}{width:10}{version:10}\n"
        + fortran_lines(constants, spec, 5)
        + "".join(fortran_lines(row, spec, 5) for row in rows[::-1])
    )


def osc_arrays(star: Structure, width: int = 22) -> tuple[list[str], Array, Array]:
    """The species, the global values, and the rows from the surface inwards."""
    rows = _common_columns(star, width)
    rows[:, 15] = star.angular_velocity
    rows[0, 1] = -1e38
    rows = np.column_stack([rows, star.X, 1 - star.X - star.Z, star.Z])
    rate = star.angular_velocity[-1]
    constants = [*_global_values(star), 0, *rows[-1, -3:-1], *_curvatures(star), 0, rate, rate]
    constants += [G, SOLAR_MASS, SOLAR_RADIUS, 3.828e33]
    return ["H1", "He4", "Si28"], np.array(constants), rows[::-1]


def osc_text(
    species: list[str], counts: list[int], constants: Array, rows: Array, spec: str = "19.12E"
) -> str:
    names = [
        "".join(f" {name:>4}" for name in species[k : k + 14]) for k in range(0, len(species), 14)
    ]
    return (
        f"Fichier pour oscillations adiabatiques\n{LABEL}\nIdeal gas\nNo opacity\n{len(species):3}"
        + "\n".join([*names, "".join(f"{count:10}" for count in counts), ""])
        + "".join(fortran_lines(row, spec, 5) for row in [constants, *rows])
    )


def osc(star: Structure) -> str:
    species, constants, rows = osc_arrays(star)
    option = 3 if star.angular_velocity.any() else 0
    return osc_text(species, [len(rows), constants.size, 22, len(species), option], constants, rows)


def gyre_columns(star: Structure) -> dict[str, Array]:
    """The columns of version 1.01, under the names of GSM 1.10."""
    zero = np.zeros(star.r.size)
    unused = ("kap", "kap_kap_T", "kap_kap_rho", "eps", "eps_eps_T", "eps_eps_rho")
    return {
        "r": star.r,
        "M_r": star.m,
        "L_r": star.luminosity,
        "P": star.pressure,
        "T": star.temperature,
        "rho": star.density,
        "nabla": np.gradient(np.log(star.temperature)) / np.gradient(np.log(star.pressure)),
        "N2": star.N2,
        "Gamma_1": star.gamma1,
        "nabla_ad": 1 - 1 / star.gamma1,
        "delta": zero + 1,
        **dict.fromkeys(unused, zero),
        "Omega_rot": star.angular_velocity,
    }


def gyre(star: Structure, version: int | None = 101, columns: Iterable[Array] | None = None) -> str:
    def line(count: int, values: Iterable[float]) -> str:
        return f"{count:6}" + "".join(f"{value + 0.0:20.12E}" for value in values)

    rows = np.transpose(list(gyre_columns(star).values() if columns is None else columns))
    header = line(len(rows), _global_values(star)[:3]) + (f"{version:7}" if version else "")
    return "\n".join([header, *(line(k + 1, row) for k, row in enumerate(rows)), ""])


def write_gsm(path: Path, star: Structure) -> None:
    mass, radius, luminosity = _global_values(star)[:3]
    with h5py.File(path, "w") as file:
        file.attrs.update(n=np.int32(star.r.size), version=np.int32(110), origin=np.bytes_(LABEL))
        file.attrs.update(M_star=mass, R_star=radius, L_star=luminosity)
        for name, column in gyre_columns(star).items():
            file.create_dataset(name, data=column, track_times=False)


def amdl_arrays(star: Structure) -> tuple[Array, Array]:
    """D1 to D8, and the rows of x, q/x^3, Vg, Gamma1, A and U."""
    r = np.where(star.r > 0, star.r, 1.0)
    mean_density = np.where(star.r > 0, 3 * star.m / (4 * np.pi * r**3), star.density[0])
    rows = [
        star.r / star.radius,
        4 * np.pi / 3 * mean_density * star.radius**3 / star.mass,
        G * star.m * star.density / (star.gamma1 * star.pressure * r),
        star.gamma1,
        star.buoyancy,
        3 * star.density / mean_density,
    ]
    bend_p, bend_rho = _curvatures(star)
    centre = [star.pressure[0], star.density[0], -bend_p / star.gamma1[0], -bend_rho]
    return np.array([star.mass, star.radius, *centre, -1, 0]), np.transpose(rows)


def amdl(constants: Array, rows: Array, order: str = "<", marker: str = "i") -> bytes:
    values = np.append(constants, rows).astype(f"{order}f8")
    record = struct.pack(f"{order}2i", 1, len(rows)) + values.tobytes()
    length = struct.pack(order + marker, len(record))
    return length + record + length


def famdl(constants: Array, rows: Array) -> str:
    counts = f"{1:10}{len(rows):10}{rows.shape[1] - 1:10}\n"
    return counts + fortran_lines(np.append(constants, rows), "20.13E", 4)


def losc(star: Structure) -> str:
    r = np.where(star.r > 0, star.r, 1.0)
    mass_over_cube = np.where(star.r > 0, star.m / r**3, 4 * np.pi / 3 * star.density[0])
    columns = [star.r, mass_over_cube, star.pressure, star.density, star.gamma1]
    rows = np.transpose([*columns, -star.buoyancy / r**2])
    return (
        f"%%begin\n{LABEL}\n%%end\n%%beginoscdata 1\n"
        + fortran_lines([star.radius, star.mass, G], "20.12E", 3)
        + f"{1:12}\n{1:12}{1:12}{r.size:12}\n{r.size:12}\n"
        + "".join(f"{k:6}" + fortran_lines(row, "20.12E", 6) for k, row in enumerate(rows, 1))
        + "%%endoscdata\n"
    )


def wdec(star: Structure) -> str:
    """Like WDEC's own files, without the centre or an atmosphere, and for its value of G.

    The gas has chi_rho = 0.9 and chi_T = 0.8. Its gradient of hydrogen gives the Ledoux term.
    """
    rows = (star.r > 0) & (star.r <= star.radius * (1 + 1e-12))
    chi_rho, chi_T = 0.9, 0.8
    V = G * star.m * star.density / (star.pressure * np.where(star.r > 0, star.r, 1.0))
    arrays = np.zeros((20, star.r.size))
    arrays[:5] = star.r, star.m, star.luminosity, star.temperature, star.density
    arrays[5], arrays[8], arrays[9] = star.pressure * WDEC_G / G, chi_rho, chi_T
    arrays[15] = (1 - chi_rho / star.gamma1) / chi_T
    arrays[16] = 1 - star.X - star.Z
    arrays[18] = -np.gradient(star.X) / np.gradient(np.log(star.pressure))
    arrays[14, rows] = (arrays[15] + arrays[18])[rows]
    arrays[14, rows] -= star.buoyancy[rows] / V[rows] * chi_rho / chi_T
    count, core = rows.sum(), rows.sum() // 3
    return f"{LABEL}\n{count:5}  =  {core:4}  +  {count - core:4}\n" + "".join(
        fortran_lines(array[rows], "22.15E", 4) for array in arrays
    )


def write_poly(path: Path) -> None:
    """GYRE's POLY file for n = 1, from the closed form theta = sin(z)/z."""
    z = np.linspace(0, np.pi, 101)
    theta = np.append(np.sinc(z[:-1] / np.pi), 0.0)
    slope = np.append(0.0, (np.cos(z[1:]) - theta[1:]) / z[1:])
    with h5py.File(path, "w") as file:
        file.attrs.update(n=np.int32(z.size), n_r=np.int32(1), n_poly=[1.0], Gamma_1=5 / 3)
        file.attrs["origin"] = np.bytes_(LABEL)
        for name, column in {"z": z, "theta": theta, "dtheta": slope}.items():
            file.create_dataset(name, data=column, track_times=False)


def upstream(body: Structure) -> str:
    return (
        f"{body.pressure[-1]:.12e}  # surface pressure, dyn/cm2\n{body.r.size}  # rows\n"
        f"# {LABEL}\n# r (cm), density (g/cm3)\n"
    ) + "".join(f"{r:.12e} {rho:.12e}\n" for r, rho in zip(body.r, body.density, strict=True))


def _global_values(star: Structure) -> list[float]:
    return [star.mass, star.radius, star.luminosity[-1], star.Z[-1], star.X[-1]]


def _curvatures(star: Structure) -> tuple[float, float]:
    """R^2 P''/P and R^2 rho''/rho at an adiabatic centre; like CESAM, without rotation."""
    bend = -4 * np.pi / 3 * G * (star.density[0] * star.radius) ** 2 / star.pressure[0]
    return bend, bend / star.gamma1[0]


def _common_columns(star: Structure, width: int) -> Array:
    """The columns that FGONG and OSC share."""
    rows = np.zeros((star.r.size, width))
    rows[1:, 1] = np.log(star.m[1:] / star.mass)
    rows[:, 0], rows[:, 2], rows[:, 3] = star.r, star.temperature, star.pressure
    rows[:, 4], rows[:, 6], rows[:, 9] = star.density, star.luminosity, star.gamma1
    rows[:, 10], rows[:, 11], rows[:, 14] = 1 - 1 / star.gamma1, 1.0, star.buoyancy
    return rows
