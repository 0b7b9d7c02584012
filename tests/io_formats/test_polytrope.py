import numpy as np
import pytest

from io_formats import read
from rubis import Polytrope, constants
from tests.support.reading import refusal, saved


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
