"""A `Problem` whose interface terms are shared by all the modes of one m and parity.

The terms on the density jumps and in the vacuum, equations (M23) and (M24) of
docs/theory/modes.md, depend neither on the frequency nor on the mesh. A continuation would spend an
eighth of its time on computing them again at each step.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics

# The terms are computed for a multiple of this many harmonics, of which a problem takes the first.
_HARMONICS_STEP = 8
_TERMS: WeakKeyDictionary[Body, dict[tuple[Harmonics, int, float], Numbers]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class SharingProblem(Problem):
    """A problem of a rotating body, with the `interface_terms` that others have computed."""

    @cached_property
    def interface_terms(self) -> tuple[Numbers, Numbers]:
        """As `Problem.interface_terms`.

        The shape is linear in the square of the fraction of the rate, so the terms are smooth in
        it. Below the full rate, they are interpolated by a parabola in that square, from their
        exact values where it is 0, 1/2 and 1.
        """
        x = self.fraction**2
        weights = {0.0: (1 - x) * (1 - 2 * x), 0.5: 4 * x * (1 - x), 1.0: x * (2 * x - 1)}
        matrices = np.sum([w * self._terms_at(node) for node, w in weights.items() if w], axis=0)
        size = self.harmonics.count
        kept = np.append(np.arange(size), matrices.shape[-1] // 2 + np.arange(size))  # u and Phi'
        edges = np.searchsorted(self.mesh.edges, self.mesh.medium.interfaces)
        return edges, matrices[:, kept[:, None], kept]

    def _terms_at(self, fraction_squared: float) -> Numbers:
        count = _HARMONICS_STEP * math.ceil(self.harmonics.count / _HARMONICS_STEP)
        harmonics = replace(self.harmonics, count=count)
        known, key = _TERMS.setdefault(self.body, {}), (harmonics, self.order, fraction_squared)
        if key not in known:
            exact = Problem(self.body, self.mesh, harmonics, self.order, fraction_squared**0.5)
            known[key] = exact.interface_terms[1]
        return known[key]
