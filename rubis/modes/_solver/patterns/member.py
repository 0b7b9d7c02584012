"""One mode of a pattern: as its band finds it, and as the user gets it."""

from dataclasses import dataclass, replace

from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.mode_matching import polish
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.patterns.envelope import with_own_envelope
from rubis.modes._solver.patterns.seeds import Seeds

# Down to this order, the waves that resonate with a mode have so few nodes that a mesh can resolve
# them within about a second. The mode is then refined into an exact eigenmode.
DEEPEST_RESOLVED_ORDER = -9


@dataclass(frozen=True, eq=False)
class Member:
    """One mode of a pattern.

    Attributes
    ----------
    order : int or None
        The radial order n, or None for the mode that the core adds in a dip.
    share, core_share : float
        The share of its kinetic energy in the seeds or the core, and that in the core alone.
    gap : float or None
        By how much the frequency of the next mode is lower, if the band has found that mode.
    seeds : Seeds
        The traditional waves of its band.
    """

    solution: Solution
    order: int | None
    share: float
    core_share: float
    gap: float | None
    seeds: Seeds

    @property
    def frequency(self) -> float:
        return self.solution.frequency.real

    def finished(self, tolerance: Tolerance) -> tuple[Solution, bool]:
        """The final solution, and whether the motion of its surface is determined."""
        solution = self._resolved(tolerance)
        perturbation = with_own_envelope(solution, self.seeds.on(solution.problem))
        return replace(solution, perturbation=perturbation or solution.perturbation), bool(
            perturbation
        )

    def _resolved(self, tolerance: Tolerance) -> Solution:
        """The mode as an exact eigenmode, if it is of low order and that lowers its error."""
        merged = self.solution
        if self.order is None or self.order < DEEPEST_RESOLVED_ORDER:
            return merged
        # Below twice the rotation rate, the harmonics converge so slowly that the last digit would
        # take ten times as long.
        if abs(merged.sigma) < 2 * merged.rotation:
            tolerance = tolerance._replace(relative=10 * tolerance.relative)
        if merged.error < tolerance.allowed(merged):
            return merged
        # `polish` solves again only on a problem that is not the very object of the rough mode.
        exact, share = polish(replace(merged.problem), merged, tolerance)
        if share < 0.5 or exact.frequency.imag or exact.error > merged.error:
            return merged
        return replace(exact, perturbation=exact.eigenfunction, surface_error=0.0)
