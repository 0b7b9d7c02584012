import pickle

import numpy as np
import pytest

from exporters import write
from io_formats import read
from rubis import Model1D, Polytrope, deform
from rubis.model1d.model import COLUMN_UNITS
from tests.support.parabola import MASS, G, R, mass_within, parabola


def cut(model, depth):
    keep = model.r <= depth * model.radius
    columns = {name: getattr(model, name) for name in COLUMN_UNITS}
    return model.replace(
        **{name: column[keep] for name, column in columns.items() if column is not None},
        composition={name: column[keep] for name, column in model.composition.items()},
    )


@pytest.fixture(params=["itself", "pickle", "hdf5", "ecsv", "fits"])
def travelled(request, tmp_path):
    def travel(model):
        if request.param in ("itself", "pickle"):
            return model if request.param == "itself" else pickle.loads(pickle.dumps(model))
        return read(write(model, tmp_path / "model", format=request.param).paths[0])

    return travel


def test_derived_values_follow_the_new_rows(travelled):
    inner = cut(travelled(Model1D(**parabola())), 0.805)
    assert inner.mass == pytest.approx(mass_within(0.8), rel=1e-6)
    assert inner.surface_pressure == pytest.approx(parabola()["pressure"][80], rel=1e-12)


@pytest.mark.filterwarnings("ignore:.*of the stated mass")
def test_stated_values_are_kept(travelled):
    stated = {"mass": 1.002 * MASS, "surface_pressure": 5.0, "photosphere": 0.5 * R}
    model = travelled(Model1D(**parabola(), **stated))
    denser = model.replace(r=model.r, density=1.001 * model.density, pressure=2 * model.pressure)
    assert {name: getattr(denser, name) for name in stated} == stated


def test_a_star_cut_below_its_photosphere_keeps_its_sound_speed(samples):
    star = cut(read(samples / "star.fgong"), 0.9)
    assert star.photosphere is None
    assert star.mass == pytest.approx(star.enclosed_mass[-1], rel=1e-8)
    surface = deform(star, 0.3).at(1.0, 0.0)
    assert surface.pressure == pytest.approx(star.pressure[-1])
    assert surface.sound_speed == pytest.approx(1.0e7, rel=0.05)


def test_the_surface_pressure_outlives_its_column_but_not_its_surface():
    model = Model1D(**parabola())
    assert model.replace(pressure=None).surface_pressure == 1e6
    assert (
        model.replace(r=model.r[:50], density=model.density[:50], pressure=None).surface_pressure
        == 0
    )
    bare = Model1D(r=model.r, density=model.density)
    assert bare.replace(pressure=model.pressure).surface_pressure == 1e6


def test_an_adiabatic_gamma1_follows_the_density_and_takes_its_buoyancy_with_it():
    x = np.linspace(0, 1, 401)
    model = Model1D(r=R * x, density=1 - x**2).with_gamma1("adiabatic")
    index_one = model.replace(density=np.append(np.sinc(x[:-1]), 0))
    np.testing.assert_allclose(index_one.gamma1, 2, rtol=1e-4)
    assert not index_one.buoyancy.any()
    assert index_one.replace(gamma1=np.full(401, 5 / 3)).buoyancy is None


def test_a_scaled_polytrope_has_the_pressure_of_its_new_size():
    model = Model1D.from_polytrope(Polytrope(1), mass=MASS, radius=R)
    scaled = model.replace(r=2 * model.r, density=3 * model.density, G=5 * G)
    assert (scaled.mass, scaled.enclosed_mass[-1]) == pytest.approx((24 * MASS, 24 * MASS))
    assert scaled.pressure[0] == pytest.approx(np.pi / 8 * 5 * G * (24 * MASS) ** 2 / (2 * R) ** 4)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("method", ["model_copy", "copy"])
def test_pydantic_copies_keep_nothing_stale(method):
    three = Polytrope(3)
    model = Model1D.from_polytrope(three)
    one = Model1D.from_polytrope(getattr(three, method)(update={"indices": [1]}))
    mean = one.mass / (4 * np.pi / 3 * one.radius**3)
    assert one.central_density / mean == pytest.approx(np.pi**2 / 3)
    denser = getattr(model, method)(update={"density": 2 * model.density})
    assert denser.mass == pytest.approx(2 * model.mass)
    with pytest.raises(ValueError, match="finite radius"):
        getattr(three, method)(update={"indices": [5]})
