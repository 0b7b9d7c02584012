import shutil

import h5py
import numpy as np
import pytest

from io_formats import read
from rubis import Polytrope, RubisWarning, constants
from sample_models.structures import planet
from tests.support.reading import assert_holds, refusal, saved

UNIFORM = "2.5 # P/G\n3\n# r/R rho\n0 3{0}\n0.5 3{0}\n1 3{0}\n"


def test_a_polytrope_has_the_size_of_the_sun_or_the_one_given():
    model = read("polytrope:1")
    assert (model.mass, model.radius) == (constants.SOLAR_MASS, constants.SOLAR_RADIUS)
    model = read("polytrope:1", mass="2Msun", radius=1e11, G=6.67e-8, gamma1=2)
    assert model.central_density == pytest.approx(np.pi / 4 * 2 * constants.SOLAR_MASS / 1e33)
    assert (model.G, model.gamma1[5], model.provenance.warnings) == (6.67e-8, 2, ())


@pytest.mark.parametrize("index", ["5", "-1", "", "nan", "three"])
def test_a_bad_index(index):
    assert "0 <= N < 5" in refusal(f"polytrope:{index}")


def test_the_composite_sample(samples):
    model = read(samples / "composite.toml")
    assert model.polytrope == Polytrope(
        indices=(0.5, 1, 1.5), log_pressures=(-0.4, -1.6, -np.inf), density_jumps=(0.4, 0.85)
    )
    below = np.flatnonzero(np.diff(model.r) == 0)
    assert model.density[below + 1] / model.density[below] == pytest.approx([0.4, 0.85])
    assert np.log10(model.pressure[below] / model.pressure[0]) == pytest.approx([-0.4, -1.6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("indices = [1, 2", "not valid TOML"),
        ("indices = " + "[" * 5000, "not valid TOML"),
        ("indices = [1]\ndensity_jump = [2]", "unknown key 'density_jump'"),
        ("indices = [true]", "list of numbers"),
        ("indices = [nan]", "list of numbers"),
        ("indices = [1, 2]", "log_pressures"),
        ("log_pressures = [-1]", "indices"),
    ],
    ids=range(7),
)
def test_bad_toml(tmp_path, text, message):
    assert message in refusal(saved(tmp_path, text))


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


def test_the_planet_sample(samples):
    model, body = read(samples / "planet.txt"), planet()
    assert_holds(model, body, ("r", "density"), rtol=1e-8)
    assert model.surface_pressure == pytest.approx(body.pressure[-1])
    assert len(model.discontinuities) == 1


def test_upstream_text_without_a_size(tmp_path):
    path = saved(tmp_path, UNIFORM.format(""))
    with pytest.warns(RubisWarning, match="one solar radius is assumed.*--radius or --mass"):
        assert read(path).radius == constants.SOLAR_RADIUS
    mass = 4 * np.pi * 1e27
    for options, density in [
        ({"radius": 1e9}, 3),
        ({"mass": mass}, 3),
        ({"mass": 2 * mass, "radius": 1e9}, 6),
    ]:
        model = read(path, **options)
        assert (model.radius, model.central_density) == pytest.approx((1e9, density))
        unit = model.G * model.mass**2 / model.radius**4
        assert model.surface_pressure / unit == pytest.approx(2.5 / (4 * np.pi) ** 2)


def test_upstream_text_in_an_unknown_unit(tmp_path):
    path = saved(tmp_path, "1e6\n2\n0 5.5\n6371 5.5\n")
    assert "--radius" in refusal(path)
    model = read(path, radius="6371km")
    assert (model.radius, model.surface_pressure) == pytest.approx((6.371e8, 1e6))


def test_further_upstream_columns_are_dropped_aloud(tmp_path):
    with pytest.warns(RubisWarning, match=r"2 column\(s\) .* dropped"):
        read(saved(tmp_path, UNIFORM.format(" 1 2")), radius=1e9)
