import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable

from exporters import write
from io_formats import read
from rubis import ReadError, RubisWarning, deform
from sample_models import structures

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def planet():
    return structures.planet()


def assert_is(model, planet, names=("r", "density")):
    assert model.provenance.format == "table"
    assert len(model.discontinuities) == 1
    for name in names:
        np.testing.assert_allclose(getattr(model, name), getattr(planet, name), rtol=1e-8)


def test_the_sample(samples, planet):
    model = read(samples / "planet_table.txt")
    assert_is(model, planet, ("r", "density", "pressure", "temperature"))
    assert (model.G, model.rotating) == (structures.G, False)


@pytest.mark.parametrize(
    ("header", "separator", "length", "density"),
    [
        ("r_km,rho_kg_m3", ",", 1e5, 1e-3),
        ("A title, of 2024\nRadius [m]; Density [g/cc]", ";", 1e2, 1),
        ("Radius (earthRad)\t Density (g cm^-3)", "\t", 6.3781e8, 1),
        ("% r/Rjup rho(kg/m\u00b3)\n% -----", " ", 7.1492e9, 1e-3),
        ("r_km,rho (g/cm3)\nkm,-", ",", 1e5, 1),
        ("# radius density\n# [km] [g/cm3]", " ", 1e5, 1),
        ('"R (R_sun)","RHO (CGS)"', ",", 6.957e10, 1),
        ("  1- 12 F12.10 Mm  r  Radius\n 14- 25 F12.10 g/cm3  rho  Density\n---", " ", 1e8, 1),
    ],
)
def test_a_header_that_leaves_no_doubt(parse, planet, header, separator, length, density):
    columns = planet.r / length, planet.density / density
    assert_is(parse(header, *columns, separator=separator), planet)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("", "for a plain table, give --columns"),
        ("r(km) rho(g/cc) T(K)", "a name to each of their 2 values"),
        ("r rho", "the unit of the radius"),
        ("r(km) rho(stone)", "the unit of the density"),
        ("rE(km) rho(g/cc)", "which column is the radius.*1 rE .km., 2 rho"),
    ],
)
def test_a_doubtful_header_is_refused(parse, planet, header, message):
    with pytest.raises(ReadError, match=message):
        parse(header, planet.r, planet.density)


@pytest.mark.parametrize(
    "columns",
    [
        "r=3:earthRad,rho=1:kg/m3,P=2:GPa",
        " R = size:6378.1km, density=d:kg m-3, p=LOAD",
        {"r": "3:Rearth", "logrho": 4, "P": 2},
    ],
)
def test_columns_by_number_or_name(parse, planet, columns):
    data = (
        planet.density * 1e3,
        planet.pressure / 1e10,
        planet.r / 6.3781e8,
        np.log10(planet.density),
    )
    model = parse("d load(GPa) size lg", *(column[::-1] for column in data), columns=columns)
    assert_is(model, planet, ("r", "density", "pressure"))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("r=1", "needs rho"),
        ("r=1,rho=3", "from 1 to 2"),
        ("r=0,rho=2", "from 1 to 2"),
        ("r=1,rho=1", "twice"),
        ("r=1,rho=dense", "no column is named 'dense': they are 1 a, 2 b"),
        ("r=1:kg,rho=2", "does not convert to cm"),
        ("r=1,rho=2,colour=2", "cannot read 'colour=2'"),
        ("r=2,rho=1", "neither 1 nor a size in cm"),
    ],
)
def test_bad_columns_are_refused(parse, planet, columns, message):
    with pytest.raises(ReadError, match=message):
        parse("a b", planet.r, planet.density, columns=columns)


@pytest.mark.parametrize(("name", "length"), [("r(earth)", 6.3781e8), ("r/R_J", 7.1492e9)])
def test_a_planets_radius_as_a_unit_may_be_the_mean_one(parse, planet, name, length):
    with pytest.warns(RubisWarning, match="taken as the equatorial radius"):
        assert_is(parse(f"{name} rho(g/cc)", planet.r / length, planet.density), planet)


def test_megabars_are_not_millibars(parse, planet):
    for unit, factor in {"Mbar": 1e12, "mbar": 1e3}.items():
        columns = planet.r, planet.density, planet.pressure / factor
        assert_is(parse(f"r(cm) rho(g/cc) P({unit})", *columns), planet, ["pressure"])


def test_lost_rows_show_at_the_ends(parse, planet):
    columns = np.array([planet.r, planet.density, planet.pressure])
    with pytest.warns(RubisWarning, match="no outer rows are missing"):
        parse("r(cm) rho(g/cc) P(cgs)", *columns[:, :200])
    with pytest.warns(RubisWarning, match="no outer rows are missing"):
        parse("r/R rho(g/cc)", planet.r[:200] / planet.radius, planet.density[:200], radius=7e9)
    with pytest.warns(RubisWarning, match="no inner rows are missing"):
        parse("r(cm) rho(g/cc)", *columns[:2, 20:])


def test_doubtful_numbers_without_a_unit(parse, planet):
    with pytest.warns(RubisWarning, match="if it is in metres"):
        parse("", planet.r / 100, planet.density, columns="r=1,rho=2")
    with pytest.warns(RubisWarning, match="Z is dropped"):
        assert not parse("r(cm) rho(g/cc) Z", planet.r, planet.density, 100 * planet.Z).composition


def test_words_around_the_numbers(parse, planet):
    columns = planet.r, planet.density
    assert_is(parse("r(cm) rho(cgs) phase", *columns, end=" Fe hcp", footer="END\n"), planet)
    with pytest.warns(RubisWarning, match="line 1 holds numbers"):
        assert_is(parse("301 1.9e30 7e9", *columns, columns="r=1,rho=2"), planet)


@pytest.mark.parametrize("row", [0, 1, 150, 300])
@pytest.mark.parametrize(
    "damage", ["{} nan {}", "{} ****** {}", "{} 1.o {}", "{} {}", "{} 1 1 {}", "#NUM! 1 1"]
)
def test_a_damaged_row_is_never_skipped(tmp_path, planet, row, damage):
    lines = [f"{r} {density} 1" for r, density in zip(planet.r, planet.density, strict=True)]
    lines[row] = damage.format(planet.r[row], 1)
    (tmp_path / "model").write_text("\n".join(["r(cm) rho(g/cc) i", *lines, ""]))
    with pytest.raises(ReadError, match=f"line {row + 2}\\b"):
        read(tmp_path / "model")


def test_a_ratio_takes_its_size_from_what_is_given(parse, planet):
    x = planet.r / planet.radius
    assert_is(parse("r/R rho(g/cc)", x, planet.density, radius="69911km"), planet)
    assert_is(parse("r/R rho(g/cc)", x, planet.density, mass=planet.mass), planet)
    both = {"mass": planet.mass, "radius": planet.radius}
    assert_is(parse("r/R rho/rho_c", x, planet.density / planet.density[0], **both), planet)
    with pytest.warns(RubisWarning, match="one solar radius is assumed"):
        parse("r/R rho(g/cc)", x, planet.density)


def test_the_pressure_gives_a_size_even_under_rotation(parse):
    planet = structures.planet(rotating=True)
    with pytest.warns(RubisWarning, match="estimated from the pressure"):
        model = parse(
            "r/R rho(g/cc) P(cgs)", planet.r / planet.radius, planet.density, planet.pressure
        )
    assert model.radius == pytest.approx(planet.radius, rel=1e-3)
    assert model.rotating


def test_depth_stands_for_radius(parse, planet):
    depth = (planet.radius - planet.r) / 1e5
    model = parse("", depth, planet.density, columns="depth=1:km,rho=2", radius=planet.radius)
    np.testing.assert_allclose(model.r, planet.r, atol=1.0)


def test_the_pressure_checks_the_units_and_the_rotation(parse):
    planet = structures.planet(rotating=True)
    columns = planet.r, planet.density, planet.pressure
    with pytest.raises(ReadError, match="a unit is wrong"):
        parse("r(cm) rho(kg/m3) P(cgs)", *columns)
    with pytest.warns(RubisWarning) as caught:
        parse("r(cm) rho(kg/m3) P(cgs)", *columns, columns="r=1,rho=2")
    assert "the pressure in column 3 is" in str(caught[0].message)
    with pytest.warns(RubisWarning, match="already rotates"):
        parse("r(cm) rho(g/cc) P(cgs)", *columns, columns="r=1,rho=2")


def test_shells_keep_their_mass_and_their_jump(parse, planet):
    rows = np.flatnonzero((np.diff(planet.r) > 0) & (planet.r[1:] < 0.99 * planet.radius))
    mean = np.diff(planet.m)[rows] / (4 / 3 * np.pi * np.diff(planet.r**3)[rows])
    columns = planet.r[rows + 1], mean, planet.pressure[rows + 1]
    model = parse("r(cm) rho(g/cc) P(cgs)", *columns, shells=True)
    assert model.mass == pytest.approx(planet.m[rows[-1] + 1], rel=1e-7)
    np.testing.assert_allclose(model.density, planet.density[: model.r.size], rtol=1e-3)
    np.testing.assert_allclose(model.pressure, planet.pressure[: model.r.size], rtol=1e-5)
    with pytest.warns(RubisWarning, match="If this is a jump, repeat its radius"):
        assert parse("r(cm) rho(g/cc)", *columns[:2]).discontinuities == ()


def test_a_few_shells_are_layers(parse):
    model = parse("r(km) rho(g/cc)", [6371, 6340, 3480], [2.8, 4.5, 11], shells=True)
    assert model.density.tolist() == [11, 11, 4.5, 4.5, 2.8, 2.8]
    assert (model.r / 1e5).tolist() == [0, 3480, 3480, 6340, 6340, 6371]


def test_zeros_and_nan_may_fill_a_layer(parse, planet):
    core = planet.Z == 1
    columns = planet.r, planet.density, np.where(core, 0, 300), np.where(core, np.nan, 2)
    model = parse("r(cm) rho(g/cc) T(K) Gamma1", *columns)
    assert np.array_equal(np.isnan(model.temperature), core)
    assert np.array_equal(np.isnan(model.gamma1), core)
    with pytest.raises(ReadError, match="line 3, column 3: gamma1"):
        parse("r(cm) rho(g/cc) Gamma1", *columns[:2], np.roll(columns[3], 1))


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_astropy_tables(tmp_path, planet, suffix):
    columns = {
        "radius": planet.r / 1e2 * u.m,
        "rho": planet.density * 1e3 * u.kg / u.m**3,
        "P": planet.pressure / 10 * u.Pa,
        "phase": ["a"] * planet.r.size,
    }
    QTable(columns).write(path := tmp_path / f"model.{suffix}")
    assert_is(read(path), planet, ("r", "density", "pressure"))
    with pytest.raises(ReadError, match=r"column 4 .phase., for density, must hold one number"):
        read(path, columns="r=1,rho=phase")
    path.write_bytes(path.read_bytes()[: 6000 if suffix == "fits" else 150])
    with pytest.raises(ReadError, match=r"truncated|not a valid"):
        read(path)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
@pytest.mark.parametrize("sample", ["star.fgong", "planet_cepam.csv"])
def test_our_own_tables_are_read_back(tmp_path, samples, suffix, sample):
    model = read(samples / sample)
    model = model.replace(composition={**model.composition, "he3": model.composition["X"] / 1e4})
    path = tmp_path / f"model.{suffix}"
    write(model, path)
    again = read(path)
    assert again.replace(provenance=model.provenance) == model
    write(deform(model, omega=0.3), path := tmp_path / f"deformed.{suffix}", angles=3)
    with pytest.raises(ReadError, match="already deformed"):
        read(path)


def test_a_table_too_coarse_to_show_its_rotation_says_so(parse):
    x = np.linspace(0, 1, 6)
    density = 3 * (1 - 0.5 * x * x)
    # The integral of rho (g - 2/3 Omega^2 r), with Omega^2 = 0.2 G rho_c.
    pull = np.polynomial.Polynomial([0, 4 * np.pi / 3 - 0.4 / 3, 0, -0.4 * np.pi])
    weight = (np.polynomial.Polynomial([1, 0, -0.5]) * pull).integ()
    pressure = structures.G * (3 * 7e9) ** 2 * (weight(1) - weight(x))
    with pytest.warns(RubisWarning, match="lacks .* of gravity"):
        assert not parse("r(cm) rho(g/cc) P(cgs)", 7e9 * x, density, pressure).rotating


@pytest.mark.parametrize(
    "header",
    [
        "r(10**99999999999 m) rho(g/cc)",
        "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: r, unit: 10+999999999 m, datatype: float64}\n"
        "# - {name: rho, unit: g / cm3, datatype: float64}\nr rho",
    ],
)
def test_a_unit_with_a_huge_power_is_refused_without_working_it_out(parse, header):
    with pytest.raises(ReadError, match="unit"):
        parse(header, [0, 1], [1, 1])


def uniform_sphere():
    r = np.linspace(0, 6e8, 50)
    pressure = 1e6 + 2 * np.pi / 3 * structures.G * 5.0**2 * (r[-1] ** 2 - r**2)
    return r, np.full(r.size, 5.0), pressure


def test_a_mass_column_that_fits_points_and_shells_alike_is_no_evidence(parse):
    r, density, _ = uniform_sphere()
    density *= 1 - 1e-7 * (r / r[-1]) ** 2
    mass = np.cumsum(density * np.diff(4 * np.pi / 3 * r**3, prepend=0.0))
    assert parse("r(cm) rho(g/cc) m(g)", r, density, mass).provenance.repairs == ()


def test_a_mass_fraction_that_rounding_has_pushed_past_one_is_kept(parse):
    r, density, _ = uniform_sphere()
    assert "Z" in parse("r(cm) rho(g/cc) Z", r, density, np.full(r.size, 1.0001)).composition


def test_the_size_of_a_uniform_body_follows_from_its_pressure(parse):
    r, density, pressure = uniform_sphere()
    with pytest.warns(RubisWarning, match="estimated from the pressure"):
        model = parse("r/R rho(g/cc) P(dyn/cm2)", r / r[-1], density, pressure)
    assert model.radius == pytest.approx(6e8, rel=1e-6)
