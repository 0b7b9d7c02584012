"""Profiles without a density column."""

import gzip

import mesa_reader
import numpy as np
import pytest

from io_formats import read
from rubis import RubisWarning
from sample_models import evolution_files as files
from sample_models import structures
from sample_models.structures import SOLAR_MASS
from tests.support.reading import refusal, saved

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def star():
    return files.cells(structures.star(2401), 8)


def written(folder, star, digits=17, header=(), **columns):
    texts = {k: [f"{value:.{digits - 1}E}" for value in column] for k, column in columns.items()}
    return saved(folder, files.profile(texts, {**files.profile_header(star), **dict(header)}))


def cell_densities(model, cells):
    mass, r = model.enclosed_mass[-cells - 1 :], model.r[-cells - 1 :]
    return (np.diff(mass) / np.diff(4 / 3 * np.pi * r**3))[::-1]


@pytest.mark.parametrize("core", [0, 30])
@pytest.mark.parametrize(
    "name", ["dm", "dq", "logdq", "log_dq", "mass", "mass_grams", "logM", "log_mass", "q", "log_q"]
)
def test_any_column_of_mass_gives_the_density(tmp_path, star, name, core):
    cells = star["r"].size - core
    inner = {"M_center": star["m"][cells], "R_center": star["r"][cells]} if core else {}
    star = {key: column[:cells] for key, column in star.items()}
    dq = star["dm"] / star["dm"].sum()
    q, m = np.cumsum(dq[::-1])[::-1], star["m"] / SOLAR_MASS
    column = {"dm": star["dm"], "dq": dq, "mass": m, "M": m, "mass_grams": star["m"], "q": q}
    values = column[name.removeprefix("log").lstrip("_")]
    values = np.log10(values) if name.startswith("log") else values
    model = read(written(tmp_path, star, header=inner, radius_cm=star["r"], **{name: values}))
    np.testing.assert_allclose(cell_densities(model, cells)[50:], star["density"][50:], rtol=1e-6)
    usual = read(written(tmp_path, star, header=inner, radius_cm=star["r"], rho=star["density"]))
    np.testing.assert_allclose(model.density, usual.density, rtol=1e-3)
    assert model.provenance.repairs[0] == f"density derived from the columns {name} and radius_cm"


@pytest.mark.parametrize("pressure", [True, False])
def test_cells_lighter_than_the_rounding_are_estimated(tmp_path, star, pressure):
    columns = {"radius_cm": star["r"], **({"pressure": star["pressure"]} if pressure else {})}
    with pytest.warns(RubisWarning, match=r"too few digits to give the density of \d+ thin"):
        model = read(written(tmp_path, star, 10, mass_grams=star["m"], **columns))
    usual = read(written(tmp_path, star, rho=star["density"], **columns))
    np.testing.assert_allclose(model.density[:200], usual.density[:200], rtol=1e-3)
    if pressure:  # which guides the estimate through a further factor of a thousand
        np.testing.assert_allclose(model.density, usual.density, rtol=0.1)
    assert (np.diff(model.density[1:]) < 0).all()
    assert model.integrated_mass == pytest.approx(star["m"][0], rel=1e-6)


def test_what_gives_no_density_is_refused(tmp_path, star):
    r, m = star["r"], star["m"]
    assert "too few digits" in refusal(written(tmp_path, star, 4, radius_cm=r, mass_grams=m))
    assert "no density or mass column" in refusal(written(tmp_path, star, radius_cm=r, q0=m))
    assert "no density column" in refusal(written(tmp_path, star, r_div_R=r / r[0], mass_grams=m))
    swapped = np.r_[m[:200], m[201], m[200], m[202:]]
    assert "at zone 201" in refusal(written(tmp_path, star, radius_cm=r, mass_grams=swapped))
    zone = np.floor(1.5 + (r.size - 1) * np.arange(90) / 89)
    rows = zone.astype(int) - 1
    thinned = written(tmp_path, star, zone=zone, radius_cm=r[rows], mass_grams=m[rows])
    assert "a thinned profile does not give the density" in refusal(thinned)


@pytest.mark.parametrize("name", ["stars/tomso_mesa", "planets/giant_planet_core"])
def test_it_is_the_density_that_mesa_wrote(shared, tmp_path, name):
    path = shared / f"models/{name}.profile.gz"
    text = gzip.decompress(path.read_bytes())
    for column in (b" logRho ", b" density ", b" rho ", b" dq ", b" dm "):
        text = text.replace(column, b" other ")
    model = read(saved(tmp_path, text))
    assert "density derived" in model.provenance.repairs[0]
    np.testing.assert_allclose(model.density, read(path).density, rtol=3e-3)


def test_a_real_profile_with_only_mass_and_radius(shared, tmp_path):
    text = gzip.decompress((shared / "models/not-models/no_density.profile.gz").read_bytes())
    path = saved(tmp_path, text, "profile1.data")
    model, theirs = read(path), mesa_reader.MesaData(str(path))
    assert model.integrated_mass == pytest.approx(theirs.star_mass * 1.9892e33, rel=1e-6)
    assert model.radius == pytest.approx(theirs.radius[0] * 6.9598e10, rel=1e-12)
