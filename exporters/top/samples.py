"""A model's fields on TOP's grid, and how well they stand for the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exporters.top.grid import TopGrid, chebyshev, nodes, to_axes
from exporters.top.kinks import NEUTRAL
from rubis.common.arrays import Array, Index
from rubis.numerics.quadrature import gauss_rule

_PROBES_PER_POINT, _FEWEST_PROBES = 3, 96


@dataclass(frozen=True)
class Misfit:
    """A mean error, and the domain (from 0) that adds most to it."""

    mean: float
    domain: int

    @classmethod
    def of(cls, error: Array, weight: Array, starts: Index) -> "Misfit":
        """From arrays (probe, axis), on the worse of the axes."""
        shares = np.add.reduceat(error * weight, starts) / weight.sum(axis=0)
        worse = shares[:, shares.sum(axis=0).argmax()]
        return cls(float(worse.sum()), int(worse.argmax()))


@dataclass(frozen=True)
class Fidelity:
    """The errors of what TOP derives from the samples, along the equator and the polar axis.

    Attributes
    ----------
    sound_speed : Misfit
        Relative, and averaged over the acoustic radius.
    buoyancy : Misfit
        Of N^2, in units of g^2/c^2 since N^2 itself may vanish. It is averaged with the weight
        g dr/(c r), which is that of gravity modes where N is of the order of g/c. The unit takes
        g from `reference_gravity`.
    """

    sound_speed: Misfit
    largest_sound_speed: float
    buoyancy: Misfit
    convective_domains: int


def reference_gravity(gravity: Array) -> Array:
    """Gravity along rays (radius, ...), held at a fifth of its peak towards the centre."""
    peak = gravity.max(axis=0)
    inside = np.maximum.accumulate(gravity) < peak
    return np.where(inside, np.maximum(gravity, peak / 5), gravity)


class Samples:
    """The fields (point, angle) in cgs, domain after domain, from the centre outwards."""

    def __init__(self, grid: TopGrid, points: list[int]) -> None:
        self.grid, self.points = grid, points
        self.r, self.fields = grid.fields([nodes(n) for n in points])

    @property
    def zeta(self) -> Array:
        eta = self.grid.axes[:, 1] / self.grid.axes[-1, 1]
        parts = [(1 - nodes(n)) * eta[d] + nodes(n) * eta[d + 1] for d, n in enumerate(self.points)]
        return np.concatenate(parts)

    @cached_property
    def mass_error(self) -> float:
        """The density integrated over TOP's mapping, relative to the model's mass, less one."""
        grid, mass = self.grid, np.zeros(())
        weights = gauss_rule(2 * grid.angles - 1).weights[grid.angles :]
        for d, density in enumerate(self._split(self.fields.density)):
            r, slope = grid.mapping(d, nodes(len(density)))
            mass += (
                2 * np.pi * chebyshev(len(density)).weights @ (density * r * r * slope) @ weights
            )
        return float(mass / grid.model.mass - 1)

    def fidelity(self) -> Fidelity:
        """Interpolate and differentiate as TOP does, and compare with the model between nodes."""
        grid = self.grid
        fine = [nodes(2 * max(_PROBES_PER_POINT * n, _FEWEST_PROBES) + 1) for n in self.points]
        probes = [x[1::2] for x in fine]
        columns = [self.fields.pressure, self.fields.density, self.fields.gamma1]
        on_axes = self._split(np.stack(columns, axis=1) @ to_axes(grid.angles))
        values, gradients, widths = [], [], []
        for d, (x, samples) in enumerate(zip(probes, on_axes, strict=True)):
            rule, slope = chebyshev(len(samples)), grid.mapping(d, x, on_axes=True)[1]
            basis = rule.interpolation(2 * x - 1)
            values.append(np.tensordot(basis, samples, 1))
            gradient = np.tensordot(2 * basis @ rule.derivative, samples - samples[0], 1)
            gradients.append(gradient / slope[:, None])
            widths.append(np.diff(fine[d][::2])[:, None] * slope)
        pressure, density, gamma1 = np.concatenate(values).swapaxes(0, 1)
        pressure_slope, density_slope, _ = np.concatenate(gradients).swapaxes(0, 1)
        seen_sound = np.sqrt(np.maximum(gamma1 * pressure / density, 0))
        stratification = pressure_slope / (gamma1 * pressure) - density_slope / density
        seen_buoyancy = -pressure_slope / density * stratification

        r, true = grid.fields(probes, on_axes=True)
        # TOP's surface can stand slightly outside the true one, where the sound speed may be zero.
        inside = true.sound_speed > 0
        sound = np.where(inside, true.sound_speed, 1.0)
        width, scale = np.concatenate(widths) * inside, true.effective_gravity / sound
        buoyancy = np.where(inside, true.N2, 0.0)
        sound_error = np.abs(seen_sound / sound - 1) * inside
        weight, starts = width * scale / r, np.cumsum([0, *(x.size for x in probes[:-1])])
        unit = (reference_gravity(true.effective_gravity) / sound) ** 2
        stable = np.add.reduceat(weight * (buoyancy / unit - NEUTRAL), starts)[:, 1] > 0
        return Fidelity(
            Misfit.of(sound_error, width / sound, starts),
            float(sound_error.max()),
            Misfit.of(np.abs(seen_buoyancy - buoyancy) / unit, weight, starts),
            int(np.append(stable, True).argmax()),
        )

    def _split(self, field: Array) -> list[Array]:
        return np.split(field, np.cumsum(self.points)[:-1])
