import numpy as np
import pytest
from numpy.polynomial import Chebyshev

from exporters import write
from io_formats import read
from rubis import ExportError, RubisWarning, deform
from tests.support.bodies import polytrope, spinning
from tests.support.top import read_parameters, read_poly_ester

pytestmark = pytest.mark.filterwarnings("error::rubis.RubisWarning")


@pytest.fixture
def export(tmp_path):
    def export(model, **options):
        written = write(model, tmp_path / "polytrope", "top-polytrope", **options)
        return written, read_poly_ester(tmp_path / "polytrope")

    return export


def test_every_coefficient_of_tops_own_polytrope(shared, export):
    theirs = read_poly_ester(shared / "models/top/poly_ester")
    written, ours = export(spinning(3, 0.7065639718682147))
    to_keplerian = float(written.notes[0].split("or by ")[1].split()[0])
    assert to_keplerian == pytest.approx(np.sqrt(3 * theirs.scalars[2]), rel=1e-7)
    assert (ours.points, ours.degree) == (theirs.points, theirs.degree)
    np.testing.assert_allclose(ours.scalars, theirs.scalars, rtol=5e-7)
    np.testing.assert_allclose(ours.surface, theirs.surface, rtol=0, atol=2e-7)
    errors = (2e-7, 5e-7, 2e-6, 1e-4)  # the sample's own surface is good to 5e-8
    for mine, known, error in zip(ours.blocks, theirs.blocks, errors, strict=True):
        np.testing.assert_allclose(mine, known, rtol=0, atol=error)


def test_index_one_at_rest_is_analytic(export):
    model = spinning(1, 0)
    written, file = export(model, points=20, degree=4)
    assert [p.name for p in written.paths][:3] == [
        "lambda_eps",
        "domains_boundaries",
        "enthalpy_et_der",
    ]
    np.testing.assert_allclose(file.scalars, [np.pi**2, 0, np.pi**2 / 3, 0, 1, 1, 0, 0], atol=1e-10)
    np.testing.assert_allclose(file.surface, [np.sqrt(4 * np.pi), 0, 0, 0, 0], atol=1e-13)
    zeta, exact = (1 - np.cos(np.linspace(0, np.pi, 20))) / 2, Chebyshev.interpolate(np.sinc, 24)
    for order, block in enumerate(file.blocks[1:]):
        expected = np.outer([np.sqrt(4 * np.pi), 0, 0], exact.deriv(order)(zeta))
        np.testing.assert_allclose(block, expected, atol=1e-7)
    unit = np.sqrt(4 * np.pi * model.G * model.source.central_density)
    assert written.details["frequency_unit_rad_s"] == pytest.approx(unit)


def test_the_derivatives_are_those_of_the_enthalpy(export):
    written, file = export(spinning(3, 0.6), points=40, angles=13)
    assert file.degree == 24 < int(read_parameters(written.paths[-1])["lres"])
    zeta = (1 - np.cos(np.linspace(0, np.pi, 40))) / 2
    for h, first, second in zip(*file.blocks[1:], strict=True):
        np.testing.assert_allclose(Chebyshev.fit(zeta, h, 39).deriv()(zeta), first, atol=1e-5)
        np.testing.assert_allclose(Chebyshev.fit(zeta, first, 39).deriv()(zeta), second, atol=1e-3)


def test_warnings(export):
    with pytest.warns(RubisWarning) as caught:
        export(deform(polytrope(3).with_gamma1(1.4), 0.9), degree=8)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "not the 5/3" in messages and "miss the surface" in messages


def test_what_the_format_cannot_hold(samples, export, tmp_path):
    for model, options, message in [
        (deform(read(samples / "composite.toml"), 0), {}, "single, complete polytrope"),
        (deform(read(samples / "star.fgong"), 0), {}, "single, complete polytrope"),
        (spinning(0, 0), {}, "index of 1 or more"),
        (spinning(3, 0.2, law="lorentzian:1"), {}, "uniform rotation"),
        (spinning(3, 0.2, preserve="volume"), {}, "--preserve barotrope"),
        (spinning(1, 0), {"degree": 7}, "even"),
        (spinning(1, 0), {"degree": 8, "angles": 8}, "give only one"),
    ]:
        with pytest.raises(ExportError, match=message):
            export(model, **options)
    assert not list(tmp_path.iterdir())
