"""A stored model keeps the jumps, the density and the verdict that it was stored with."""

import pickle

import numpy as np
import pytest

from exporters import write
from io_formats import read
from rubis import Model1D
from rubis.model1d.diagnoses import diagnose
from rubis.model1d.model import restore_model
from tests.support.parabola import R, accelerated

pytestmark = pytest.mark.filterwarnings("ignore::rubis.RubisWarning")

MASS_IN_1_0 = 7.36432579663e48  # as that release integrated the table below


def copies(model, folder):
    yield model
    yield model.replace(luminosity=1e30, G=1.000001 * model.G)
    yield pickle.loads(pickle.dumps(model))
    yield read(write(model, folder / "again.h5").paths[0])


def test_a_missed_jump_stays_missed(tmp_path):
    x = np.r_[0:0.19:20j, 0.2 + 2e-6 * np.cumsum([0, 1.13, 0.91, 1.07, 0.94, 1.21]), 0.21:1:80j]
    values = {"r": R * x, "density": (1 - 0.9 * x**2) * np.where(np.arange(106) < 23, 2, 1)}
    assert len(Model1D(**values).discontinuities) == 1
    for model in copies(restore_model(values), tmp_path):
        assert np.array_equal(model.r, values["r"])
        assert model.integrated_mass == pytest.approx(MASS_IN_1_0, rel=1e-9)
        assert "a density jump was missed" in diagnose(model)[0]


@pytest.mark.parametrize(
    ("share", "rotated"),
    [(lambda x: 0.02 * x**8, True), (lambda x: 0.8 * np.minimum(x / 0.2, 1) ** 3, False)],
)
def test_a_verdict_of_release_1_0_stays(tmp_path, share, rotated):
    values = accelerated(share)
    assert Model1D(**values).rotating is not rotated
    old = restore_model(values)
    for model in (
        old,
        pickle.loads(pickle.dumps(old)),
        read(write(old, tmp_path / "a.h5").paths[0]),
    ):
        assert model.rotating is rotated
        assert "wrongly taken as" in diagnose(model)[0]
    assert old.replace(pressure=old.pressure).rotating is not rotated
