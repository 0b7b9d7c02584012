"""Turn the solver's solutions into `Modes`, with the warnings that they call for."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rubis.common.display import counted
from rubis.common.errors import InputError, warn
from rubis.model1d.stratification import gamma1_that_sets_N2
from rubis.model2d.model import Model2D
from rubis.modes._eigenfunction import Expansion
from rubis.modes._kernels import beta_at_rest
from rubis.modes._mode import Mode, Modes, name_of
from rubis.modes._photosphere import Photosphere, limb_darkening_of
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._structure_error import StructureError, structure_error, structure_warnings
from rubis.seismic.asymptotic import equatorial_cut_off

# After this many seconds, a user starts to wonder whether the program has hung.
_LONG_RUN = 10.0
# One warning names at most this many modes.
_NAMED = 3
# Rotation puts a few per cent of a low-order g mode's surface motion in degrees above l + 2. More
# than this comes from a resonance with a mode that is trapped under the surface, and the amplitude
# there then changes a hundredfold with the rate.
_LARGEST_SHARE_OF_HIGH_DEGREES = 0.15
# Above about this fraction of the acoustic cut-off, p modes reach into the atmosphere. The observed
# modes of solar-like oscillators lie around 0.6.
_REACH_OF_THE_ATMOSPHERE = 0.4


class ModeCollector:
    """Collects the modes of one request, and its notes and warnings.

    A `Solution` holds its whole discretised problem, which is large, so only the eigenfunction of
    each is kept.
    """

    def __init__(
        self,
        model: Model2D,
        tolerance: Tolerance,
        inclination: float,
        announce: Callable[[float], None] | None = None,
        limb_darkening: float = 0.0,
    ) -> None:
        self._began, self._announce = time.perf_counter(), announce
        self._seconds = self._announced = 0.0
        gamma1 = model.source.gamma1
        if gamma1 is None or np.isnan(gamma1).any():
            where = "" if gamma1 is None else " in some of its layers"
            raise InputError(
                f"modes need Gamma1, and the model has none{where}: supply it with --gamma1 "
                "(Model1D.with_gamma1), as a number or as 'adiabatic'"
            )
        self._limb_darkening = limb_darkening_of(limb_darkening)
        self.body, self._tolerance, self._inclination = Body(model), tolerance, inclination
        self._photosphere = Photosphere(model, inclination, self._limb_darkening)
        self._cut_off = equatorial_cut_off(model)
        self.modes: list[Mode] = []
        self.notes: list[str] = list(self.body.medium.structure.notes_for_modes)
        self.warnings: list[str] = list(self.body.medium.structure.warnings_for_modes)
        self._structure_errors: dict[Expansion, StructureError] = {}
        self._missing_tolerance: list[Mode] = []

    def announce(self, seconds: float) -> None:
        """Add some seconds to the run's estimated duration, and tell the caller if that is long.

        The caller is told again only when the estimate has doubled.
        """
        self._seconds += seconds
        if self._announce and self._seconds > max(_LONG_RUN, 2 * self._announced):
            self._announce(self._seconds)
            self._announced = self._seconds

    def add(
        self,
        solution: Solution,
        m: int,
        label: tuple[int, int | None] | None = None,
        purity: float | None = None,
        *,
        explained: bool = False,
        **attributes: Any,
    ) -> Mode:
        """Make the `Mode` of a solution, and keep it.

        Parameters
        ----------
        m : int
            The azimuthal order. It is a separate argument, since a solution at rest serves any m.
        label : tuple
            l and n, if they are known.
        purity : float
            `Mode.purity`: how well the mode answers to its label, if it has one.
        explained : bool
            If true, this mode draws no warning for missing the tolerance. The caller either expects
            that error, or gives a warning of its own.
        attributes
            Attributes of the `Mode` that replace those which are derived here.
        """
        model, problem, unit = self.body.model, solution.problem, self.body.frequency_unit
        harmonics = replace(problem.harmonics, m=m)
        expansion = Expansion(problem.mesh.edges, harmonics, solution.eigenfunction)
        amplitude, visibility = self._photosphere.observe(expansion)
        w, sigma = solution.frequency * unit, solution.sigma * unit
        if abs(w.real) < solution.error * w.imag:  # it grows without oscillating
            w = 1j * w.imag
        degree, order = label or (None, None)
        is_g_mode = degree is not None and order is not None and order < 0
        # A pattern gives `k` itself, and has freed the surface of high-degree modes already.
        if degree is not None and is_g_mode and "k" not in attributes:
            foreign = expansion.share_above(degree + 2, model.photosphere_level)
            if foreign > _LARGEST_SHARE_OF_HIGH_DEGREES:
                attributes |= {"inertia": math.nan, "visibility": math.nan}
        has_spin = self.body.rotating and sigma.real != 0
        from_structure = structure_error(solution)
        if "k" in attributes:  # a pattern takes n from the nodes, and not from a count of modes
            from_structure = from_structure._replace(is_near_translation=False)
        mode = Mode(
            model,
            l=degree,
            n=order,
            m=m,
            parity="odd" if (harmonics.lowest + m) % 2 else "even",
            frequency=w.real / (2 * math.pi),
            corotating_frequency=sigma.real / (2 * math.pi),
            eigenvalue=w.real / model.keplerian_angular_velocity,
            error=solution.error * abs(sigma) / max(abs(w), 1e-300),
            growth_rate=w.imag if w.imag > solution.error * abs(sigma) else 0.0,
            inertia=4 * math.pi / (model.mass_ratio * abs(amplitude) ** 2),
            dominant_degree=solution.dominant_degree,
            visibility=visibility,
            purity=purity,
            label_lost=degree == 1 and from_structure.is_near_translation,
            harmonics=harmonics.count,
            k=degree - abs(m) if degree is not None and is_g_mode else None,
            spin=2 * solution.rotation * unit / sigma.real if has_spin else None,
            structure_error=from_structure.size,
            beta=None if self.body.rotating else beta_at_rest(solution),
            above_cut_off=bool(abs(sigma.real) > 2 * math.pi * self._cut_off),
            _expansion=expansion.scaled(1 / amplitude),
        )
        self.modes.append(mode := replace(mode, **attributes))
        self._structure_errors[mode._expansion] = from_structure
        if not explained and solution.error > self._tolerance.allowed(solution):
            self._missing_tolerance.append(mode)
        return mode

    def finish(self, modes: list[Mode]) -> Modes:
        """Return those of the collected modes that the user gets, and issue the warnings."""
        warnings = (*self.warnings, *self._concerns(modes))
        for message in warnings:
            warn(message, stacklevel=4)  # the user's line, which called follow_modes or find_modes
        return Modes(
            self.body.model,
            _with_period_spacings(modes),
            self._inclination,
            warnings,
            (*self.notes, *self._atmosphere_notes(modes)),
            time.perf_counter() - self._began,
            self._limb_darkening,
        )

    def _atmosphere_notes(self, modes: list[Mode]) -> list[str]:
        """The note on a star that ends at its photosphere, if some modes would reach above it."""
        model, reach = self.body.model, _REACH_OF_THE_ATMOSPHERE * self._cut_off
        ends_at_photosphere = model.source.photosphere is not None and model.photosphere_level == 1
        if not ends_at_photosphere or all(abs(mode.corotating_frequency) < reach for mode in modes):
            return []
        return [
            "the model ends at its photosphere. An atmosphere would lower the p modes of high "
            "order, by about 1 % in a red giant, and neither error counts that"
        ]

    def _concerns(self, modes: list[Mode]) -> list[str]:
        """The warnings on the modes themselves.

        They name those that grow, leak out of the star, have no surface amplitude, rest on a
        supplied Gamma1, miss the tolerance, or are sensitive to the errors of the structure.
        """
        concerns = []
        if growing := [mode for mode in modes if mode.growth_rate]:
            fastest = max(mode.growth_rate for mode in growing)
            concerns.append(
                f"the model is dynamically unstable to {listing(growing)}, with an e-folding time "
                f"as short as {1 / fastest:.3g} s"
            )
        if leaking := [mode for mode in modes if mode.above_cut_off]:
            concerns.append(
                f"the acoustic cut-off at the top of the model's equator, "
                f"{1e6 * self._cut_off:.4g} uHz, is exceeded by {listing(leaking)}: such waves "
                "leak out of a real star, and their frequencies here depend on where the model ends"
            )
        if unseen := [mode for mode in modes if math.isnan(mode.inertia)]:
            concerns.append(
                f"the inertia and the visibility are NaN for {listing(unseen)}: waves of high "
                "degree fill the outer layers, and hide the mode's own motion there"
            )
        g_modes = [mode for mode in modes if mode.k is not None]
        if g_modes and (gamma1 := gamma1_that_sets_N2(self.body.model.source)):
            concerns.append(
                f"the file has no N^2, so the supplied Gamma1 of {gamma1:.5g} sets it, and with it "
                f"the periods of {listing(g_modes)}. That can make a convective zone stable, and "
                "give it false g modes: use a file that holds N^2 or Gamma1"
            )
        errors = [self._structure_errors[mode._expansion] for mode in modes]
        if miscounted := [
            mode
            for mode, error in zip(modes, errors, strict=True)
            if mode.l == 1 and error.is_near_translation
        ]:
            concerns.append(
                f"n is uncertain by one for {listing(miscounted)}, so that a mode there may be "
                "missing or doubled: the file's density and gravity disagree, which puts a false "
                "mode of the core among them. Check their period spacings"
            )
        kept = {mode._expansion for mode in modes}
        if inexact := [mode for mode in self._missing_tolerance if mode._expansion in kept]:
            concerns.append(
                f"the tolerance {self._tolerance.relative:.2g} is missed by {listing(inexact)}, "
                f"with an error of up to {max(mode.error for mode in inexact):.1e}: "
                f"{self._cause_of_error(inexact)}"
            )
        return concerns + structure_warnings(errors)

    def _cause_of_error(self, inexact: list[Mode]) -> str:
        """The likely reason why some modes miss the tolerance, or its remedy, for the warning."""
        if self._tolerance.harmonics is not None:
            return "leave the number of harmonics free, or raise it"
        twice_the_rate = 2 * self.body.fastest * self.body.frequency_unit / (2 * math.pi)
        if all(abs(mode.corotating_frequency) < twice_the_rate for mode in inexact):
            return "below twice the rotation rate, modes mix with waves of every scale"
        return "modes there mix with waves too short to resolve"


def period_spacings(frequency: float, corotating_frequency: float, gap: float) -> dict[str, float]:
    """The two period spacings of `Mode` (s), if the next mode is lower by `gap` (all in Hz)."""
    return {
        "period_spacing": abs(1 / abs(frequency - gap) - 1 / abs(frequency)),
        "corotating_period_spacing": abs(
            1 / (corotating_frequency - gap) - 1 / corotating_frequency
        ),
    }


def _with_period_spacings(modes: list[Mode]) -> tuple[Mode, ...]:
    """Give period spacings to each g mode that lacks them, if the order n - 1 is among the modes.

    A pattern gives its own spacings, so this serves the modes at rest and those from continuation.
    """
    by_label: dict[Any, Mode] = {
        (mode.k, mode.m, mode.n): mode for mode in modes if mode.k is not None
    }

    def with_spacing(mode: Mode) -> Mode:
        if mode.period_spacing is not None or mode.n is None:
            return mode
        next_mode = by_label.get((mode.k, mode.m, mode.n - 1))
        if next_mode is None or mode.frequency == 0 or next_mode.frequency == 0:
            return mode
        gap = mode.frequency - next_mode.frequency
        spacings: Any = period_spacings(mode.frequency, mode.corotating_frequency, gap)
        return replace(mode, **spacings)

    return tuple(map(with_spacing, modes))


def listing(modes: list[Mode]) -> str:
    """The number of some modes and the names of the first few, for a message."""
    return listing_of_names(
        [
            name_of(mode)
            if mode.n is not None
            else f"m = {mode.m} at {1e6 * mode.frequency:.6g} uHz"
            for mode in modes
        ]
    )


def listing_of_names(names: list[str]) -> str:
    """As `listing`, from the names of the modes."""
    more = "; ..." if len(names) > _NAMED else ""
    return f"{counted(len(names), 'mode')} ({'; '.join(names[:_NAMED])}{more})"
