import copy
import pickle

import numpy as np
import pytest
from astropy import units as u
from pydantic import ValidationError

from rubis import InputError, Model1D, ModelError, Polytrope
from rubis.common.limits import MAX_POINTS
from tests.support.parabola import CENTRAL, MASS, G, R, parabola


def changed(name, row, value, **columns):
    columns = {**parabola(), **columns}
    columns[name] = np.array(columns[name], dtype=float)
    columns[name][row] = value
    return columns


@pytest.fixture
def two_layers():
    x = np.r_[0:0.3:10j, 0.3:1:40j]
    core = np.arange(x.size) < 10
    return Model1D(
        r=x * R,
        density=parabola(x)["density"] * np.where(core, 3, 1),
        gamma1=np.where(core, np.nan, 2.0),
        composition={"Z": core * 1.0},
        photosphere=R,
    )


def test_global_values():
    model = Model1D(**parabola())
    assert model.mass == pytest.approx(MASS, rel=1e-6)
    assert (model.radius, model.central_density, model.G) == (R, CENTRAL, G)
    assert model.surface_pressure == 1e6
    assert model.discontinuities == model.provenance.repairs == ()
    assert "101 points" in repr(model)


def test_a_stated_mass_is_kept():
    model = Model1D(**parabola(), mass=1.002 * MASS)
    assert model.mass == 1.002 * MASS
    assert model.integrated_mass == pytest.approx(MASS, rel=1e-6)


def test_quantities_are_brought_to_cgs():
    columns = parabola()
    model = Model1D(
        r=columns["r"] / 1e5 * u.km,
        density=columns["density"] * 1e3 * u.kg / u.m**3,
        pressure=columns["pressure"] / 1e10 * u.GPa,
        angular_velocity=np.full(101, 1e-5) * u.Hz,
        mass=MASS / 1e3 * u.kg,
        G=6.67e-11 * u.m**3 / u.kg / u.s**2,
        luminosity=2 * u.W,
    )
    for name, column in columns.items():
        np.testing.assert_allclose(getattr(model, name), column, rtol=1e-14)
        assert type(getattr(model, name)) is np.ndarray
    assert model.angular_velocity[0] == pytest.approx(2e-5 * np.pi, rel=1e-14, abs=0)
    assert (model.mass, model.G, model.luminosity) == pytest.approx(
        (MASS, 6.67e-8, 2e7), rel=1e-14, abs=0
    )


def test_rows_may_run_inwards():
    assert Model1D(**{k: v[::-1] for k, v in parabola().items()}) == Model1D(**parabola())


def test_a_missing_centre_is_extrapolated():
    model = Model1D(**parabola(np.linspace(0.05, 1, 96)), buoyancy=np.ones(96))
    assert (model.r[0], model.buoyancy[0]) == (0, 0)
    assert model.central_density == pytest.approx(CENTRAL, rel=1e-12)
    assert model.pressure[0] == pytest.approx(parabola()["pressure"][0], rel=1e-4)
    assert model.provenance.repairs == ("centre added by extrapolation from r/R = 0.05",)


def test_a_tiny_radius_is_the_centre():
    model = Model1D(**changed("r", 0, 1e-49))
    assert (model.r[0], model.r.size) == (0, 101)
    assert "taken as the centre" in model.provenance.repairs[0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"r": [0, 1]}, "needs both r and density"),
        ({"r": [1], "density": [1]}, "at least 2 points"),
        ({"r": [0, 1, 2], "density": [1, 1]}, "density has 2 points but r has 3"),
        ({"r": [[0, 1]], "density": [1, 1]}, "one-dimensional"),
        ({"r": [0, 1], "density": ["a", "b"]}, "real numbers"),
        ({"r": [0, 1], "density": [1j, 1]}, "real numbers"),
        ({"r": [1, 1], "density": [1, 1]}, "ends are equal"),
        ({"r": [0.5, 1], "density": [1, 1]}, "interior is missing"),
        ({"r": np.broadcast_to(1.0, MAX_POINTS + 1), "density": [1, 1]}, "the limit is"),
        ({"r": [0, 1], "density": np.ma.array([1, 1], mask=[0, 1])}, "nan at point 2"),
        (changed("density", 4, np.nan), "density is not a finite.* point 5 of 101"),
        (changed("pressure", 4, 1e99), "pressure is not a finite"),
        (changed("density", 4, -1), "density is negative"),
        (changed("density", 4, 0), "density vanishes below the surface"),
        (changed("r", 4, R / 2), "r is out of order.* point 6"),
        (changed("gamma1", 4, 0, gamma1=np.ones(101)), "gamma1 is not positive"),
        (changed("gamma1", 4, np.nan, gamma1=np.ones(101)), "gamma1 is not finite"),
        ({**parabola(), "r": parabola()["r"] * u.s}, "r is in s"),
        ({**parabola(), "mass": 1.01 * MASS}, "the stated mass"),
        ({**parabola(), "mass": -1}, "mass must be a positive"),
        ({**parabola(), "G": np.inf}, "G must be finite"),
        ({**parabola(), "composition": [1]}, "composition must map"),
        ({**parabola(), "colour": 1}, "colour"),
        ({**parabola(), "polytrope": Polytrope(indices=[1.0])}, "not that of the polytrope"),
    ],
)
def test_values_that_make_no_model_are_refused(values, message):
    with pytest.raises(ModelError, match=message):
        Model1D(**values)


def test_a_model_cannot_be_changed(two_layers):
    with pytest.raises(ValidationError):
        two_layers.mass = 1.0
    for column in (two_layers.r, two_layers.gamma1, two_layers.composition["Z"]):
        with pytest.raises(ValueError, match="read-only"):
            column[0] = 1.0
    with pytest.raises(TypeError):
        two_layers.composition["X"] = two_layers.r


def test_the_arrays_given_are_neither_kept_nor_changed():
    columns = changed("r", 0, 1e-49)
    model = Model1D(**columns)
    columns["density"][:] = 1.0
    assert (columns["r"][0], model.central_density) == (1e-49, CENTRAL)


def test_copies_are_equal_and_read_only(two_layers):
    for twin in (pickle.loads(pickle.dumps(two_layers)), copy.deepcopy(two_layers)):
        assert twin == two_layers
        assert not twin.density.flags.writeable
    assert two_layers != two_layers.replace(photosphere=None)


def test_a_changed_copy_is_validated(two_layers):
    stated = two_layers.replace(mass=1.001 * two_layers.mass)
    with pytest.raises(ModelError, match="the stated mass"):
        stated.model_copy(update={"density": 2 * two_layers.density})
    heavier = stated.replace(density=2 * two_layers.density, mass=None)
    assert heavier.mass == pytest.approx(2 * two_layers.mass)


def test_gamma1_is_filled_in_only_where_it_is_missing(two_layers):
    filled = two_layers.with_gamma1(3)
    assert filled.gamma1.tolist() == [3.0] * 10 + [2.0] * 40
    assert "10 point(s)" in filled.provenance.repairs[-1]
    assert filled.with_gamma1(1.4) == filled


def test_adiabatic_gamma1_of_a_tabulated_polytrope():
    x = np.linspace(0, 1, 401)
    model = Model1D(r=x * R, density=np.append(np.sinc(x[:-1]), 0)).with_gamma1("adiabatic")
    np.testing.assert_allclose(model.gamma1, 2, rtol=1e-4)
    assert not model.buoyancy.any()


@pytest.mark.parametrize("value", [0, -1, np.nan, "isothermal", None])
def test_a_senseless_gamma1_is_refused(two_layers, value):
    with pytest.raises(InputError, match="positive number or 'adiabatic'"):
        two_layers.with_gamma1(value)


def test_without_a_pressure_there_is_no_balance(two_layers):
    assert two_layers.hydrostatic_residual is None
    assert not two_layers.rotating
