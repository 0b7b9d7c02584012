"""Anderson's (1965) acceleration of a fixed-point iteration."""

import numpy as np
from scipy.linalg.lapack import dgesv

from rubis.common.arrays import Array

_DEPTH = 20  # the steps remembered
_LINEAR = 0.15  # after a larger relative change, a linear model of the iteration misleads
_RIDGE = 1e-10  # keeps the least squares regular when steps are nearly parallel


class Anderson:
    """Gives the combination of recent proposals whose changes cancel best."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._last: tuple[Array, Array] | None = None
        self._count = 0

    def mix(self, proposal: Array, changes: Array) -> Array:
        last, self._last = self._last, (proposal, changes)
        if last is None or np.abs(last[1]).max() > _LINEAR:
            return proposal
        if not self._count:
            self._proposals = np.empty((_DEPTH, proposal.size))
            self._changes = np.empty((_DEPTH, changes.size))
            self._gram = np.empty((_DEPTH, _DEPTH))
        difference = changes - last[1]
        scale = 1 / max(float(difference @ difference), 1e-300) ** 0.5
        slot, self._count = self._count % _DEPTH, self._count + 1
        used = min(self._count, _DEPTH)
        np.multiply(difference, scale, out=self._changes[slot])
        np.multiply(proposal - last[0], scale, out=self._proposals[slot])
        history = self._changes[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = history @ history[slot]
        self._gram[slot, slot] += _RIDGE
        shares = dgesv(self._gram[:used, :used], history @ changes)[2]
        return proposal - shares @ self._proposals[:used]
