"""Sample the eigenfunctions and the rotation kernels of many modes on one grid."""

import math

import numpy as np

from rubis.common.arrays import Array, Numbers
from rubis.model2d.model import Model2D
from rubis.modes._kernels import RotationKernel
from rubis.modes._mode import Mode, Modes
from rubis.numerics.sums import sum_below
from rubis.seismic.structure import seismic_structure

FIELD_UNITS = {
    "level": "",
    "theta": "rad",
    "r": "cm",
    "density": "g/cm3",
    "volume_element": "cm3",
    "xi_r": "cm",
    "xi_theta": "cm",
    "xi_phi_over_i": "cm",
    "pressure_perturbation": "dyn/cm2",
    "potential_perturbation": "erg/g",
    "rotation_kernel": "1/cm3",
    "shellular_kernel": "",
}


def resolving_levels(modes: Modes, count: int | None = None) -> Array:
    """Choose `count` levels that are densest where the finest of the modes' meshes is.

    By default there are two for each degree of the polynomials on each element of that mesh. The
    level of each density jump is then added twice.
    """
    meshes = [mode._expansion.edges for mode in modes] or [np.array([0.0, 1.0])]
    edges = np.unique(np.concatenate(meshes))
    # Between two edges, this counts the elements of whichever mesh is the finest there.
    elements = np.zeros(edges.size - 1)
    for mesh in meshes:
        elements = np.maximum(elements, np.diff(np.interp(edges, mesh, np.arange(mesh.size))))
    running = sum_below(elements)
    order = max((mode._expansion.order for mode in modes), default=1)
    count = count or math.ceil(2 * order * running[-1]) + 1
    level = np.interp(np.linspace(0, running[-1], count), running, edges)
    level[-1] = 1.0  # a mesh stops just under a surface without pressure
    jumps = np.array(modes.model.source.discontinuities, float)
    return np.sort(np.concatenate([np.setdiff1d(level, jumps), jumps, jumps]))


def resolving_angles(modes: Modes) -> int:
    """Count the colatitudes that give two to each lobe of the highest degree, or 3 degrees each."""
    highest = max((int(mode._expansion.harmonics.degrees[-1]) for mode in modes), default=0)
    return max(2 * highest, 60) + 1


class ModeSampler:
    """A grid (level, theta) in a model. Of two equal levels, the second lies above a jump."""

    def __init__(self, model: Model2D, level: Array, theta: Array) -> None:
        self._model, self._level, self._theta = model, level, theta
        above = np.diff(level, prepend=-1.0) == 0
        self._sides = [
            (side, rows, model.at(level[rows, None], theta, side))
            for side, rows in (("below", ~above), ("above", above))
            if rows.any()
        ]

    def background(self) -> dict[str, Numbers]:
        """Evaluate the grid and the model on it.

        ``volume_element`` is the volume for each unit of the level and of the colatitude.
        """
        structure, parts = seismic_structure(self._model), []
        for side, _, fields in self._sides:
            mean_density = structure.on_levels(fields.level, side).density
            ring = 2 * np.pi * fields.r**2 * np.sin(fields.theta)
            parts.append(
                {
                    "r": fields.r,
                    "density": mean_density * fields.density_over_mean,
                    "volume_element": ring * fields.metric(level=1),
                }
            )
        return {"level": self._level, "theta": self._theta, **self._merged(parts)}

    def sample(self, mode: Mode) -> dict[str, Numbers]:
        """Evaluate a mode and its kernels. All are real unless the mode grows."""
        kernel, parts = RotationKernel(self._model, mode._expansion), []
        for side, rows, fields in self._sides:
            values = mode._expansion.evaluate(self._model, fields, side)
            parts.append(
                {
                    "xi_r": values.xi_r,
                    "xi_theta": values.xi_theta,
                    "xi_phi_over_i": -1j * values.xi_phi,
                    "pressure_perturbation": values.pressure,
                    "potential_perturbation": values.potential,
                    "rotation_kernel": kernel.from_eigenfunction(values, fields, side),
                    "shellular_kernel": kernel.at(self._level[rows], None, side),
                }
            )
        return self._merged(parts)

    def _merged(self, parts: list[dict[str, Numbers]]) -> dict[str, Numbers]:
        """Put the rows of the two sides back in the order of the levels."""
        order = np.argsort(np.concatenate([np.flatnonzero(rows) for _, rows, _ in self._sides]))
        return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
