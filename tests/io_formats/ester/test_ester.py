import shutil

import h5py
import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose

from io_formats import read
from rubis import ReadError, RubisWarning
from tests.support import ester
from tests.support.reading import refusal

BODY = ester.Body(v=0.02)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return BODY.write(tmp_path_factory.mktemp("ester") / "star.h5")


@pytest.fixture(scope="module")
def model(original):
    return read(original)


@pytest.fixture
def edited(original, tmp_path):
    """Copies the file, and applies a function to each member named; None deletes it."""

    def edit(**changes):
        path = shutil.copy(original, tmp_path / "edited.h5")
        with h5py.File(path, "r+") as file:
            for name, change in changes.items():
                place = file["star"] if name in file["star"] else file["star"].attrs
                values = np.array(place[name])
                del place[name]
                if change:
                    place[name] = change(values)
        return path

    return edit


def equal_volume_radius(density):
    mu, weights = leggauss(24)
    return ester.LENGTH * np.cbrt(BODY.isobar(density, mu) ** 3 @ weights / 2)


def test_each_row_is_an_isobar_of_the_closed_form(model):
    density = np.sqrt(model.pressure / ester.CENTRAL_PRESSURE)
    assert_allclose(density[[0, -1]], [1, ester.SURFACE_DENSITY], rtol=1e-9)
    assert_allclose(model.r[1::8], [equal_volume_radius(each) for each in density[1::8]], 1e-6)
    assert_allclose(model.density, ester.CENTRAL_DENSITY * density, rtol=1e-6)
    assert_allclose(model.temperature, ester.CENTRAL_TEMPERATURE * density, rtol=1e-6)
    assert_allclose(model.composition["X"], ester.hydrogen(density), rtol=1e-6)
    assert_allclose(sum(model.composition.values()), 1, rtol=1e-12)
    assert_allclose(model.angular_velocity, BODY.rate, rtol=1e-8)


def test_the_global_values(model):
    assert (model.provenance.format, model.provenance.variant) == ("ester", "2D, 6 angles")
    assert model.integrated_mass == pytest.approx(BODY.mass(), rel=1e-6)
    assert model.luminosity == pytest.approx(ester.ENERGY_RATE * BODY.mass(), rel=1e-9)
    assert (model.G, model.photosphere, model.rotating) == (ester.G, model.radius, True)
    assert model.provenance.G_origin.startswith("recovered from the gravitational potential")


def test_gamma1_and_the_buoyancy_come_from_N2(model):
    density = np.sqrt(model.pressure / ester.CENTRAL_PRESSURE)
    assert_allclose(model.gamma1, ester.gamma1(density), rtol=5e-5)  # the centre's is copied
    for row in (10, 30, 50):
        inner, outer = (equal_volume_radius(density[row] * np.exp(step)) for step in (1e-5, -1e-5))
        expected = 4e-5 / np.log(outer / inner) * (0.5 - 1 / ester.gamma1(density[row]))
        assert model.buoyancy[row] == pytest.approx(expected, rel=1e-4)


def test_a_1d_model_is_read_as_it_is(tmp_path):
    model = read(ester.Body(v=0).write(tmp_path / "star.h5", angles=1))
    expected = ester.CENTRAL_DENSITY * np.sinc(model.r / ester.LENGTH / np.pi)
    assert_allclose(model.density, expected, rtol=1e-9)
    assert (model.angular_velocity, model.rotating) == (None, False)
    assert (model.provenance.variant, model.provenance.repairs) == ("1D", ())


def test_the_mean_rate_keeps_the_angular_momentum(tmp_path):
    """On a sphere, sin^2(theta) weights cos^2(theta) to a mean of 1/5, and volume to 1/3."""
    body = ester.Body(v=1e-5)
    with h5py.File(body.write(tmp_path / "star.h5"), "r+") as file:
        file["star/w"][...] *= 1 + 0.05 * np.cos(file["star/th"]) ** 2
    assert_allclose(read(tmp_path / "star.h5").angular_velocity[1:], 1.01 * body.rate, 1e-5)


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_a_density_that_varies_on_isobars_keeps_the_mass(edited):
    mu = leggauss(12)[0][6:, None]
    model = read(edited(rho=lambda rho: rho * (1 + 0.5 * (1 - rho) * mu**2), N2=None))
    assert model.integrated_mass == pytest.approx(BODY.mass(), rel=1e-6)


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_a_core_of_another_composition_ends_in_a_jump(edited):
    model = read(edited(rho=lambda rho: rho * np.where(np.arange(60) < 16, 1.25, 1), N2=None))
    (row,) = np.flatnonzero(np.diff(model.r) == 0)
    assert model.density[row] / model.density[row + 1] == pytest.approx(1.25, rel=1e-5)
    assert model.pressure[row] == pytest.approx(model.pressure[row + 1], rel=1e-12)
    # This boundary is no isobar, and moving it to one changes the mass to second order.
    assert model.integrated_mass == pytest.approx(BODY.mass(), rel=1e-4)


def test_points_are_skipped_where_the_pressure_rings(edited, model):
    """Real evolved models do so beside the centre, where the true pressure is flat."""
    found = read(edited(p=lambda p: np.where(np.arange(60) == 1, 1 + 3e-5, p), N2=None))
    assert_allclose(found.r, np.delete(model.r, 1), rtol=1e-7)
    assert_allclose(found.density, np.delete(model.density, 1), rtol=1e-7)


def test_a_step_of_N2_between_domains_does_not_ring(edited, model):
    ratio = read(edited(N2=lambda N2: N2 * np.where(np.arange(60) < 16, 0.5, 1))).buoyancy[1:]
    ratio = ratio / model.buoyancy[1:]
    assert_allclose(ratio[[5, -5]], [0.5, 1], rtol=1e-6)
    assert np.diff(ratio).min() > -1e-5


def test_the_photosphere_of_a_model_that_goes_higher(edited):
    model = read(edited(surff=lambda _: 0.25))
    expected = equal_volume_radius(2 * ester.SURFACE_DENSITY)
    assert model.photosphere == pytest.approx(expected, rel=5e-4)  # linear between the rows


def test_an_unsound_N2_is_dropped(edited):
    with pytest.warns(RubisWarning, match="N2 is dropped.*--gamma1"):
        model = read(edited(N2=lambda N2: -N2))
    assert model.gamma1 is None and model.buoyancy is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"p": None}, "'star/p' is missing"),
        ({"p": lambda p: p[:, ::-1]}, "does not fall outwards"),
        ({"T": lambda T: T * np.nan}, "'star/T' is not finite"),
        ({"rho": lambda rho: rho - 0.5}, "'star/rho' is not positive"),
        ({"w": lambda w: w.T}, "has the shape (60, 6), where nth and npts give (6, 60)"),
        ({"r": lambda r: -r}, "do not rise from the centre"),
        ({"th": lambda th: th[::-1]}, "Gauss-Legendre"),
        ({"phi": np.zeros_like}, "'star/phi' does not rise"),
        ({"M": lambda M: -M}, "'M' must be positive"),
        ({"nth": lambda _: 10**9}, "256 angles"),
        ({"npts": lambda _: [10**6] * 3}, "4 to 500 points"),
    ],
)
def test_a_damaged_file_is_refused(changes, message, edited):
    assert message in refusal(edited(**changes))


def test_another_file_is_refused(samples):
    assert "group 'star'" in refusal(samples / "star.gsm", "ester")


@pytest.mark.parametrize("omega", ["0.5", "0.8"])
def test_real_models_agree_with_their_own_header_and_equation_of_state(omega, shared):
    path = shared / f"formats/samples/ester_5msun_{omega}.h5"
    model = read(path)
    assert model.integrated_mass == pytest.approx(9.9455e33, rel=1e-7)
    assert (model.G, model.rotating, model.discontinuities) == (ester.G, True, ())
    # In the core, matter is an ideal gas with radiation (Chandrasekhar 1939, chapter II).
    core = model.temperature > 1e7
    beta = 1 - 7.5657e-15 / 3 * model.temperature[core] ** 4 / model.pressure[core]
    assert_allclose(model.gamma1[core], beta + (4 - 3 * beta) ** 2 / (12 - 10.5 * beta), 4e-3)
    # ESTER's own definition of the rate on the equator, which the mean must come close to.
    with h5py.File(path) as file:
        star = file["star"].attrs
        rate = star["Omega"] * np.sqrt(star["pc"] / model.central_density) / star["R"]
        radius = {"0.5": 2.0224e11, "0.8": 2.3673e11}[omega]
    assert rate == pytest.approx(float(omega) * np.sqrt(ester.G * 9.9455e33 / radius**3), rel=1e-3)
    assert model.angular_velocity[-1] == pytest.approx(rate, rel=1e-2)


@pytest.mark.parametrize("options", [{}, {"format": "ester"}, {"columns": "r=1,rho=2"}])
@pytest.mark.parametrize(
    "start", [b"ESTERdata_b".ljust(32, b"\0") + b"\3\0\0\0tag", b"ESTERdata_t\ntag\n", b"star2d\0b"]
)
def test_a_native_file_is_told_how_to_become_hdf5(tmp_path, start, options):
    (tmp_path / "star.out").write_bytes(start + bytes(100))
    with pytest.raises(ReadError, match=r"ESTER's native format.*-o model\.h5"):
        read(tmp_path / "star.out", **options)
