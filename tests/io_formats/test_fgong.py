from dataclasses import replace

import pytest

from io_formats import read
from rubis import RubisWarning
from sample_models import pulsation_files as files
from sample_models.structures import G
from tests.support.reading import assert_holds, refusal, saved, star


@pytest.mark.parametrize(
    ("version", "width"), [(100, 20), (200, 25), (210, 25), (250, 30), (1300, 40)]
)
def test_fgong_versions(tmp_path, version, width):
    model = read(saved(tmp_path, files.fgong(star(), version, width, stored_G=0.0)))
    assert_holds(model, star())
    assert model.composition["X"] == pytest.approx(star().X)
    assert ("Z" in model.composition) == (version >= 210)
    assert model.composition.get("Z", star().Z) == pytest.approx(star().Z)
    assert model.G == G
    assert "recovered" in model.provenance.G_origin


def test_the_constant_that_fgong_stores_is_used(tmp_path):
    model = read(saved(tmp_path, files.fgong(star(), stored_G=6.6741e-8)))
    assert (model.G, model.provenance.G_origin) == (6.6741e-8, "stored in the file")


def test_fgong_with_infinite_log_mass_at_the_centre(tmp_path):
    text = files.fgong(star())
    assert_holds(
        read(saved(tmp_path, text.replace("-7.080000000E+02", "       -Infinity"))), star()
    )
    assert "ln(m/M) is 'NaN'" in refusal(saved(tmp_path, text.replace("-7.080000000E+02", " NaN")))


def test_a_buoyancy_of_zeros_in_a_stratified_star_is_dropped(tmp_path):
    text = files.fgong(replace(star(), buoyancy=0 * star().r))
    with pytest.warns(RubisWarning, match="buoyancy is dropped"):
        assert read(saved(tmp_path, text)).buoyancy is None
