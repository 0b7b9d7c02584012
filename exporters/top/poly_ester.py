"""TOP's ``poly_ester`` model, a folder of three files, and its run parameters.

The reference is src/model_poly_ester.F90 of https://github.com/top-devel/top, revision a6183fb.
Lengths are in units of Req, and h is the enthalpy over its central value.
"""

import math
from pathlib import Path

import numpy as np

from exporters._common.output import Output
from exporters.top.grid import MAX_ANGLES, MAX_POINTS, blend, nodes
from exporters.top.text import frequency_unit, rows, run_parameters
from rubis import ExportError, Model2D, Solid
from rubis.common.arrays import Array
from rubis.common.limits import whole_number
from rubis.numerics.quadrature import gauss_rule
from rubis.numerics.sums import midway

_DEGREES = (32, 48, 64, 96, 128, 192)  # tried in turn; TOP's own sample has the first
_USUAL_POINTS = 96  # as in that sample
_TOP_GAMMA1 = 5 / 3
# In units of Req: the first is that of TOP's own sample, and the second is warned about.
_WANTED_SURFACE_ERROR, _LARGE_SURFACE_ERROR = 1e-7, 1e-5


def render(
    model: Model2D,
    paths: tuple[Path, ...],
    *,
    points: int | None = None,
    degree: int | None = None,
    angles: int | None = None,
) -> Output:
    index = _index(model)
    points = _USUAL_POINTS if points is None else whole_number(points, "points", 4, MAX_POINTS)
    degree = _degree(model, degree, angles)
    theta, to_harmonics = _harmonics(degree)
    surface = model.at(1.0, theta).r / model.equatorial_radius
    central_enthalpy, enthalpy = _enthalpy(model, nodes(points), theta, surface)

    radius, density = model.equatorial_radius, model.source.central_density
    unit = math.sqrt(4 * math.pi * model.G * density)
    constants = {
        "Lambda": (unit * radius) ** 2 / central_enthalpy,
        "epsilon": model.flattening,
        "alpha": 4 * math.pi / 3 * density * radius**3 / model.mass,
        "p_index": 0.0,
        "p_index1": index,
        "p_index2": index,
        "omega": model.angular_velocity * radius / math.sqrt(central_enthalpy),
        "omega*beta": model.omega,
    }
    scalars = "".join(f"{value:.16e} #{name}\n" for name, value in constants.items())

    boundaries = np.zeros((2, degree + 1))
    boundaries[1, ::2] = to_harmonics @ surface
    blocks = [_block("h on the Gauss nodes from pole to equator", enthalpy[0].T[::-1], 1, 1)]
    for name, field in zip(("h", "dh_dzeta", "d2h_dzeta2"), enthalpy, strict=True):
        blocks.append(_block(f"{name} by even degree", to_harmonics @ field.T, 0, 2))

    sentence, figures = frequency_unit("sqrt(4 pi G rho_c)", unit)
    to_keplerian = unit / model.keplerian_angular_velocity
    notes = [
        f"{sentence}, or by {to_keplerian:.10g} for units of sqrt(G M/Req^3)",
        "these files hold no Gamma1: TOP's equation file sets it to 5/3",
        "give TOP the name of the folder with a final slash",
    ]
    keys = {"iCor": 1, "dertype": "CHEB", "orderFD": 2, "mattype": "FULL"}
    contents = [
        f"{scalars}{points} #NR\n",
        f"{degree}\n{rows(boundaries)}",
        f"{points} {degree + 1}\n{''.join(blocks)}",
        run_parameters(model, notes, degree, 3 / to_keplerian, keys),
    ]
    error = _surface_error(model, degree)
    details = {"points": points, "degree": degree, **figures, "surface_error": error}
    return Output(contents, notes, _warnings(model, degree, error), details)


def _index(model: Model2D) -> float:
    polytrope = model.source.polytrope
    if polytrope is None or polytrope.log_pressures != (-math.inf,):
        needs = "a single, complete polytrope, such as polytrope:3"
    elif polytrope.indices[0] < 1:
        needs = "an index of 1 or more, below which TOP's equations are singular at the surface"
    elif model.q and not isinstance(model.law, Solid):
        needs = "a uniform rotation"
    elif model.q and model.preserve != "barotrope":
        needs = "--preserve barotrope, without which the rotating body is no polytrope"
    else:
        return polytrope.indices[0]
    raise ExportError(f"the format top-polytrope needs {needs}: use --to top for this model")


def _degree(model: Model2D, degree: int | None, angles: int | None) -> int:
    if angles is not None:
        implied = 2 * whole_number(angles, "angles", 2, MAX_ANGLES) - 2
        if degree not in (None, implied):
            raise ExportError(f"{angles} angles mean degree {implied}, not {degree}: give only one")
        return implied
    if degree is None:
        enough = (n for n in _DEGREES if _surface_error(model, n) < _WANTED_SURFACE_ERROR)
        return next(enough, _DEGREES[-1])
    degree = whole_number(degree, "degree", 2, 2 * MAX_ANGLES - 2)
    if degree % 2:
        raise ExportError(f"degree must be even, not {degree}")
    return degree


def _harmonics(degree: int) -> tuple[Array, Array]:
    """Gauss colatitudes from the equator polewards, and from them to orthonormal even harmonics."""
    rule, equator = gauss_rule(degree), degree // 2
    norms = np.sqrt(4 * np.pi / (2 * np.arange(0, degree + 1, 2) + 1))
    matrix = 2 * norms[:, None] * rule.to_modes[::2, equator:]
    matrix[:, 0] /= 2
    return np.arccos(rule.nodes[equator:]), matrix


def _surface_error(model: Model2D, degree: int) -> float:
    """The largest error of the surface's series between its nodes, in units of Req."""
    rule = gauss_rule(degree)
    between = np.append(midway(rule.nodes), 1.0)
    known, true = (model.at(1.0, np.arccos(mu)).r for mu in (rule.nodes, between))
    return float(np.abs(rule.interpolation(between) @ known - true).max() / model.equatorial_radius)


def _enthalpy(
    model: Model2D, zeta: Array, theta: Array, surface: Array
) -> tuple[float, tuple[Array, Array, Array]]:
    """The central enthalpy (erg/g); h (point, angle) and its first two derivatives in zeta."""
    x, length, polar = zeta[:, None], model.equatorial_radius, model.polar_over_equatorial
    share, slope = blend(x, central=True)
    bulge = surface - polar
    level = model.at_radius(length * (polar * x + share * bulge), theta).level
    level[-1] = 1.0
    fields = model.at(level, theta)
    centre, top = model.at([0.0, 1.0], 0.0).effective_potential
    depth = float(top - centre)

    # By the chain rule: differentiating the samples would magnify their errors by points^4.
    stretch = fields.metric(level=1)
    first = length * (polar + slope * bulge) / stretch
    second = (
        length * 15 * x * (1 - 2 * x * x) * bulge - fields.metric(level=2) * first**2
    ) / stretch
    gravity, curvature = (fields.derivative("effective_potential", order) for order in (1, 2))
    return depth, (
        (top - fields.derivative("effective_potential", 0)) / depth,
        -gravity * first / depth,
        -(curvature * first**2 + gravity * second) / depth,
    )


def _block(title: str, table: Array, first: int, step: int) -> str:
    entries = (f"{first + step * k}\n{rows(row)}" for k, row in enumerate(table))
    return f"{title}\n{''.join(entries)}"


def _warnings(model: Model2D, degree: int, surface_error: float) -> list[str]:
    warnings, gamma1 = [], model.source.gamma1
    if gamma1 is not None and not np.allclose(gamma1, _TOP_GAMMA1, rtol=1e-4):
        warnings.append(
            "the model's Gamma1 is not the 5/3 that TOP will use: change the definition of "
            "Gamma1 in TOP's equation file, or use --to top"
        )
    if surface_error > _LARGE_SURFACE_ERROR:
        warnings.append(
            f"harmonics up to degree {degree} miss the surface by {surface_error:.1e} Req: "
            "raise --angles"
        )
    return warnings
