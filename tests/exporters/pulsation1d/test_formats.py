import numpy as np
import pytest
from scipy.io import FortranFile
from tomso import adipls, fgong, gyre

from exporters import write
from io_formats import read
from rubis import ExportError, Model1D, RubisWarning
from tests.support.reading import assert_holds

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::rubis.RubisWarning")

FORMATS = ("fgong", "gyre", "amdl", "osc")
TOMSO = {"fgong": fgong.load_fgong, "gyre": gyre.load_gyre, "amdl": adipls.load_amdl}
NEEDED = ("r", "density", "pressure", "enclosed_mass", "gamma1", "buoyancy")
every_format = pytest.mark.parametrize("format", FORMATS)


def convert(model, folder, format):
    written = write(model, folder / f"model.{format}")
    return read(written.paths[0]), written


def said(messages, words):
    return any(words in message for message in messages)


@pytest.fixture(scope="module")
def star(samples):
    return read(samples / "star.osc")


@pytest.mark.parametrize("format", TOMSO)
def test_tomso_finds_the_right_values(star, tmp_path, format):
    loaded = TOMSO[format](str(write(star, tmp_path / f"star.{format}").paths[0]))
    if format != "fgong":
        loaded.G = star.G
    stated = [star.mass, star.photosphere, star.G]
    np.testing.assert_allclose([loaded.M, loaded.R, loaded.G], stated, rtol=1e-15)
    names = dict(zip(NEEDED, ("r", "rho", "P", "m", "Gamma_1", "AA"), strict=True))
    if format != "amdl":
        names["temperature"] = "T"
        assert pytest.approx(star.luminosity) == loaded.L
    outwards = slice(None, None, -1 if format == "fgong" else 1)
    for ours, theirs in names.items():
        with np.errstate(all="ignore"):  # tomso divides by r = 0
            found = getattr(loaded, theirs)[outwards]
        np.testing.assert_allclose(found[1:], getattr(star, ours)[1:], rtol=1e-12, err_msg=ours)


@every_format
def test_a_star_comes_back_whole(star, tmp_path, format):
    back, written = convert(star, tmp_path, format)
    assert_holds(back, star, NEEDED, rtol=1e-6 if format == "gyre" else 1e-11)
    np.testing.assert_allclose([back.photosphere, back.G], [star.photosphere, star.G], rtol=1e-6)
    assert not said(written.notes, "is derived") and not written.warnings
    if format == "amdl":
        assert said(written.notes, "no place for the temperature, luminosity, composition")
    else:
        assert_holds(back, star, ["temperature"])
        assert said(written.notes, "adiabatic calculations only")
    for name in {"fgong": ("X", "Z"), "osc": star.composition}.get(format, ()):
        np.testing.assert_allclose(back.composition[name], star.composition[name], rtol=1e-10)


@every_format
def test_an_unusual_g_is_stored_or_reported(tmp_path, format):
    model = read("polytrope:1.5", gamma1=2, G=6.6712e-8)
    back, written = convert(model, tmp_path, format)
    assert said(written.notes, "6.6712e-08")
    np.testing.assert_allclose(back.G, 6.6712e-8, 1e-12 if format in ("fgong", "osc") else 1e-5)


@every_format
def test_missing_columns_follow_from_the_structure(star, tmp_path, format):
    bare = star.replace(pressure=None, enclosed_mass=None, buoyancy=None, temperature=None)
    back, written = convert(bare, tmp_path, format)
    assert_holds(back, star, ("pressure", "enclosed_mass"), rtol=1e-4)
    assert np.median(np.abs(back.buoyancy - star.buoyancy) / (0.1 + np.abs(star.buoyancy))) < 1e-3
    for name in ("pressure", "enclosed mass", "buoyancy"):
        assert said(written.notes, f"the {name} is derived")
    assert back.temperature is None


@every_format
@pytest.mark.parametrize("exact", [True, False])
def test_a_vanishing_surface_is_approached_along_the_closed_form(tmp_path, format, exact):
    model = read("polytrope:1", gamma1=5 / 3)
    if not exact:
        x = np.linspace(0, 1, 401)
        density = model.central_density * np.append(np.sinc(x[:-1]), 0)
        model = Model1D(r=x * model.radius, density=density, gamma1=np.full(401, 5 / 3))
    back, written = convert(model, tmp_path, format)
    assert said(written.notes, "density vanishes at the surface")
    assert back.photosphere == pytest.approx(model.radius, rel=1e-12)
    assert back.radius == pytest.approx(model.radius, rel=2e-8) and not back.discontinuities
    x = back.r[1:] / back.photosphere
    theta, slope = np.sinc(x), np.pi * x / np.tan(np.pi * x) - 1  # dln(theta)/dlnr
    np.testing.assert_allclose(back.density[1:] / back.density[0], theta, rtol=1e-3)
    np.testing.assert_allclose(back.pressure[1:] / back.pressure[0], theta**2, rtol=1e-3)
    np.testing.assert_allclose(back.buoyancy[1:], slope * (2 * 3 / 5 - 1), rtol=2e-3, atol=1e-6)


def test_a_models_own_buoyancy_is_continued_to_a_vanishing_surface(tmp_path):
    model = read("polytrope:1.5", gamma1="adiabatic")
    assert not convert(model, tmp_path, "fgong")[0].buoyancy.any()


def test_an_unknown_surface_pressure_is_reported(star, tmp_path):
    with pytest.warns(RubisWarning, match="no surface pressure"):
        back, _ = convert(star.replace(pressure=None, surface_pressure=0.0), tmp_path, "fgong")
    assert back.pressure.min() > 0


def test_the_central_second_derivatives_are_those_of_the_polytrope(tmp_path):
    """For n = 1, rho = rho_c (1 - (pi x)^2/6) and P goes as rho^2."""
    model, expected = read("polytrope:1", gamma1=5 / 3), [-2 * np.pi**2 / 3, -(np.pi**2) / 3]
    loaded = fgong.load_fgong(str(write(model, tmp_path / "star.fgong").paths[0]))
    assert loaded.glob[10:12] == pytest.approx(expected, rel=5e-4)
    line = write(model, tmp_path / "star.osc").paths[0].read_text().splitlines()[7]
    assert [float(line[57:76]), float(line[76:95])] == pytest.approx(expected, rel=5e-4)


def test_each_species_is_in_the_column_that_the_fgong_note_gives(star, tmp_path):
    isotopes = "He3 C12 C13 N14 O16 - - - H2 He4 Li7 Be7 N15 O17 O18 Ne20"  # from column 21
    columns = {"X": 6, "Z": 17} | {n: k for k, n in enumerate(isotopes.split(), 21) if n != "-"}
    species = {name: np.full(star.r.size, k / 1000) for name, k in columns.items()}
    path = write(star.replace(composition=species), tmp_path / "star.fgong").paths[0]
    row = fgong.load_fgong(str(path)).var[5]
    assert [row[k - 1] for k in columns.values()] == [k / 1000 for k in columns.values()]
    assert row[17] == pytest.approx(star.photosphere - row[0], rel=1e-12)


def test_the_header_of_osc_holds_the_surface_values(samples, tmp_path):
    model = read(samples / "rotating_star.osc")
    written = write(model, tmp_path / "star.osc")
    lines = written.paths[0].read_text().splitlines()
    values = [float(line[k : k + 19]) for line in lines[6:10] for k in range(0, len(line), 19)]
    X, Y, rate = (c[-1] for c in (*map(model.composition.get, "XY"), model.angular_velocity))
    expected = {1: model.mass, 3: model.luminosity, 7: X, 8: Y, 12: rate, 14: model.G}
    expected |= {15: 1.98841e33, 16: 6.957e10, 17: 3.828e33}
    assert [values[k - 1] for k in expected] == pytest.approx([*expected.values()], rel=1e-6, abs=0)
    central = float(written.paths[1].read_text().splitlines()[40].removesuffix(";"))
    assert central == pytest.approx(1e6 * model.angular_velocity[0] / (2 * np.pi), abs=1e-6)


@every_format
def test_jumps_are_double_points(samples, tmp_path, format):
    model = read(samples / "composite.toml", gamma1=2)
    back, written = convert(model, tmp_path, format)
    assert back.discontinuities == pytest.approx(model.discontinuities, rel=1e-7)
    below = np.flatnonzero(np.diff(back.r) == 0)
    assert back.density[below + 1] / back.density[below] == pytest.approx([0.4, 0.85])
    # At Gamma1 = 2 the mantle, of index 1, is neutral; the core is unstable and the envelope not.
    sides = np.sign(np.round(back.buoyancy[np.sort([*below, *below + 1])], 9))
    assert sides.tolist() == [-1, 0, 0, 1]
    assert said(written.warnings, "density jump") == (format in ("amdl", "osc"))


@every_format
def test_a_rotating_model_is_written_as_it_is(samples, tmp_path, format):
    model = read(samples / "rotating_star.osc")
    back, written = convert(model, tmp_path, format)
    assert back.rotating and said(written.warnings, "already rotates")
    assert_holds(back, model, ["pressure"], rtol=1e-5)
    if format in ("gyre", "osc"):
        assert_holds(back, model, ["angular_velocity"])
    else:
        assert said(written.warnings, "no place for the rotation rate")


def test_the_derived_buoyancy_of_a_rotating_model_allows_for_its_rotation(samples, tmp_path):
    model = read(samples / "rotating_star.osc")
    back, _ = convert(model.replace(buoyancy=None), tmp_path, "fgong")
    outer = model.r > 0.9 * model.radius
    assert np.median(np.abs(back.buoyancy / np.where(outer, model.buoyancy, 1) - 1)[outer]) < 1e-3


@every_format
def test_a_layer_without_gamma1_stops_the_export_until_it_is_filled(samples, tmp_path, format):
    model = read(samples / "planet_cepam.csv")
    with pytest.raises(ExportError, match=r"between r/R = 0 and 0\.104.*--gamma1"):
        convert(model, tmp_path, format)
    back, written = convert(model.with_gamma1("adiabatic"), tmp_path, format)
    assert format == "amdl" or "NAN" not in written.paths[0].read_text()
    assert not back.buoyancy[np.isnan(model.gamma1)].any() and np.isfinite(back.buoyancy).all()
    assert said(written.notes, "points that have none")
    assert said(written.notes, "layers that have none") == (format != "amdl")


def test_a_rounded_enclosed_mass_is_replaced(star, tmp_path):
    rounded = np.round(star.enclosed_mass / star.mass, 3) * star.mass
    back, written = convert(star.replace(enclosed_mass=rounded), tmp_path, "fgong")
    assert_holds(back, star, ["enclosed_mass"], rtol=1e-5)
    assert said(written.notes, "own departs")


def test_a_pressure_out_of_balance_is_reported(star, tmp_path):
    with pytest.warns(RubisWarning, match="misses gravity by up to 10 %"):
        write(star.replace(pressure=1.1 * star.pressure), tmp_path / "star.fgong")


def test_amdl_is_one_record_with_the_central_values_of_a_polytrope(tmp_path):
    path = write(read("polytrope:1", gamma1=5 / 3), tmp_path / "star.amdl").paths[0]
    with FortranFile(path) as file:
        payload = file.read_record(np.uint8)
    points, values = payload[:8].view(np.int32)[1], payload[8:].view(float)
    assert values.size == 8 + 6 * points
    assert values[4:8] == pytest.approx([2 * np.pi**2 / 5, np.pi**2 / 3, -1, 0], rel=5e-4)
    assert values[8:14] == pytest.approx([0, np.pi**2 / 3, 0, 5 / 3, 0, 3])


def test_osc_has_fixed_fields_and_one_line_of_species(star, tmp_path):
    species = {f"C{k}": np.full(star.r.size, -1e-120) for k in range(20)} | {"long one": star.r * 0}
    written = write(star.replace(composition=species), tmp_path / "star.osc")
    lines = written.paths[0].read_text().splitlines()
    assert lines[4][:13] == " 14 C0   C1  " and len(lines[4].split()) == 15
    assert [int(lines[5][k : k + 10]) for k in range(0, 50, 10)] == [star.r.size, 17, 22, 14, 0]
    numbers = [float(line[k : k + 19]) for line in lines[6:] for k in range(0, len(line), 19)]
    table = np.reshape(numbers[17:], (star.r.size, 36))
    np.testing.assert_allclose(table[::-1, 4], star.density, rtol=1e-12)
    assert table[-1, :2].tolist() == [0, -1e38] and said(written.notes, "C19, long one")
    run = written.paths[1].read_text().splitlines()
    assert (len(run), run[4], run[6], run[10]) == (77, "cestam;", "star.osc;", "   0;")


def test_gyre_gets_no_zero_to_divide_by(samples, tmp_path):
    path = write(read(samples / "star.amdl"), tmp_path / "star.gyre").paths[0]
    luminosity, table = np.loadtxt(path, max_rows=1)[3], np.loadtxt(path, skiprows=1)
    temperature, nabla_ad, opacity = table[:, [5, 10, 12]].T
    assert (luminosity * temperature**3 * nabla_ad * opacity > 0).all()


@pytest.mark.parametrize("format", ["fgong", "osc"])
def test_a_title_cannot_break_the_header(star, tmp_path, format):
    title = {"header": "é\n 1 2 3 4\n'\x00" * 50, "path": "a\nb.osc"}
    model = star.replace(provenance=star.provenance.model_copy(update=title))
    back, written = convert(model, tmp_path, format)
    assert written.paths[0].read_bytes().isascii() and back.mass == pytest.approx(star.mass)


def test_values_too_small_for_their_field_are_refused(star, tmp_path):
    faint = star.replace(pressure=np.append(star.pressure[:-1], 1e-150), surface_pressure=1e-150)
    with pytest.raises(ExportError, match="below 1e-99"):
        write(faint, tmp_path / "star.osc")


@pytest.mark.parametrize("format", TOMSO)
def test_model_s_matches_its_own_amdl_file(shared, tmp_path, format):
    folder = shared / "models/stars"
    twin = adipls.load_amdl(str(folder / "modelS.amdl"), G=6.67232e-8)
    path = write(read(folder / "modelS.fgong.gz"), tmp_path / f"sun.{format}").paths[0]
    loaded = TOMSO[format](str(path))
    loaded.G = twin.G
    with np.errstate(all="ignore"):
        ours = loaded if format == "amdl" else loaded.to_amdl()
    np.testing.assert_allclose(ours.A[1:], twin.A[1 : len(ours.A)], rtol=1e-8, atol=1e-12)
    if format == "amdl":
        np.testing.assert_allclose(np.delete(ours.D, 5), np.delete(twin.D, 5), rtol=1e-6)
        assert ours.D[5] == pytest.approx(twin.D[5], rel=2e-2)  # rho'' is estimated from the rows
