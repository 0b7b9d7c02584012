"""The points of each domain, chosen and judged by the errors that they leave in frequencies."""

from dataclasses import dataclass

import numpy as np

from exporters.top.band import Band
from exporters.top.collocation import distance_to_spectrum, frequency_errors
from exporters.top.domains import FEWEST_POINTS
from exporters.top.grid import Domains
from exporters.top.smoothing import Smoother, Stratum
from rubis.common.arrays import Array, Index, Mask
from rubis.seismic.sphere import CowlingModes

_LADDER = (FEWEST_POINTS, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256)
_MOST_EXTRA_STEPS = 4  # beyond the points that the waves need: about twice as many
_THIN, _THIN_POINTS = 1e-4, 12  # more points in so thin a layer would only differentiate rounding
# The relative errors that one domain may add to a p mode and to a g mode. Codes that interpolate a
# file in different ways differ by a few times as much.
_P_TARGET, _G_TARGET = 1e-5, 5e-5
P_LIMIT, G_LIMIT = 1e-4, 5e-4  # above these, the whole grid's errors are warned about
_UNHELD_SAMPLE = 5  # frequencies at which modes that are not attempted are looked for
_LOST = 0.25  # of the spacing: beyond this error, first order fails and the modes lose their labels


@dataclass(frozen=True)
class FrequencyErrors:
    """The relative errors of some modes of the band, at rest, in order of frequency.

    Attributes
    ----------
    gravity : ndarray
        Whether each is a g mode, or a mixed one.
    attempted : ndarray
        False for a frequency at which the modes have too many nodes for the grid to aim at.
    worst_domain : ndarray
        The domain, from 0, that adds most to each error.
    """

    frequency: Array
    gravity: Mask
    attempted: Mask
    error: Array
    worst_domain: Array

    def largest(self, gravity: bool) -> float | None:
        errors = self.error[self.gravity == gravity]
        return float(errors.max()) if errors.size else None

    def only(self, chosen: Mask | Index) -> "FrequencyErrors":
        return FrequencyErrors(*(column[chosen] for column in vars(self).values()))

    @property
    def resolved(self) -> Mask:
        return self.attempted & (self.error <= np.where(self.gravity, G_LIMIT, P_LIMIT))


class Resolution:
    """Measures each domain, with any number of points, on some true modes of the band.

    `expected` holds the points that the phase of the waves asks for in each domain.
    """

    def __init__(self, band: Band, domains: Domains, expected: Array) -> None:
        self._expected = expected
        self._band, self.spans = band, domains.spans
        self._smoothers = [Smoother(band.sphere, *span) for span in self.spans]
        self._take(band.sample(self.spans.ravel()))
        # Where a spike traps g modes, the error changes from one order to the next.
        if any(self._misses_g_modes(domain) for domain in range(len(self.spans))):
            self._take(band.sample(self.spans.ravel(), thorough=True))

    def points(self) -> list[int]:
        """From the expected points upwards, the fewest that meet the target or come near it."""
        return [self._enough(domain) for domain in range(len(self.spans))]

    def finer(self, points: list[int], most: int) -> list[int]:
        """Twice the points, or what the waves need, in each domain that misses its target."""
        return [
            count
            if self._excess(domain, count) <= 1
            else min(max(2 * count, self._enough(domain)), most)
            for domain, count in enumerate(points)
        ]

    def strata(self, points: list[int]) -> list[Stratum]:
        return [self._measure(domain, count)[0] for domain, count in enumerate(points)]

    def accuracy(self, points: list[int]) -> FrequencyErrors:
        band, sphere, modes = self._band, self._band.sphere, self._modes
        parts = np.array([self._measure(domain, count)[1] for domain, count in enumerate(points)])
        beyond = np.geomspace(band.low, band.held_from, _UNHELD_SAMPLE + 2)[1:-1]
        beyond = beyond[: _UNHELD_SAMPLE * (band.held_from > band.low)]
        frequency = np.append(modes.frequency, beyond)
        degree, gravity, attempted, error, worst = (
            np.append(column, np.full(beyond.size, value))
            for column, value in (
                (modes.degree, band.degree),
                (self._gravity, True),
                (np.ones_like(self._gravity), False),
                (np.abs(parts.sum(axis=0)), np.inf),
                (np.abs(parts).argmax(axis=0), 0),
            )
        )
        spacing = 1 / (1 + sphere.g_order(degree, frequency) + sphere.p_order(frequency))
        for k in np.flatnonzero(~(error < _LOST * spacing)):
            first_step = max(_LOST * spacing[k], 2 * G_LIMIT)
            error[k] = distance_to_spectrum(
                self.strata(points), degree[k], frequency[k], first_step
            )
        return FrequencyErrors(frequency, gravity, attempted, error, worst).only(
            np.argsort(frequency)
        )

    def _take(self, modes: CowlingModes) -> None:
        self._modes, self._gravity = (
            modes,
            self._band.is_gravity_mode(modes.degree, modes.frequency),
        )
        self._measured: dict[tuple[int, int], tuple[Stratum, Array]] = {}

    def _misses_g_modes(self, domain: int) -> bool:
        errors = self._measure(domain, self._ladder(domain)[0])[1]
        return bool((np.abs(errors[self._gravity]) > _G_TARGET).any())

    def _ladder(self, domain: int) -> list[int]:
        """The counts of points to try, from those that the waves need."""
        (bottom, top), expected = self.spans[domain], self._expected[domain]
        if top - bottom < _THIN * top and expected < _THIN_POINTS:
            return [_THIN_POINTS]
        ladder = [count for count in _LADDER if count <= self._band.most_points]
        first = min(int(np.searchsorted(ladder, expected)), len(ladder) - 1)
        return ladder[first : first + _MOST_EXTRA_STEPS + 1]

    def _enough(self, domain: int) -> int:
        excess = {}
        for count in self._ladder(domain):
            excess[count] = self._excess(domain, count)
            if excess[count] <= 1:
                return count
        return min(count for count in excess if not excess[count] > 2 * min(excess.values()))

    def _excess(self, domain: int, count: int) -> float:
        """The largest of the errors that a domain adds, over its target."""
        targets = np.where(self._gravity, _G_TARGET, _P_TARGET)
        return float(np.abs(self._measure(domain, count)[1] / targets).max(initial=0.0))

    def _measure(self, domain: int, count: int) -> tuple[Stratum, Array]:
        if (domain, count) not in self._measured:
            stratum = self._smoothers[domain].stratum(count)
            self._measured[domain, count] = stratum, frequency_errors(stratum, self._modes, domain)
        return self._measured[domain, count]
