"""Inert cores: a mass and a radius at the base of a model, whose interior the code never had."""

import numpy as np

from io_formats._parsing.request import Request
from rubis import Model1D, ModelError
from rubis.common.arrays import Array
from rubis.model1d import profile_of

_CORE_ROWS = 8
# A mesh that starts at the centre has a second step about as wide as its first. One that starts
# on a core has a first radius of three steps or more.
_FEWEST_STEPS = 3
_MASS_MISFIT = 0.02  # a smooth star does better, even across a gap of 0.09 R
_LIGHTEST_CORE = 1e-5  # m/M: less is the rounding of a printed mass, and changes no result


def cut_at_core(columns: dict[str, Array], request: Request) -> bool:
    """Whether the rows, centre first, start on a core; a row within it is dropped in place."""
    start = _envelope_start(columns["r"], columns["enclosed_mass"], columns["density"])
    if start is not None:
        columns.update({name: column[start:] for name, column in columns.items()})
        request.warn(
            f"the rows start at r/R = {columns['r'][0] / columns['r'][-1]:.3g}, on an inert core "
            "of which only the mass and the radius are known"
        )
    return start is not None


def _envelope_start(r: Array, mass: Array, density: Array) -> int | None:
    """The first row above an inert core that the file does not declare; None if it has none.

    The mesh leaves a gap at the centre, and the mass within the gap is not what a smooth density
    would give. A row at r = 0 proves nothing: MESA extrapolates one across the core.
    """
    first = int(r[0] < 1e-12 * r[-1])
    if r.size < first + 3 or not _LIGHTEST_CORE < mass[first] / mass[-1] <= 1:
        return None
    if not 0 < _FEWEST_STEPS * (r[first + 1] - r[first]) < r[first]:
        return None
    try:
        smooth = Model1D(r=r, density=density)
    except ModelError:  # the gap is too wide to bridge, or MESA's central density is absurd
        return first
    within = smooth.mass * profile_of(smooth).mass(r[first : first + 1] / r[-1])[0]
    return first if abs(within / mass[first] - 1) > _MASS_MISFIT else None


def add_core(columns: dict[str, Array], G: float, request: Request) -> str:
    """Put a uniform sphere under the first row of `columns`, in place. Returns the repair."""
    radius, mass = columns["r"][0], columns["enclosed_mass"][0]
    x = np.linspace(0.0, 1.0, _CORE_ROWS)
    density = mass / (4 * np.pi / 3 * radius**3)
    core = {"r": radius * x, "enclosed_mass": mass * x**3, "density": np.full(x.size, density)}
    if "pressure" in columns:
        core["pressure"] = columns["pressure"][0] + G * mass * density / (2 * radius) * (1 - x * x)
    if "angular_velocity" in columns:
        core["angular_velocity"] = np.full(x.size, columns["angular_velocity"][0])
    if "radial_velocity" in columns:
        core["radial_velocity"] = np.zeros(x.size)
    if (share := mass / columns["enclosed_mass"][-1]) > 0.5:
        request.warn(
            f"{share:.1%} of the mass lies in an inert core that the file does not describe: it "
            "is taken as uniform"
        )
    for name, column in columns.items():
        columns[name] = np.append(core.get(name, np.full(x.size, np.nan)), column)
    return f"inert core of {mass:.6g} g and {radius:.6g} cm filled in with a uniform density"
