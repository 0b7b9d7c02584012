"""Against the polytrope of index 1, in closed form."""

import numpy as np
import pytest

from rubis import ReadError, RubisWarning

pytestmark = pytest.mark.filterwarnings("error")

G, R, RHO_C = 6.6743e-8, 7e10, 4.5
M = 4 / np.pi * RHO_C * R**3
CELLS = "r(cm) rho(g/cc) m(g)"
PROVEN = "the mass column shows that each density is the mean of the cell"


def density(r):
    return RHO_C * np.sinc(r / R)


def mass(r):
    xi = np.pi * r / R
    return M * (np.sin(xi) - xi * np.cos(xi)) / np.pi


def pressure(r):
    return 2 * G * R**2 / np.pi * density(r) ** 2


def cells(count=120):
    """Outer radii on an uneven mesh, mean densities, and enclosed masses."""
    faces = np.cumsum(np.append(0, 1 + 0.3 * np.sin(np.arange(count))))
    faces *= 0.995 * R / faces[-1]
    return faces[1:], np.diff(mass(faces)) / np.diff(4 / 3 * np.pi * faces**3), mass(faces[1:])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("columns", [None, "r=1,rho=2", "r=1,rho=2,m=3"])
def test_the_mass_column_proves_cell_means(parse, columns, order):
    with pytest.warns(RubisWarning, match=PROVEN):
        model = parse(CELLS, *(column[::order] for column in cells()), columns=columns)
    assert model.integrated_mass == pytest.approx(mass(0.995 * R), rel=2e-5)
    # Half a cell holds up to 2e-2 of the central density. The last face is extrapolated.
    np.testing.assert_allclose(model.density, density(model.r), atol=2e-3 * RHO_C)


@pytest.mark.parametrize("count", [30, 120, 3000])
def test_point_values_are_not_taken_for_cells(parse, count):
    r = np.linspace(0, 0.995 * R, count)
    rounded = [float(f"{m:.4e}") for m in mass(r)]
    np.testing.assert_allclose(parse(CELLS, r, density(r), rounded).density, density(r), 1e-11)


def test_uniform_layers_with_repeated_radii_stay_as_they_are(parse):
    r = np.array([0, 3e8, 3e8, 6e8])
    m = 4 / 3 * np.pi * (3 * r**3 + 5 * np.minimum(r, 3e8) ** 3)
    assert parse(CELLS, r, [8, 8, 3, 3], m).provenance.repairs == ()


@pytest.mark.parametrize("place", ["face", "cell"])
def test_the_pressure_shows_where_it_holds(parse, place):
    r, mean, m = cells()
    listed = pressure(r)
    if place == "cell":  # by the difference equation of a Lagrangian code
        dm = np.diff(m, prepend=0)
        steps = G * m * (dm + np.append(dm[1:], 0)) / (8 * np.pi * r**4)
        listed = listed[-1] + np.cumsum(steps[::-1])[::-1]
    middle = m - (place == "cell") * np.diff(m, prepend=0) / 2
    model = parse("r(cm) rho(g/cc) P(cgs) T(K)", r, mean, listed, 2 - middle / M, shells=True)
    np.testing.assert_allclose(model.temperature[1:], 2 - m / M, rtol=1e-6)
    assert any("from the cells" in repair for repair in model.provenance.repairs) == (
        place == "cell"
    )
    np.testing.assert_allclose(model.pressure, pressure(model.r), atol=1e-3 * pressure(0))


def test_a_centre_row_of_zeros_above_cells(parse):
    with pytest.warns(RubisWarning, match=PROVEN):
        model = parse(CELLS, *(np.append(0, column) for column in cells()))
    assert model.central_density == pytest.approx(RHO_C, rel=1e-4)


def test_shells_that_rounding_made_empty_are_merged(parse):
    columns = (np.repeat(column, [1] * 118 + [3, 2]) for column in cells())
    model = parse(CELLS, *columns, shells=True)
    assert model.integrated_mass == pytest.approx(mass(0.995 * R), rel=2e-5)
    assert model.discontinuities == ()
    assert "3 shell(s) without thickness" in model.provenance.repairs[0]


@pytest.mark.parametrize("last", [1.0007, 1.05, 0.995])
def test_radius_is_the_r_of_r_over_r(parse, last):
    r = np.linspace(0, 0.999 * R, 200)
    stated = r[-1] / last
    model = parse("r/R rho(g/cc)", r / stated, density(r), radius=stated)
    assert model.mass == pytest.approx(mass(r[-1]), rel=1e-5)
    assert model.photosphere == (stated if last > 1 else None)
    with pytest.warns(RubisWarning, match=f"taken as r/R and ends at {last}"):
        unnamed = parse("", r / stated, density(r), columns="r=1,rho=2", radius=stated)
    assert unnamed.radius == model.radius


def test_radius_is_the_last_value_of_a_column_in_some_other_unit(parse):
    r = np.linspace(0, 0.999 * R, 50)
    assert parse("", r / 1e9, density(r), columns="r=1,rho=2", radius=R).radius == pytest.approx(R)


@pytest.mark.parametrize("share", [0.05, 5])
@pytest.mark.parametrize("witness", ["m(g)", "P(cgs)"])
def test_a_point_mass_core_is_named(parse, witness, share):
    r = np.linspace(0.02, 0.999, 400) * R
    column = mass(r) + share * M
    if witness == "P(cgs)":
        fine = np.linspace(r[0], R, 200_001)
        weight = np.cumsum((G * share * M * density(fine) / fine**2)[::-1])[::-1]
        column = pressure(r) + np.interp(r, fine, weight) * (fine[1] - fine[0])
    with pytest.raises((ReadError, RubisWarning), match="point-mass core"):
        parse(f"r(cm) rho(g/cc) {witness}", r, density(r), column)


def test_an_ambient_medium_and_an_impossible_density_are_named(parse):
    r = np.linspace(0, 2 * R, 201)
    with pytest.warns(RubisWarning) as caught:
        parse("r(cm) rho(g/cc)", r, np.where(r < 0.999 * R, density(r), 1e-6))
    assert any("ambient medium" in str(warning.message) for warning in caught)
    with pytest.warns(RubisWarning, match="impossible"):
        parse("r(km) rho(g/m3)", [0, 3000, 6371], [13000, 11000, 4000])


# What one of each unit is in cgs: the SI, and IAU 2015 Resolution B3.
UNITS = {
    "r": {
        **{"cm": 1, "m": 100, "km": 1e5, "Mm": 1e8, "au": 1.495978707e13},
        **{"Rsun": 6.957e10, "Rjup": 7.1492e9, "earthRad": 6.3781e8},
    },
    "rho": {"g/cc": 1, "g cm^-3": 1, "kg/m3": 1e-3, "kg m-3": 1e-3, "Mg/m3": 1},
    "P": {
        **{"dyn/cm2": 1, "Ba": 1, "Pa": 10, "kPa": 1e4, "MPa": 1e7, "GPa": 1e10, "TPa": 1e13},
        **{"mbar": 1e3, "bar": 1e6, "kbar": 1e9, "Mbar": 1e12, "Gbar": 1e15, "N/m2": 10},
    },
    "m": {"g": 1, "kg": 1e3, "Msun": 1.98840987e33, "Mjup": 1.8981246e30, "Mearth": 5.97216787e27},
    "T": {"K": 1, "10^6 K": 1e6},
    "omega": {"rad/s": 1, "1/s": 1, "nHz": 2e-9 * np.pi, "c/d": np.pi / 43200},
}


@pytest.mark.parametrize(("key", "unit"), [(key, unit) for key in UNITS for unit in UNITS[key]])
def test_every_unit_of_a_heading(parse, key, unit):
    r = np.linspace(0, 0.999 * R, 60)
    columns = {"r": r, "rho": density(r), "P": pressure(r), "m": mass(r), "T": 1e6 * density(r)}
    columns["omega"] = 1e-7 * (2 - r / R)
    header = ",".join(f"{name} ({unit if name == key else 'cgs'})" for name in columns)
    written = columns | {key: columns[key] / UNITS[key][unit]}
    model = parse(header, *written.values(), separator=",")
    found = model.r, model.density, model.pressure, model.enclosed_mass, model.temperature
    np.testing.assert_allclose([*found, model.angular_velocity], list(columns.values()), 1e-8)


def test_n2_and_a_rate_per_day(parse):
    r = np.linspace(0, 0.999 * R, 200)
    N2 = 0.3 * G * mass(r) / np.maximum(r, 1) ** 3
    model = parse("r(cm) rho(g/cc) N2(s-2)", r, density(r), N2)
    np.testing.assert_allclose(model.buoyancy[1:], 0.3, rtol=1e-4)
    with pytest.warns(RubisWarning, match="column 3 is in 1/d, which is taken as rad/d"):
        model = parse("r(cm) rho(g/cc) Omega(1/d)", r, density(r), 0 * r + 0.864)
    assert model.angular_velocity[0] == pytest.approx(1e-5, rel=1e-12, abs=0)


@pytest.mark.parametrize("order", [1, -1])
def test_the_masses_of_the_cells_prove_cell_means_too(parse, order):
    r, mean, m = cells()
    with pytest.warns(RubisWarning, match=PROVEN):
        model = parse(
            "r(cm) rho(g/cc) dm(g)", *np.array([r, mean, np.diff(m, prepend=0)])[:, ::order]
        )
    assert model.integrated_mass == pytest.approx(m[-1], rel=2e-5)


@pytest.mark.parametrize("given", [False, True])
def test_a_mass_fraction_is_multiplied_by_the_mass(parse, given):
    """Unless it is given, the mass is the integral of the interpolated density."""
    r = np.linspace(0, 0.9 * R, 200)
    options = {"columns": "r=1:cm,rho=2:g/cm3,m=3", "mass": mass(r[-1]) if given else None}
    model = parse("", r, density(r), mass(r) / mass(r[-1]), **options)
    np.testing.assert_allclose(model.enclosed_mass, mass(r), rtol=1e-6)


def test_without_a_radius_the_greatest_depth_is_the_centre(parse):
    r = np.linspace(0.995 * R, 0, 50)
    with pytest.warns(RubisWarning, match="greatest depth is taken as the centre"):
        model = parse("", (r[0] - r) / 1e5, density(r), columns="depth=1:km,rho=2:g/cm3")
    np.testing.assert_allclose(model.r, r[::-1], rtol=1e-9)
    np.testing.assert_allclose(model.density, density(model.r), rtol=1e-8)
