"""The fields of an .osc2d file, on coordinate surfaces that are spheres near the centre.

Let R(level, mu) be a level surface, and zeta its radius along the characteristic angle. The
coordinate surface is r = zeta + w(zeta) (R - zeta), where w rises from 0 to 1 inside the core.
Outside it, the jumps and the thin outer layers then each lie on one surface.

Arrays are (level, angle), in cgs, and zeta is in cm. Derivatives in mu are at fixed zeta.
"""

import numpy as np
from numpy.polynomial import Polynomial, legendre

from exporters._common import acor_conventions as acor
from exporters.acor.mesh import RadialMesh
from rubis import ExportError, Model2D
from rubis.common.arrays import Array
from rubis.model2d.fields import Fields
from rubis.numerics.spline import above_jump
from rubis.numerics.sums import midway, sum_below
from rubis.seismic.structure import SeismicStructure, State, seismic_structure

Records = dict[str, Array]

_STEP = Polynomial([0, 0, 0, 0, 35, -84, 70, -20])  # three derivatives vanish at 0 and at 1
_JUMP_WIDTH = 1e-13  # of the radius: the two sides of a jump differ by rounding
_DIFFERENCE = 1e-5  # of the level: the step for the density's second derivative


def sample(model: Model2D, mesh: RadialMesh, theta: Array) -> Records:
    """Records 6 to 24 by pycesam's names, and `blend`, which is w."""
    levels, edge = mesh.levels, float(model.at(mesh.core, theta[0]).r)
    above = above_jump(levels)
    inner = levels < mesh.core
    records: Records = {}
    for rows, side in ((inner, "below"), (~inner & ~above, "below"), (above, "above")):
        if not rows.any():
            continue
        fields = model.at(levels[rows, None], theta, side)
        part = _geometry(fields, edge)
        if rows is inner:
            if not (part["drdz"] > 0).all():
                raise ExportError(
                    "the core is too flattened for coordinate surfaces that are spheres near the "
                    "centre: lower the rate, or use the format top"
                )
            fields = model.at_radius(part["r2d"], theta)
        part |= _matter(seismic_structure(model), fields, side, part, np.cos(theta))
        for name, values in part.items():
            records.setdefault(name, np.empty((levels.size, theta.size)))[rows] = values
    return records


def _geometry(surface: Fields, edge: float) -> Records:
    zeta, stretch = surface.r[:, :1], surface.metric(level=1)
    curvature = surface.metric(level=2)
    gap, tilt = surface.r - zeta, surface.metric(mu=1)
    slope = stretch / stretch[:, :1]
    bend = (curvature - slope * curvature[:, :1]) / stretch[:, :1] ** 2

    width = (1 - acor.SPHERE_SHARE) * edge
    position = np.clip(1 + (zeta - edge) / width, 0, 1)
    w, dw, d2w = (_STEP.deriv(order)(position) / width**order for order in range(3))
    return {
        "blend": w,
        "r2d": zeta + w * gap,
        "drdz": 1 + dw * gap + w * (slope - 1),
        "d2rdz2": d2w * gap + 2 * dw * (slope - 1) + w * bend,
        "drdcos": w * tilt,
        "d2rdcosdz": dw * tilt + w * surface.metric(level=1, mu=1) / stretch[:, :1],
        "d2rdcos2": w * surface.metric(mu=2),
    }


def _matter(
    structure: SeismicStructure, fields: Fields, side: str, geometry: Records, mu: Array
) -> Records:
    # How the level changes along a coordinate surface, from R(level(mu), mu) = r(mu).
    stretch = fields.metric(level=1)
    drift = (geometry["drdcos"] - fields.metric(mu=1)) / stretch
    turn = geometry["d2rdcos2"] - fields.metric(mu=2)
    turn -= drift * (2 * fields.metric(level=1, mu=1) + drift * fields.metric(level=2))
    turn /= stretch

    def along_surface(first: Array, second: Array) -> tuple[Array, Array]:
        """Two derivatives in mu, from those in the level, of a field that is constant on levels."""
        return first * drift, second * drift**2 + first * turn

    level = fields.level
    state = structure.on_levels(level, side)
    pressure_slope, density_slope = _slopes(state)
    # Second derivatives count only where the level drifts, in the core, which has no jump.
    step = _DIFFERENCE * np.maximum(level, _DIFFERENCE)
    lower, upper = np.maximum(level - step, 0.0), np.where(level + step < 1, level + step, level)
    below, above = (_slopes(structure.on_levels(x, side)) for x in (lower, upper))
    pressure_bend, density_bend = (above - below) / (upper - lower)
    pressure_mu = along_surface(pressure_slope, pressure_bend)
    mean_mu = along_surface(density_slope, density_bend)

    # Under a shellular law, the density is its mean on the level times this.
    ratio, ratio_slope = fields.density_over_mean, fields.derivative("density_over_mean")
    ratio_mu = _derivatives_in_mu(ratio - 1, mu)
    outward, southward = fields.gradient("angular_velocity")
    return {
        "pr2d": state.pressure,
        "rho2d": state.density * ratio,
        "omega2d": fields.angular_velocity,
        "gamma12d": state.gamma1,
        "dpdr": pressure_slope / stretch,
        "drhodr": (density_slope * ratio + state.density * ratio_slope) / stretch,
        "domegadr": outward,
        "dpdcos": pressure_mu[0],
        "drhodcos": mean_mu[0] * ratio + state.density * ratio_mu[0],
        "domegadcos": outward * geometry["drdcos"] - southward * fields.r / np.sin(fields.theta),
        "d2pdcos2": pressure_mu[1],
        "d2rhodcos2": mean_mu[1] * ratio
        + 2 * mean_mu[0] * ratio_mu[0]
        + state.density * ratio_mu[1],
        "Ar": (state.stratification - ratio_slope / ratio) / stretch,
    }


def _slopes(state: State) -> Array:
    """dP/dlevel and the same of the mean density."""
    adiabatic = state.gravity / state.sound_speed**2
    return -state.density * np.array([state.gravity, adiabatic + state.stratification])


def _derivatives_in_mu(field: Array, mu: Array) -> list[Array]:
    """The first and the second, from the even Legendre series through the Gauss angles."""
    if not field.any():
        return [field, field]
    even = np.eye(2 * mu.size - 3)[:, ::2]
    series = np.linalg.solve(legendre.legval(mu[1:], even).T, field[:, 1:].T).T
    return [series @ legendre.legval(mu, legendre.legder(even, order)) for order in (1, 2)]


def enclosed_mass(records: Records, weights: Array) -> Array:
    """The mass within each coordinate surface, by a fourth-order rule on the file's own points."""
    r, density, stretch = records["r2d"], records["rho2d"], records["drdz"]
    shell = (density * r**2 * stretch) @ weights
    slope = (records["drhodr"] * r + 2 * density) * r * stretch**2
    slope = (slope + density * r**2 * records["d2rdz2"]) @ weights
    step = np.diff(r[:, 0])
    parts = step * midway(shell) - step**2 * np.diff(slope) / 12
    return 4 * np.pi * sum_below(parts)


def slope_misfit(records: Records) -> float:
    """How far the integral of `drhodr` misses each step of `rho2d`, in all, over its peak."""
    r, density, slope = (records[name][:, 0] for name in ("r2d", "rho2d", "drhodr"))
    misses = np.abs(np.diff(density) - np.diff(r) * midway(slope))
    return float(misses[np.diff(r) > _JUMP_WIDTH * r[1:]].sum() / density.max())
