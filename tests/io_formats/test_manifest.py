"""Every real model of shared/, against the values that come with it."""

import csv
import gzip
import shlex
import warnings
from functools import cache
from pathlib import Path

import mesa_reader
import numpy as np
import pytest
import tomso.mesa

import rubis
from io_formats import read
from rubis import Model1D, ReadError, RubisWarning

pytestmark = pytest.mark.filterwarnings("ignore::rubis.RubisWarning")

SHARED = Path(__file__).resolve().parents[3] / "shared"
MILITZER = "r=rS,rho=rho,P=P"
# Options and jumps (r/R) of the files that need or have some, from the notes of the manifest.
OPTIONS = {
    "earth_prem_burnman.txt": {"columns": "r=2,rho=4:kg/m3,P=3"},
    "jupiter_militzer2022_A.txt": {"columns": MILITZER},
    "jupiter_militzer2024_6layer.txt": {"columns": MILITZER, "shells": True},
}
JUMPS = {
    "cepam_jupiter_howard2023.csv": [0.037262, 0.826893],
    "cepam_jupiter_rubis_extract.txt": [0.108072, 0.809942],
    "earth_prem_burnman.txt": np.array([1221.5, 3480, 5701, 5971, 6151, 6346.6, 6356]) / 6371,
    "giant_planet_core.profile.gz": [1.4176893e9 / 1.81918e10],
    "jupiter_militzer2024_6layer.txt": [0.0749349 / 0.9776446],
    "jupiter_mprtd_P200_dilcore.dat": [0.35426, 0.80947],
    "jupiter_mprtd_P700_rockcore.dat": [0.0573, 0.6514],
    "poly_3+3_jump.h5": 1,
    "rgb_doublepoint_v100.gyre.gz": 1,
    "wd_sss_doublepoints_v101.gyre.gz": 2,
}
ROTATING = ("00463-", "rotating_", "cepam_jupiter_howard", "jupiter_")


def table(name):
    if not (SHARED / name).exists():
        return []
    return list(csv.DictReader((SHARED / name).read_text().splitlines(), delimiter="\t"))


MANIFEST = {row["file"]: row for row in table("models/MANIFEST.tsv")}
MODELS = [f for f in MANIFEST if f.startswith(("stars", "planets")) and "ester_rot" not in f]
NO_DENSITY = "not-models/no_density.profile.gz"  # a model all the same: it has mass and radius
CASES = [row for row in table("reference/cases.tsv") if row["group"] in ("readers", "physical")]


@cache
def load(file):
    return read(SHARED / "models" / file, **OPTIONS.get(Path(file).name, {}))


@pytest.mark.parametrize("file", MODELS)
def test_mass_radius_and_central_density(file):
    model, row = load(file), MANIFEST[file]
    assert abs(model.r.size - int(row["points"])) <= 33  # a centre, a core, or repeats merged
    if "dimensionless" in row["note"]:
        mean = float(row["mass_g"]) / float(row["outer_radius_cm"]) ** 3
        assert model.mass / model.radius**3 / model.central_density == pytest.approx(mean, rel=1e-6)
        return
    # The manifest gives the innermost row or cell, which is not always at the centre.
    innermost = np.argmax(np.diff(model.r) == 0) + 1 if "inert core" in row["what"] else 0
    for key, value, tolerance in (
        ("mass_g", model.mass, 1e-8),
        ("outer_radius_cm", model.radius, 1e-8),
        ("central_density", model.density[innermost], 1e-4),
    ):
        if row[key]:
            assert value == pytest.approx(float(row[key]), rel=tolerance), key
    assert model.integrated_mass == pytest.approx(model.mass, rel=2e-4)


@pytest.mark.parametrize("file", MODELS)
def test_jumps_and_rotation(file):
    model, name = load(file), Path(file).name
    expected = JUMPS.get(name, [])
    if isinstance(expected, int):
        assert len(model.discontinuities) == expected
    else:
        assert model.discontinuities == pytest.approx(expected, abs=5e-5)
    assert model.rotating is name.startswith(ROTATING)
    assert model.replace() == model
    assert Model1D(r=model.r, density=model.density).discontinuities == model.discontinuities


@pytest.mark.parametrize("file", [file for file in MANIFEST if file not in [*MODELS, NO_DENSITY]])
def test_what_is_no_model_is_refused(file):
    advice = {
        "history.data": "MESA history file; give a profile",
        "profiles.index": "give the LOGS folder",
    }
    with pytest.raises(ReadError, match=advice.get(Path(file).name, "not a")):
        load(file)


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["arguments"].split()[:2]))
def test_deformed_as_the_reference(case):
    file, *flags = shlex.split(case["arguments"])
    options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    model = read(SHARED / file, options.pop("from", None), columns=options.pop("columns", None))
    reference = options.pop("reference-radius", None)
    if "omega" in options:
        options["omega"] = float(options["omega"])
    body = rubis.deform(model, **options)
    J2 = body.J(2, reference)
    found = (body.polar_radius / body.equatorial_radius, body.mass_ratio, body.radius_ratio)
    expected = [float(case[key]) for key in ("polar_over_equatorial", "mass_ratio", "radius_ratio")]
    assert found == pytest.approx(expected, rel=float(case["tolerance"]))
    assert pytest.approx(float(case["J2"]), rel=float(case["J2_tolerance"])) == J2
    assert len(model.discontinuities) == int(case["jumps"])
    assert model.rotating is (case["rotating"] == "true")


@pytest.mark.parametrize(
    ("file", "reference", "tolerances"),
    [
        ("modelS.amdl", "modelS.fgong.gz", {"density": 1e-6, "pressure": 1e-6, "gamma1": 1e-6}),
        ("tomso_mesa.mod", "tomso_mesa.profile.gz", {"density": 1e-9, "temperature": 1e-9}),
        (
            "tomso_mesa.profile.gz",
            "tomso_mesa.fgong.gz",
            {"density": 1e-3, "pressure": 1e-3, "gamma1": 1e-3, "temperature": 1e-3},
        ),
    ],
)
def test_one_star_in_several_formats(shared, file, reference, tolerances):
    model, other = load(f"stars/{file}"), load(f"stars/{reference}")
    assert (model.mass, model.G) == pytest.approx((other.mass, other.G), rel=1e-8, abs=0)
    # MESA's own FGONG has the faces of the profile, and an atmosphere.
    r = model.r[:-1]
    rows = np.searchsorted((other.r[1:] + other.r[:-1]) / 2, r)
    np.testing.assert_allclose(other.r[rows], r, rtol=1e-8)
    for name, tolerance in tolerances.items():
        ours, theirs = getattr(model, name)[:-1], getattr(other, name)[rows]
        np.testing.assert_allclose(ours, theirs, rtol=tolerance, err_msg=name)
    if model.buoyancy is not None:
        np.testing.assert_allclose(model.buoyancy[:-1], other.buoyancy[rows], rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("peer", ["tomso", "mesa-reader"])
@pytest.mark.parametrize("file", [file for file in MODELS if ".profile" in file])
def test_profiles_agree_with(peer, file, tmp_path):
    plain = tmp_path / "profile1.data"
    plain.write_bytes(gzip.decompress((SHARED / "models" / file).read_bytes()))
    theirs = (
        tomso.mesa.load_profile(str(plain))
        if peer == "tomso"
        else mesa_reader.MesaData(str(plain)).bulk_data
    )
    r, m, density, pressure = (
        np.array(theirs[name])[::-1] for name in ("logR", "mass", "logRho", "logP")
    )
    model = load(file)
    np.testing.assert_allclose(model.r[-r.size :] / model.radius, 10 ** (r - r[-1]), rtol=1e-13)
    np.testing.assert_allclose(model.enclosed_mass[-r.size :] / model.mass, m / m[-1], rtol=1e-7)
    shells = np.diff(model.enclosed_mass[-r.size - 1 :]) / np.diff(model.r[-r.size - 1 :] ** 3)
    np.testing.assert_allclose(
        3 / (4 * np.pi) * shells[: r.size // 2], 10 ** density[: r.size // 2]
    )
    faces = np.log10(model.pressure[-r.size : -1])
    assert ((pressure[:-1] > faces) & (faces > pressure[1:])).all()


def test_a_saved_model_agrees_with_mesa_reader(shared):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResourceWarning)
        theirs = mesa_reader.MesaData(str(shared / "models/stars/tomso_mesa.mod"))
    model = load("stars/tomso_mesa.mod")
    np.testing.assert_allclose(model.r[:0:-1], np.exp(theirs.lnR), rtol=1e-14)
    np.testing.assert_allclose(
        np.diff(model.enclosed_mass)[::-1] / model.mass, theirs.dq, atol=1e-11
    )


def test_the_surface_pressure_of_a_saved_model_is_that_of_its_profile(shared):
    saved, profile = load("stars/tomso_mesa.mod"), load("stars/tomso_mesa.profile.gz")
    assert saved.surface_pressure == pytest.approx(profile.surface_pressure, rel=0.02)


def test_constants_of_real_files(shared):
    assert load("stars/tomso_mesa.profile.gz").G == load("stars/tomso_mesa.mod").G == 6.67428e-8
    assert load("stars/rotating_10msun.profile.gz").G == 6.6743e-8
    assert (
        pytest.approx(6.673848e-8, rel=1e-7, abs=0)
        == load("planets/cepam_jupiter_howard2023.csv").G
    )


def test_the_wrong_unit_in_the_header_of_prem_is_caught(shared):
    with pytest.raises(ReadError, match="a unit is wrong"):
        read(shared / "models/planets/earth_prem_burnman.txt")


def test_the_mass_column_of_militzer_and_hubbard_proves_shells(shared):
    with pytest.warns(RubisWarning, match="read as with --shells"):
        model = read(shared / "models/planets/jupiter_militzer2024_6layer.txt", columns=MILITZER)
    assert len(model.discontinuities) == 1
    assert model.mass == pytest.approx(1.898125e30, rel=1e-5)  # Jupiter's, from its GM
