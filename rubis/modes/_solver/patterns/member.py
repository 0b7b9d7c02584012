"""A mode of a pattern, and the last two steps of its solution.

The iteration gives a `MergedMode`, which is only a vector of its subspace. The band expands that
into a `Solution`, and wraps it with its radial order in a `Member`. Only the members that the user
has asked for are `finished`, and turned into a public `Mode`.
"""

from dataclasses import dataclass, replace

from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.mode_matching import polish
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.patterns.envelope import with_clean_envelope
from rubis.modes._solver.patterns.seeds import SeedFactory

# Up to this abs(n), the high-degree modes that resonate with a mode have so few nodes that a mesh
# can resolve them within about a second.
_LARGEST_ABS_N_RESOLVED = 9
# If q > 1, the harmonics converge so slowly that one more digit would take ten times as long. So
# the resonances are then resolved only to this many times the tolerance.
_SUBINERTIAL_LOOSENING = 10


@dataclass(frozen=True, eq=False)
class Member:
    """One mode of a pattern, as its band has found it.

    Attributes
    ----------
    order : int or None
        The radial order n, or None for the extra mode of a dip.
    purity : float
        The sum of its seed share and its core share, for `Mode.purity`. The seeds reach a little
        into the core, so the two overlap, and the sum is capped at 1.
    core_share : float
        The share of its kinetic energy that lies in the core.
    gap : float or None
        The distance in frequency down to the next mode, or None if the band did not find that mode.
    seed_factory : SeedFactory
        That of its band, which gives the traditional wave for its outer layers.
    """

    solution: Solution
    order: int | None
    purity: float
    core_share: float
    gap: float | None
    seed_factory: SeedFactory

    @property
    def frequency(self) -> float:
        return self.solution.frequency.real

    def finished(self, tolerance: Tolerance) -> tuple[Solution, bool]:
        """The final solution, and whether the motion of its surface could be determined."""
        solution = self._resolved(tolerance)
        cleaned = with_clean_envelope(solution, self.seed_factory.on(solution.problem))
        if cleaned is None:
            return solution, False
        # Every result of `_resolved` has a `surface_error` of 0, so `Solution.eigenfunction` will
        # return this perturbation unchanged.
        return replace(solution, perturbation=cleaned), True

    def _resolved(self, tolerance: Tolerance) -> Solution:
        """The mode as an exact eigenmode, with its resonances resolved, if that is worth doing.

        Otherwise the result is the band's solution, in which the resonances are merged.
        """
        merged = self.solution
        if self.order is None or -self.order > _LARGEST_ABS_N_RESOLVED:
            return merged
        if abs(merged.sigma) < 2 * merged.rotation:
            tolerance = tolerance._replace(relative=_SUBINERTIAL_LOOSENING * tolerance.relative)
        if merged.error < tolerance.allowed(merged):
            return merged
        # `polish` skips its first solve if given the solution's own Problem object, so pass a copy.
        exact, share_in_common = polish(replace(merged.problem), merged, tolerance)
        is_another_mode = share_in_common < 0.5
        if is_another_mode or exact.frequency.imag or exact.error > merged.error:
            return merged
        # `eigenfunction` makes the surface accurate. Store it, so that this is not done again after
        # the envelope has been cleaned.
        return replace(exact, perturbation=exact.eigenfunction, surface_error=0.0)
