"""Tell density jumps from rounding, repeated rows and steep gradients.

A jump is a density step at one pressure, between radii that are equal or as good as equal.
Every test is a ratio, taken against the nearby rows, so that units do not matter and a giant's
core is judged on its own scale. A "pair" is two consecutive rows, named by the inner one.
"""

import numpy as np

from rubis.common.arrays import Array, Index, Mask

# In ln(density): below it, two rows at one radius differ by rounding.
_SMALLEST_STEP = 1e-4
# Of R: a unit in the fourth decimal, or a kilometre in the Earth.
_WIDEST_GAP = 2e-4
# Where the pressure changes, the density follows it as P^(1/Gamma1) with Gamma1 near 1 or above:
# a step must be several times the pressure's, and more so if the radii do not vouch for it.
_OVER_PRESSURE_AT_ONE_RADIUS, _OVER_PRESSURE_ACROSS_A_GAP = 3, 10
# A composition gradient that a code resolves steepens by a few times from one row to the next.
_OVER_NEIGHBOURING_GRADIENT = 30
# A gap this many times narrower than the mesh around it stands for no distance.
_NARROWER_THAN_MESH = 10
# Nor does one this narrow for its own radius, however fine the mesh: a code that refines its mesh
# at a core's edge gets there, and the cells of a resolved composition gradient are 5 times wider.
_NARROWER_THAN_RADIUS = 1e-4
# Bringing cell values to the faces spreads a step between two cells over this many intervals.
_MOST_PARTS = 4
# Of R: the coarsest rounding of radii that is looked for (three decimals), and the one assumed
# where the rows lie too far apart to show their own (five, as in Nettelmann's Jupiter tables).
_COARSEST_ROUNDING, _USUAL_ROUNDING = 1.05e-3, 1e-5
# Rounding hides one unit at most; the margin covers a gradient that changes between rows.
_OVER_ROUNDING = 3
# In ln(density): the step of a density rounded to three digits.
_TALLEST_STAIR = 1.05e-2
# Intervals looked at on either side: enough to tell rounded spacings from chance.
_REACH = 8
_CLOSEST = slice(_REACH - 2, _REACH + 2)


def find_jumps(r: Array, density: Array, pressure: Array | None) -> Mask:
    """For each pair of consecutive rows, centre first, whether a density jump lies between them."""
    table = _Table(r, density, pressure)
    jumps = np.zeros(r.size - 1, dtype=bool)
    pairs = table.close_pairs()
    if (steep := table.near_a_sharp_step(pairs)).size:
        for count in range(2, _MOST_PARTS + 1):
            jumps[table.parts_of_a_step(steep, count)] = True
    for test in (
        table.steps_at_one_pressure,
        table.steps_beyond_the_gradient,
        table.has_one_radius,
        table.steps_beyond_rounding,
        table.is_no_stair,
    ):
        if pairs.size:
            pairs = pairs[test(pairs)]
    jumps[pairs] = True
    return jumps


class _Table:
    """The tests that a jump must pass. Each takes the pairs left, and says which of them do."""

    def __init__(self, r: Array, density: Array, pressure: Array | None) -> None:
        self._r, self._pressure = r, pressure
        self._gap = np.diff(r)
        self._log_density = np.log(np.maximum(density, 1e-200))
        self._step = np.abs(np.diff(self._log_density))
        self._intervals = np.flatnonzero(self._gap > 0)

    def close_pairs(self) -> Index:
        """Pairs with a step and next to no gap. Only a repeated radius counts at either end."""
        r, gap = self._r, self._gap
        interior = (gap == 0) | ((r[:-1] > 0) & (r[1:] < r[-1]))
        return np.flatnonzero(
            interior & (gap <= _WIDEST_GAP * r[-1]) & (self._step > _SMALLEST_STEP)
        )

    def steps_at_one_pressure(self, pairs: Index) -> Mask:
        if self._pressure is None:
            return np.ones(pairs.size, dtype=bool)
        inner, outer = self._pressure[pairs], self._pressure[pairs + 1]
        contrast = np.where(
            self._gap[pairs] == 0, _OVER_PRESSURE_AT_ONE_RADIUS, _OVER_PRESSURE_ACROSS_A_GAP
        )
        return self._step[pairs] * inner >= contrast * np.abs(outer - inner)

    def steps_beyond_the_gradient(self, pairs: Index) -> Mask:
        """The step far exceeds what the gradient on either side gives across the gap."""
        return self._outruns(pairs, _around(self._intervals, pairs, 1))

    def near_a_sharp_step(self, pairs: Index) -> Index:
        """Those of `pairs` near a tall one that far outruns the gradient further off."""
        tall = pairs[(self._step[pairs] > _TALLEST_STAIR) & (self._gap[pairs] > 0)]
        ends = _around(self._intervals, tall, _MOST_PARTS)[[0, -1]]
        beyond = (self._step[ends] / self._gap[ends]).max(axis=0)
        sharp = tall[self._step[tall] > _OVER_NEIGHBOURING_GRADIENT * self._gap[tall] * beyond]
        if not sharp.size:
            return sharp
        near = np.intersect1d(pairs, sharp[:, None] + np.arange(1 - _MOST_PARTS, _MOST_PARTS))
        return near[self._gap[near] > 0]

    def parts_of_a_step(self, pairs: Index, count: int) -> Index:
        """Those of `pairs` that make one narrow step with `count` of them in a row."""
        r, step = self._r, self._step
        first = pairs[: 1 - count][pairs[count - 1 :] - pairs[: 1 - count] == count - 1]
        first = first[r[first + count] - r[first] <= _NARROWER_THAN_RADIUS * r[first]]
        if not first.size:
            return first
        run = first + np.arange(count)[:, None]
        net = np.abs(self._log_density[first + count] - self._log_density[first])
        # Unlike a spike or a staircase, it goes one way, and is taller than rounding can make it.
        whole = (net > step[run].sum(axis=0) / 2) & (net > count * _TALLEST_STAIR)
        if self._pressure is not None:
            inner, outer = self._pressure[first], self._pressure[first + count]
            whole &= net * inner >= _OVER_PRESSURE_ACROSS_A_GAP * np.abs(outer - inner)
        sides = [_around(self._intervals, run[0], 1)[0], _around(self._intervals, run[-1], 1)[1]]
        sharp = self._outruns(run, np.array(sides))
        return run[:, whole & sharp.all(axis=0)].ravel()

    def has_one_radius(self, pairs: Index) -> Mask:
        """The radii are equal, one last digit apart, or far closer than the mesh or the centre."""
        gap, spacing = self._gap[pairs], self._gap[_around(self._intervals, pairs, _REACH)]
        below, above = (side.max(axis=0) for side in np.split(spacing[_CLOSEST], 2))
        isolated = _NARROWER_THAN_MESH * gap <= np.minimum(below, above)
        isolated |= gap <= _NARROWER_THAN_RADIUS * self._r[pairs]
        return isolated | _are_multiples(spacing, np.where(gap > 0, gap, spacing.min(axis=0)))

    def steps_beyond_rounding(self, pairs: Index) -> Mask:
        """The step exceeds what the gradient gives over the distance that rounding may hide."""
        nearby, radius = _around(self._intervals, pairs, _REACH), self._r[-1]
        spacing = self._gap[nearby]
        hidden = np.minimum(spacing.min(axis=0) / _NARROWER_THAN_MESH, _USUAL_ROUNDING * radius)
        for side in np.split(spacing, 2):  # the last digit changes at a power of ten
            unit = side.min(axis=0)
            rounded = _are_multiples(side, unit) & (unit <= _COARSEST_ROUNDING * radius)
            hidden = np.where(rounded, np.maximum(hidden, unit), hidden)
        if self._pressure is not None:
            # A pressure that resolves its neighbours measures the distance better than the radius.
            drop = np.abs(np.diff(self._pressure))
            own, least = drop[pairs], drop[nearby].min(axis=0)
            hidden *= np.divide(own, least, out=np.ones(pairs.size), where=least > own)
        return self._step[pairs] > _OVER_ROUNDING * hidden * self._steepest(nearby[_CLOSEST])

    def is_no_stair(self, pairs: Index) -> Mask:
        """Rounded densities form a staircase: flat treads, and like steps that fall anywhere."""
        step, risers = self._step[pairs], self._intervals[self._step[self._intervals] > 0]
        tread_nearby = (self._step[_around(self._intervals, pairs, _REACH)] == 0).any(axis=0)
        stair = (step < _TALLEST_STAIR) & tread_nearby & (risers.size > 0)
        if stair.any():
            others = _around(risers, pairs, 2)
            alike = np.abs(np.log(self._step[others] / step)) < 1
            stair &= (alike & (others != pairs)).any(axis=0)
        return ~stair

    def _outruns(self, pairs: Index, neighbours: Index) -> Mask:
        smooth = self._gap[pairs] * self._steepest(neighbours)
        return self._step[pairs] > _OVER_NEIGHBOURING_GRADIENT * smooth

    def _steepest(self, intervals: Index) -> Array:
        return (self._step[intervals] / self._gap[intervals]).max(axis=0)


def _around(intervals: Index, pairs: Index, reach: int) -> Index:
    """Those of `intervals` that lie on either side of each pair, with the shape (2 reach, pair)."""
    offsets = np.arange(reach)[:, None]
    below = np.searchsorted(intervals, pairs, side="left") - reach + offsets
    above = np.searchsorted(intervals, pairs, side="right") + offsets
    return intervals.take(np.concatenate([below, above]), mode="clip")


def _are_multiples(spacing: Array, unit: Array) -> Mask:
    """Whether most spacings are whole numbers of `unit`, as those of rounded radii are.

    Radii that were rescaled after rounding keep that to about 0.2 %; a quarter of the spacings
    may miss, since a table can change its number of digits.
    """
    ratio = spacing / unit
    whole = np.abs(ratio - np.rint(ratio)) < np.minimum(2e-3 * ratio, 0.05)
    return whole.mean(axis=0) >= 0.75
