import shutil

import h5py
import numpy as np
import pytest

from io_formats import read
from rubis import RubisWarning, constants
from tests.support.reading import refusal


def test_poly_is_dimensionless_until_given_a_size(samples):
    with pytest.warns(RubisWarning, match="no units"):
        model = read(samples / "polytrope.h5")
    assert (model.mass, model.radius, model.central_density) == pytest.approx(
        (4 * np.pi**2, np.pi, 1)
    )
    model = read(samples / "polytrope.h5", mass=2e33, radius=7e10)
    assert model.pressure[0] == pytest.approx(np.pi / 8 * constants.G * 4e66 / 7e10**4)
    assert (model.gamma1 == 5 / 3).all()
    assert model.enclosed_mass[50] == pytest.approx(2e33 / np.pi)  # (sin z - z cos z)/pi


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_poly_with_a_jump(tmp_path):
    """A uniform core of radius 1 under a uniform mantle of half its density, out to z = 2."""
    core, mantle = np.linspace(0, 1, 21), np.linspace(1, 2, 21)
    weight = (4 - mantle**2) / 24 + (1 / mantle - 1 / 2) / 12  # of the mantle above, over 4 pi
    scale = 1 / np.sqrt(weight[0] + 1 / 6)  # GYRE's unit of z makes the central pressure 4 pi
    with h5py.File(tmp_path / "poly", "w") as file:
        file.attrs.update(n_poly=[0.0, 0.0], Delta_b=[np.log(0.5)], Gamma_1=2.0)
        file["z"] = scale * np.append(core, mantle)
        file["theta"] = np.append(1 - (scale * core) ** 2 / 6, weight / weight[0])
        slope = -(mantle + 1 / mantle**2) / (12 * weight[0] * scale)
        file["dtheta"] = np.append(-scale * core / 3, slope)
    model = read(tmp_path / "poly")
    assert model.discontinuities == (0.5,)
    assert model.mass == pytest.approx(4 * np.pi / 3 * 4.5 * scale**3)
    assert model.hydrostatic_residual < 1e-9


def test_poly_under_its_early_names_or_with_a_region_missing(samples, tmp_path):
    path = shutil.copy(samples / "polytrope.h5", tmp_path / "poly")
    with h5py.File(path, "a") as file:
        for new, old in {"z": "xi", "theta": "Theta", "dtheta": "dTheta"}.items():
            file.move(new, old)
    assert read(path, mass=np.pi, radius=1, G=1).central_density == pytest.approx(np.pi**2 / 4)
    with h5py.File(path, "a") as file:
        file.attrs.update(n_poly=[1.0, 2.0], Delta_b=[0.0])
    assert "1 region" in refusal(path)
