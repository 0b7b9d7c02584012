"""The cylindrical law that best fits a 1D model's own Omega(r) (section 4.2 of the paper)."""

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

_CORE = 0.2  # the series' variable is even in s/Req within this, and logarithmic beyond
_FIDELITY = 2e-3  # of the highest Omega: far less than cylinders miss a shellular rotation by
_SAME_RATE = 0.05  # a surface rate that varies less than this hardly changes the shape

# Solves a problem from an optional start, roughly or to the tolerance.
Solve = Callable[[Problem, Model2D | None, bool], Model2D]


def solve_with_fit(problem: Problem, solve: Solve, start: Model2D | None) -> Model2D:
    """The fit depends a little on the shape, so it is repeated twice on rough solutions."""
    for _ in range(0 if isinstance(problem.law, Solid) else 2):
        start = solve(problem, start, True)
        problem = replace(problem, law=fit(start))
    return solve(problem, start, False)


def surface_warnings(body: Model2D) -> list[str]:
    """The file's surface turns at one rate; on cylinders, it takes on that of the layers below."""
    rates = body.law(np.linspace(0, 1, 101))
    worst = float(rates[np.abs(rates - 1).argmax()])
    if not body.q or abs(worst - 1) <= _SAME_RATE:
        return []
    return [
        f"the law 'model' is constant on cylinders, so part of the surface turns at {worst:.3g} "
        "times the equator's rate, whereas the file's whole surface has one rate: the polar "
        "radius and the gravity darkening are not those of the file's star. The law 'shellular' "
        "keeps the file's own rotation"
    ]


def fit(body: Model2D) -> RotationLaw:
    """The density-weighted mean of Omega along z, on the shape of `body`."""
    rotation = rotation_column(body.source)
    if np.ptp(rotation(rotation.edges)) <= 1e-12 * abs(rotation(np.ones(1))[0]):
        return Solid()
    # Cylinders, and points on them, crowd towards the core, where the mass is.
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
    """The shortest series that follows the means: a rough law would cost many more angles."""

    def variable(y: Array) -> Array:
        return np.log1p((y / _CORE) ** 2)

    weights = np.where(x == 1, 1e6, 1.0)
    for degree in range(2, 20, 2):
        series = np.polynomial.Chebyshev.fit(variable(x), mean, degree, w=weights)
        if np.abs(series(variable(x)) - mean).max() < _FIDELITY * np.abs(mean).max():
            return from_function(lambda y: series(variable(y)), "model")  # noqa: B023
    return Tabulated(x, mean, name="model")


def misfit(body: Model2D) -> float:
    """The rms, over the mass, of the law less the model's own Omega, over the rms of the latter."""
    rotation, grid = rotation_column(body.source), body._quadrature
    fitted = rotation(np.ones(1)) * body.law(grid.s / body.radius_ratio)

    def squared(x: Array) -> Array:
        return rotation(x) ** 2

    norm = grid.weighted_by(squared).sum()
    excess = norm + (fitted * (grid.masses * fitted - 2 * grid.weighted_by(rotation))).sum()
    return float(np.sqrt(max(excess / norm, 0.0)))
