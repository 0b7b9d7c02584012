import numpy as np
import pytest

from io_formats import read
from rubis import deform
from rubis.seismic.changes import Discrepancies
from rubis.seismic.structure import seismic_structure

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::rubis.RubisWarning")


@pytest.fixture(scope="module")
def star(samples):
    return read(samples / "star.fgong")


def spiked(star, steps):
    """Each of the rows from 0.3 R implies one of these further steps of ln(density)."""
    x, buoyancy = star.r / star.radius, star.buoyancy.copy()
    rows = np.searchsorted(x, 0.3) + np.arange(len(steps))
    buoyancy[rows] += np.multiply(steps, x[rows] / np.gradient(x)[rows])
    return seismic_structure(deform(star.replace(buoyancy=buoyancy), 0)), x[rows].mean()


@pytest.mark.parametrize(
    "steps", [[0.004], [0.5], [-0.5], [300], [0.05, 0.05], [0.06, 0.6, 2, 2, 2, 0.6, 0.06]]
)
def test_a_spike_that_the_density_does_not_show_changes_nothing(star, steps):
    structure, level = spiked(star, steps)
    x = np.linspace(0.01, 0.99, 300)
    found, clean = structure.on_levels(x), seismic_structure(deform(star, 0)).on_levels(x)
    np.testing.assert_allclose(found.density, clean.density, rtol=1e-4)
    np.testing.assert_allclose(found.sound_speed, clean.sound_speed, rtol=1e-5)
    np.testing.assert_allclose(found.stratification, clean.stratification, rtol=1e-2)
    (warning,) = structure.warnings_for_modes
    assert float(warning.split("r/R = ")[1].split(":")[0]) == pytest.approx(level, abs=2e-3)


@pytest.mark.parametrize("steps", [[5e-4], [0.015, 0.03, 0.035, 0.03, 0.015]])
def test_noise_and_a_resolved_peak_are_kept(star, steps):
    structure, _ = spiked(star, steps)
    assert not structure.warnings_for_modes
    assert structure.details["density_change"] > sum(steps) / 4


def test_a_pressure_out_of_balance_counts_where_a_spike_was_dropped(star):
    """Elsewhere the file's N^2 is used, and the pressure's error shows in the density instead."""
    structure, level = spiked(star.replace(pressure=1.01 * star.pressure), [0.5])
    edges = np.array([0.1, 0.2, level - 1e-5, level + 1e-5])
    elsewhere, _, in_the_spike = Discrepancies(*structure.changes.means_between(edges)).pressure
    assert in_the_spike == pytest.approx(np.log(1.01), rel=0.01)
    assert elsewhere == 0


def test_a_spike_is_kept_beside_a_step_of_the_density(star):
    """As in a code that puts N^2 on the faces of its cells, the two are a row apart."""
    x, buoyancy = star.r / star.radius, star.buoyancy.copy()
    row = np.searchsorted(x, 0.3)
    buoyancy[row + 2] += 0.02 * x[row + 2] / np.gradient(x)[row + 2]
    stepped = star.replace(
        density=star.density * np.where(x < x[row], 1.02, 1), buoyancy=buoyancy, mass=None
    )
    structure = seismic_structure(deform(stepped, 0))
    assert not structure.warnings_for_modes
    found = structure.on_levels(x[row + 2]).stratification
    assert x[row + 2] * found == pytest.approx(buoyancy[row + 2], rel=1e-6)


@pytest.mark.parametrize(
    "name", ["tomso_mesa.fgong.gz", "wd_sss_doublepoints_v101.gyre.gz", "spb_v001.gyre.gz"]
)
def test_real_atmospheres_and_composition_gradients_are_no_spikes(shared, name):
    star = deform(read(shared / "models/stars" / name), 0)
    assert not seismic_structure(star).warnings_for_modes
