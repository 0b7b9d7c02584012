"""TOP's ``poly_ester`` model, a folder of three files, and its run parameters.

The reference is src/model_poly_ester.F90 of https://github.com/top-devel/top, revision a6183fb.
Lengths are in units of Req, and h is the enthalpy over its central value.
"""

import math
from pathlib import Path

import numpy as np

from exporters._common.output import Output
from exporters.top.grid import MAX_ANGLES, MAX_POINTS, nodes, outer_weight
from exporters.top.text import DEFAULT_SHIFT, frequency_unit, harmonics_for, rows, run_parameters
from rubis import ExportError, Model2D, Solid
from rubis.common.arrays import Array
from rubis.common.integers import whole_number
from rubis.numerics.quadrature import gauss_rule
from rubis.numerics.sums import midway

_DEGREES = (32, 48, 64, 96, 128, 192)  # tried in turn; TOP's own sample has the first
_DEFAULT_POINTS = 96  # as in that sample
_TOP_GAMMA1 = 5 / 3
# Errors of the surface's series, in units of Req. The default degree meets the first, as TOP's own
# sample does, and the user is warned above the second.
_WANTED_SURFACE_ERROR, _LARGE_SURFACE_ERROR = 1e-7, 1e-5


def render(
    model: Model2D,
    paths: tuple[Path, ...],
    *,
    points: int | None = None,
    degree: int | None = None,
    angles: int | None = None,
) -> Output:
    """Return the three files and the run parameters. docs/top.md has the options."""
    index = _polytropic_index(model)
    points = _DEFAULT_POINTS if points is None else points
    points = whole_number(points, "points", 4, MAX_POINTS, ExportError)
    degree = _choose_degree(model, degree, angles)
    theta, to_harmonics = _harmonic_transform(degree)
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

    unit_note, unit_details = frequency_unit("sqrt(4 pi G rho_c)", unit)
    to_keplerian = unit / model.keplerian_angular_velocity
    notes = [
        f"{unit_note}, or by {to_keplerian:.10g} for units of sqrt(G M/Req^3)",
        "these files hold no Gamma1: TOP's equation file sets it to 5/3",
        "give TOP the name of the folder with a final slash",
    ]
    harmonics = harmonics_for(model)
    keys = {"iCor": 1, "dertype": "CHEB", "orderFD": 2, "mattype": "FULL"}
    contents = [
        f"{scalars}{points} #NR\n",
        f"{degree}\n{rows(boundaries)}",
        f"{points} {degree + 1}\n{''.join(blocks)}",
        run_parameters(model, notes, degree, harmonics, DEFAULT_SHIFT / to_keplerian, keys),
    ]
    error = _surface_error(model, degree)
    details: dict[str, float] = {"points": points, "degree": degree, "harmonics": harmonics}
    details |= {**unit_details, "surface_error": error}
    return Output(contents, notes, _warnings(model, degree, error), details)


def _polytropic_index(model: Model2D) -> float:
    """Return the index of the polytrope, or refuse a model that this format cannot hold."""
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


def _choose_degree(model: Model2D, degree: int | None, angles: int | None) -> int:
    """Return the highest degree of the harmonics: the user's, or one that fits the surface."""
    if angles is not None:
        implied = 2 * whole_number(angles, "angles", 2, MAX_ANGLES, ExportError) - 2
        if degree not in (None, implied):
            raise ExportError(f"{angles} angles mean degree {implied}, not {degree}: give only one")
        return implied
    if degree is None:
        enough = (n for n in _DEGREES if _surface_error(model, n) < _WANTED_SURFACE_ERROR)
        return next(enough, _DEGREES[-1])
    degree = whole_number(degree, "degree", 2, 2 * MAX_ANGLES - 2, ExportError)
    if degree % 2:
        raise ExportError(f"degree must be even, not {degree}")
    return degree


def _harmonic_transform(degree: int) -> tuple[Array, Array]:
    """Return the Gauss colatitudes from the equator to the pole, and a matrix for values on them.

    The matrix gives the coefficients of the orthonormal spherical harmonics of even degree.
    """
    rule, equator = gauss_rule(degree), degree // 2
    norms = np.sqrt(4 * np.pi / (2 * np.arange(0, degree + 1, 2) + 1))
    matrix = 2 * norms[:, None] * rule.to_modes[::2, equator:]
    matrix[:, 0] /= 2  # the node on the equator has no mirror image
    return np.arccos(rule.nodes[equator:]), matrix


def _surface_error(model: Model2D, degree: int) -> float:
    """Return the largest error of the surface's series between its nodes, in units of Req."""
    rule = gauss_rule(degree)
    between = np.append(midway(rule.nodes), 1.0)
    known, true = (model.at(1.0, np.arccos(mu)).r for mu in (rule.nodes, between))
    return float(np.abs(rule.interpolation(between) @ known - true).max() / model.equatorial_radius)


def _enthalpy(
    model: Model2D, zeta: Array, theta: Array, surface: Array
) -> tuple[float, tuple[Array, Array, Array]]:
    """Return the central enthalpy (erg/g), and h (point, angle) with two derivatives in zeta.

    zeta is TOP's radial coordinate. The enthalpy is the effective potential at the surface less its
    local value.
    """
    x, length, polar = zeta[:, None], model.equatorial_radius, model.polar_over_equatorial
    weight, weight_slope = outer_weight(x, central=True)
    bulge = surface - polar
    level = model.at_radius(length * (polar * x + weight * bulge), theta).level
    level[-1] = 1.0
    fields = model.at(level, theta)
    centre, top = model.at([0.0, 1.0], 0.0).effective_potential
    central_enthalpy = float(top - centre)

    # The chain rule is used, since differentiating the samples would
    # magnify their errors by points^4.
    dr_dzeta = length * (polar + weight_slope * bulge)
    d2r_dzeta2 = length * 15 * x * (1 - 2 * x * x) * bulge
    dr_dlevel, d2r_dlevel2 = fields.metric(level=1), fields.metric(level=2)
    dlevel_dzeta = dr_dzeta / dr_dlevel
    d2level_dzeta2 = (d2r_dzeta2 - d2r_dlevel2 * dlevel_dzeta**2) / dr_dlevel
    potential, slope, curvature = (fields.derivative("effective_potential", n) for n in range(3))
    return central_enthalpy, (
        (top - potential) / central_enthalpy,
        -slope * dlevel_dzeta / central_enthalpy,
        -(curvature * dlevel_dzeta**2 + slope * d2level_dzeta2) / central_enthalpy,
    )


def _block(title: str, table: Array, first: int, step: int) -> str:
    """Format a block of enthalpy_et_der: a title, and each row after its label, first + step k."""
    entries = (f"{first + step * k}\n{rows(row)}" for k, row in enumerate(table))
    return f"{title}\n{''.join(entries)}"


def _warnings(model: Model2D, degree: int, surface_error: float) -> list[str]:
    """Warn if TOP will use another Gamma1, or if the degree is too low for the surface."""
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
