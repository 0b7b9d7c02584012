"""Anderson's (1965) acceleration of a fixed-point iteration."""

import numpy as np
from scipy.linalg.lapack import dgesv

from rubis.common.arrays import Array

# The number of past steps that are kept: more than most iterations take in all.
_STEPS_KEPT = 20
# The acceleration assumes that the iteration is linear. After a step with a relative change above
# this value it is not, and the plain iterate is used.
_MAX_LINEAR_CHANGE = 0.15
# This is added to the diagonal of the normal equations, which are singular if two steps are
# parallel.
_RIDGE = 1e-10


class Anderson:
    """The memory of an iteration x -> F(x), from which a better next iterate is predicted."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Discard the past steps."""
        self._last: tuple[Array, Array] | None = None
        self._count = 0

    def mix(self, proposal: Array, changes: Array) -> Array:
        """Return the next iterate, given the `proposal` F(x) and the residual `changes`, F(x) - x.

        The result is the combination of the recent proposals whose combined residual is least, in
        the sense of least squares. The residual may be scaled, and may leave out some unknowns.
        """
        last, self._last = self._last, (proposal, changes)
        if last is None or np.abs(last[1]).max() > _MAX_LINEAR_CHANGE:
            return proposal
        if not self._count:
            self._proposals = np.empty((_STEPS_KEPT, proposal.size))
            self._changes = np.empty((_STEPS_KEPT, changes.size))
            self._gram = np.empty((_STEPS_KEPT, _STEPS_KEPT))
        difference = changes - last[1]
        scale = 1 / max(float(difference @ difference), 1e-300) ** 0.5
        slot, self._count = self._count % _STEPS_KEPT, self._count + 1
        used = min(self._count, _STEPS_KEPT)
        np.multiply(difference, scale, out=self._changes[slot])
        np.multiply(proposal - last[0], scale, out=self._proposals[slot])
        history = self._changes[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = history @ history[slot]
        self._gram[slot, slot] += _RIDGE
        weights = dgesv(self._gram[:used, :used], history @ changes)[2]
        return proposal - weights @ self._proposals[:used]
