import gzip
import shutil

import numpy as np
import pytest

from io_formats import expand, read
from rubis import ReadError, RubisWarning
from sample_models import evolution_files as files
from sample_models import structures
from sample_models.structures import SOLAR_MASS, SOLAR_RADIUS, G

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*that of its surface")
STRIDE = 8


@pytest.fixture(scope="module")
def truth():
    return structures.star(2401)


@pytest.fixture(scope="module")
def star(truth):
    return files.cells(truth, STRIDE)


@pytest.fixture
def parse(tmp_path):
    def parse(text, **options):
        (tmp_path / "model").write_text(text)
        return read(tmp_path / "model", **options)

    return parse


def profile(star, without=(), header=(), **extra):
    columns = {**extra, **files.profile_columns(star), **extra}
    items = {**files.profile_header(star), **dict(header)}
    return files.profile(
        *({k: v for k, v in group.items() if k not in without} for group in (columns, items))
    )


def test_cells_give_the_point_values(samples, truth):
    model = read(samples / "star.profile")
    assert (model.provenance.format, model.G, model.rotating) == ("mesa", G, False)
    assert model.integrated_mass == pytest.approx(truth.mass, rel=1e-7)
    assert model.photosphere == pytest.approx(truth.radius)
    rows = np.arange(model.r.size) * STRIDE
    np.testing.assert_allclose(model.composition["X"], truth.X[rows], atol=5e-4)
    np.testing.assert_allclose(model.composition["Z"], 0.02)
    tolerances = {
        "r": 1e-10,
        "density": 1e-3,
        "temperature": 5e-3,
        "pressure": 5e-3,
        "gamma1": 2e-3,
    }
    for name, tolerance in {**tolerances, "buoyancy": 1e-7}.items():
        ours, exact = getattr(model, name), getattr(truth, name)[rows]
        np.testing.assert_allclose(ours[:-1], exact[:-1], rtol=tolerance, err_msg=name)
    # The surface is extrapolated from the outer cells, between which P falls by a quarter.
    for name, tolerance in {"density": 5e-3, "temperature": 5e-3, "pressure": 1e-2}.items():
        exact = getattr(truth, name)[rows[-1]]
        assert getattr(model, name)[-1] == pytest.approx(exact, rel=tolerance, abs=0), name


def test_a_saved_model_is_the_same_star(samples):
    saved, model = read(samples / "star.mod"), read(samples / "star.profile")
    assert (saved.provenance.format, saved.pressure, saved.gamma1) == ("mesa-mod", None, None)
    assert (saved.mass, saved.luminosity) == pytest.approx((model.mass, model.luminosity))
    np.testing.assert_allclose(saved.density, model.density, rtol=1e-7)
    np.testing.assert_allclose(saved.composition["X"], model.composition["X"], rtol=1e-7)


@pytest.mark.parametrize(
    ("replaced", "name", "value"),
    [
        ("logR", "radius", lambda s: s["r"] / SOLAR_RADIUS),
        ("logR", "radius_km", lambda s: s["r"] / 1e5),
        ("logR", "radius_cm", lambda s: s["r"]),
        ("logR", "logR_cm", lambda s: np.log10(s["r"])),
        ("logR", "r_div_R", lambda s: s["r"] / s["r"][0]),
        ("logRho", "density", lambda s: s["density"]),
        ("logT", "temperature", lambda s: s["temperature"]),
        ("logP", "pressure", lambda s: s["pressure"]),
        ("gamma1", "csound", lambda s: np.sqrt(s["gamma1"] * s["pressure"] / s["density"])),
        (
            "gamma1",
            "log_csound",
            lambda s: np.log10(s["gamma1"] * s["pressure"] / s["density"]) / 2,
        ),
        ("brunt_N2", "brunt_A", lambda s: s["N2"] * s["r"] ** 3 / (G * s["m"])),
        (
            "brunt_N2",
            "brunt_N2_dimensionless",
            lambda s: s["N2"] * s["r"][0] ** 3 / 3 / G / s["m"][0],
        ),
        ("x_mass_fraction_H", "h1", lambda s: s["X"]),
    ],
)
def test_any_name_of_a_column_will_do(parse, star, replaced, name, value):
    model = parse(profile(star, [replaced, "zone", "mass"], **{name: value(star)}))
    usual = parse(profile(star))
    for column in ("r", "density", "pressure", "temperature", "gamma1", "buoyancy"):
        np.testing.assert_allclose(getattr(model, column), getattr(usual, column), rtol=1e-6)
    np.testing.assert_allclose(model.composition["X"], usual.composition["X"])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"x": 0.7, "y": 0.28}, {"X": 0.7, "Y": 0.28, "Z": 0.02}),
        ({"h1": 0.6, "h2": 0.07, "prot": 0.03, "he3": 0.08, "he4": 0.2}, {"X": 0.7, "Y": 0.28}),
        ({"x": 0.7, "z": 0.02}, {"X": 0.7, "Z": 0.02}),
        ({"z_mass_fraction_metals": 0.02}, {"Z": 0.02}),
    ],
)
def test_mass_fractions(parse, star, columns, expected):
    columns = {name: np.full(star["r"].size, value) for name, value in columns.items()}
    model = parse(profile(star, ["x_mass_fraction_H", "y_mass_fraction_He"], **columns))
    assert {name: model.composition[name][50] for name in expected} == pytest.approx(expected)


def test_the_luminosity_is_in_the_solar_unit_of_the_file(parse, star):
    model = parse(profile(star, header={"photosphere_L": 2.0, "lsun": 3.9e33}))
    assert model.luminosity == pytest.approx(7.8e33)
    old = {"photosphere_L": 2.0, "version_number": 11701, "star_mass": star["m"][0] / 1.9892e33}
    text = profile(star, ["msun", "rsun", "lsun"], old, logR=np.log10(star["r"] / 6.9598e10))
    assert parse(text).luminosity == pytest.approx(2 * 3.8418e33)


def test_what_the_file_lacks_is_not_invented(parse, star):
    model = parse(profile(star, ["logP", "gamma1"], brunt_N2=0 * star["r"], omega=0 * star["r"]))
    assert model.pressure is model.gamma1 is model.buoyancy is model.angular_velocity is None
    assert parse(profile(star, velocity=0 * star["r"])).radial_velocity is None


@pytest.mark.parametrize("version", [None, 11701, '"r24.08.1"'])
@pytest.mark.parametrize(
    ("mass", "radius", "constant"),
    [(1.9892e33, 6.9598e10, 6.67428e-8), (SOLAR_MASS, SOLAR_RADIUS, G)],
)
def test_the_cells_tell_the_constants(parse, star, version, mass, radius, constant):
    header = {"star_mass": star["m"][0] / mass, "version_number": version}
    without = ["msun", "rsun", "lsun", *(["version_number"] if version is None else [])]
    model = parse(profile(star, without, header, logR=np.log10(star["r"] / radius)))
    assert (model.mass, model.radius) == pytest.approx((star["m"][0], star["r"][0]), rel=1e-9)
    assert constant == model.G


def test_a_changed_constant_is_recovered(parse, star):
    dm, m, r = (star[name] for name in ("dm", "m", "r"))
    steps = 6.669e-8 * m[1:] * (dm[1:] + dm[:-1]) / (8 * np.pi * r[1:] ** 4)
    pressure = np.cumsum(np.append(star["pressure"][0], steps))
    assert pytest.approx(6.669e-8, rel=1e-7, abs=0) == parse(profile(star, pressure=pressure)).G


@pytest.mark.parametrize("saved", [False, True])
def test_an_inert_core_is_filled_in(parse, star, saved):
    envelope = {name: column[:-30] for name, column in star.items()}
    radius, mass = star["r"][-30], star["m"][-30]
    if saved:
        model = parse(files.saved_model(envelope, xmstar=star["m"][0] - mass, R_center=radius))
    else:
        model = parse(profile(envelope, header={"M_center": mass, "R_center": radius}))
    assert model.discontinuities == pytest.approx([radius / star["r"][0]])
    assert model.central_density == pytest.approx(mass / (4 / 3 * np.pi * radius**3))
    assert model.integrated_mass == pytest.approx(star["m"][0], rel=1e-6)
    assert np.isnan(model.temperature[0])
    assert "inert core" in model.provenance.repairs[-1]
    with pytest.raises(ReadError, match="inert core without M_center"):
        parse(profile(envelope))


def test_a_rotating_structure_is_found_with_or_without_its_rate(parse):
    star = files.cells(structures.star(2401, rotating=True), STRIDE)
    assert parse(profile(star)).rotating
    for column in ({"omega": star["omega"]}, {"log_omega": np.log10(star["omega"])}):
        model = parse(profile(star, **column))
        np.testing.assert_allclose(model.angular_velocity[:0:-1], star["omega"])
    with pytest.warns(RubisWarning, match="a rotation but no pressure"):
        saved = parse(files.saved_model(star))
    assert saved.pressure[-1] == saved.surface_pressure > 0
    assert saved.rotating
    np.testing.assert_allclose(saved.angular_velocity[:0:-1], star["omega"])
    np.testing.assert_allclose(saved.pressure[:100], model.pressure[:100], rtol=2e-3)


def test_the_equatorial_velocity_gives_the_rate(parse):
    star = files.cells(structures.star(2401, rotating=True), STRIDE)
    equator = 1.03 * star["r"]
    speed = star["omega"] * equator / 1e5
    assert 100 < speed[0] < 200  # km/s
    model = parse(profile(star, v_rot=speed, r_equatorial=equator / SOLAR_RADIUS))
    np.testing.assert_allclose(model.angular_velocity[:0:-1], star["omega"])
    assert parse(profile(star, v_rot=speed)).angular_velocity is None


@pytest.mark.parametrize(
    "name",
    [
        "velocity",
        "u",
        "u_face",
        "vel_km_per_s",
        "v_kms",
        "v_div_r",
        "v_div_csound",
        "mod v",
        "mod u",
    ],
)
def test_the_radial_velocity_is_read(parse, star, name):
    velocity = 2e6 * star["r"] / star["r"][0]
    sound_speed = np.sqrt(star["gamma1"] * star["pressure"] / star["density"])
    unit = {"vel_km_per_s": 1e5, "v_kms": 1e5, "v_div_r": star["r"], "v_div_csound": sound_speed}
    if name.startswith("mod"):
        text = files.saved_model({**star, "v": velocity}).replace(" v ", f" {name[-1]} ")
    else:
        text = profile(star, v=0 * velocity, **{name: velocity / unit.get(name, 1)})
    with pytest.warns(RubisWarning, match="not at rest"):
        model = parse(text)
    np.testing.assert_allclose(model.radial_velocity, np.append(0, velocity[::-1]), rtol=1e-9)


def test_the_surface_pressure_of_a_saved_model_is_estimated(parse, star):
    hot = {**star, "temperature": np.maximum(star["temperature"], 2e5)}
    with pytest.warns(RubisWarning, match="that of its surface, .* is estimated"):
        model = parse(files.saved_model(hot))
    gas = model.density[-1] * structures.GAS_CONSTANT * 2e5 * (3 + 5 * 0.7 - 0.02) / 4
    assert model.surface_pressure == pytest.approx(gas + 7.5657e-15 * 2e5**4 / 3, rel=1e-3)
    cold = {**star, "temperature": np.full(star["r"].size, 300.0)}  # molecular
    assert parse(files.saved_model(cold)).surface_pressure == 0


def test_cells_thinner_than_the_rounding_are_dropped(parse, star):
    model = parse(profile(star, radius=np.round(star["r"] / SOLAR_RADIUS, 3)))
    assert model.discontinuities == ()
    assert "thinner than the file's rounding" in model.provenance.repairs[1]


@pytest.mark.parametrize("name", ["star.profile", "star.mod"])
@pytest.mark.parametrize("kept", [0.002, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_refused(parse, samples, name, kept):
    text = (samples / name).read_text()
    with pytest.raises(ReadError, match=r"truncated|header items|not a model"):
        parse(text[: int(kept * len(text))])


def test_a_thinned_profile_is_filled_in(parse, star, truth):
    zones = star["r"].size

    def thinned(rows, without=()):
        zone = np.floor(1.5 + (zones - 1) * np.arange(rows) / (rows - 1)).astype(int)
        kept = {name: column[zone - 1] for name, column in star.items()}
        return profile(kept, without, {"num_zones": zones}, zone=zone)

    with pytest.warns(RubisWarning, match=f"left 90 of {zones} zones"):
        model = parse(thinned(90))
    assert model.integrated_mass == pytest.approx(truth.mass, rel=1e-4)
    np.testing.assert_allclose(model.density[:200], truth.density[::STRIDE][:200], rtol=3e-3)
    for text, message in [
        (thinned(90, ["zone"]), "or thinned by max_num_profile_zones"),
        (thinned(90).rsplit("\n", 2)[0], "truncated or damaged; give"),
        (profile(star).rsplit("\n", 2)[0], "truncated or damaged; give"),
        (thinned(4), "too few to give the mass"),
    ]:
        with pytest.raises(ReadError, match=message):
            parse(text)


@pytest.mark.parametrize("word", ["NaN", "*****"])
def test_a_flaw_in_an_unused_column_is_reported(parse, star, word):
    column = ["1.0", word, *["1.0"] * (star["r"].size - 2)]
    with pytest.warns(RubisWarning, match="line 8, column 1 holds .* not used"):
        model = parse(profile(star, opacity=column))
    assert np.array_equal(model.density, parse(profile(star)).density)


def test_damage_is_located(parse, star):
    with pytest.raises(ReadError, match=r"line 7, column 1: logRho is 1.0*E.99.*1e99 for NaN"):
        parse(profile(star, logRho=np.append(1e99, star["r"][1:] * 0)))
    with pytest.raises(ReadError, match="the limit"):
        parse(profile(star, header={"num_zones": 10**12}))
    with pytest.raises(ReadError, match="out of order at zone 1"):
        parse(profile(star, radius_cm=np.append(star["r"][2], star["r"][1:])))
    with pytest.raises(ReadError, match="line 6 names 11 columns, but every row has 10"):
        parse(profile(star).replace("logT", "log T"))
    with pytest.raises(ReadError, match="no radius column"):
        parse(profile(star, ["logR"]))


@pytest.mark.parametrize("format", [None, "mesa"])
def test_look_alikes_are_named(parse, star, format):
    history = {"model_number": [1, 2], "num_zones": [9, 9], "star_age": [1.0, 2.0]}
    with pytest.raises(ReadError, match="history file; give a profile"):
        parse(files.profile(history, {"version_number": 11701, "burn_min1": 50.0}), format=format)
    with pytest.raises(ReadError, match="without its header"):
        parse(profile(star).split("\n", 4)[-1], format=format)
    with pytest.raises(ReadError, match="compiled Fortran module"):
        parse("GFORTRAN module version '15' created from run_star.f90\n", format=format)


def test_a_logs_folder_follows_its_index(samples, tmp_path):
    masses = [read(file).mass / SOLAR_MASS for file in expand(samples / "LOGS")]
    assert masses == pytest.approx([1.8, 2.0, 2.2], rel=1e-7)
    logs = shutil.copytree(samples / "LOGS", tmp_path / "LOGS")
    shutil.copy(samples / "star.gyre", logs / "profile1.data.GYRE")
    (logs / "profile3.data.gz").write_bytes(gzip.compress((logs / "profile3.data").read_bytes()))
    (logs / "profile3.data").unlink()
    (logs / "profiles.index").write_text("4 models.\n10 1 3\n20 1 7\n30 2 1\n40 1 2\n")
    with pytest.warns(RubisWarning, match=r"profile7.data"):
        names = [file.name for file in expand(logs)]
    assert names == ["profile3.data.gz", "profile1.data", "profile2.data"]
    (logs / "profiles.index").write_text("2 models.\n10 1 3\n20 1\n")
    with pytest.raises(ReadError, match=r"profiles.index: line 3"):
        expand(logs)


def test_another_folder_gives_its_models_in_natural_order(samples, tmp_path):
    with pytest.raises(ReadError, match="holds no file"):
        expand(tmp_path)
    for name, sample in {"m10": "star.mod", "m9": "star.fgong", "M1": "planet_table.txt"}.items():
        shutil.copy(samples / sample, tmp_path / name)
    (tmp_path / "notes.txt").write_text("Three models.\n")
    (tmp_path / "empty").touch()
    (tmp_path / "plots").mkdir()
    assert [file.name for file in expand(tmp_path)] == ["M1", "m9", "m10"]
    assert expand(str(tmp_path / "notes.txt")) == [tmp_path / "notes.txt"]
