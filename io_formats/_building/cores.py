"""Detect and fill in an inert core.

MESA can compute an envelope on top of a core of which it knows only the mass and the radius. A
`Model1D` must reach the centre, so such a core is replaced by a sphere of uniform density.
"""

import numpy as np

from io_formats._parsing.request import Request
from rubis import Model1D, ModelError
from rubis.common.arrays import Array
from rubis.model1d import profile_of
from rubis.model1d.rows import CENTRE_RADIUS

_CORE_ROWS = 8
# If a mesh starts at the centre, its first radius is about one mesh step. If it starts on a core,
# its first radius is at least this many steps.
_MIN_GAP_IN_STEPS = 3
# Without a core, extrapolating the density to the centre gives the mass below the first row to this
# relative accuracy, even from r = 0.09 R.
_MAX_SMOOTH_MASS_ERROR = 0.02
# A smaller m/M is within the rounding of a printed mass, and would change no result.
_MIN_CORE_MASS = 1e-5


def cut_at_core(columns: dict[str, Array], request: Request) -> bool:
    """Return whether the rows (centre first) start on an inert core.

    If they do, warn, and remove from `columns` the central row that MESA writes inside the core.
    """
    start = _envelope_start(columns["r"], columns["enclosed_mass"], columns["density"])
    if start is not None:
        columns.update({name: column[start:] for name, column in columns.items()})
        request.warn(
            f"the rows start at r/R = {columns['r'][0] / columns['r'][-1]:.3g}, on an inert core "
            "of which only the mass and the radius are known"
        )
    return start is not None


def _envelope_start(r: Array, mass: Array, density: Array) -> int | None:
    """Return the first row above an inert core that the file does not declare, or None.

    Two signs must agree: the mesh leaves a gap around the centre, and the mass within that gap is
    not what the extrapolated density gives. A row at r = 0 is ignored, because MESA writes one even
    when there is a core.
    """
    first = int(r[0] < CENTRE_RADIUS * r[-1])
    if r.size < first + 3 or not _MIN_CORE_MASS < mass[first] / mass[-1] <= 1:
        return None
    if not 0 < _MIN_GAP_IN_STEPS * (r[first + 1] - r[first]) < r[first]:
        return None
    try:
        smooth = Model1D(r=r, density=density)
    except ModelError:  # the gap is too wide to bridge, or MESA's central density is absurd
        return first
    within = smooth.mass * profile_of(smooth).mass(r[first : first + 1] / r[-1])[0]
    return first if abs(within / mass[first] - 1) > _MAX_SMOOTH_MASS_ERROR else None


def add_core(columns: dict[str, Array], G: float, request: Request) -> str:
    """Insert a uniform sphere below the first row of `columns`, and describe this repair.

    The sphere has the first row's radius and enclosed mass, and a hydrostatic pressure. Quantities
    that cannot be known there, such as the temperature, are NaN.
    """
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
    if (fraction := mass / columns["enclosed_mass"][-1]) > 0.5:
        request.warn(
            f"{fraction:.1%} of the mass lies in an inert core that the file does not describe: it "
            "is taken as uniform"
        )
    for name, column in columns.items():
        columns[name] = np.append(core.get(name, np.full(x.size, np.nan)), column)
    return f"inert core of {mass:.6g} g and {radius:.6g} cm filled in with a uniform density"
