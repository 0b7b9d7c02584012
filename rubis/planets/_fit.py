"""Adjust parameters of a planet's layers until its size and gravity field have given values."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError, NoEquilibriumError, RubisError
from rubis.common.units import measure
from rubis.model2d.model import Model2D
from rubis.planets._build import Rotation, Solution, equilibrium, finished
from rubis.planets._layer import positive

if TYPE_CHECKING:
    from rubis.planets._planet import Planet

_RADII = ("equatorial_radius", "polar_radius", "mean_radius")
_MOMENT = re.compile(r"J([1-9]?[2468]|[1-9]0)")
# The relative tolerance of a target that is given none. It is above the noise that the iterations
# leave in a solution, and below the uncertainty of any measurement.
_DEFAULT_TOLERANCE = 1e-8
# The step in ln(parameter) for finite differences is the square root of the solver's tolerance.
_DERIVATIVE_STEP = 1e-5
_MOST_STEPS = 25  # a fit that can succeed usually takes under 10


class Residual(NamedTuple):
    """How closely a `Fit` meets one target.

    Attributes
    ----------
    target, value : float
        The value asked for, and that of the fitted planet, in cgs.
    tolerance : float
        The largest difference between them that counts as a success.
    """

    target: float
    value: float
    tolerance: float

    @property
    def difference(self) -> float:
        """The value less the target."""
        return self.value - self.target

    @property
    def met(self) -> bool:
        """Whether the difference is within the tolerance."""
        return abs(self.difference) <= self.tolerance


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `Planet.fit`. Printing it gives the parameters and the residuals.

    Attributes
    ----------
    planet : Planet
        The planet with the fitted parameters.
    model : Model2D
        Its equilibrium at the rate of the fit.
    parameters : dict of str to float
        The fitted values in cgs, under names such as ``"core.mass"``.
    residuals : dict of str to Residual
        One for each target.
    """

    planet: "Planet"
    model: Model2D
    parameters: dict[str, float]
    residuals: dict[str, Residual]

    def __repr__(self) -> str:
        lines = [f"{name} = {value:.6g}" for name, value in self.parameters.items()]
        for name, residual in self.residuals.items():
            miss = "" if residual.met else f", off by {residual.difference:+.3g}"
            target = f"target {residual.target:.8g} +- {residual.tolerance:.2g}"
            lines.append(f"{name} = {residual.value:.8g}{miss} ({target})")
        return "\n".join(lines)


class FitError(NoEquilibriumError):
    """A fit missed at least one target. The message says how near it came to each.

    Parameters
    ----------
    message : str
    nearest : Fit, optional
        Kept as the attribute of that name.

    Attributes
    ----------
    nearest : Fit or None
        The best fit that was found. Its planet is ``nearest.planet``.
    """

    def __init__(self, message: str, nearest: Fit | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest


def checked_targets(targets: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """The value and the tolerance of each target, in cgs."""
    checked = {}
    for name, given in targets.items():
        if name in _RADII:
            unit, example = "cm", "60268km"
        elif name == "moment_of_inertia" or _MOMENT.fullmatch(str(name)):
            unit, example = "", "0.22" if name == "moment_of_inertia" else "16290.71e-6"
        else:
            raise InputError(
                f"a fit has no target {name!r}: choose among {', '.join(_RADII)}, "
                "moment_of_inertia, J2, J4, J6 and so on"
            )
        value, *others = given if isinstance(given, list | tuple) and given else [given]
        value = measure(value, unit, name, example, bare=True)
        if not (value > 0 if unit else 0 < abs(value) < 1) or len(others) > 1:
            raise InputError(
                f"the target {name} must be a value such as {example}, or such a value and its "
                f"tolerance, not {given}"
            )
        tolerance = others[0] if others else _DEFAULT_TOLERANCE * abs(value)
        checked[name] = value, positive(tolerance, unit, f"the tolerance of {name}", example)
    return checked


def _observable(model: Model2D, name: str, reference_radius: float | None) -> float:
    if name in _RADII:
        return float(getattr(model, name))
    if name == "moment_of_inertia":
        radius = reference_radius or model.equatorial_radius
        return model.moment_of_inertia / (model.mass * radius**2)
    return model.J(int(name[1:]), reference_radius)


class _ExactFit(Exception):
    """Stops the optimiser, which before SciPy 1.16 takes no callback."""


class _Search:
    """The objective: each residual/tolerance, as a function of x = ln(parameter/first guess).

    Each planet is built from the best one so far, which is kept in `solution` and `planet`.
    """

    def __init__(self, planet: "Planet", rotation: Rotation) -> None:
        self.planet, self._rotation = planet, rotation
        self._initial = np.array([planet.parameters[name] for name in planet.vary])
        self.solution = equilibrium(planet, rotation)  # a first guess that fails is bad input
        self.obstacle = ""
        self._known = {np.zeros(self._initial.size).tobytes(): self._scaled(self.solution)}

    def residuals(self, solution: Solution) -> dict[str, Residual]:
        radius = self.planet.reference_radius
        return {
            name: Residual(target, _observable(solution.model, name, radius), tolerance)
            for name, (target, tolerance) in self.planet.targets.items()
        }

    def __call__(self, x: Array) -> Array:
        """NaN where there is no planet, which makes the optimiser take a shorter step."""
        best = self.residuals(self.solution).values()
        if all(
            each.met and abs(each.difference) <= _DEFAULT_TOLERANCE * abs(each.target)
            for each in best
        ):
            raise _ExactFit
        if x.tobytes() not in self._known:
            values = dict(zip(self.planet.vary, self._initial * np.exp(x), strict=True))
            try:
                planet = self.planet.with_parameters(values)
                solution = equilibrium(planet, self._rotation, self.solution)
                scaled = self._scaled(solution)
            except RubisError as error:
                self.obstacle = f". One trial failed because {error}"
                return np.full(len(self.planet.targets), np.nan)
            if np.linalg.norm(scaled) < np.linalg.norm(self._scaled(self.solution)):
                self.planet, self.solution = planet, solution
            self._known[x.tobytes()] = scaled
        return self._known[x.tobytes()]

    def jacobian(self, x: Array) -> Array:
        """Forward differences, or backward ones where there is no planet ahead."""
        columns = []
        for step in _DERIVATIVE_STEP * np.eye(x.size):
            change = self(x + step) - self(x)
            columns.append(self(x) - self(x - step) if np.isnan(change).any() else change)
        return np.nan_to_num(np.transpose(columns)) / _DERIVATIVE_STEP

    def _scaled(self, solution: Solution) -> Array:
        residuals = self.residuals(solution).values()
        return np.array([each.difference / each.tolerance for each in residuals])


def fitted(planet: "Planet", rotation: Rotation) -> Fit:
    """Minimise the sum of (residual/tolerance)^2, by a trust-region method of SciPy."""
    from scipy.optimize import least_squares

    if not planet.vary:
        raise InputError("the planet has nothing to fit: give it `vary` and `targets`")
    if rotation.value == 0 and any(map(_MOMENT.fullmatch, planet.targets)):
        raise InputError("the J's of a planet at rest are zero: a fit to them needs its rate")
    # A less converged solution would spoil the derivatives, and could meet a target by chance.
    tolerance = min(rotation.tolerance, _DERIVATIVE_STEP**2)
    search = _Search(planet, rotation._replace(tolerance=tolerance))
    with suppress(_ExactFit), np.errstate(all="ignore"):
        start = np.zeros(len(planet.vary))
        # Unlike the default method, dogbox stays fast if the parameters are not independent.
        least_squares(
            search, start, search.jacobian, method="dogbox", ftol=1e-6, max_nfev=_MOST_STEPS
        )
    best = search.planet
    parameters = {name: best.parameters[name] for name in best.vary}
    fit = Fit(best, finished(best, search.solution), parameters, search.residuals(search.solution))
    if not all(residual.met for residual in fit.residuals.values()):
        summary = "; ".join(str(fit).splitlines())
        raise FitError(f"the fit failed. The nearest planet has {summary}{search.obstacle}", fit)
    return fit
