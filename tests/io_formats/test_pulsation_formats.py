"""FGONG, AMDL, GYRE text and GSM."""

import gzip
import shutil
import struct
from dataclasses import replace

import h5py
import numpy as np
import pytest
from tomso import adipls, fgong, gyre

from io_formats import read
from rubis import RubisWarning
from sample_models import pulsation_files as files
from sample_models.structures import G
from tests.support.reading import FIELDS, assert_holds, refusal, saved, star

ADIABATIC = FIELDS[:-1]


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("fgong", "fgong"),
        ("gyre", "gyre"),
        ("gsm", "gsm"),
        ("osc", "osc"),
        ("amdl", "amdl"),
        ("famdl", "amdl"),
    ],
)
def test_each_sample_gives_the_star(samples, name, format):
    model = read(samples / f"star.{name}")
    assert_holds(model, star(), ADIABATIC if format == "amdl" else FIELDS)
    assert model.photosphere == pytest.approx(star().radius, rel=1e-9)
    assert model.enclosed_mass == pytest.approx(star().m, rel=1e-8)
    assert (model.provenance.format, model.G, model.angular_velocity) == (format, G, None)
    if format != "amdl":
        assert model.luminosity == pytest.approx(star().luminosity[-1], rel=1e-9)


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


def test_two_models_in_one_file(tmp_path):
    assert "one model a file" in refusal(saved(tmp_path, 2 * files.fgong(star())))
    record = files.amdl(*files.amdl_arrays(star()))
    assert "one model a file" in refusal(saved(tmp_path, 2 * record))


@pytest.mark.parametrize("extra", [0, 1, 3])
@pytest.mark.parametrize("marker", "iq")
@pytest.mark.parametrize("order", "<>")
def test_amdl_layouts(tmp_path, order, marker, extra):
    constants, rows = files.amdl_arrays(star())
    constants[7] = {0: 0, 1: 10, 3: 100}[extra]
    rows = np.column_stack([rows, np.ones((len(rows), extra))])
    assert_holds(
        read(saved(tmp_path, files.amdl(constants, rows, order, marker))), star(), ADIABATIC
    )


def test_amdl_of_a_polytrope_with_a_singular_surface(tmp_path):
    x = np.linspace(0, 1, 201)
    z = np.pi * x[1:-1]
    q = (np.sin(z) - z * np.cos(z)) / np.pi
    V = 2 * np.pi * q / np.sin(z)
    inner = [q / x[1:-1] ** 3, 0.6 * V, 5 / 3 + 0 * V, -0.1 * V, z * z * np.sin(z) / (np.pi * q)]
    rows = np.vstack([[np.pi**2 / 3, 0, 5 / 3, 0, 3], np.transpose(inner), [1, 0, 5 / 3, 0, 0]])
    mass, radius = 2e33, 7e10
    centre = [np.pi / 8 * G * mass**2 / radius**4, np.pi / 4 * mass / radius**3]
    constants = np.array([mass, radius, *centre, 0, 0, 1, 0])
    model = read(saved(tmp_path, files.amdl(constants, np.column_stack([x, rows]))))
    assert model.pressure / centre[0] == pytest.approx(np.sinc(x) ** 2, abs=1e-12)
    assert model.G == G


def test_damaged_amdl(samples, tmp_path):
    data = (samples / "star.amdl").read_bytes()
    assert "truncated" in refusal(saved(tmp_path, data[:-100]))
    spoilt = data[: 76 + 48 * 9] + struct.pack("<d", np.nan) + data[84 + 48 * 9 :]
    assert "point 10: x" in refusal(saved(tmp_path, spoilt))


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


def test_gsm_without_a_version_and_compressed(samples, tmp_path):
    path = shutil.copy(samples / "star.gsm", tmp_path / "old")
    with h5py.File(path, "a") as file, np.errstate(divide="ignore"):
        del file.attrs["version"], file["M_r"]
        file.move("P", "p")
        file["w"] = star().m / np.maximum(star().mass - star().m, 0)
    assert_holds(read(saved(tmp_path, gzip.compress(path.read_bytes(), 1))), star(), rtol=1e-8)


def test_filler_rotation_is_dropped(samples, tmp_path):
    path = shutil.copy(samples / "star.gsm", tmp_path / "filler")
    with h5py.File(path, "a") as file:
        file["Omega_rot"][:] = 1.0
    with pytest.warns(RubisWarning, match="filler"):
        model = read(path)
    assert model.angular_velocity is None
    assert "filler" in model.provenance.repairs[0]


def test_output_of_oscillation_codes(tmp_path):
    summary = "\n1 2\nM_star R_star\n2e33 7e10\n1 2 3\nl n_pg Re(freq)\n1 19 2831.2\n1 20 2967.3\n"
    assert "GYRE's output" in refusal(saved(tmp_path, summary))
    with h5py.File(tmp_path / "detail", "w") as file:
        file.attrs.update(label="", M_star=2e33)
        file["x"] = np.linspace(0, 1, 9)
    assert "GYRE's output" in refusal(tmp_path / "detail")
    length = struct.pack(">i", 400)
    assert "ADIPLS output" in refusal(saved(tmp_path, length + bytes(400) + length))


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("star.fgong", fgong.load_fgong),
        ("star.gyre", gyre.load_gyre),
        ("star.gsm", gyre.load_gsm),
        ("star.amdl", adipls.load_amdl),
        ("modelS.fgong.gz", fgong.load_fgong),
        ("m0.7_wide.fgong.gz", fgong.load_fgong),
        ("modelS.amdl", adipls.load_amdl),
        ("gdor_v101.gyre.gz", gyre.load_gyre),
        ("rgb_doublepoint_v100.gyre.gz", gyre.load_gyre),
        ("bcep_zams_v110.gsm.gz", gyre.load_gsm),
    ],
)
def test_agreement_with_tomso(request, samples, tmp_path, name, load):
    path = samples / name
    if not name.startswith("star."):
        path = request.getfixturevalue("shared") / "models/stars" / name
    model = read(path)
    theirs = load(
        str(saved(tmp_path, gzip.decompress(path.read_bytes())) if name.endswith("gz") else path)
    )
    theirs.G = model.G
    rows = np.argsort(theirs.r, kind="stable")[1:]
    pairs = {"r": "r", "density": "rho", "pressure": "P", "gamma1": "Gamma_1", "buoyancy": "AA"}
    for ours, other in pairs.items():
        np.testing.assert_allclose(getattr(model, ours)[1:], getattr(theirs, other)[rows], 1e-12)
    assert (model.mass, model.photosphere) == (theirs.M, theirs.R)


def rotating_amdl(flag):
    """The arrays of equations A.47 and A.48 of the ADIPLS notes."""
    body = star(rotating=True)
    constants, rows = files.amdl_arrays(body)
    centrifugal = 2 / 3 * body.angular_velocity**2 * body.radius**3 / (G * body.mass)
    A6 = rows[:, 1] / (rows[:, 1] - centrifugal)
    rows[:, 1:3] /= A6[:, None]
    constants[7] = flag
    return constants, np.column_stack([rows, A6, np.ones((A6.size, 2 * (flag > 100)))])


@pytest.mark.parametrize(
    ("write", "flag"), [(files.amdl, 20), (files.amdl, 120), (files.famdl, 20)]
)
def test_a_rotating_amdl(tmp_path, write, flag):
    model, body = read(saved(tmp_path, write(*rotating_amdl(flag)))), star(rotating=True)
    assert_holds(model, body, ADIABATIC)
    np.testing.assert_allclose(model.enclosed_mass, body.m, rtol=1e-9)
    np.testing.assert_allclose(model.angular_velocity, body.angular_velocity, rtol=1e-9)
    assert (model.rotating, model.G) == (True, G)


def test_a_rotating_amdl_with_a_flawed_last_column(tmp_path):
    constants, rows = rotating_amdl(20)
    assert "A6 is missing" in refusal(saved(tmp_path, files.amdl(constants, rows[:, :6])))
    rows[0, 1], rows[0, 6] = rows[0, 1] * rows[0, 6], 1.0
    rate = read(saved(tmp_path, files.amdl(constants, rows))).angular_velocity[0]
    assert rate == pytest.approx(star(rotating=True).angular_velocity[0], rel=1e-9, abs=0)
    rows[5, 6] = -1.0
    assert "A6 = g/g_eff is -1" in refusal(saved(tmp_path, files.amdl(constants, rows)))
