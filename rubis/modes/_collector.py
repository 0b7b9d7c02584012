"""From the solver's solutions to `Modes`, with the warnings that they call for."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rubis.common.errors import InputError, warn
from rubis.model2d.model import Model2D
from rubis.modes._eigenfunction import Expansion
from rubis.modes._mode import Mode, Modes, name_of
from rubis.modes._photosphere import Photosphere
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.discretisation.body import Body

_LONG_RUN = 10.0  # seconds, from which a user starts to wonder whether the program has hung
_NAMED = 3  # modes in one warning


class ModeCollector:
    """Collects the modes of one request. Only their expansions are kept, not their problems."""

    def __init__(
        self,
        model: Model2D,
        tolerance: Tolerance,
        inclination: float,
        announce: Callable[[float], None] | None = None,
    ) -> None:
        self._began, self._announce = time.perf_counter(), announce
        gamma1 = model.source.gamma1
        if gamma1 is None or np.isnan(gamma1).any():
            where = "" if gamma1 is None else " in some of its layers"
            raise InputError(
                f"modes need Gamma1, and the model has none{where}: supply it with --gamma1 "
                "(Model1D.with_gamma1), as a number or as 'adiabatic'"
            )
        self.body, self._tolerance, self._inclination = Body(model), tolerance, inclination
        self._photosphere = Photosphere(model, inclination)
        self.modes: list[Mode] = []
        self.notes: list[str] = list(self.body.medium.structure.notes)
        self.warnings: list[str] = list(self.body.medium.structure.warnings)
        self._short: list[Mode] = []  # of the tolerance

    def announce(self, seconds: float) -> None:
        """Tell the caller of the estimated duration of the run that starts, if that is long."""
        if self._announce and seconds > _LONG_RUN:
            self._announce(seconds)

    def add(
        self,
        solution: Solution,
        m: int,
        label: tuple[int, int | None] | None = None,
        purity: float | None = None,
    ) -> Mode:
        """A solution at rest stands for every m."""
        model, problem = self.body.model, solution.problem
        harmonics = replace(problem.harmonics, m=m)
        expansion = Expansion(problem.mesh.edges, harmonics, solution.eigenfunction)
        amplitude, visibility = self._photosphere.observe(expansion)
        omega, sigma = (
            each * self.body.frequency_unit for each in (solution.frequency, solution.sigma)
        )
        if abs(omega.real) < solution.error * omega.imag:  # it grows without oscillating
            omega = 1j * omega.imag
        degree, order = label or (None, None)
        mode = Mode(
            model,
            l=degree,
            n=order,
            m=m,
            parity="odd" if (harmonics.lowest + m) % 2 else "even",
            frequency=omega.real / (2 * math.pi),
            corotating_frequency=sigma.real / (2 * math.pi),
            eigenvalue=omega.real / model.keplerian_angular_velocity,
            error=solution.error * abs(sigma) / max(abs(omega), 1e-300),
            growth_rate=omega.imag if omega.imag > solution.error * abs(sigma) else 0.0,
            inertia=4 * math.pi / (model.mass_ratio * abs(amplitude) ** 2),
            dominant_degree=solution.dominant_degree,
            visibility=visibility,
            purity=purity,
            label_lost=False,
            harmonics=harmonics.count,
            _expansion=expansion.scaled(1 / amplitude),
        )
        self.modes.append(mode)
        if solution.error > self._tolerance.allowed(solution):
            self._short.append(mode)
        return mode

    def finish(self, modes: list[Mode]) -> Modes:
        """Issue the warnings, on behalf of the caller's caller."""
        warnings = (*self.warnings, *self._concerns(modes))
        for message in warnings:
            warn(message, stacklevel=4)
        seconds = time.perf_counter() - self._began
        return Modes(
            self.body.model, tuple(modes), self._inclination, warnings, tuple(self.notes), seconds
        )

    def _concerns(self, modes: list[Mode]) -> list[str]:
        concerns = []
        if growing := [mode for mode in modes if mode.growth_rate]:
            fastest = max(mode.growth_rate for mode in growing)
            concerns.append(
                f"the model is dynamically unstable to {listing(growing)}, with an e-folding time "
                f"as short as {1 / fastest:.3g} s"
            )
        cut_off = _acoustic_cut_off(self.body)
        if leaking := [mode for mode in modes if abs(mode.corotating_frequency) > cut_off]:
            concerns.append(
                f"the acoustic cut-off at the top of the model's equator, {1e6 * cut_off:.4g} uHz, "
                f"is exceeded by {listing(leaking)}: such waves leak out of a real star, and their "
                "frequencies here depend on where the model ends"
            )
        kept = {mode._expansion for mode in modes}
        if short := [mode for mode in self._short if mode._expansion in kept]:
            concerns.append(
                f"the tolerance {self._tolerance.relative:.2g} is missed by {listing(short)}, "
                f"with an error of up to {max(mode.error for mode in short):.1e}"
                f"{self._cause(short)}"
            )
        return concerns

    def _cause(self, short: list[Mode]) -> str:
        if self._tolerance.harmonics is not None:
            return ": leave the number of harmonics free, or raise it"
        inertial = 2 * self.body.fastest * self.body.frequency_unit / (2 * math.pi)
        if all(abs(mode.corotating_frequency) < inertial for mode in short):
            return ": below twice the rotation rate, modes mix with waves of every scale"
        return ": modes there mix with waves too short to resolve"


def listing(modes: list[Mode]) -> str:
    return counted(
        [
            name_of(mode)
            if mode.n is not None
            else f"m = {mode.m} at {1e6 * mode.frequency:.6g} uHz"
            for mode in modes
        ]
    )


def counted(names: list[str]) -> str:
    """How many modes, and the first of them."""
    more = "; ..." if len(names) > _NAMED else ""
    return f"{len(names)} mode{'s' * (len(names) > 1)} ({'; '.join(names[:_NAMED])}{more})"


def _acoustic_cut_off(body: Body) -> float:
    """c/(4 pi H) = Gamma1 g/(4 pi c) in Hz, for an isothermal layer on the equator (Lamb 1909)."""
    top = body.medium.structure.on_levels(np.ones(1))
    if not top.pressure[0] > 0:
        return math.inf
    gravity = body.model.at(1.0, np.pi / 2).effective_gravity
    return float(top.gamma1[0] * gravity / (4 * np.pi * top.sound_speed[0]))
