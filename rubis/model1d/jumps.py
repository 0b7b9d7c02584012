"""Find the density jumps in a table, and tell them from rounding and from steep gradients.

A jump is a change of density at constant pressure, between two rows whose radii are equal or nearly
so. A repeated radius is not enough, since rounding also repeats radii in thin outer layers. Each
test compares a candidate with the rows around it, so that units do not matter, and the small core
of a giant is judged on its own scale.

In this module, a "pair" is two consecutive rows, identified by the index of the inner one. Its
"gap" is the difference of their radii, and its "step" the absolute difference of their ln(density).
An "interval" is a pair whose gap is not zero.
"""

import numpy as np

from rubis.common.arrays import Array, Index, Mask

# A smaller step between two rows at one radius is only rounding.
_MIN_STEP = 1e-4
# The widest gap of a jump, over R. It allows for a unit in the fourth decimal, or a kilometre in
# the Earth.
_MAX_GAP = 2e-4
# The smallest |dln(rho)/dlnP| of a jump. In a continuous medium this slope is about 1/Gamma1, which
# is below 1. More is required if the two radii differ, as the evidence for a jump is then weaker.
_MIN_SLOPE_AT_ONE_RADIUS, _MIN_SLOPE_ACROSS_A_GAP = 3, 10
# A jump is this many times steeper than the intervals next to it. A composition gradient that the
# mesh resolves steepens only by a factor of a few from one interval to the next.
_MIN_GRADIENT_RATIO = 30
# A gap counts as zero if the mesh spacing around it is this many times wider.
_MIN_SPACING_OVER_GAP = 10
# A gap also counts as zero below this fraction of the local radius. Codes that refine their mesh at
# a core's edge get there, whereas the cells of a resolved composition gradient are five times
# wider.
_NEGLIGIBLE_GAP_OVER_R = 1e-4
# Interpolating cell values to the faces spreads a jump between two cells over up to this many
# intervals.
_MAX_INTERVALS_IN_A_JUMP = 4
# Two units of rounding for r/R. The first is the coarsest that is looked for (three decimals). The
# second is assumed where the rows are too far apart to reveal their own (five decimals, as in
# Nettelmann's Jupiter tables).
_COARSEST_ROUNDING, _USUAL_ROUNDING = 1.05e-3, 1e-5
# Rounding hides at most one unit of distance. This factor allows for a gradient that varies between
# rows.
_ROUNDING_MARGIN = 3
# The largest step that rounding the density to three digits can make.
_MAX_ROUNDING_STEP = 1.05e-2
# The number of intervals examined on either side: enough to tell rounded radii from chance.
_NEIGHBOURS = 8
_NEAREST_FOUR = slice(_NEIGHBOURS - 2, _NEIGHBOURS + 2)


def find_jumps(r: Array, density: Array, pressure: Array | None) -> Mask:
    """Return, for each pair of consecutive rows (centre first), whether it is a density jump."""
    table = _JumpTests(r, density, pressure)
    jumps = np.zeros(r.size - 1, dtype=bool)
    pairs = table.close_pairs()
    # First the jumps that are spread over several intervals, then those within a single pair.
    if (steep := table.near_a_sharp_step(pairs)).size:
        for count in range(2, _MAX_INTERVALS_IN_A_JUMP + 1):
            jumps[table.parts_of_a_step(steep, count)] = True
    for test in (
        table.steps_at_one_pressure,
        table.steps_beyond_the_gradient,
        table.has_one_radius,
        table.steps_beyond_rounding,
        table.is_not_density_rounding,
    ):
        if pairs.size:
            pairs = pairs[test(pairs)]
    jumps[pairs] = True
    return jumps


class _JumpTests:
    """The tests that a jump must pass. Most take candidate pairs, and return which of them pass."""

    def __init__(self, r: Array, density: Array, pressure: Array | None) -> None:
        self._r, self._pressure = r, pressure
        self._gap = np.diff(r)
        self._log_density = np.log(np.maximum(density, 1e-200))
        self._step = np.abs(np.diff(self._log_density))
        self._intervals = np.flatnonzero(self._gap > 0)

    def close_pairs(self) -> Index:
        """Return the candidates: the pairs with a significant step and a very small gap.

        At the centre and at the surface, the gap must be exactly zero.
        """
        r, gap = self._r, self._gap
        interior = (gap == 0) | ((r[:-1] > 0) & (r[1:] < r[-1]))
        return np.flatnonzero(interior & (gap <= _MAX_GAP * r[-1]) & (self._step > _MIN_STEP))

    def steps_at_one_pressure(self, pairs: Index) -> Mask:
        """Test that the density changes far more than the change of pressure can explain."""
        if self._pressure is None:
            return np.ones(pairs.size, dtype=bool)
        inner, outer = self._pressure[pairs], self._pressure[pairs + 1]
        contrast = np.where(
            self._gap[pairs] == 0, _MIN_SLOPE_AT_ONE_RADIUS, _MIN_SLOPE_ACROSS_A_GAP
        )
        return self._step[pairs] * inner >= contrast * np.abs(outer - inner)

    def steps_beyond_the_gradient(self, pairs: Index) -> Mask:
        """Test that the pair is far steeper than the interval on either side of it."""
        return self._far_steeper_than(pairs, _neighbours_of(self._intervals, pairs, 1))

    def near_a_sharp_step(self, pairs: Index) -> Index:
        """Return the pairs that may be part of a jump that is spread over several intervals.

        They lie near a large step that is far steeper than the gradient a few intervals away.
        """
        large = pairs[(self._step[pairs] > _MAX_ROUNDING_STEP) & (self._gap[pairs] > 0)]
        ends = _neighbours_of(self._intervals, large, _MAX_INTERVALS_IN_A_JUMP)[[0, -1]]
        beyond = (self._step[ends] / self._gap[ends]).max(axis=0)
        sharp = large[self._step[large] > _MIN_GRADIENT_RATIO * self._gap[large] * beyond]
        if not sharp.size:
            return sharp
        near = np.intersect1d(
            pairs,
            sharp[:, None] + np.arange(1 - _MAX_INTERVALS_IN_A_JUMP, _MAX_INTERVALS_IN_A_JUMP),
        )
        return near[self._gap[near] > 0]

    def parts_of_a_step(self, pairs: Index, count: int) -> Index:
        """Return the pairs that form one narrow jump in runs of `count` consecutive pairs."""
        r, step = self._r, self._step
        first = pairs[: 1 - count][pairs[count - 1 :] - pairs[: 1 - count] == count - 1]
        first = first[r[first + count] - r[first] <= _NEGLIGIBLE_GAP_OVER_R * r[first]]
        if not first.size:
            return first
        run = first + np.arange(count)[:, None]
        net = np.abs(self._log_density[first + count] - self._log_density[first])
        # The net step must be most of the total, unlike in a spike, and more than rounding can
        # make.
        whole = (net > step[run].sum(axis=0) / 2) & (net > count * _MAX_ROUNDING_STEP)
        if self._pressure is not None:
            inner, outer = self._pressure[first], self._pressure[first + count]
            whole &= net * inner >= _MIN_SLOPE_ACROSS_A_GAP * np.abs(outer - inner)
        sides = [
            _neighbours_of(self._intervals, run[0], 1)[0],
            _neighbours_of(self._intervals, run[-1], 1)[1],
        ]
        sharp = self._far_steeper_than(run, np.array(sides))
        return run[:, whole & sharp.all(axis=0)].ravel()

    def has_one_radius(self, pairs: Index) -> Mask:
        """Test that the two radii can be taken as equal.

        They can if the gap is negligible beside the mesh spacing or the radius, or if it is one
        unit in the last digit of rounded radii.
        """
        gap, spacing = (
            self._gap[pairs],
            self._gap[_neighbours_of(self._intervals, pairs, _NEIGHBOURS)],
        )
        below, above = (side.max(axis=0) for side in np.split(spacing[_NEAREST_FOUR], 2))
        isolated = _MIN_SPACING_OVER_GAP * gap <= np.minimum(below, above)
        isolated |= gap <= _NEGLIGIBLE_GAP_OVER_R * self._r[pairs]
        return isolated | _are_multiples(spacing, np.where(gap > 0, gap, spacing.min(axis=0)))

    def steps_beyond_rounding(self, pairs: Index) -> Mask:
        """Test that the step is too large to be a smooth gradient across a rounded gap.

        `hidden` is the true distance that the rounding of the radii may conceal.
        """
        nearby, radius = _neighbours_of(self._intervals, pairs, _NEIGHBOURS), self._r[-1]
        spacing = self._gap[nearby]
        hidden = np.minimum(spacing.min(axis=0) / _MIN_SPACING_OVER_GAP, _USUAL_ROUNDING * radius)
        for side in np.split(spacing, 2):  # the last digit changes at a power of ten
            unit = side.min(axis=0)
            rounded = _are_multiples(side, unit) & (unit <= _COARSEST_ROUNDING * radius)
            hidden = np.where(rounded, np.maximum(hidden, unit), hidden)
        if self._pressure is not None:
            # If the pressure drops less across the pair than nearby, the true distance is that much
            # smaller.
            drop = np.abs(np.diff(self._pressure))
            own, least = drop[pairs], drop[nearby].min(axis=0)
            hidden *= np.divide(own, least, out=np.ones(pairs.size), where=least > own)
        return self._step[pairs] > _ROUNDING_MARGIN * hidden * self._max_gradient(
            nearby[_NEAREST_FOUR]
        )

    def is_not_density_rounding(self, pairs: Index) -> Mask:
        """Test that the step is not just a change in the last digit of a rounded density.

        A rounded density forms a staircase: it is constant over some nearby intervals, and changes
        by steps of similar size in others.
        """
        step, changing = self._step[pairs], self._intervals[self._step[self._intervals] > 0]
        constant_nearby = (
            self._step[_neighbours_of(self._intervals, pairs, _NEIGHBOURS)] == 0
        ).any(axis=0)
        from_rounding = (step < _MAX_ROUNDING_STEP) & constant_nearby & (changing.size > 0)
        if from_rounding.any():
            others = _neighbours_of(changing, pairs, 2)
            alike = np.abs(np.log(self._step[others] / step)) < 1
            from_rounding &= (alike & (others != pairs)).any(axis=0)
        return ~from_rounding

    def _far_steeper_than(self, pairs: Index, neighbours: Index) -> Mask:
        smooth = self._gap[pairs] * self._max_gradient(neighbours)
        return self._step[pairs] > _MIN_GRADIENT_RATIO * smooth

    def _max_gradient(self, intervals: Index) -> Array:
        """Return the largest |dln(rho)/dr| along the first axis of `intervals`."""
        return (self._step[intervals] / self._gap[intervals]).max(axis=0)


def _neighbours_of(intervals: Index, pairs: Index, reach: int) -> Index:
    """Return the `reach` nearest `intervals` below and above each pair, as (2 reach, pairs)."""
    offsets = np.arange(reach)[:, None]
    below = np.searchsorted(intervals, pairs, side="left") - reach + offsets
    above = np.searchsorted(intervals, pairs, side="right") + offsets
    return intervals.take(np.concatenate([below, above]), mode="clip")


def _are_multiples(spacing: Array, unit: Array) -> Mask:
    """Return whether most spacings are whole multiples of `unit`, as those of rounded radii are.

    The tolerance of 0.2 % allows for radii that were rescaled after rounding. A quarter of the
    spacings may fail, because the number of decimals can change within a table.
    """
    ratio = spacing / unit
    whole = np.abs(ratio - np.rint(ratio)) < np.minimum(2e-3 * ratio, 0.05)
    return whole.mean(axis=0) >= 0.75
