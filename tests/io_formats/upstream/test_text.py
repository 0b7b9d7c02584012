import numpy as np
import pytest

from io_formats import read
from rubis import RubisWarning, constants
from sample_models.structures import planet
from tests.support.reading import assert_holds, refusal, saved

UNIFORM = "2.5 # P/G\n3\n# r/R rho\n0 3{0}\n0.5 3{0}\n1 3{0}\n"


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
