"""Inert cores and mass corrections, which MESA's files hold without saying so."""

from dataclasses import fields, replace

import numpy as np
import pytest

from io_formats import read
from rubis import RubisWarning
from sample_models import evolution_files, structures
from sample_models import pulsation_files as files
from sample_models.structures import G
from tests.support.reading import refusal, saved, star

WRITERS = {
    "gyre": files.gyre,
    "fgong": files.fgong,
    "osc": lambda body: files.osc(body).replace(files.LABEL, "Created by MESAstar"),
}


def rows_of(body, rows):
    columns = {own.name: getattr(body, own.name) for own in fields(body)}
    return replace(body, **{k: v[rows] for k, v in columns.items() if isinstance(v, np.ndarray)})


@pytest.mark.parametrize("centre", [True, False])
@pytest.mark.parametrize("format", ["gyre", "fgong"])
def test_an_inert_core_is_found_and_filled_in(tmp_path, format, centre):
    planet = structures.planet()
    base = np.flatnonzero(planet.Z < 1)[0]
    envelope = rows_of(planet, np.arange(base - centre, planet.r.size))
    if centre:  # MESA extends the envelope to r = 0
        envelope.r[0] = envelope.m[0] = 0.0
        envelope.density[0], envelope.pressure[0] = 1.2 * planet.density[base], planet.pressure[0]
    text = WRITERS[format](envelope)
    if format == "fgong" and not centre:  # our writer takes the first row for the centre
        text = text.replace("-7.080000000E+02", f"{np.log(planet.m[base] / planet.mass):16.9E}")
    with pytest.warns(RubisWarning, match="inert core of which only the mass"):
        model = read(saved(tmp_path, text))
    radius, mass = planet.r[base], planet.m[base]
    assert model.discontinuities == pytest.approx([radius / planet.radius])
    assert model.central_density == pytest.approx(mass / (4 / 3 * np.pi * radius**3))
    assert model.integrated_mass == pytest.approx(planet.mass, rel=1e-6)
    rise = 3 * G * mass**2 / (8 * np.pi * radius**4)  # in a uniform sphere
    assert model.pressure[0] == pytest.approx(planet.pressure[base] + rise)
    assert (np.isnan(model.gamma1[0]), model.G, model.rotating) == (True, G, False)


@pytest.mark.filterwarnings("ignore:.*inert core")
def test_a_core_turns_with_the_base_of_its_envelope(tmp_path):
    planet = structures.planet(rotating=True)
    model = read(saved(tmp_path, files.gyre(rows_of(planet, planet.Z < 1))))
    np.testing.assert_allclose(model.angular_velocity, planet.angular_velocity[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows", [slice(8, None), slice(25, None), slice(None, None, 5), np.r_[0, 25:301]]
)
def test_a_gap_at_the_centre_of_a_smooth_star_is_no_core(tmp_path, rows):
    model = read(saved(tmp_path, files.gyre(rows_of(star(), rows))))
    assert model.discontinuities == ()
    assert not any("multiplied" in repair for repair in model.provenance.repairs)


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
@pytest.mark.parametrize("stride", [4, 10])
def test_a_mesh_too_coarse_for_mesa_keeps_its_density(tmp_path, stride):
    body = rows_of(star(), slice(None, None, stride))
    body = replace(body, m=1.002 * body.m, mass=1.002 * body.mass)
    model = read(saved(tmp_path, files.gyre(body)))
    np.testing.assert_allclose(model.density, body.density, rtol=1e-11)


def baryonic(body, old):
    """MESA's density and pressure. Its old versions weigh each layer by its nucleons alone."""
    factor = 1.007825 * body.X + 4.002602 / 4 * (1 - body.X - body.Z) + body.Z
    steps = np.diff(body.pressure) * 2 / (factor[1:] + factor[:-1])
    lighter = np.cumsum(np.append(body.pressure[-1] / factor[-1], -steps[::-1]))[::-1]
    return replace(body, density=body.density / factor, pressure=lighter if old else body.pressure)


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("format", WRITERS)
def test_mass_corrections_in_a_pulsation_file(tmp_path, format, old):
    body = structures.star(901)
    with pytest.warns(RubisWarning, match=r"use_mass_corrections.* 1\.0046 to 1\.0057"):
        model = read(saved(tmp_path, WRITERS[format](baryonic(body, old))))
    for name in ("density", "pressure"):  # to 1 % of the correction
        np.testing.assert_allclose(getattr(model, name), getattr(body, name), 5e-5, err_msg=name)
    np.testing.assert_allclose(model.buoyancy, body.buoyancy, 1e-5)
    assert model.integrated_mass == pytest.approx(body.mass, rel=1e-5)
    assert not model.rotating


@pytest.mark.parametrize("old", [False, True])
def test_mass_corrections_in_a_profile(tmp_path, old):
    body = structures.star(2401)

    def profile(body):
        cells = evolution_files.cells(body, 4)
        columns = evolution_files.profile_columns(cells), evolution_files.profile_header(cells)
        return read(saved(tmp_path, evolution_files.profile(*columns)))

    with pytest.warns(RubisWarning, match="use_mass_corrections"):
        model = profile(baryonic(body, old))
    assert model.mass == pytest.approx(body.mass, rel=1e-6)
    for name in ("density", "pressure", "buoyancy"):
        np.testing.assert_allclose(getattr(model, name), getattr(profile(body), name), 1e-5)


@pytest.mark.parametrize("factor", [0.99, 1.012])
def test_a_mass_that_no_composition_explains_is_still_refused(tmp_path, factor):
    body = replace(star(), density=star().density / factor)
    assert "stated mass" in refusal(saved(tmp_path, files.gyre(body)))
