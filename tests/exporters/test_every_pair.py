"""Every sample model, in every format: it keeps its mass and radius, or is refused for a reason."""

from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import QTable

from exporters import FORMATS, default_suffix, model_kinds, option_names, write
from io_formats import read, read_2d
from rubis import ExportError, Model1D, Model2D, deform
from tests.support.osc2d import read_osc2d

pytestmark = pytest.mark.filterwarnings("ignore::rubis.RubisWarning")

FOLDER = Path(__file__).resolve().parents[2] / "sample_models"
SAMPLES = [
    "polytrope:3",
    *sorted(
        path.relative_to(FOLDER).as_posix()
        for path in FOLDER.rglob("*.*")
        if path.suffix not in (".py", ".pyc", ".md", ".index") and not path.name.startswith(".")
    ),
]
WITHOUT_GAMMA1 = {
    "polytrope:3",
    "composite.toml",
    "planet.txt",
    "planet_cepam.csv",
    "planet_table.txt",
    "star.mod",
}
NEED_GAMMA1 = {"top", "acor", "fgong", "gyre", "osc", "amdl"}
# Formats that cannot hold a vanishing density or pressure stop this far below such a surface.
SURFACE_GAP = {"top": 1e-3, "acor": 2e-8, "fgong": 2e-8, "gyre": 2e-8, "osc": 2e-8, "amdl": 2e-8}
TOP_G = 6.672e-8


@cache
def sample(name, kind, gamma1=None):
    if kind is Model2D:
        return deform(sample(name, Model1D, gamma1), omega=0.3, tolerance=1e-5)
    source = name if name.startswith("polytrope:") else FOLDER / name
    return read(source, gamma1=gamma1)


# Each of these gives the mass, and the radius along a colatitude, that the files hold.


def from_our_readers(paths, star):
    model = read(paths[0])
    return model.mass, model.radius, 0.0


def from_hdf5(paths, star):
    model = read_2d(paths[0])
    return model.mass, model.equatorial_radius, np.pi / 2


def from_fits(paths, star):
    table, header = fits.getdata(paths[0], "MODEL", header=True)
    return header["MASS"], table["r"][-1, -1], np.pi / 2


def from_ecsv(paths, star):
    table = QTable.read(paths[0])
    return table.meta["mass"].to_value("g"), table["r"][-1, -1].to_value("cm"), np.pi / 2


def from_upstream(paths, star):
    _, angles, mass, radius, _, _ = np.loadtxt(paths[0], max_rows=1)
    mu = np.polynomial.legendre.leggauss(int(angles))[0]
    return mass, radius * np.loadtxt(paths[0], skiprows=1)[-1, 0], np.arccos(mu[0])


def from_upstream_hdf5(paths, star):
    with h5py.File(paths[0]) as file:
        model = file["model"]
        radius = model.attrs["radius"] * model["r2d"][-1, 0]
        return model.attrs["mass"], radius, np.arccos(model["t"][0])


def from_acor(paths, star):
    file = read_osc2d(paths[0])
    assert file.m[-1] == pytest.approx(1, rel=1e-5)
    return file.M, file.Req * file.r[-1, -1], file.theta[-1]


def from_top(paths, star):
    words = paths[0].read_text().split()
    points, angles, domains = map(int, words[:3])
    header, theta, _, boundaries, _ = np.split(
        np.array(words[4 + domains :], dtype=float),
        np.cumsum([7, angles, points, domains * angles]),
    )
    return header[0] * TOP_G / star.G, boundaries[-1], theta[-1]


def from_top_polytrope(paths, star):
    """These files have no units: they hold the flattening, and the central over a mean density."""
    _, flattening, contrast = np.loadtxt(paths[0])[:3]
    radius = star.equatorial_radius
    mass = 4 * np.pi / 3 * star.source.central_density * radius**3 / contrast
    return mass, (1 - flattening) * radius, 0.0


READERS_2D = {
    "top": from_top,
    "top-polytrope": from_top_polytrope,
    "hdf5": from_hdf5,
    "fits": from_fits,
    "ecsv": from_ecsv,
    "rubis": from_upstream,
    "rubis-hdf5": from_upstream_hdf5,
    "acor": from_acor,
}
TARGETS = [
    pytest.param(format, kind, id=f"{format}-{kind.__name__[-2:]}")
    for format in FORMATS
    for kind in model_kinds(format)
]


@pytest.mark.parametrize(("format", "kind"), TARGETS)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_pair_converts_or_is_refused_for_its_reason(name, format, kind, tmp_path):
    path, model = tmp_path / f"model{default_suffix(format)}", sample(name, kind)
    angles = 7 if format == "rubis-hdf5" else 8  # it needs a node on the equator
    options = {"angles": angles} if kind is Model2D and "angles" in option_names(format) else {}

    def refused(reason):
        with pytest.raises(ExportError, match=reason):
            write(model, path, format, **options)
        assert not list(tmp_path.iterdir())

    if format == "top-polytrope" and name != "polytrope:3":
        refused("needs a single, complete polytrope")
        return
    if format in NEED_GAMMA1 and name in WITHOUT_GAMMA1:
        refused("needs Gamma1.*--gamma1")
        model = sample(name, kind, 2.0)

    paths = write(model, path, format, **options).paths
    mass, radius, theta = (READERS_2D[format] if kind is Model2D else from_our_readers)(
        paths, model
    )
    source = model.source if kind is Model2D else model
    expected = model.at(1.0, theta).r if kind is Model2D else model.radius
    singular = source.surface_pressure == 0 or source.density[-1] == 0
    assert mass == pytest.approx(model.mass, rel=1e-11)
    assert radius == pytest.approx(expected, rel=1e-11 + singular * SURFACE_GAP.get(format, 0))


@pytest.mark.parametrize("format", [name for name in FORMATS if len(model_kinds(name)) == 1])
def test_a_model_of_the_other_kind_is_refused(format, tmp_path):
    other = Model1D if Model2D in model_kinds(format) else Model2D
    with pytest.raises(ExportError, match=r"holds a [12]D model.*rotation rate"):
        write(sample("star.fgong", other), tmp_path / "model", format)
