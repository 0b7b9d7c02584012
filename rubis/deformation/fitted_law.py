"""The law "model": the fit on cylinders to a 1D model's own Omega(r), equation (D29)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rubis.common.arrays import Array
from rubis.deformation.rotation_column import rotation_column
from rubis.engine.problem import Problem
from rubis.model2d.model import Model2D
from rubis.numerics.panels import Panels
from rubis.rotation.base import RotationLaw
from rubis.rotation.laws import Solid, Tabulated, from_function

# The law is a series in ln(1 + (x/_CORE_RADIUS)^2), with x = s/Req. That variable is even in x, as
# Omega must be, and gives the core more resolution than the envelope.
_CORE_RADIUS = 0.2
# The series follows the means to this fraction of the highest Omega. Cylinders miss a shellular
# rotation by far more.
_SERIES_TOLERANCE = 2e-3
# If Omega varies along the surface by less than this fraction, the shape is hardly affected.
_MAX_SURFACE_VARIATION = 0.05

# A function that solves a problem from an optional first guess. If its last argument is true, a
# rough solution is enough.
Solve = Callable[[Problem, Model2D | None, bool], Model2D]


def solve_with_fit(problem: Problem, solve: Solve, start: Model2D | None) -> Model2D:
    """Solve with the fitted law. The fit depends on the shape, so it is first redone twice."""
    for _ in range(0 if isinstance(problem.law, Solid) else 2):
        start = solve(problem, start, True)
        problem = replace(problem, law=fit(start))
    return solve(problem, start, False)


def surface_warnings(body: Model2D) -> list[str]:
    """Warn if the fitted law varies along the surface, which in the file turns at one rate."""
    rates = body.law(np.linspace(0, 1, 101))
    worst = float(rates[np.abs(rates - 1).argmax()])
    if not body.q or abs(worst - 1) <= _MAX_SURFACE_VARIATION:
        return []
    return [
        f"the law 'model' is constant on cylinders, so part of the surface turns at {worst:.3g} "
        "times the equator's rate, whereas the file's whole surface has one rate: the polar "
        "radius and the gravity darkening are not those of the file's star. The law 'shellular' "
        "keeps the file's own rotation"
    ]


def fit(body: Model2D) -> RotationLaw:
    """Compute the law of equation (D29), the density-weighted mean of Omega along z, on `body`."""
    rotation = rotation_column(body.source)
    if np.ptp(rotation(rotation.edges)) <= 1e-12 * abs(rotation(np.ones(1))[0]):
        return Solid()
    # The cylinders, and the points on each, are concentrated towards the core, where the mass is.
    x = np.sin(np.linspace(0, np.pi / 2, 41)[:-1] ** 2 / (np.pi / 2))
    theta = np.linspace(0, np.pi / 2, 400)
    surface = body.at(1.0, theta).r
    s = x[:, None] * body.equatorial_radius
    height = np.interp(s, np.maximum.accumulate(surface * np.sin(theta)), surface * np.cos(theta))
    panels = Panels(np.linspace(0, 1, 41), 8)
    t = panels.x.ravel()
    z = height * t**3
    fields = body.at_radius(np.hypot(s, z), np.arctan2(s, z))
    masses = fields.density * t**2 * panels.dx.ravel()
    mean = (masses * rotation(np.nan_to_num(fields.level, nan=1.0))).sum(axis=1) / masses.sum(
        axis=1
    )
    return _smooth_law(np.append(x, 1.0), np.append(mean, rotation(np.ones(1))))


def _smooth_law(x: Array, mean: Array) -> RotationLaw:
    """Fit the shortest series that follows the means. A rough law would need many more angles."""

    def variable(y: Array) -> Array:
        return np.log1p((y / _CORE_RADIUS) ** 2)

    weights = np.where(x == 1, 1e6, 1.0)
    for degree in range(2, 20, 2):
        series = np.polynomial.Chebyshev.fit(variable(x), mean, degree, w=weights)
        if np.abs(series(variable(x)) - mean).max() < _SERIES_TOLERANCE * np.abs(mean).max():
            return from_function(lambda y: series(variable(y)), "model")  # noqa: B023
    return Tabulated(x, mean, name="model")


def misfit(body: Model2D) -> float:
    """Return the rms difference of the law from the model's own Omega, over the rms of the latter.

    Both means are taken over the mass.
    """
    rotation, grid = rotation_column(body.source), body._quadrature
    fitted = rotation(np.ones(1)) * body.law(grid.s / body.radius_ratio)

    def squared(x: Array) -> Array:
        return rotation(x) ** 2

    norm = grid.weighted_by(squared).sum()
    excess = norm + (fitted * (grid.masses * fitted - 2 * grid.weighted_by(rotation))).sum()
    return float(np.sqrt(max(excess / norm, 0.0)))
