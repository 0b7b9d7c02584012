from dataclasses import replace

import numpy as np
import pytest

from io_formats import read
from rubis import RubisWarning
from sample_models import pulsation_files as files
from tests.support.reading import FIELDS, assert_holds, refusal, saved, star

ADIABATIC = FIELDS[:-1]


@pytest.mark.parametrize(
    ("version", "mass", "constant"),
    [(100, 4e33, 6.67428e-8), (101, 2 * 1.9892e33, 6.67428e-8), (101, 4e33, 6.6743e-8)],
)
def test_an_early_version_or_the_earlier_solar_mass_tells_mesas_constant(
    tmp_path, version, mass, constant
):
    body, scale = star(), mass / star().mass
    body = replace(body, mass=mass, m=body.m * scale, density=body.density * scale)
    noise = 1 + 1e-6 * np.cos(np.arange(body.r.size))  # enough to hide which of the two it is
    body = replace(body, pressure=body.pressure * scale**2 * noise)
    assert constant == read(saved(tmp_path, files.gyre(body, version))).G


@pytest.mark.parametrize("version", [None, 19, 100, 101, 120, 130])
def test_gyre_versions(tmp_path, version):
    body = star(rotating=True)
    columns = list(files.gyre_columns(body).values())
    if version in (None, 19):
        inside = body.m < body.mass
        columns[1] = np.where(inside, body.m / np.where(inside, body.mass - body.m, 1), 1e99)
    if version is None:
        one = np.ones(body.r.size)
        columns[8:12] = [2 * one, 2.5 * body.gamma1, one, 0.8 * one]  # c_V, c_P, chi_T, chi_rho
    if version in (120, 130):
        columns[17:17] = [np.full(body.r.size, -7.0)]
        columns += [np.ones(body.r.size)] * 19 * (version == 130)
    model = read(saved(tmp_path, files.gyre(body, version, columns)))
    assert_holds(model, body, rtol=1e-9 if version and version > 100 else 4e-6)
    assert model.rotating
    if version:
        assert model.angular_velocity == pytest.approx(body.angular_velocity, rel=1e-11, abs=0)


def test_gyre_rows_may_wrap_or_run_on(tmp_path):
    header, *rows = files.gyre(star()).splitlines()
    wrapped = [f"{row[:206]}\n{row[206:]}" for row in rows]
    assert_holds(read(saved(tmp_path, "\n".join([header, *wrapped, ""]))), star())
    with pytest.warns(RubisWarning, match="those that follow are ignored"):
        assert_holds(read(saved(tmp_path, header + "\n" + " 5.0\n".join([*rows, ""]))), star())


def test_gyre_in_small_units_and_without_temperature(tmp_path):
    body = star()
    small = replace(
        body,
        r=body.r / 1e10,
        radius=body.radius / 1e10,
        m=body.m / 1e30,
        mass=body.mass / 1e30,
        pressure=body.pressure / 1e20,
        temperature=np.full(body.r.size, 1e-30),
        luminosity=np.full(body.r.size, 1e-30),
    )
    model = read(saved(tmp_path, files.gyre(small)))
    assert_holds(model, small, ADIABATIC)
    assert (model.temperature, model.luminosity) == (None, None)


def test_an_unknown_gyre_version(tmp_path):
    assert "version 200" in refusal(saved(tmp_path, files.gyre(star(), 200)))
