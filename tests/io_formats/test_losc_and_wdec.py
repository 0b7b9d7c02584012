import gzip

import numpy as np
import pytest

from io_formats import read
from rubis import deform
from rubis.modes import follow_modes
from sample_models import pulsation_files as files
from sample_models.structures import G
from tests.support.reading import FIELDS, assert_holds, refusal, saved, star


def test_the_losc_sample_gives_the_star(samples):
    model = read(samples / "star.losc")
    assert_holds(model, star(), FIELDS[:-1])
    assert model.photosphere == pytest.approx(star().radius, rel=1e-11)
    np.testing.assert_allclose(model.enclosed_mass, star().m, rtol=1e-11)
    assert (model.provenance.format, model.provenance.header) == ("losc", files.LABEL)
    assert (model.G, model.provenance.G_origin) == (G, "stored in the file")
    assert model.provenance.warnings == ()


def test_losc_with_two_zones_and_no_closing_line(tmp_path):
    lines = files.losc(star()).splitlines()
    lines[5:7] = ["2", "1 1 100", "2 101 301"]
    assert_holds(read(saved(tmp_path, "\n".join(lines[:-1]) + "\n")), star(), FIELDS[:-1])


def test_the_wdec_sample_gives_the_star(samples):
    model, body = read(samples / "star.wdec"), star()
    rows = slice(1, model.r.size)  # the file has no centre
    expected = {name: getattr(body, name) for name in FIELDS} | {"enclosed_mass": body.m}
    expected["pressure"] = body.pressure * 6.67259e-8 / G
    for name, column in expected.items():
        np.testing.assert_allclose(getattr(model, name)[1:], column[rows], 1e-9, 1e-13, name)
    np.testing.assert_allclose(model.composition["Y"][1:], (1 - body.X - body.Z)[rows])
    assert (model.provenance.format, model.G) == ("wdec", 6.67259e-8)
    assert model.provenance.warnings == ()
    assert (model.mass, model.radius, model.photosphere, model.luminosity) == pytest.approx(
        (body.mass, body.radius, body.radius, body.luminosity[-1]), rel=1e-9
    )


def test_a_given_constant_replaces_that_of_wdec(samples):
    model, usual = read(samples / "star.wdec", G=6.672e-8), read(samples / "star.wdec")
    assert (model.G, model.provenance.G_origin) == (6.672e-8, "given")
    np.testing.assert_allclose(model.buoyancy, usual.buoyancy * 6.672 / 6.67259, 1e-12, 1e-20)


@pytest.mark.parametrize("format", ["losc", "wdec"])
def test_damage_is_named(samples, tmp_path, format):
    text = (samples / f"star.{format}").read_text()
    for kept in (150, len(text) // 2, len(text) - 200):
        assert "truncated" in refusal(saved(tmp_path, text[:kept]))
    assert "one model a file" in refusal(saved(tmp_path, 2 * text))
    count = "\n         301\n" if format == "losc" else "\n  280"
    assert "the limit" in refusal(
        saved(tmp_path, text.replace(count, count[:-1] + "00000" + count[-1]))
    )
    assert format.upper() in refusal(samples / "star.fgong", format)


def test_the_real_giant_is_consistent(shared):
    """Its buoyancy, which we scale by r^2, must be that of its own gradients."""
    model = read(shared / "formats/samples/red_giant.losc.gz")
    assert (model.mass, model.photosphere) == (2.9838e33, 9.674003971e11)
    assert model.integrated_mass == pytest.approx(2.9838e33, rel=1e-8)
    assert_buoyancy_fits_the_gradients(model, 1e-3)


def test_the_real_white_dwarf_is_consistent(shared):
    path = shared / "formats/samples/white_dwarf.wdec.gz"
    model = read(path)
    # WDEC's own summary, in line 1, has the logarithms of the radius and of L/Lsun.
    summary = gzip.decompress(path.read_bytes()).split()
    assert np.log10(model.radius) == pytest.approx(float(summary[5]), abs=5e-4)
    assert np.log10(model.luminosity / 3.83e33) == pytest.approx(float(summary[7]), abs=1e-2)
    # GYRE's frequency of a mode, over its value in units of sqrt(GM/R^3).
    unit = 2 * np.pi * 0.6830714528835918e-3 / 0.1310174953591831e-1
    assert np.sqrt(model.G * model.mass / model.radius**3) == pytest.approx(unit, rel=1e-12)
    assert_buoyancy_fits_the_gradients(model, 0.05)


def assert_buoyancy_fits_the_gradients(model, tolerance):
    log_r, log_P, log_density = (
        np.gradient(np.log(column[1:])) for column in (model.r, model.pressure, model.density)
    )
    A = (log_P / model.gamma1[1:] - log_density) / log_r
    stable = model.buoyancy[1:] > 0.1
    assert np.median(np.abs(A[stable] / model.buoyancy[1:][stable] - 1)) < tolerance


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
@pytest.mark.parametrize(
    ("name", "order", "frequency", "tolerance"),
    [
        # GYRE gives 46.72684805 sqrt(GM/R^3), with the R of the photosphere.
        ("red_giant.losc.gz", -113, 1.1029715e-4, 1e-6),
        ("white_dwarf.wdec.gz", -11, 1.6347023e-3, 2e-4),
    ],
)
def test_a_dipole_mode_of_gyres_test_suite(shared, name, order, frequency, tolerance):
    body = deform(read(shared / "formats/samples" / name), 0)
    (mode,) = follow_modes(body, l=1, n=order, m=0)
    assert mode.frequency == pytest.approx(frequency, rel=tolerance, abs=0)
