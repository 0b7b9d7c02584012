"""Choose the points of each domain by the errors that they leave in the frequencies."""

from dataclasses import dataclass

import numpy as np

from exporters.top.collocation import CollocatedDomain, EquatorialMapping, distance_to_spectrum
from exporters.top.cowling import CowlingModes
from exporters.top.domains import MIN_POINTS
from exporters.top.grid import Domains
from exporters.top.mode_range import ModeRange
from exporters.top.smoothing import LegendreSeries
from rubis.common.arrays import Array, Index, Mask

_POINT_COUNTS = (MIN_POINTS, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256)
_COUNTS_TRIED = 5  # from the expected count upwards, which about doubles it
# A domain thinner than this fraction of its radius gets few points, since more would only magnify
# the rounding errors in TOP's derivatives.
_THIN, _THIN_POINTS = 1e-4, 12
# The relative errors that one domain may add to a p mode and to a g mode. Codes that interpolate a
# file in different ways differ by a few times as much.
_P_TARGET, _G_TARGET = 1e-5, 5e-5
# A mode counts as resolved if the error of the whole grid is below these.
_P_LIMIT, _G_LIMIT = 1e-4, 5e-4
_UNATTEMPTED_SAMPLE = 5  # the number of frequencies that stand for the modes that are not attempted
# First-order errors are trusted up to this fraction of the spacing between consecutive modes.
_FIRST_ORDER_LIMIT = 0.25


@dataclass(frozen=True)
class FrequencyErrors:
    """The relative errors of a sample of the range's modes, in order of frequency.

    Attributes
    ----------
    is_g_mode : ndarray
        Whether most of the mode's nodes lie in the buoyancy cavity, as for a mixed mode too.
    attempted : ndarray
        False for a frequency below `ModeRange.lowest_attempted`.
    """

    frequency: Array
    is_g_mode: Mask
    attempted: Mask
    error: Array

    def largest(self, kind: str) -> float | None:
        """Return the largest error among the modes of kind "p" or "g", if there are any."""
        errors = self.of_kind(kind).error
        return float(errors.max()) if errors.size else None

    def of_kind(self, kind: str) -> "FrequencyErrors":
        return self.only(self.is_g_mode == (kind == "g"))

    def only(self, chosen: Mask | Index) -> "FrequencyErrors":
        return FrequencyErrors(*(column[chosen] for column in vars(self).values()))

    @property
    def resolved(self) -> Mask:
        return self.attempted & (self.error <= np.where(self.is_g_mode, _G_LIMIT, _P_LIMIT))


class Resolution:
    """Measures the error of each domain, with any number of points, on a sample of the modes.

    `expected` holds the planner's estimate of the points that each domain needs.
    """

    def __init__(self, mode_range: ModeRange, domains: Domains, expected: Array) -> None:
        self._range, self._equator = mode_range, mode_range.equator
        self._spans, self._expected = domains.spans, expected
        self._series = [LegendreSeries(self._equator, *span) for span in self._spans]
        self._mappings = [EquatorialMapping(self._equator, *span) for span in self._spans]
        self._use_sample(mode_range.sample(self._spans.ravel()))

    def choose_points(self) -> list[int]:
        """Return, for each domain, the fewest points that meet the targets or come near them."""
        self._refine_sample([self._counts_to_try(d)[0] for d in range(len(self._spans))])
        return [self._enough_points(d) for d in range(len(self._spans))]

    def collocated(self, points: list[int]) -> list[CollocatedDomain]:
        """Return the domains with the given numbers of points."""
        return [self._measure(d, count)[0] for d, count in enumerate(points)]

    def errors(self, points: list[int]) -> FrequencyErrors:
        """Return the errors of the whole grid, with the given numbers of points."""
        self._refine_sample(points)
        mode_range, cavities, modes = self._range, self._equator.cavities, self._modes
        unattempted = np.empty(0)
        if mode_range.lowest_attempted > mode_range.low:
            ends = mode_range.low, mode_range.lowest_attempted
            unattempted = np.geomspace(*ends, _UNATTEMPTED_SAMPLE + 2)[1:-1]
        frequency = np.append(modes.frequency, unattempted)
        attempted = np.arange(frequency.size) < modes.frequency.size
        degree = np.append(modes.degree, np.full(unattempted.size, mode_range.degree))
        is_g_mode = np.append(self._is_g_mode, np.full(unattempted.size, True))
        error = np.full(frequency.size, np.inf)
        error[attempted] = np.abs(sum(self._measure(d, n)[1] for d, n in enumerate(points)))

        # Where first order fails, TOP's modes can no longer be matched to the true ones. The
        # distance to the nearest of them then stands for the error.
        spacing = 1 / (1 + cavities.g_order(degree, frequency) + cavities.p_order(frequency))
        if (far := ~(error < _FIRST_ORDER_LIMIT * spacing)).any():
            step = np.maximum(_FIRST_ORDER_LIMIT * spacing[far], 2 * _G_LIMIT)
            domains = self.collocated(points)
            error[far] = distance_to_spectrum(domains, degree[far], frequency[far], step)
        return FrequencyErrors(frequency, is_g_mode, attempted, error).only(np.argsort(frequency))

    def _use_sample(self, modes: CowlingModes, dense: bool = False) -> None:
        cavities, w = self._equator.cavities, modes.frequency
        self._modes, self._dense = modes, dense
        self._is_g_mode = cavities.g_order(modes.degree, w) > cavities.p_order(w)
        self._measured: dict[tuple[int, int], tuple[CollocatedDomain, Array]] = {}

    def _refine_sample(self, points: list[int]) -> None:
        """Take the dense sample of modes if a domain with these points misses the g modes' target.

        The usual cause is a spike of N^2. It traps some g modes and not others, so the error varies
        from one order to the next, and a sparse sample could miss the largest.
        """
        errors = (self._measure(d, count)[1][self._is_g_mode] for d, count in enumerate(points))
        if not self._dense and any((np.abs(error) > _G_TARGET).any() for error in errors):
            self._use_sample(self._range.sample(self._spans.ravel(), dense=True), dense=True)

    def _counts_to_try(self, domain: int) -> list[int]:
        (bottom, top), expected = self._spans[domain], self._expected[domain]
        if top - bottom < _THIN * top and expected < _THIN_POINTS:
            return [_THIN_POINTS]
        counts = [count for count in _POINT_COUNTS if count <= self._range.max_points]
        first = min(int(np.searchsorted(counts, expected)), len(counts) - 1)
        return counts[first : first + _COUNTS_TRIED]

    def _enough_points(self, domain: int) -> int:
        """Return the first count that meets the targets, or the first within twice the best."""
        targets, over_target = np.where(self._is_g_mode, _G_TARGET, _P_TARGET), {}
        for count in self._counts_to_try(domain):
            over_target[count] = np.abs(self._measure(domain, count)[1] / targets).max(initial=0.0)
            if over_target[count] <= 1:
                return count
        best = min(over_target.values())
        return min(count for count, ratio in over_target.items() if not ratio > 2 * best)

    def _measure(self, domain: int, count: int) -> tuple[CollocatedDomain, Array]:
        """Return a domain with `count` points, and the error that it adds to each sampled mode."""
        if (domain, count) not in self._measured:
            mapping = self._mappings[domain]
            smoothed = self._series[domain].smoothed(count, mapping.widest_spacing)
            collocated = CollocatedDomain(mapping, smoothed)
            errors = collocated.frequency_errors(self._modes, domain)
            self._measured[domain, count] = collocated, errors
        return self._measured[domain, count]
