import numpy as np
import pytest

from exporters import write
from io_formats import read
from rubis import Model1D, deform
from rubis.model1d.buoyancy_convention import reconcile_buoyancy
from rubis.model1d.stratification import own_discriminant
from rubis.seismic.structure import seismic_structure
from tests.support.parabola import CENTRAL, G, R, accelerated, first_order_share, mass_within

pytestmark = pytest.mark.filterwarnings("ignore::rubis.RubisWarning")

X = np.linspace(0, 1, 401)
DISCRIMINANT = 0.1


def star(power, rate=2.5e-4):
    """A model whose buoyancy lacks that power of fp, and its true buoyancy."""
    columns = accelerated(lambda x: first_order_share(x, rate))
    columns["pressure"] = columns["pressure"] + 0.3 * columns["pressure"][0]
    fp, x = 1 - first_order_share(X, rate), np.maximum(X, 1e-9)
    steepness = fp * G * mass_within(x) / (R * x) * columns["density"] / columns["pressure"]
    compressibility = 1.8 * CENTRAL * x**2 / columns["density"] / steepness
    true = DISCRIMINANT * steepness
    gamma1 = 1 / (compressibility - DISCRIMINANT)
    return Model1D(**columns, gamma1=gamma1, buoyancy=true / fp**power), true


@pytest.mark.parametrize("mesa", [False, True])
@pytest.mark.parametrize("power", [1, 0, -1])
def test_the_gradients_choose_the_convention(power, mesa):
    model, true = star(power)
    found = reconcile_buoyancy(model, mesa)
    np.testing.assert_allclose(found.buoyancy[1:], true[1:], rtol=1e-4)
    np.testing.assert_allclose(own_discriminant(found), DISCRIMINANT, rtol=1e-4)
    assert len(found.provenance.repairs) == abs(power)
    assert reconcile_buoyancy(found, mesa) is found


def test_without_gamma1_only_the_writer_can_tell():
    model, true = star(1)
    model = model.replace(gamma1=None)
    assert reconcile_buoyancy(model) is model
    np.testing.assert_allclose(reconcile_buoyancy(model, True).buoyancy[1:], true[1:], rtol=1e-4)


def test_a_static_model_is_left_alone():
    model, _ = star(1, rate=0.0)
    assert reconcile_buoyancy(model, mesa=True) is model


def test_cestam_is_right_as_it_is(shared):
    model = read(shared / "models/stars/00463-m180fe-040a180o000t5p6-ad.osc.gz")
    assert "fp" not in str(model.provenance.repairs)
    assert reconcile_buoyancy(model, mesa=True) is model


def test_the_discriminant_of_a_rotating_mesa_file_reaches_the_2d_model(shared):
    model = read(shared / "faults/rotating_mesa_N2.gyre")
    body = deform(model, angular_velocity=f"{model.angular_velocity[-1]}rad/s")
    level = np.linspace(0.05, 0.98, 30)
    fields = body.at(level, 1.0)
    found = fields.N2 * fields.pressure / (fields.effective_gravity**2 * fields.density)
    np.testing.assert_allclose(found, 0.15, rtol=1e-6)
    # This file has only the first order of the centrifugal force, 0.7 % short at its surface.
    stratification = seismic_structure(body).on_levels(level).stratification
    log_slope = fields.derivative("pressure") / fields.pressure
    np.testing.assert_allclose(stratification / -log_slope, 0.15, rtol=7e-3)


@pytest.mark.parametrize("format", ["gyre", "fgong", "osc", "hdf5"])
def test_the_discriminant_of_a_rotating_mesa_file_reaches_the_1d_exports(shared, tmp_path, format):
    write(read(shared / "faults/rotating_mesa_N2.gyre"), tmp_path / "star", format=format)
    back = read(tmp_path / "star")
    assert str(back.provenance.repairs).count("fp") == (format == "hdf5")
    r, rate = back.r[1:], 1.9210299335e-4
    gravity = back.G * back.enclosed_mass[1:] / r**2 - 2 / 3 * rate**2 * r
    found = back.buoyancy[1:] * back.pressure[1:] / (back.density[1:] * gravity * r)
    np.testing.assert_allclose(found, 0.15, rtol=1e-3)
