"""Read a 1D or 2D model of ESTER, and reduce it to its means over isobars.

The file is written by `star2d::hdf5_write`, in ESTER's src/star/star2d_class.cpp. Its units are the
polar radius R, and the central pressure pc, density rhoc and temperature Tc. The potential is in
pc/rhoc, and the rotation rate in sqrt(pc/rhoc)/R. Only N2 and the nuclear energy rate are in cgs.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._building.gravity import Estimate
from io_formats._parsing.lookalikes import explain
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats.ester.grid import SpectralGrid
from io_formats.ester.isobars import IsobarMeans
from rubis import Model1D, ReadError
from rubis.common.arrays import Array
from rubis.common.limits import MAX_LAYERS, MAX_POINTS

if TYPE_CHECKING:
    from io_formats._parsing.hdf5_file import Hdf5File

_GROUP = "star"
_ESTER_G = 6.67384e-8  # src/global/global.cpp
# These limits, ten times what ESTER is usually run with, bound the size of the derivative matrices.
_MAX_ANGLES, _MAX_DOMAIN_POINTS = 256, 500
_MIN_DOMAIN_POINTS = 4
# The relative error of G from Gauss's theorem, on a coarse grid (8 angles) at 0.8 of break-up.
_G_PRECISION = 1e-5
# Gamma1 of stellar matter runs from 1.1, where hydrogen ionises, to just over 5/3.
_VALID_GAMMA1 = (1.0, 2.0)


def recognises(source: Source) -> bool:
    if not source.is_hdf5 or _GROUP not in source.hdf5.paths:
        return False
    return all(source.hdf5.has_attribute(name, _GROUP) for name in ("ndomains", "nth"))


def read(source: Source, request: Request) -> Model1D:
    if not recognises(source):
        raise ReadError(explain(source) or "an ESTER model is an HDF5 file with the group 'star'")
    star = _Star(source.hdf5)
    grid, mass, length = star.grid, star.positive("M"), star.positive("R")
    pressure, density = star.positive_field("p"), star.positive_field("rho")
    # Older files lack rhoc; this is the relation by which ESTER itself finds R.
    density_unit = mass / (grid.integral(density) * length**3)
    pressure_unit = star.positive("pc")
    potential_unit = pressure_unit / density_unit
    rate_unit = np.sqrt(potential_unit) / length

    isobars = IsobarMeans(grid, pressure, density)
    values: dict[str, Any] = {
        "r": length * isobars.radius,
        "density": density_unit * isobars.mean_of_steep(density),
        "pressure": pressure_unit * isobars.pressure,
        "temperature": star.positive("Tc") * isobars.mean_of_steep(star.positive_field("T")),
        "composition": {name: isobars.mean(star.field(name)) for name in "XYZ" if name in star},
    }
    if "w" in star:
        values["angular_velocity"] = rate_unit * isobars.mean_rate(star.field("w"))
    if "nuc.eps" in star:
        power = grid.integral(density * star.field("nuc.eps"))
        values["luminosity"] = power * density_unit * length**3
    if "N2" in star:
        gamma1, discriminant = _stratification(
            grid, pressure, density, star.field("N2") / rate_unit**2
        )
        if _VALID_GAMMA1[0] < gamma1.min() and gamma1.max() < _VALID_GAMMA1[1]:
            values["gamma1"] = isobars.mean(gamma1)
            values["buoyancy"] = isobars.mean(discriminant) * isobars.pressure_slope
        else:
            request.warn(
                f"N2 is dropped, and there is no Gamma1: with the file's gradients, N2 implies a "
                f"Gamma1 from {gamma1.min():.3g} to {gamma1.max():.3g}; give --gamma1"
            )
    # ESTER's surface is the isobar at `surff` times the pressure of the polar photosphere.
    photospheric = isobars.pressure[-1] / (
        star.positive("surff") if star.has_attribute("surff") else 1
    )
    # By Gauss's theorem, the flux of the potential's gradient through the surface is 4 pi G M.
    flux = grid.flux_through_surface(grid.gradient(star.field("phi"))) * potential_unit * length
    if not flux > 0:
        raise ReadError("the potential 'star/phi' does not rise through the surface")
    angles = len(grid.r)
    return assemble(
        request,
        variant="1D" if angles == 1 else f"2D, {angles} angles",
        header=star.description(),
        repairs=[] if angles == 1 else ["2D fields replaced by their means over isobars"],
        estimate=Estimate(flux / (4 * np.pi * mass), _G_PRECISION, "the gravitational potential"),
        likely_G=_ESTER_G,
        mass=mass,
        photosphere=np.interp(-np.log(photospheric), -np.log(isobars.pressure), values["r"]),
        **values,
    )


def _stratification(
    grid: SpectralGrid, pressure: Array, density: Array, N2: Array
) -> tuple[Array, Array]:
    """Return Gamma1, and the Schwarzschild discriminant dln(rho)/dlnP - 1/Gamma1 along gravity.

    ESTER does not store Gamma1, but it computes N2 = (grad P/rho).(grad rho/rho - grad P/(Gamma1
    P)) with it. Since we take the same spectral derivatives, solving for Gamma1 recovers it to
    rounding.
    """
    grad_pressure, grad_density = grid.gradient(pressure), grid.gradient(density)
    # The gradients vanish at the centre, which takes the values of the next point.
    rows = np.maximum(np.arange(pressure.shape[1]), 1)
    scale = pressure[:, rows] / (grad_pressure**2).sum(axis=0)[:, rows]
    discriminant = scale * (N2 * density)[:, rows]
    slope = scale * ((grad_pressure * grad_density).sum(axis=0) / density)[:, rows]
    return 1 / (slope - discriminant), discriminant


class _Star:
    """The file's group "star", whose attributes and fields are checked as they are read."""

    def __init__(self, file: "Hdf5File") -> None:
        self._file = file
        sizes, angles = file.numbers("npts", _GROUP), file.number("nth", _GROUP)
        usable = (sizes >= _MIN_DOMAIN_POINTS) & (sizes <= _MAX_DOMAIN_POINTS)
        if not (
            1 <= sizes.size <= MAX_LAYERS
            and (usable & (sizes % 1 == 0)).all()
            and 1 <= angles <= _MAX_ANGLES
            and angles * sizes.sum() <= MAX_POINTS
        ):
            raise ReadError(
                f"npts and nth describe no grid that can be read: the limits are {MAX_LAYERS} "
                f"domains of {_MIN_DOMAIN_POINTS} to {_MAX_DOMAIN_POINTS} points, "
                f"{_MAX_ANGLES} angles, and {MAX_POINTS} points in all"
            )
        self._shape = (int(angles), int(sizes.sum()))
        self.grid = SpectralGrid(self.field("r"), sizes.astype(int))
        if self.grid.r[:, 0].any() or not (self.grid.dr_dzeta > 0).all():
            raise ReadError("the radii in 'star/r' do not rise from the centre along every ray")
        theta = file.array(f"{_GROUP}/th", 2).ravel()
        if angles > 1 and not (theta.size == angles and np.allclose(theta, self.grid.theta)):
            raise ReadError("the angles in 'star/th' are not ESTER's Gauss-Legendre nodes")

    def __contains__(self, name: str) -> bool:
        return f"{_GROUP}/{name}" in self._file.paths

    def has_attribute(self, name: str) -> bool:
        return self._file.has_attribute(name, _GROUP)

    def positive(self, name: str) -> float:
        value = self._file.number(name, _GROUP)
        if not 1e-30 < value < 1e50:
            raise ReadError(f"the attribute {name!r} must be positive and physical, not {value:g}")
        return value

    def field(self, name: str) -> Array:
        values = self._file.array(f"{_GROUP}/{name}", 2)
        if values.shape != self._shape:
            raise ReadError(
                f"the dataset 'star/{name}' has the shape {values.shape}, where nth and npts "
                f"give {self._shape}"
            )
        if not (np.abs(values) < 1e50).all():
            raise ReadError(f"the dataset 'star/{name}' is not finite: ESTER may have diverged")
        return values

    def positive_field(self, name: str) -> Array:
        values = self.field(name)
        if not values.min() > 1e-50:
            raise ReadError(f"the dataset 'star/{name}' is not positive: ESTER may have diverged")
        return values

    def description(self) -> str:
        """Return ESTER's version and the model's main settings, for the provenance."""
        names = ("version", "Omega_bk", "X0", "Z0", "Xc", "eos.name", "opa.name")
        found = {
            name: self._file.attribute(name, _GROUP) for name in names if self.has_attribute(name)
        }
        return ", ".join(["ESTER", *(f"{name} = {value!s:.40}" for name, value in found.items())])
