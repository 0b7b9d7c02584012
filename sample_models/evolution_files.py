"""The synthetic bodies, laid out as MESA, CEPAM and planet modellers write theirs."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.integrate import cumulative_simpson

from sample_models import structures
from sample_models.structures import SOLAR_MASS, SOLAR_RADIUS, Array, Structure

_LOGS = {1: 1.8, 2: 2.0, 3: 2.2}  # profile number: mass in Msun


def texts() -> dict[str, str]:
    """The content of each sample, by its path in the folder of samples."""
    fine = structures.star(2401)
    star = cells(fine, 8)
    files = {
        "star.profile": profile(profile_columns(star), profile_header(star)),
        "star.mod": saved_model(star),
        "planet_cepam.csv": cepam(structures.planet(rotating=True)),
        "planet_table.txt": table(structures.planet()),
    }
    index = [f"{len(_LOGS):12d} models.    lines hold model number, priority, and profile number."]
    for slot, mass in _LOGS.items():
        star = cells(fine, 16, mass / 2)
        columns = profile_columns(star)
        kept = {name: columns[name] for name in ("zone", "logR", "logRho", "logP", "gamma1")}
        files[f"LOGS/profile{slot}.data"] = profile(kept, profile_header(star, 100 * slot))
        index.append(f"{100 * slot:12d}{1:12d}{slot:12d}")
    return {**files, "LOGS/profiles.index": "\n".join(index) + "\n"}


def cells(star: Structure, stride: int, scale: float = 1.0) -> dict[str, Array]:
    """MESA's staggered values up to the photosphere, surface first, in cgs.

    A cell spans `stride` rows. A homologous star of `scale` times the mass has R ~ M^0.6.
    """
    faces = np.arange(0, np.argmin(np.abs(star.r - star.radius)) + 1, stride)
    rows = faces[:-1, None] + np.arange(stride + 1)
    r = star.r[rows]
    filled = cumulative_simpson(4 * np.pi * r * r * star.density[rows], x=r, initial=0.0)
    dm = filled[:, -1]

    def middle(values: Array) -> Array:
        return np.array(
            [np.interp(m[-1] / 2, m, values[k]) for m, k in zip(filled, rows, strict=True)]
        )

    length = scale**0.6
    columns = {
        "r": r[:, -1] * length,
        "dm": dm * scale,
        "m": np.cumsum(dm) * scale,
        "density": dm / (4 * np.pi / 3 * (r[:, -1] ** 3 - r[:, 0] ** 3)) * scale / length**3,
        "pressure": middle(star.pressure) * scale**2 / length**4,
        "temperature": middle(star.temperature) * scale / length,
        "gamma1": middle(star.gamma1),
        "X": middle(star.X),
        "Z": middle(star.Z),
        "N2": star.N2[faces[1:]] * scale / length**3,
        "omega": star.angular_velocity[faces[1:]] * np.sqrt(scale / length**3),
        "L": star.luminosity[faces[1:]] * scale**4,
    }
    return {name: column[::-1] for name, column in columns.items()}


def profile_header(star: Mapping[str, Array], model: int = 200) -> dict[str, object]:
    return {
        "model_number": model,
        "num_zones": star["r"].size,
        "photosphere_L": star["L"][0] / 3.828e33,
        "photosphere_r": star["r"][0] / SOLAR_RADIUS,
        "star_mass": star["m"][0] / SOLAR_MASS,
        "version_number": '"synthetic"',
        "msun": SOLAR_MASS,
        "rsun": SOLAR_RADIUS,
        "lsun": 3.828e33,
    }


def profile_columns(star: Mapping[str, Array]) -> dict[str, Array]:
    return {
        "zone": np.arange(1, star["r"].size + 1),
        "mass": star["m"] / SOLAR_MASS,
        "logR": np.log10(star["r"] / SOLAR_RADIUS),
        "logT": np.log10(star["temperature"]),
        "logRho": np.log10(star["density"]),
        "logP": np.log10(star["pressure"]),
        "x_mass_fraction_H": star["X"],
        "y_mass_fraction_He": 1 - star["X"] - star["Z"],
        "gamma1": star["gamma1"],
        "brunt_N2": star["N2"],
    }


def profile(columns: Mapping[str, Array], header: Mapping[str, object]) -> str:
    lines = [range(1, len(header) + 1), header, header.values(), ()]
    lines += [range(1, len(columns) + 1), columns, *zip(*columns.values(), strict=True)]
    return "".join(_line(line, 20, ".11E") + "\n" for line in lines)


def saved_model(star: Mapping[str, Array], **extra: object) -> str:
    header = {
        "version_number": "'synthetic'",
        "M/Msun": star["m"][0] / SOLAR_MASS,
        "model_number": 200,
        "n_shells": star["r"].size,
        "species": 3,
        **extra,
    }
    columns = {
        "lnd": np.log(star["density"]),
        "lnT": np.log(star["temperature"]),
        "lnR": np.log(star["r"]),
        "L": star["L"],
        "dq": star["dm"] / star["dm"].sum(),
        **({"omega": star["omega"]} if star["omega"].any() else {}),
        **({"v": star["v"]} if "v" in star else {}),
        "h1": star["X"],
        "he4": 1 - star["X"] - star["Z"],
        "o16": star["Z"],
    }
    rows = enumerate(zip(*columns.values(), strict=True), 1)
    lines = [
        "! A synthetic star, not a result of MESA.",
        "!",
        f"{0:14d} -- model for mesa/star. cgs units.",
        "",
        *(_line(item, 32, ".16E").replace("E+", "D+") for item in header.items()),
        "",
        " " * 5 + _line(columns, 21, ""),
        *(f"{k:5d}" + _line(row, 21, ".13E").replace("E", "D") for k, row in rows),
    ]
    return "\n".join(lines) + "\n"


def cepam(planet: Structure) -> str:
    """As in CEPAM's own files, the temperature and the sound speed of the core are zero."""
    envelope = planet.Z < 1
    columns = {
        "M_MTOT": planet.m / planet.mass,
        "R_RTOT": planet.r / planet.radius,
        "M_G": planet.m,
        "R_CM": planet.r,
        "P_CGS": planet.pressure,
        "T_K": planet.temperature * envelope,
        "RHO_GCC": planet.density,
        "VSOUND_CGS": np.sqrt(planet.gamma1 * planet.pressure / planet.density) * envelope,
        "X": planet.X,
        "Y": 1 - planet.X - planet.Z,
        "Z": planet.Z,
    }
    rows = np.transpose(list(columns.values()))[::-1]
    lines = [",".join(f"{value:18.11E}" for value in row).replace("E", "D") for row in rows]
    return "\n".join(["# " + ",".join(columns), *lines]) + "\n"


def table(planet: Structure) -> str:
    columns = {
        "r (km)": planet.r / 1e5,
        "P (GPa)": planet.pressure / 1e10,
        "rho (g/cm3)": planet.density,
        "T (K)": planet.temperature,
    }
    rows = np.transpose(list(columns.values()))[::-1]
    lines = [
        "# A synthetic giant planet with a core, not rotating",
        "#" + _line(columns, 17, "")[1:],
    ]
    return "\n".join([*lines, *(_line(row, 17, ".9e") for row in rows)]) + "\n"


def _line(values: Iterable[object], width: int, style: str) -> str:
    texts = (format(value, style if isinstance(value, float) else "") for value in values)
    return "".join(" " + text.rjust(width - 1) for text in texts)
