"""A model's fields on TOP's grid, and how well they stand for the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exporters.top.grid import TopGrid, nodes, to_axes
from exporters.top.kinks import NEUTRAL
from exporters.top.smoothing import Stratum
from rubis.common.arrays import Array
from rubis.model1d import density_unit, pressure_unit
from rubis.numerics.chebyshev import chebyshev
from rubis.numerics.quadrature import gauss_rule
from rubis.seismic.structure import seismic_structure

_PROBES_PER_POINT, _FEWEST_PROBES = 2, 96


@dataclass(frozen=True)
class Fidelity:
    """The errors of what TOP derives from the samples, along the equator and the polar axis.

    Attributes
    ----------
    sound_speed : float
        Relative, and averaged over the acoustic radius.
    buoyancy : float
        Of N^2, in units of g^2/c^2 since N^2 itself may vanish. It is averaged with the weight
        g dr/(c r), which is that of gravity modes where N is of the order of g/c. The unit takes
        g from `reference_gravity`.
    """

    sound_speed: float
    largest_sound_speed: float
    buoyancy: float
    convective_domains: int


def reference_gravity(gravity: Array) -> Array:
    """Gravity along rays (radius, ...), held at a fifth of its peak towards the centre."""
    peak = gravity.max(axis=0)
    inside = np.maximum.accumulate(gravity) < peak
    return np.where(inside, np.maximum(gravity, peak / 5), gravity)


class Samples:
    """The fields (point, angle) in cgs, domain after domain, from the centre outwards."""

    def __init__(self, grid: TopGrid, strata: list[Stratum]) -> None:
        self.grid, self.points = grid, [stratum.points for stratum in strata]
        self.r, level, fields = grid.fields([nodes(n) for n in self.points])
        owner = np.repeat(np.arange(len(strata)), self.points)[:, None] * np.ones_like(level, int)
        if grid.moved:  # a boundary that has left its level brings in matter of the next domain
            owner = np.searchsorted([stratum.levels[0] for stratum in strata[1:]], level, "right")
        values = np.empty((3, *level.shape))
        for d, stratum in enumerate(strata):
            values[:, owner == d] = stratum.at(level[owner == d])
        density, pressure, self.gamma1 = np.broadcast_to(values, (3, *self.r.shape))
        self.density = density * density_unit(grid.model.source) * fields.density_over_mean
        self.pressure = pressure * pressure_unit(grid.model.source)
        self.angular_velocity = fields.angular_velocity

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
        for d, density in enumerate(self._split(self.density)):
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
        columns = [self.pressure, self.density, self.gamma1]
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

        r, level, fields = grid.fields(probes, on_axes=True)
        true, over_mean = seismic_structure(grid.model).on_levels(level), fields.density_over_mean
        stretch = fields.metric(level=1)
        gravity = true.gravity / (over_mean * stretch)  # on the axes, it is along the radius
        # TOP's surface can stand slightly outside the true one, where the sound speed may be zero.
        inside = true.sound_speed > 0
        sound = np.where(inside, true.sound_speed / np.sqrt(over_mean), 1.0)
        slope = true.stratification - fields.derivative("density_over_mean") / over_mean
        buoyancy = np.where(inside, gravity * slope / stretch, 0.0)
        width = np.concatenate(widths) * inside
        sound_error = np.abs(seen_sound / sound - 1) * inside
        weight = width * gravity / (sound * r)
        unit = (reference_gravity(gravity) / sound) ** 2
        starts = np.cumsum([0, *(x.size for x in probes[:-1])])
        stable = np.add.reduceat(weight * (buoyancy / unit - NEUTRAL), starts)[:, 1] > 0
        return Fidelity(
            float(np.average(sound_error, axis=0, weights=width / sound).max()),
            float(sound_error.max()),
            float(
                np.average(np.abs(seen_buoyancy - buoyancy) / unit, axis=0, weights=weight).max()
            ),
            int(np.append(stable, True).argmax()),
        )

    def _split(self, field: Array) -> list[Array]:
        return np.split(field, np.cumsum(self.points)[:-1])
