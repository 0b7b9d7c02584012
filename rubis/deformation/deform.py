"""The public functions `deform` and `highest_omega`."""

import math
import numbers
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rubis.common.errors import InputError, NoEquilibriumError, warn
from rubis.common.integers import whole_number
from rubis.common.limits import MAX_DEGREE
from rubis.deformation import fitted_law, smoothing
from rubis.deformation.failure import no_equilibrium
from rubis.deformation.own_barotrope import own_potential_offset
from rubis.deformation.preserve import is_own_rate, may_be_own_rate, preserve_notes
from rubis.deformation.rotation_column import own_shellular, rotation_column, shellular_misfit
from rubis.engine.problem import Problem
from rubis.engine.search.continuation import Continuation
from rubis.engine.search.refinement import Accuracy
from rubis.engine.search.strategy import (
    find_equilibrium,
    find_faster_root,
    solvers_for,
    whole_sequence,
)
from rubis.model1d import profile_of
from rubis.model1d.diagnoses import unreported_imbalance
from rubis.model1d.model import Model1D
from rubis.model2d.model import Convergence, Model2D, photosphere_level
from rubis.rotation.base import RotationLaw
from rubis.rotation.laws import Solid, as_law
from rubis.rotation.rates import engine_rate, rate_value

PRESERVE = ("auto", "barotrope", "volume")
SOLVERS = ("auto", "spherical", "spheroidal")
# The tolerance of a preliminary solution, whose shape is only used to fit or to smooth the law.
_ROUGH_TOLERANCE = 1e-4


def deform(
    model: Model1D,
    omega: Any = None,
    *,
    q: Any = None,
    period: Any = None,
    velocity: Any = None,
    angular_velocity: Any = None,
    law: RotationLaw | str | Callable[[Any], Any] = "solid",
    preserve: str = "auto",
    solver: str = "auto",
    degree: int | None = None,
    tolerance: float = 1e-10,
    start: Model2D | None = None,
    progress: Callable[[int, float], None] | None = None,
) -> Model2D:
    """Deform a spherical model under rotation.

    Parameters
    ----------
    model : Model1D
        The spherical model, from `io_formats.read`.
    omega, q : float
        `omega` is the rotation rate on the equator over the Keplerian rate sqrt(G M/Req^3), where
        M and Req are those of the deformed model. `q` is its square.
    period, velocity, angular_velocity : Quantity or str
        The equatorial rate with a unit, such as ``"9.925h"``. The velocity is that of the
        photosphere. Give exactly one of these five forms of the rate. The laws "model" and
        "shellular" need none, and then keep the model's own surface rate.
    law : str, RotationLaw or callable
        How Omega varies inside the body; every law is scaled to the rate. For a rotation on
        cylinders, give "solid", "lorentzian:ALPHA", "plateau:ALPHA,SCALE", or any function of
        x = s/Req, where s is the distance from the axis. "shellular" is the model's own Omega,
        constant on each isobar, and "model" is the best fit to that Omega on cylinders.
    preserve : {"auto", "barotrope", "volume"}
        "barotrope" keeps the density as a function of pressure, so the mass changes. "volume"
        keeps the density and the volume of each level surface, and so the mass. "auto" uses
        "volume" for a model that already rotates at about the rate asked for, and "barotrope"
        otherwise. Under "barotrope", a rate of zero brings a rotating model to rest.
    solver : {"auto", "spherical", "spheroidal"}
        The coordinates in which Poisson's equation is solved (section 2.1 of Houdayer & Reese
        2023). "auto" uses "spheroidal", and falls back to "spherical".
    degree : int, optional
        The highest harmonic degree. By default it is chosen to meet the tolerance.
    tolerance : float
        The relative error allowed in the shape of the surface and in the mass.
    start : Model2D, optional
        A similar solution to use as the first guess. It saves time, and does not change the result.
    progress : callable, optional
        Called after each iteration, with the number of iterations and the last relative change.

    Returns
    -------
    Model2D

    Raises
    ------
    InputError
        If an argument cannot be used.
    NoEquilibriumError
        If the rate is past break-up.

    Examples
    --------
    >>> from io_formats import read
    >>> from rubis import deform
    >>> print(f"{deform(read('polytrope:3'), omega=0.75).polar_over_equatorial:.6f}")
    0.777163
    >>> print(f"{deform(read('polytrope:3'), period='12h', law='lorentzian:0.5').omega:.3f}")
    0.243
    """
    began = time.perf_counter()
    check_settings(preserve, solver, degree, tolerance)
    _check_models(model, start)
    forms = {"omega": omega, "q": q, "period": period, "velocity": velocity}
    forms["angular_velocity"] = angular_velocity
    rates = {form: rate_value(form, value) for form, value in forms.items() if value is not None}
    own_law = _own_law(law)
    if own_law and not rates:
        rates = {"angular_velocity": abs(float(rotation_column(model, own_law)(np.ones(1))[0]))}
    if len(rates) != 1:
        raise InputError(f"give exactly one of {', '.join(forms)}")

    kind, value = engine_rate(model, *rates.popitem())
    history: list[float] = []

    def record(change: float) -> None:
        history.append(change)
        if progress is not None:
            progress(len(history), change)

    accuracy = Accuracy(tolerance, None if degree is None else int(degree), record)

    def solve(problem: Problem, start: Model2D | None, rough: bool) -> Model2D:
        wanted = Accuracy(_ROUGH_TOLERANCE, None, record) if rough else accuracy
        return _solve(model, problem, solver, start, wanted)

    def attempt(problem: Problem) -> Model2D:
        if problem.shellular:
            return smoothing.solve_uncrowded(problem, solve, start)
        if own_law == "model":
            return fitted_law.solve_with_fit(problem, solve, start)
        return solve(problem, start, False)

    problem, result = _volume_problem(model, law, kind, value), None
    if preserve == "volume":
        result = attempt(problem)
    elif preserve == "auto" and may_be_own_rate(model, problem):
        # Only the deformed shape tells whether this is the model's own rate, so try it and see.
        with suppress(NoEquilibriumError):
            trial = attempt(problem)
            result = trial if is_own_rate(model, trial.angular_velocity) else None
    if result is None:
        problem = _as_barotrope(model, problem)
        result = attempt(problem)

    notes = preserve_notes(model, preserve, result.preserve, result.angular_velocity)
    warnings = unreported_imbalance(model) + smoothing.smoothing_warnings(problem.law, result)
    misfit = shellular_misfit(model, result.law) if own_law == "shellular" else None
    if own_law == "model":
        misfit = fitted_law.misfit(result)
        warnings += fitted_law.surface_warnings(result)
    warnings += _solution_warnings(result, replace(problem, law=result.law), solver)
    if result.solver == "spherical" and model.discontinuities:
        notes.append("the density jumps are weak, and were left to the spherical solver")
    for message in warnings:
        warn(message)
    seconds = time.perf_counter() - began
    return replace(
        result,
        convergence=replace(result.convergence, history=tuple(history), seconds=seconds),
        warnings=tuple(warnings),
        notes=(*notes, *result.notes),
        law_misfit=misfit,
    )


def highest_omega(
    model: Model1D,
    *,
    law: RotationLaw | str | Callable[[Any], Any] = "solid",
    preserve: str = "auto",
) -> float:
    """Find the highest Omega/Omega_K at which `model` has an equilibrium.

    That is normally the break-up rate, at which the effective gravity vanishes on the equator, and
    it is found to about 1e-4. For a uniform body or a strongly differential law, the solver may
    fail before break-up. The result is then the fastest equilibrium found, which is a lower bound.

    Parameters
    ----------
    model : Model1D
    law, preserve
        As for `deform`.

    Returns
    -------
    float

    Examples
    --------
    >>> from io_formats import read
    >>> from rubis import highest_omega
    >>> print(f"{highest_omega(read('polytrope:3')):.3f}")
    1.001
    """
    check_settings(preserve, "auto", None, 1e-10)
    _check_models(model, None)
    problem = _volume_problem(model, law, "q", 1.0)
    if preserve != "volume":
        problem = _as_barotrope(model, problem)
    if problem.shellular:
        problem = smoothing.smoothed_for_break_up(problem)
    with np.errstate(all="ignore"):
        return math.sqrt(whole_sequence(problem).highest)


def check_settings(preserve: str, solver: str, degree: int | None, tolerance: float) -> None:
    """Raise `InputError` unless these arguments of `deform` are valid."""
    if preserve not in PRESERVE:
        raise InputError(f"preserve must be one of {', '.join(PRESERVE)}, not {preserve!r}")
    if solver not in SOLVERS:
        raise InputError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    if degree is not None:
        whole_number(degree, "degree", 4, MAX_DEGREE)
    if not (isinstance(tolerance, numbers.Real) and 1e-15 <= tolerance <= 1e-2):
        raise InputError(f"tolerance must lie between 1e-15 and 1e-2, not {tolerance}")


def _check_models(model: Any, start: Any) -> None:
    if not isinstance(model, Model1D):
        raise InputError(f"expected a Model1D, from io_formats.read, not {type(model).__name__}")
    if start is not None and not isinstance(start, Model2D):
        raise InputError(f"start must be an earlier Model2D, not {type(start).__name__}")


def _own_law(law: Any) -> str | None:
    """Return "model" or "shellular" if `law` is one of these two, which use the model's Omega."""
    name = law.strip().lower() if isinstance(law, str) else None
    return name if name in ("model", "shellular") else None


def _as_barotrope(model: Model1D, problem: Problem) -> Problem:
    """Return the same problem with rho(P) preserved instead of the volumes."""
    return replace(problem, keep_volume=False, own_offset=own_potential_offset(model))


def _volume_problem(model: Model1D, law: Any, kind: str, value: float) -> Problem:
    """Build the problem that preserves volumes. The law "model" is first fitted on the sphere."""
    problem = Problem(profile_of(model), Solid(), True, kind, value, photosphere_level(model))
    if _own_law(law) is None:
        return replace(problem, law=as_law(law))
    if _own_law(law) == "shellular":
        return replace(problem, law=own_shellular(model))
    sphere = _solve(
        model, problem.at(0.0), "auto", None, Accuracy(_ROUGH_TOLERANCE, None, lambda _: None)
    )
    return replace(problem, law=fitted_law.fit(sphere))


def _solve(
    model: Model1D, problem: Problem, solver: str, start: Model2D | None, accuracy: Accuracy
) -> Model2D:
    """Run the engine on one problem, and raise `NoEquilibriumError` if it finds no solution."""
    guess = None if start is None else start._equilibrium
    with np.errstate(all="ignore"):  # an attempt that overflows is seen to diverge
        outcome = find_equilibrium(problem, solvers_for(problem, solver), guess, accuracy)
    if isinstance(outcome, Continuation):
        raise no_equilibrium(model, problem, accuracy, outcome)
    equilibrium, error, name, gap = outcome
    body = equilibrium.body
    convergence = Convergence(
        error, accuracy.tolerance, (), equilibrium.angular.degree, body.count, body.order, 0.0
    )
    notes = []
    if gap is not None:
        notes.append(
            f"the equilibria that start from rest were lost at omega = {math.sqrt(gap):.3g}; "
            "this one lies on a faster branch"
        )
    preserve = "volume" if problem.keep_volume else "barotrope"
    return Model2D(model, problem.law, preserve, name, convergence, equilibrium, notes=tuple(notes))


def _solution_warnings(result: Model2D, problem: Problem, solver: str) -> list[str]:
    """Warn of an unstable law, of a missed tolerance, and of a second equilibrium."""
    warnings = []
    if result.q and (span := result.law._unstable_range()):
        warnings.append(
            f"the rotation law breaks Rayleigh's criterion between s/Req = {span[0]:.3g} and "
            f"{span[1]:.3g}: angular momentum falls outwards, so the flow is unstable"
        )
    if not result.convergence.reached:
        warnings.append(
            f"the tolerance {result.convergence.tolerance:.2g} was not reached: the estimated "
            f"error is {result.convergence.error:.2g}"
        )
    with np.errstate(all="ignore"):
        other = find_faster_root(problem, solver, result._equilibrium)
    if other is not None:
        rate = "velocity" if problem.kind == "velocity" else "period"
        warnings.append(
            f"two equilibria have this {rate}: took the slower, at omega = {result.omega:.4g}; "
            f"the other is near omega = {math.sqrt(other):.2f}"
        )
    return warnings
