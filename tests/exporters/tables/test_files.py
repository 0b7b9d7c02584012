import numpy as np
import pytest
from astropy import constants, units
from astropy.io import fits
from astropy.table import QTable

from exporters import write
from io_formats import read
from rubis import ExportError, Provenance, deform
from rubis.common.fits_table import fits_bytes
from tests.support.stored import AWKWARD, layered, spinning

pytestmark = pytest.mark.filterwarnings("error")


def reread(model, path, **options):
    write(model, path, **options)
    assert path.suffix == ".fits" or path.read_bytes().isascii()
    if path.suffix == ".fits":
        with fits.open(path, checksum=True) as file:
            file.verify("exception")
            assert all(unit.verify_checksum() == 1 for unit in file)
    return QTable.read(path)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
@pytest.mark.parametrize("name", ["star.profile", "rotating_star.osc", "planet_cepam.csv"])
def test_a_1d_table_reads_back_with_every_digit(name, suffix, samples, tmp_path):
    model = read(samples / name)
    write(model, tmp_path / f"a.{suffix}")
    found = read(tmp_path / f"a.{suffix}")
    kept = {name: column for name, column in model.composition.items() if name in found.composition}
    assert {"X", "Y", "Z"} <= kept.keys()
    assert found == model.replace(composition=kept, provenance=found.provenance)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
@pytest.mark.parametrize("make", [layered, spinning])
def test_astropy_reads_the_table_that_the_model_gives(make, suffix, tmp_path):
    expected, found = make().to_table(), reread(make(), tmp_path / f"a.{suffix}")
    assert found.colnames == expected.colnames
    for name in expected.colnames:
        assert found[name].unit == expected[name].unit
        values = np.ma.filled(np.ma.masked_invalid(np.asarray(found[name])), np.nan)
        np.testing.assert_array_equal(
            values, np.ma.masked_invalid(expected[name].value).filled(np.nan)
        )
    mass = found.meta["MASS"] if suffix == "fits" else found.meta["mass"].to_value("g")
    assert mass == make().mass


@pytest.mark.parametrize(
    "text", [AWKWARD, "", "&", "a" * 66 + "&&", "a" * 66 + " b" + "'" * 40, "/é" * 2000, "END"]
)
def test_text_stays_text(text, tmp_path):
    model = layered().replace(provenance=Provenance(header=text, repairs=(text, "next")))
    header = reread(model, tmp_path / "a.fits").meta
    provenance = reread(model, tmp_path / "a.ecsv").meta["provenance"]
    for found in (header["SRCHEAD"], header["REPA1"], provenance["header"]):
        assert found.encode().decode("unicode_escape") == " ".join(text.split())
    assert (header["REPA2"], provenance["repairs"][1]) == ("next", "next")


def test_a_model_at_rest_without_a_luminosity(tmp_path):
    model = deform(read("polytrope:1").with_gamma1(5 / 3), omega=0)
    table = reread(model, tmp_path / "a.ecsv", angles=2)
    assert table.meta["period"] == np.inf * units.s
    assert np.isinf(table["N2"][-1]).all()
    np.testing.assert_allclose(table.meta["photosphere"]["relative_flux"], 1, rtol=1e-9)
    assert "flux" not in table.meta["photosphere"]
    assert float(reread(model, tmp_path / "a.fits", angles=2).meta["PERIOD"]) == np.inf


def test_the_darkened_photosphere_radiates_the_luminosity(samples, tmp_path):
    star = deform(read(samples / "star.profile"), omega=0.6, tolerance=1e-7)
    write(star, tmp_path / "a.fits", angles=181)
    with fits.open(tmp_path / "a.fits") as file:
        theta, r, temperature = (
            units.Quantity(file[name].data, file[name].header["BUNIT"])
            for name in ("THETA", "PHOTOSPHERE_R", "PHOTOSPHERE_EFFECTIVE_TEMPERATURE")
        )
    s, z = r * np.sin(theta), r * np.cos(theta)
    rings = 2 * np.pi * (s[1:] + s[:-1]) * np.hypot(np.diff(s), np.diff(z))
    flux = constants.sigma_sb * (temperature[1:] ** 4 + temperature[:-1] ** 4) / 2
    assert (rings @ flux).to_value("erg/s") == pytest.approx(star.source.luminosity, rel=1e-4)
    assert temperature[0] > 1.1 * temperature[-1]


def test_too_many_species_for_fits_are_refused(tmp_path):
    model = layered().replace(composition={f"s{k}": np.zeros(14) for k in range(1000)})
    with pytest.raises(ExportError, match="999 columns"):
        write(model, tmp_path / "a.fits")


def test_a_header_that_continues_a_string_declares_it(tmp_path):
    text = "a long path/" * 20
    write(layered().replace(provenance=Provenance(path=text)), tmp_path / "model.fits")
    table = QTable({"frequency": [1.0] * units.Hz}, meta={"SRCPATH": text})
    (tmp_path / "table.fits").write_bytes(fits_bytes(table))
    assert table.meta == {"SRCPATH": text}
    for name in ("model.fits", "table.fits"):
        header = fits.getheader(tmp_path / name, 1)
        assert "CONTINUE" in header.tostring()
        assert (header["SRCPATH"], header["LONGSTRN"]) == (text, "OGIP 1.0")
