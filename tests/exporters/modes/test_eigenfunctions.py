"""Eigenfunctions on a plain grid."""

import math
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.integrate import trapezoid

import exporters
from io_formats import read, read_modes
from rubis import ReadError, deform
from rubis.modes import follow_modes
from tests.support.oscillations import polytrope


def saved(modes, folder, **options):
    exporters.write(modes, folder / "modes.h5", "eigenfunctions", **options)
    return h5py.File(folder / "modes.h5")


def test_kelvins_mode(tmp_path):
    modes = follow_modes(polytrope(0), 2, 0, [0, 1])
    with saved(modes, tmp_path, levels=[0, 0.5, 1], angles=9) as file:
        level, theta = file["level"][:][:, None], file["theta"][:]
        scale = math.sqrt(15 / 2) / math.sqrt(10)  # r^2 Y has an rms gradient of sqrt(10)
        assert file["xi_r"][1] == pytest.approx(scale * level * np.sin(2 * theta), abs=1e-4)
        assert file["xi_theta"][1] == pytest.approx(scale * level * np.cos(2 * theta), abs=1e-4)
        assert file["xi_phi_over_i"][1] == pytest.approx(scale * level * np.cos(theta), abs=1e-4)
        assert file["shellular_kernel"][1] == pytest.approx([0, 2.5 / 16, 2.5], abs=1e-3)
        assert file["r"][2] == pytest.approx([6.957e10] * 9)
        assert file["pressure_perturbation"].attrs["unit"] == "dyn/cm2"
        assert list(file["modes/m"]) == [0, 1]
        assert "xi_r_imaginary" not in file
    with pytest.raises(ReadError, match="holds eigenfunctions"):
        read_modes(tmp_path / "modes.h5")


def test_the_default_grid_resolves_a_g_mode_across_a_jump(samples, tmp_path):
    """The inertia and beta follow from the file alone, by the trapezoidal rule."""
    planet = deform(read(samples / "composite.toml", gamma1=3.0), omega=0)
    (mode,) = modes = follow_modes(planet, 2, -4, 2, tolerance=1e-4)
    with saved(modes, tmp_path) as file:
        level = file["level"][:]

        def integral(values):
            return trapezoid(trapezoid(values * file["volume_element"], file["theta"][:]), level)

        squared = sum(file[name][0] ** 2 for name in ("xi_r", "xi_theta", "xi_phi_over_i"))
        assert integral(file["density"] * squared) / planet.mass == pytest.approx(
            mode.inertia, rel=5e-3
        )
        assert integral(file["rotation_kernel"][0]) == pytest.approx(2 * mode.beta, rel=5e-3)
        jump = np.flatnonzero(np.diff(level) == 0)[0]
        assert file["density"][jump, 0] > 1.1 * file["density"][jump + 1, 0]


def test_a_complex_mode_keeps_its_imaginary_part(tmp_path):
    """A growing mode has one. Here the second of two equal modes is given a phase."""
    (mode,) = modes = follow_modes(polytrope(0), 2, 0, 1)
    turned = replace(mode, _expansion=mode._expansion.scaled(0.6 + 0.8j))
    with saved(replace(modes, _modes=(mode, turned)), tmp_path, levels=5, angles=5) as file:
        for name in ("xi_r", "xi_phi_over_i"):
            assert not file[f"{name}_imaginary"][0].any()
            assert file[f"{name}_imaginary"][1] == pytest.approx(0.8 * file[name][0], abs=1e-12)
        assert file["rotation_kernel"][1] == pytest.approx(file["rotation_kernel"][0], abs=1e-45)
