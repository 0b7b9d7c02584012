import numpy as np
import pytest
from scipy.integrate import trapezoid

from io_formats import read
from rubis import Model1D, Shellular, deform
from rubis.numerics.panels import Panels
from rubis.seismic.changes import Change
from rubis.seismic.misfit import share_misfit
from rubis.seismic.structure import seismic_structure
from tests.support.bodies import polytrope

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::rubis.RubisWarning")


@pytest.fixture(scope="module")
def star(samples):
    return read(samples / "star.fgong")


def with_a_false_shell(star, step):
    """A buoyancy that implies a further density `step` near 0.3 R."""
    x = star.r / star.radius
    shell = step * x * np.exp(-(((x - 0.3) / 0.02) ** 2)) / (0.02 * np.sqrt(np.pi))
    return star.replace(buoyancy=star.buoyancy + shell)


def assert_consistent(model):
    """Differences of P and rho give the model's gravity, the stratification and the sound speed."""
    structure = seismic_structure(model)
    x = ((structure.levels[1:] + structure.levels[:-1]) / 2)[5:-5]
    step = np.diff(structure.levels)[5:-5] / 100
    state, below, above = (structure.on_levels(x + k * step) for k in (0, -1, 1))
    pressure_slope = np.log(above.pressure / below.pressure) / (2 * step)
    density_slope = np.log(above.density / below.density) / (2 * step)
    fields = model.at(x, 1.0)
    gravity = -fields.derivative("pressure") * fields.density_over_mean / fields.density
    np.testing.assert_allclose(-pressure_slope * state.pressure / state.density, gravity, rtol=1e-4)
    excess = (pressure_slope / state.gamma1 - density_slope - state.stratification) / pressure_slope
    assert np.abs(excess).max() < 1e-4
    np.testing.assert_allclose(state.sound_speed**2, state.gamma1 * state.pressure / state.density)


def test_a_polytrope_is_exact_up_to_its_surface():
    source = polytrope(1).with_gamma1(5 / 3)
    structure = seismic_structure(deform(source, 0))
    x = np.append(np.linspace(0.01, 0.999, 300), 1 - 1e-7)
    state, theta = structure.on_levels(x), np.sin(np.pi * (1 - x)) / (np.pi * x)
    unit = source.G * source.mass / source.radius
    np.testing.assert_allclose(state.density, source.central_density * theta, rtol=1e-8)
    np.testing.assert_allclose(state.sound_speed**2, 5 / 6 * unit * theta, rtol=1e-8)
    slope = np.pi / np.tan(np.pi * x) - 1 / x
    np.testing.assert_allclose(state.stratification, slope * (6 / 5 - 1), rtol=1e-7)
    surface = structure.on_levels(1.0)
    assert (surface.pressure, surface.sound_speed) == (0, 0)
    assert surface.gamma1 == pytest.approx(5 / 3) and not structure.notes + structure.warnings


def test_a_files_own_N2_and_sound_speed_are_kept_and_its_density_follows(star):
    source = with_a_false_shell(star, 0.02)
    model = deform(source, 0.4)
    assert_consistent(model)
    x, structure = source.r[1:] / source.radius, seismic_structure(model)
    state = structure.on_levels(x)
    np.testing.assert_allclose(x * state.stratification, source.buoyancy[1:], rtol=1e-4, atol=1e-4)
    own = np.sqrt(source.gamma1 * source.pressure / source.density)[1:]
    np.testing.assert_allclose(state.sound_speed, own, rtol=2e-3)
    ratio = np.interp([0.25, 0.35], x, state.density / source.density[1:])
    assert 0.015 < np.log(ratio[0] / ratio[1]) < 0.02  # the sound speed takes a little
    for name, mine, its in (
        ("density", state.density, source.density[1:]),
        ("gamma1", state.gamma1, source.gamma1[1:]),
        ("sound_speed", state.sound_speed, own),
    ):
        size = np.abs(mine / its - 1).max()
        assert structure.details[f"{name}_change"] == pytest.approx(size, rel=0.05)
    assert "moves the density by up to 1." in structure.warnings[0]
    assert seismic_structure(model) is structure


def test_the_mass_of_the_rotating_body_is_kept(star):
    model = deform(with_a_false_shell(star, 0.3), 0.7)
    structure, x = seismic_structure(model), np.linspace(0, 1, 4001)
    mu, weights = np.polynomial.legendre.leggauss(24)
    volumes = 2 * np.pi / 3 * model.at(x[:, None], np.arccos(mu)).r ** 3 @ weights
    mass = structure.on_levels((x[1:] + x[:-1]) / 2).density @ np.diff(volumes)
    assert mass == pytest.approx(model.mass, rel=1e-5)
    assert "less certain" in structure.warnings[0]


def test_the_uncertainty_is_the_shift_of_the_frequencies(star):
    """Preserved volumes scale c^2 with gravity, which falls as 1 - 2/3 Omega^2 r^3/(G m)."""
    model = deform(star, 0.1, preserve="volume")
    r, m = star.r[1:], star.enclosed_mass[1:]
    slowness = np.sqrt(star.density / (star.gamma1 * star.pressure))[1:]
    fall = model.angular_velocity**2 * r**3 / (3 * star.G * m)
    expected = trapezoid(fall * slowness, r) / trapezoid(slowness, r)
    assert seismic_structure(model).details["structure_error"] == pytest.approx(expected, rel=0.02)


def test_a_sound_file_gets_a_note_and_no_warning(samples):
    structure = seismic_structure(deform(read(samples / "star.profile"), 0))
    assert "moves the density" in structure.notes[0] and not structure.warnings


def test_a_stated_buoyancy_under_a_surface_without_pressure(star):
    structure = seismic_structure(deform(star.replace(pressure=None, surface_pressure=0.0), 0))
    state = structure.on_levels(1 - np.geomspace(1e-12, 0.1, 500))
    assert (state.gamma1 > 0).all() and (state.density > 0).all()
    assert "no surface pressure" in structure.warnings[0]
    x = star.r[1:-2] / star.radius
    found = x * structure.on_levels(x).stratification
    np.testing.assert_allclose(found, star.buoyancy[1:-2], rtol=1e-2, atol=1e-4)


def test_a_buoyancy_in_another_unit_is_set_aside(star):
    structure = seismic_structure(deform(star.replace(buoyancy=1e4 * star.buoyancy), 0))
    assert "cannot be reconciled" in structure.warnings[0]
    x = star.r[1:] / star.radius
    assert np.median(np.abs(x * structure.on_levels(x).stratification - star.buoyancy[1:])) < 1e-3


@pytest.mark.parametrize("omega", [0, 0.6])
def test_a_rotating_file_keeps_its_structure_at_another_rate(samples, omega):
    model = deform(read(samples / "rotating_star.osc"), omega)
    assert_consistent(model)
    assert max(seismic_structure(model).details.values()) < 1e-3


def test_a_rotating_file_keeps_its_sound_speed_at_its_own_rate(samples):
    model = deform(read(samples / "rotating_star.osc"), law="shellular")
    assert_consistent(model)
    assert seismic_structure(model).details["sound_speed_change"] < 1e-3


def test_preserved_volumes_keep_the_density_and_N2_and_soften_the_sound_speed(star):
    model = deform(star, 0.5, preserve="volume")
    assert_consistent(model)
    changes = seismic_structure(model).details
    assert changes["density_change"] < 1e-3 and changes["sound_speed_change"] > 0.03


def test_a_shellular_polytrope_gives_the_means_on_its_levels():
    source = polytrope(3).with_gamma1(5 / 3)
    model = deform(source, 0.4, law=Shellular(lambda level: 2 - level**2))
    x = source.r[100:900] / source.radius
    state = seismic_structure(model).on_levels(x)
    np.testing.assert_allclose(state.density, source.density[100:900], rtol=1e-9)
    np.testing.assert_allclose(state.gamma1, 5 / 3, rtol=1e-9)
    exact = -5 / 3 * state.gravity / state.sound_speed**2 * (3 / 5 - 3 / 4)
    np.testing.assert_allclose(state.stratification, exact, rtol=1e-7)


@pytest.mark.parametrize(("surface", "warned"), [(1e-4, True), (0.5, False)])
def test_only_a_gas_is_told_that_it_lacks_a_surface_pressure(surface, warned):
    x = np.linspace(0, 1, 50)
    source = Model1D(r=1e9 * x, density=surface ** (x * x), gamma1=np.full(50, 2.0))
    warnings = seismic_structure(deform(source, 0)).warnings
    assert any("no surface pressure" in warning for warning in warnings) == warned


def test_an_atmosphere_that_is_not_hydrostatic_keeps_its_sound_speed(shared):
    source = read(shared / "models/stars/tomso_mesa.fgong.gz")
    state = seismic_structure(deform(source, 0)).on_levels(source.r / source.radius)
    own = np.sqrt(source.gamma1 * source.pressure / source.density)
    np.testing.assert_allclose(state.sound_speed, own, rtol=1e-4)


def travel_time(model):
    """From the centre to the surface, along the colatitude where P2 vanishes."""
    fields = model.at(1 - np.linspace(1, 0, 2001)[:, None] ** 2, np.arccos(3**-0.5))
    return trapezoid(1 / fields.sound_speed[:, 0], fields.r[:, 0])


def test_preserved_volumes_near_the_own_rate_are_told_how_far_their_p_modes_are_off(samples):
    source = read(samples / "rotating_star.osc")
    rate = f"{1.04 * source.own_rotation.angular_velocity}rad/s"
    kept, balanced = (
        deform(source, angular_velocity=rate, law="shellular", preserve=preserve)
        for preserve in ("auto", "barotrope")
    )
    structure = seismic_structure(kept)
    shift = abs(travel_time(kept) / travel_time(balanced) - 1)
    assert shift / 2 < structure.details["structure_error"] < 2 * shift
    assert "--preserve barotrope" in structure.warnings[0]
    assert not seismic_structure(balanced).warnings


def test_the_uncertainty_covers_the_modes_that_feel_self_gravity(shared):
    """Its fundamental is off GYRE's by 5.4e-4, though only a thin shell's density moves much."""
    source = read(shared / "models/stars/wd_sss_doublepoints_v101.gyre.gz")
    structure = seismic_structure(deform(source, 0))
    assert 5.4e-4 / 3 < structure.changes.structure_error < 5.4e-4 * 3
    assert f"by about {structure.changes.structure_error:.0e}" in structure.warnings[0]


@pytest.mark.parametrize("lacking", [{}, {"pressure": None}])
def test_preserved_volumes_scale_the_square_of_the_sound_speed_with_gravity(star, lacking):
    """To the first order, gravity falls by 2/3 Omega^2 r^3/(G m), here up to 0.4 %."""
    model = deform(star.replace(**lacking), 0.1, preserve="volume")
    rows = (star.r > 0.2 * star.radius) & (star.r < 0.85 * star.radius)
    r, m = star.r[rows], star.enclosed_mass[rows]
    own = (star.gamma1 * star.pressure / star.density)[rows]
    found = seismic_structure(model).on_levels(r / star.radius).sound_speed ** 2
    fall = 2 / 3 * model.angular_velocity**2 * r**3 / (star.G * m)
    np.testing.assert_allclose(1 - found / own, fall, atol=1e-4)


def test_a_pressure_that_is_not_the_weight_moves_p_modes_by_its_travel_time(star):
    x = star.r / star.radius
    excess = 0.2 * np.exp(-(((x - 0.8) / 0.02) ** 2))
    source = star.replace(buoyancy=None, pressure=star.pressure * (1 + excess))
    slowness = np.sqrt(star.density / (star.gamma1 * star.pressure))
    shift = 1 - trapezoid(slowness / np.sqrt(1 + excess), x) / trapezoid(slowness, x)
    structure = seismic_structure(deform(source, 0))
    assert structure.details["structure_error"] == pytest.approx(shift, rel=0.1)
    assert f"by about {shift:.0e}" in structure.warnings[0] and not structure.warnings_for_modes


def test_the_surface_pressure_follows_the_density_so_that_gamma1_stays(star):
    top = seismic_structure(deform(with_a_false_shell(star, 0.3), 0)).on_levels(1.0)
    assert top.density < 0.95 * star.density[-1]
    assert top.gamma1 == pytest.approx(star.gamma1[-1], rel=1e-3)


def test_the_misfit_is_shared_as_a_direct_minimisation_shares_it():
    """Least squares for v in 200 cells, where g = x, c = 1 and dm = 3 x^2 dx: equation (S6)."""
    panels = Panels(np.linspace(0, 1, 201), 2)
    x, step = panels.x.mean(axis=0), 1 / 200

    def misfit(x):
        return 0.01 * np.exp(-(((x - 0.4) / 0.05) ** 2))

    mass = 3 * x * x * step
    integral = step * (np.tri(200) - np.eye(200) / 2)
    to_d = 0.2 * np.sqrt(mass)[:, None] * (integral - mass @ integral)
    matrix = np.vstack([np.sqrt(step) * np.eye(200), to_d * x])
    expected = np.linalg.lstsq(matrix, np.append(0 * x, -to_d @ misfit(x)), rcond=None)[0]
    _, v = share_misfit(panels, misfit(panels.x), panels.x**2, panels.x, np.ones_like(panels.x))
    np.testing.assert_allclose(v.mean(axis=0), expected, atol=0.01 * np.abs(expected).max())


def test_the_export_of_a_giant_is_rated_by_its_radial_modes(shared):
    """They are off GYRE's by up to 2.4e-5, though the density of its core changes by 3 %."""
    giant = deform(read(shared / "models/stars/rgb_doublepoint_v100.gyre.gz"), 0)
    assert 2.4e-5 < seismic_structure(giant).details["structure_error"] < 5 * 2.4e-5


def test_the_largest_change_can_be_a_rise_by_a_smaller_factor_than_a_fall():
    change = Change.of(np.array([0.5, 1.0, 1.9]), np.array([0.2, 0.4, 0.6]))
    assert (change.size, change.level) == pytest.approx((0.9, 0.6))


def test_a_large_error_is_warned_of_even_if_no_column_changes(samples):
    """Adiabatic layers take their sound speed from the deformed body, so nothing has to move."""
    source = read(samples / "rotating_star.osc").replace(gamma1=None, buoyancy=None)
    rate = f"{1.04 * source.own_rotation.angular_velocity}rad/s"
    model = deform(source.with_gamma1("adiabatic"), angular_velocity=rate, law="shellular")
    structure = seismic_structure(model)
    assert not structure.changes.notes() and structure.details["structure_error"] > 5e-4
    assert "--preserve barotrope" in structure.warnings[0]
