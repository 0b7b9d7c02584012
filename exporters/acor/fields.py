"""The fields of an .osc2d file, on coordinate surfaces that are spheres near the centre.

Let R(level, mu) be a level surface, and zeta its radius along the characteristic angle. The
coordinate surface is r = zeta + w(zeta) (R - zeta), where the blend w rises from 0 to 1 inside
the core. Outside the core the coordinate surfaces are therefore level surfaces, and each density
jump lies on one of them.

Arrays have the axes (level, angle) and are in cgs, with zeta in cm. Derivatives in mu = cos(theta)
are taken at a fixed zeta.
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
from rubis.seismic.state import State
from rubis.seismic.structure import SeismicStructure, seismic_structure

Records = dict[str, Array]

# The blend w as a function of position from 0 to 1. Three derivatives vanish at each end.
_SMOOTH_STEP = Polynomial([0, 0, 0, 0, 35, -84, 70, -20])
_JUMP_WIDTH = 1e-13  # the two radii of a jump differ by rounding, relatively by less than this
_DIFFERENCE_STEP = 1e-5  # the relative step in the level for the second derivatives of P and rho


def sample_records(model: Model2D, mesh: RadialMesh, theta: Array) -> Records:
    """Return the records 6 to 24 under pycesam's names, and w under the name `blend`.

    The first of the colatitudes `theta` is the characteristic angle.
    """
    levels, core_radius = mesh.levels, float(model.at(mesh.core, theta[0]).r)
    above, in_core = above_jump(levels), levels < mesh.core
    records: Records = {}
    for rows, side in ((in_core, "below"), (~in_core & ~above, "below"), (above, "above")):
        if not rows.any():
            continue
        fields = model.at(levels[rows, None], theta, side)
        part = _geometry(fields, core_radius)
        if rows is in_core:  # there the coordinate surfaces are not level surfaces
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


def _geometry(level_surfaces: Fields, core_radius: float) -> Records:
    """Return the coordinate surfaces r(zeta, mu) and their derivatives, from the level surfaces R.

    `core_radius` is the zeta from which w is 1.
    """
    R, dR_dmu = level_surfaces.r, level_surfaces.metric(mu=1)
    dR_dlevel, d2R_dlevel2 = level_surfaces.metric(level=1), level_surfaces.metric(level=2)
    zeta, dzeta_dlevel = R[:, :1], dR_dlevel[:, :1]
    dR_dzeta = dR_dlevel / dzeta_dlevel
    d2R_dzeta2 = (d2R_dlevel2 - dR_dzeta * d2R_dlevel2[:, :1]) / dzeta_dlevel**2

    width = (1 - acor.SPHERICAL_FRACTION) * core_radius
    position = np.clip(1 + (zeta - core_radius) / width, 0, 1)
    w, dw, d2w = (_SMOOTH_STEP.deriv(order)(position) / width**order for order in range(3))
    return {
        "blend": w,
        "r2d": zeta + w * (R - zeta),
        "drdz": 1 + dw * (R - zeta) + w * (dR_dzeta - 1),
        "d2rdz2": d2w * (R - zeta) + 2 * dw * (dR_dzeta - 1) + w * d2R_dzeta2,
        "drdcos": w * dR_dmu,
        "d2rdcosdz": dw * dR_dmu + w * level_surfaces.metric(level=1, mu=1) / dzeta_dlevel,
        "d2rdcos2": w * level_surfaces.metric(mu=2),
    }


def _matter(
    structure: SeismicStructure, fields: Fields, side: str, geometry: Records, mu: Array
) -> Records:
    """Return P, rho, Omega, Gamma1 and A/r, with their derivatives, on the coordinate surfaces.

    `fields` holds the model at the points of those surfaces, and `geometry` their own records.
    """
    # Along a coordinate surface the level varies, so that R(level(mu), mu) = r(mu). Differentiating
    # this twice gives the derivatives of the level. They vanish outside the core.
    dR_dlevel = fields.metric(level=1)
    dlevel_dmu = (geometry["drdcos"] - fields.metric(mu=1)) / dR_dlevel
    cross_terms = 2 * fields.metric(level=1, mu=1) + dlevel_dmu * fields.metric(level=2)
    d2level_dmu2 = geometry["d2rdcos2"] - fields.metric(mu=2) - dlevel_dmu * cross_terms
    d2level_dmu2 /= dR_dlevel

    def in_mu(first: Array, second: Array) -> tuple[Array, Array]:
        """Turn the first two derivatives of a function of the level into derivatives in mu."""
        return first * dlevel_dmu, second * dlevel_dmu**2 + first * d2level_dmu2

    level = fields.level
    state = structure.on_levels(level, side)
    dP_dlevel, dmean_dlevel = _slopes(state)
    # The second derivatives matter only in the core, which has no jump for a difference to cross.
    step = _DIFFERENCE_STEP * np.maximum(level, _DIFFERENCE_STEP)
    lower, upper = np.maximum(level - step, 0.0), np.where(level + step < 1, level + step, level)
    below, above = (_slopes(structure.on_levels(x, side)) for x in (lower, upper))
    d2P_dlevel2, d2mean_dlevel2 = (above - below) / (upper - lower)
    dP_dmu, d2P_dmu2 = in_mu(dP_dlevel, d2P_dlevel2)
    dmean_dmu, d2mean_dmu2 = in_mu(dmean_dlevel, d2mean_dlevel2)

    # The density is its mean on the level times a ratio, which is 1 unless the law is shellular.
    mean, ratio = state.density, fields.density_over_mean
    dratio_dlevel = fields.derivative("density_over_mean")
    dratio_dmu, d2ratio_dmu2 = _derivatives_in_mu(ratio - 1, mu)
    dOmega_dr, dOmega_southward = fields.gradient("angular_velocity")
    dOmega_dmu_at_fixed_r = -dOmega_southward * fields.r / np.sin(fields.theta)
    return {
        "pr2d": state.pressure,
        "rho2d": mean * ratio,
        "omega2d": fields.angular_velocity,
        "gamma12d": state.gamma1,
        "dpdr": dP_dlevel / dR_dlevel,
        "drhodr": (dmean_dlevel * ratio + mean * dratio_dlevel) / dR_dlevel,
        "domegadr": dOmega_dr,
        "dpdcos": dP_dmu,
        "drhodcos": dmean_dmu * ratio + mean * dratio_dmu,
        "domegadcos": dOmega_dr * geometry["drdcos"] + dOmega_dmu_at_fixed_r,
        "d2pdcos2": d2P_dmu2,
        "d2rhodcos2": d2mean_dmu2 * ratio + 2 * dmean_dmu * dratio_dmu + mean * d2ratio_dmu2,
        "Ar": (state.stratification - dratio_dlevel / ratio) / dR_dlevel,
    }


def _slopes(state: State) -> Array:
    """Return the derivatives in the level of the pressure and of the mean density."""
    adiabatic = state.gravity / state.sound_speed**2
    return -state.density * np.array([state.gravity, adiabatic + state.stratification])


def _derivatives_in_mu(field: Array, mu: Array) -> list[Array]:
    """Return a field's first and second derivatives in mu, from its even Legendre series.

    The series passes through the Gauss angles, which are all but the first of `mu`.
    """
    if not field.any():
        return [field, field]
    even = np.eye(2 * mu.size - 3)[:, ::2]
    series = np.linalg.solve(legendre.legval(mu[1:], even).T, field[:, 1:].T).T
    return [series @ legendre.legval(mu, legendre.legder(even, order)) for order in (1, 2)]


def enclosed_mass(records: Records, weights: Array) -> Array:
    """Return the mass within each coordinate surface, from the file's own points.

    The rule is the trapezoidal one with its end correction, which is of fourth order.
    """
    r, density, dr_dzeta = records["r2d"], records["rho2d"], records["drdz"]
    shell = (density * r**2 * dr_dzeta) @ weights
    slope = (records["drhodr"] * r + 2 * density) * r * dr_dzeta**2
    slope = (slope + density * r**2 * records["d2rdz2"]) @ weights
    step = np.diff(r[:, 0])
    parts = step * midway(shell) - step**2 * np.diff(slope) / 12
    return 4 * np.pi * sum_below(parts)


def slope_misfit(records: Records) -> float:
    """Measure how well the points resolve the density, along the characteristic angle.

    In each interval, the step of `rho2d` is compared with the trapezoidal integral of `drhodr`. The
    result is the sum of the differences over the largest density. Density jumps are left out.
    """
    r, density, slope = (records[name][:, 0] for name in ("r2d", "rho2d", "drhodr"))
    differences = np.abs(np.diff(density) - np.diff(r) * midway(slope))
    return float(differences[np.diff(r) > _JUMP_WIDTH * r[1:]].sum() / density.max())
