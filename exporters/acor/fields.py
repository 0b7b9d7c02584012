"""The fields of an .osc2d file, on coordinate surfaces that are spheres near the centre.

Let R(level, mu) be a level surface, and zeta its radius along the characteristic angle. The
coordinate surface is r = zeta + w(zeta) (R - zeta), where w rises from 0 to 1 inside the core.
Outside it, the jumps and the thin outer layers then each lie on one surface.

Arrays are (level, angle), in cgs, and zeta is in cm. Derivatives in mu are at fixed zeta.
"""

import numpy as np
from numpy.polynomial import Polynomial

from exporters._common import acor_conventions as acor
from exporters.acor.mesh import Mesh
from rubis import ExportError, Model2D
from rubis.common.arrays import Array
from rubis.model2d.fields import Fields
from rubis.numerics.spline import above_jump

Records = dict[str, Array]

_STEP = Polynomial([0, 0, 0, 0, 35, -84, 70, -20])  # three derivatives vanish at 0 and at 1


def sample(model: Model2D, mesh: Mesh, theta: Array) -> Records:
    """Records 6 to 24 by pycesam's names, and two more that check them.

    `blend` is w. `tabulated_drhodr` is the slope of the density's own interpolant.
    """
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
        part |= _matter(fields, part)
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


def _matter(fields: Fields, geometry: Records) -> Records:
    # How the level changes along a coordinate surface, from R(level(mu), mu) = r(mu).
    stretch = fields.metric(level=1)
    drift = (geometry["drdcos"] - fields.metric(mu=1)) / stretch
    turn = geometry["d2rdcos2"] - fields.metric(mu=2)
    turn -= drift * (2 * fields.metric(level=1, mu=1) + drift * fields.metric(level=2))
    turn /= stretch

    # Slopes in the level. That of the density follows from the model's N^2, which a file's own
    # buoyancy gives far better than differences do: ACOR then finds one N^2 in either record.
    gravity = np.where(fields.r > 0, fields.effective_gravity, np.inf)
    buoyancy = fields.N2 * fields.derivative("effective_potential") / gravity**2
    pressure = fields.derivative("pressure")
    density = fields.density * (pressure / (fields.gamma1 * fields.pressure) - buoyancy)
    outward, southward = fields.gradient("angular_velocity")
    return {
        "pr2d": fields.pressure,
        "rho2d": fields.density,
        "omega2d": fields.angular_velocity,
        "gamma12d": fields.gamma1,
        "dpdr": pressure / stretch,
        "drhodr": density / stretch,
        "domegadr": outward,
        "dpdcos": pressure * drift,
        "drhodcos": density * drift,
        "domegadcos": outward * geometry["drdcos"] - southward * fields.r / np.sin(fields.theta),
        "d2pdcos2": fields.derivative("pressure", 2) * drift**2 + pressure * turn,
        "d2rhodcos2": fields.derivative("density", 2) * drift**2 + density * turn,
        "Ar": buoyancy / stretch,
        "tabulated_drhodr": fields.derivative("density") / stretch,
    }


def enclosed_mass(records: Records, weights: Array) -> Array:
    """The mass within each coordinate surface, by a fourth-order rule on the file's own points."""
    r, density, stretch = records["r2d"], records["rho2d"], records["drdz"]
    shell = (density * r**2 * stretch) @ weights
    slope = (records["tabulated_drhodr"] * r + 2 * density) * r * stretch**2
    slope = (slope + density * r**2 * records["d2rdz2"]) @ weights
    step = np.diff(r[:, 0])
    parts = step * (shell[1:] + shell[:-1]) / 2 - step**2 * np.diff(slope) / 12
    return 4 * np.pi * np.append(0.0, np.cumsum(parts))


def slope_misfit(records: Records) -> float:
    """How far `drhodr` is from the slope of `rho2d`: a relative error, averaged over ln(rho)."""
    step = np.gradient(records["r2d"][:, 0]) / records["rho2d"][:, 0]
    stated, own = records["drhodr"][:, 0], records["tabulated_drhodr"][:, 0]
    # A nearly uniform body is judged against one scale height.
    return float(np.abs(stated - own) @ step / max(np.abs(own) @ step, 1.0))
