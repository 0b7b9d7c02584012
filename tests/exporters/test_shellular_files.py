"""The files of a shellular star hold a density and a rotation that balance its pressure."""

from functools import cache

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from exporters import write
from io_formats import read
from rubis import RubisWarning, Shellular, deform
from tests.support.self_describing import READERS

ROWS = slice(20, -40)  # the slopes vanish at the centre, and the density at the surface


def rate(level):
    return 2 - level**2


@cache
def star():
    source = read("polytrope:1.5", gamma1=5 / 3)
    return deform(source, 0.4, law=Shellular(rate), tolerance=1e-8)


def assert_balanced(level, theta, r, density, pressure, potential, omega):
    """dP/dr = -rho (dPhi/dr - Omega^2 r sin^2 theta) along every ray."""
    r_z, pressure_z, potential_z = (
        CubicSpline(level, f)(level, 1) for f in (r, pressure, potential)
    )
    gravity_z = potential_z - omega**2 * r * np.sin(theta) ** 2 * r_z
    assert_allclose(density[ROWS], (-pressure_z[ROWS, None] / gravity_z[ROWS]), rtol=1e-5)
    assert np.ptp(np.log(density[ROWS]), axis=1).max() > 0.1
    assert_allclose(omega / omega[-1] / rate(level)[:, None], 1, rtol=1e-12)


def assert_is_the_mean(mean, level, r, density, weights):
    volumes = weights * r**2 * CubicSpline(level, r)(level, 1)
    assert_allclose(mean[ROWS], np.average(density[ROWS], 1, volumes[ROWS]), rtol=1e-6)


@pytest.mark.parametrize("suffix", READERS)
def test_our_own_formats(suffix, tmp_path):
    written = write(star(), tmp_path / f"a.{suffix}", angles=4)
    fields = {k: v.cgs.value for k, v in READERS[suffix](written.paths[0])[1].items()}
    names = "level theta r density pressure gravitational_potential angular_velocity"
    assert_balanced(*(fields[name] for name in names.split()))
    stiffness = (fields["density"] * fields["sound_speed"] ** 2).T
    assert_allclose(stiffness[:, ROWS] / fields["pressure"][ROWS], 5 / 3, rtol=1e-12)
    source = star().source
    rows = np.searchsorted(source.r / source.radius, fields["level"])
    assert_allclose(fields["mean_density"][:-1], source.density[rows[:-1]], rtol=1e-10)
    assert written.warnings == ()


def test_the_result_of_the_original_rubis(tmp_path):
    with pytest.warns(RubisWarning, match="true density is in model/rho2d"):
        write(star(), tmp_path / "a", "rubis-hdf5", angles=15)
    names = ("zeta", "t", "r2d", "rho", "rho2d", "p", "phi_g", "omega")
    with h5py.File(tmp_path / "a") as file:
        zeta, t, r, mean, density, pressure, potential, omega = (
            file["model"][name][()] for name in names
        )
        slopes = {name: file[f"model/{name}_z"][ROWS] for name in ("phi_g", "phi_c", "phi_eff")}
        for name, slope in slopes.items():
            expected = CubicSpline(zeta, file["model"][name])(zeta[ROWS], 1)
            assert_allclose(slope, expected, atol=1e-6)
    assert_balanced(zeta, np.arccos(t), r, density, pressure, potential, omega)
    assert_is_the_mean(mean, zeta, r, density, np.polynomial.legendre.leggauss(15)[1])


def test_the_table_of_the_original_rubis(tmp_path):
    with pytest.warns(RubisWarning, match="true density follows in 15 last columns"):
        write(star(), tmp_path / "a", "rubis", angles=15)
    table = np.loadtxt(tmp_path / "a", skiprows=1)
    r, columns, density = np.split(table, [15, -15], axis=1)
    zeta, pressure, mean, effective, omega, _ = columns.T
    t, weights = np.polynomial.legendre.leggauss(15)
    potential = effective[:, None] + (omega[:, None] * r) ** 2 * (1 - t * t) / 2
    assert_balanced(zeta, np.arccos(t), r, density, pressure, potential, omega[:, None])
    assert_is_the_mean(mean, zeta, r, density, weights)
