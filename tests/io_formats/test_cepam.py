import numpy as np
import pytest

from io_formats import read
from rubis import ReadError, RubisWarning
from sample_models import evolution_files as files
from sample_models import structures

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def lines(samples):
    return (samples / "planet_cepam.csv").read_text().splitlines()


@pytest.fixture
def parse(tmp_path):
    def parse(lines):
        (tmp_path / "model").write_text("\n".join(lines) + "\n")
        return read(tmp_path / "model")

    return parse


def select(lines, indices):
    return [",".join(line.lstrip("#").split(",")[k] for k in indices) for line in lines]


def test_the_sample_rotates_and_has_a_core_that_is_not_computed(samples):
    model, truth = read(samples / "planet_cepam.csv"), structures.planet(rotating=True)
    assert (model.provenance.format, model.rotating, model.mass) == ("cepam", True, truth.mass)
    assert len(model.discontinuities) == 1
    np.testing.assert_allclose(model.density, truth.density, rtol=1e-11)
    for name in ("gamma1", "temperature"):
        expected = np.where(truth.Z == 1, np.nan, getattr(truth, name))
        np.testing.assert_allclose(getattr(model, name), expected, rtol=1e-10)


def test_mass_composition_and_luminosity(parse, lines):
    truth = structures.planet(rotating=True)
    column = ["L_CGS", *(f"{value:.11E}" for value in truth.luminosity[::-1])]
    model = parse([f"{line},{cell}" for line, cell in zip(lines, column, strict=True)])
    assert model.luminosity == pytest.approx(3.3e24)
    np.testing.assert_allclose(model.enclosed_mass, truth.m)
    for name, expected in {"X": truth.X, "Y": 1 - truth.X - truth.Z, "Z": truth.Z}.items():
        np.testing.assert_allclose(model.composition[name], expected)


def test_a_core_without_centrifugal_force_gives_the_constant(parse):
    planet = structures.planet()
    planet.pressure[:] *= 6.673e-8 / structures.G
    model = parse(files.cepam(planet).splitlines())
    assert pytest.approx(6.673e-8, rel=1e-6, abs=0) == model.G
    assert "core" in model.provenance.G_origin


def test_columns_are_found_by_name(parse, lines):
    model = parse(select(lines, [1, 0, 3, 2, 4, 5, 6]))
    assert np.array_equal(model.density, parse(lines).density)
    assert model.gamma1 is None
    indexed = [f"{k or ''},{line.lstrip('# ')}" for k, line in enumerate(lines)]  # as by pandas
    assert np.array_equal(parse(indexed).density, model.density)
    as_words = [lines[0].replace("_", " ").title(), *lines[1:]]
    assert np.array_equal(parse(as_words).gamma1, parse(lines).gamma1, equal_nan=True)
    with pytest.warns(RubisWarning, match="--preserve volume"):
        assert parse(select(lines, [0, 3, 6])).mass == pytest.approx(model.mass)


def test_lost_rows_and_columns_are_noticed(parse, lines):
    with pytest.raises(ReadError, match="short of the centre"):
        parse(lines[:-10])
    with pytest.warns(RubisWarning, match="may be truncated"):
        parse(lines[:-1])
    with pytest.raises(ReadError, match="the surface is missing"):
        parse(lines[:1] + lines[40:])
    with pytest.raises(ReadError, match="no column RHO_GCC"):
        parse(select(lines, range(5)))
    with pytest.raises(ReadError, match="radii and moments"):
        parse(["REQ_CM,J2,J4", "7.1D+09,1.4D-02,-5.8D-04"])
