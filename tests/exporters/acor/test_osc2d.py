import math
import re

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline, make_interp_spline

from exporters import write
from exporters._common import acor_conventions as _acor_conventions
from io_formats import read
from rubis import ExportError, RubisWarning, Shellular, deform
from tests.support.osc2d import FIELDS, read_osc2d

pytestmark = pytest.mark.filterwarnings("error")


def export(star, folder, **options):
    written = write(star, folder / "star.osc2d", **options)
    return read_osc2d(written.paths[0]), written


def values(written):
    """The lines of the parameter file, numbered from 1."""
    return dict(enumerate(written.paths[1].read_text(encoding="utf-8").splitlines(), 1))


@pytest.fixture(scope="module")
def star():
    model = read("polytrope:3", gamma1=5 / 3)
    return deform(model, omega=0.6, law="lorentzian:0.5", tolerance=1e-9)


@pytest.fixture(scope="module")
def exported(star, tmp_path_factory):
    return export(star, tmp_path_factory.mktemp("acor"), points=2000, angles=41)


@pytest.fixture(scope="module")
def file(exported):
    return exported[0]


def test_the_records_have_the_sizes_of_the_layout(exported):
    file, written = exported
    assert (file.Nr, file.Nt, file.ith, file.flags) == (2000, 41, 1, [0, 0])
    assert written.paths[0].stat().st_size == 300 + 24 * 41 + 8 * 2000 + 152 * 41 * 2000
    assert all(np.isfinite(getattr(file, name)).all() for name in FIELDS)
    assert any("pycesam's layout and has not been run through ACOR" in n for n in written.notes)


def test_the_angles_are_the_zero_of_p2_then_a_gauss_rule(file):
    assert 3 * file.mu[0] ** 2 == pytest.approx(1) and file.w[0] == 0
    np.testing.assert_allclose(file.mu, np.cos(file.theta))
    assert file.theta[1] > 0 and file.theta[-1] < np.pi / 2 and (np.diff(file.theta[1:]) > 0).all()
    for power in (0, 2, 158):
        assert file.w @ file.mu**power == pytest.approx(1 / (power + 1), rel=1e-11)


def test_the_surfaces_are_nested_spherical_at_the_centre_and_meet_the_surface(star, file):
    assert (file.r[:, 0] == 0).all() and (np.diff(file.r) > 0).all()
    assert file.isph > 10 and not np.ptp(file.r[:, : file.isph], axis=0).any()
    assert np.ptp(file.r[:, file.isph + 1]) > 0
    np.testing.assert_allclose(file.r[:, -1] * file.Req, star.at(1.0, file.theta).r, rtol=2e-8)
    assert not np.ptp(file.p[:, -500:], axis=0).any()


def test_the_header_gives_the_fields_back_in_cgs(star, file):
    rows = slice(0, -300, 37)
    fields = star.at_radius(file.r[:, rows] * file.Req, file.theta[:, None])
    np.testing.assert_allclose(file.p[:, rows] / file.cte_p, fields.pressure, rtol=1e-8)
    np.testing.assert_allclose(file.rho[:, rows] / file.cte_rho, fields.density, rtol=1e-8)
    np.testing.assert_allclose(file.gamma1, 5 / 3)
    assert file.omega_k**2 == pytest.approx(file.G * file.M / file.Req**3, rel=1e-12, abs=0)
    s = file.r * np.sin(file.theta)[:, None]
    np.testing.assert_allclose(file.omega, 0.6 * 1.5 / (1 + 0.5 * s**2), rtol=1e-9)


def test_the_density_integrates_to_the_mass_record(file):
    shells = CubicSpline(file.r.T[:, 0], 4 * np.pi * file.w @ (file.rho * file.r**2 * file.drdz))
    np.testing.assert_allclose(file.m, shells.antiderivative()(file.r[0]), atol=1e-7)
    mass = sum(
        4 * np.pi * w * simpson(rho * r**2, x=r)
        for w, rho, r in zip(file.w, file.rho, file.r, strict=True)
    )
    assert mass / file.cte_rho * file.Req**3 == pytest.approx(file.M, rel=1e-6)


def along_zeta(file, field):
    return CubicSpline(file.r[0], field, axis=1)(file.r[0], 1)


def along_mu(file, field, order=1):
    """At the Gauss angles, mirrored in the equator. The result holds the first angle too."""
    mu, rows = np.append(-file.mu[1:], file.mu[:0:-1]), np.vstack([field[1:], field[:0:-1]])
    return make_interp_spline(mu, rows, k=7)(file.mu, order)


DIFFERENCES = {
    "drdz": lambda f: along_zeta(f, f.r),
    "dpdr": lambda f: along_zeta(f, f.p) / along_zeta(f, f.r),
    "drhodr": lambda f: along_zeta(f, f.rho) / along_zeta(f, f.r),
    "domegadr": lambda f: along_zeta(f, f.omega) / along_zeta(f, f.r),
    "drdcos": lambda f: along_mu(f, f.r),
    "dpdcos": lambda f: along_mu(f, f.p),
    "drhodcos": lambda f: along_mu(f, f.rho),
    "domegadcos": lambda f: along_mu(f, f.omega),
    "d2rdz2": lambda f: along_zeta(f, f.drdz),
    "d2rdcosdz": lambda f: along_mu(f, along_zeta(f, f.r)),
    "d2rdcos2": lambda f: along_mu(f, f.r, 2),
    "d2pdcos2": lambda f: along_mu(f, f.p, 2),
    "d2rhodcos2": lambda f: along_mu(f, f.rho, 2),
}


@pytest.fixture(scope="module")
def shellular(tmp_path_factory):
    law = Shellular(lambda level: 2 - level**2)
    star = deform(read("polytrope:3", gamma1=5 / 3), omega=0.5, law=law, tolerance=1e-9)
    return export(star, tmp_path_factory.mktemp("shellular"), points=2000, angles=41)[0]


def test_a_shellular_star_obeys_the_thermal_wind_equation(shellular):
    """The curl of grad(P)/rho is that of the centrifugal force, s d(Omega^2)/dz."""
    f = shellular
    assert f.Krot == 3 and not np.ptp(f.omega[:, -500:], axis=0).any()
    np.testing.assert_allclose(f.Ar, f.dpdr / f.gamma1 / f.p - f.drhodr / f.rho, atol=1e-12)
    mu, rows = f.mu[:, None], slice(20, -300)

    def at_fixed_radius(in_mu, in_r):
        return in_mu - in_r * f.drdcos

    baroclinic = f.drhodr * at_fixed_radius(f.dpdcos, f.dpdr)
    baroclinic -= f.dpdr * at_fixed_radius(f.drhodcos, f.drhodr)
    vertical = f.r * mu * f.domegadr + (1 - mu**2) * at_fixed_radius(f.domegadcos, f.domegadr)
    wind = (2 * f.omega * f.r * vertical)[:, rows]
    np.testing.assert_allclose(
        (baroclinic / f.rho**2)[:, rows], wind, atol=1e-5 * np.abs(wind).max()
    )


@pytest.mark.parametrize("name", DIFFERENCES)
@pytest.mark.parametrize("kind", ["file", "shellular"])
def test_each_derivative_matches_differences_of_its_field(request, kind, name):
    file = request.getfixturevalue(kind)
    # The outermost points are too close together for differences to keep their digits.
    rows = file.r[0] < file.r[0, -1] - 1e-4
    stored, expected = getattr(file, name)[:, rows], DIFFERENCES[name](file)[:, rows]
    assert np.abs(stored).max() > 1e-4
    tolerance = 1e-3 if name == "d2rdz2" else 1e-5
    np.testing.assert_allclose(stored, expected, rtol=0, atol=tolerance * np.abs(stored).max())


def test_the_buoyancy_is_that_of_the_polytrope(file):
    expected = file.dpdr / file.p * (3 / 5 - 3 / 4)
    np.testing.assert_allclose(file.Ar, expected, rtol=1e-7)
    np.testing.assert_allclose(file.Ar, file.dpdr / file.gamma1 / file.p - file.drhodr / file.rho)


def test_a_vanishing_surface_is_approached_and_reported(exported):
    file, written = exported
    assert (file.rho > 0).all() and (file.p > 0).all()
    assert any("density vanishes at the surface" in note for note in written.notes)


def test_differential_rotation_is_taken_from_the_model(exported):
    file, written = exported
    lines = values(written)
    assert file.Krot == 6 and any("differential" in note for note in written.notes)
    assert [lines[k] for k in (27, 29, 31, 33, 35)] == ["   1;"] * 3 + ["   2;", "   1;"]
    central = 0.9 * file.omega_k * 1e6 / (2 * np.pi)
    assert float(lines[41][:-1]) == pytest.approx(central, abs=1e-6)


def test_each_parameter_is_on_its_line(exported):
    lines = values(exported[1])
    assert len(lines) == 77
    assert [lines[k] for k in (5, 7, 9, 11)] == ["cesam2d;", "star.osc2d;", "star", "   1;"]
    assert [k for k, line in lines.items() if line.startswith("###")] == [1, 25, 47, 65, 71]
    assert [k for k, line in lines.items() if line == ";"] == [24, 37, 46, 63, 64, 70]
    assert [k for k, line in lines.items() if not re.fullmatch("[^;]*;", line)] == [9]
    reals = [k for k, line in lines.items() if re.fullmatch(r"   \d+\.\d{6};", line)]
    assert reals == [41, 43, 45, 54, 56]
    whole = [k for k, line in lines.items() if re.fullmatch(r"   \d+;", line)]
    assert whole == [11, 13, 21, 23, 27, 29, 31, 33, 35, 49, 52, 58, 61, 67, 69, 73, 75, 77]


def test_a_sphere_at_rest_matches_its_closed_form(tmp_path):
    file, written = export(deform(read("polytrope:1", gamma1=2), omega=0), tmp_path, angles=5)
    x = file.r[0]
    np.testing.assert_allclose(file.r - x, 0, atol=1e-12)
    np.testing.assert_allclose(file.rho[3], np.pi / 4 * np.sinc(x), atol=1e-9)
    np.testing.assert_allclose(file.p[3], np.pi / 8 * np.sinc(x) ** 2, atol=1e-9)
    np.testing.assert_allclose(file.m, x * (np.sinc(x) - np.cos(np.pi * x)), atol=1e-8)
    assert not file.omega.any() and file.Krot == 0 and values(written)[27] == "   0;"
    assert any("at rest" in note for note in written.notes)


def test_a_star_keeps_its_photosphere_and_its_own_buoyancy(samples, tmp_path):
    model = read(samples / "star.fgong")
    file, _ = export(deform(model, omega=0), tmp_path, angles=5)
    assert file.nph < file.Nr and file.Rph == pytest.approx(model.photosphere, rel=1e-12)
    assert file.r[2, file.nph - 1] * file.Req == pytest.approx(model.photosphere, rel=1e-12)
    x = model.r / model.radius
    ours = CubicSpline(file.r[2], file.Ar[2] * file.r[2])(x)
    assert np.median(np.abs(ours - model.buoyancy) / (1e-3 + np.abs(model.buoyancy))) < 1e-4


def test_the_photosphere_of_a_rotating_star_is_one_surface(samples, tmp_path):
    star = deform(read(samples / "star.fgong"), omega=0.5, tolerance=1e-6)
    file, _ = export(star, tmp_path, points=777, angles=9)
    expected = star.at(star.photosphere_level, file.theta).r
    np.testing.assert_allclose(file.r[:, file.nph - 1] * file.Req, expected, rtol=1e-12)
    assert file.Krot == 1 and file.Nr == 777


@pytest.mark.parametrize("points", [200, 1500])
def test_each_jump_is_a_surface_stored_twice(samples, tmp_path, points):
    star = deform(read(samples / "composite.toml", gamma1=2), omega=0.3, tolerance=1e-6)
    with pytest.warns(RubisWarning) as caught:
        file, _ = export(star, tmp_path, points=points, angles=9)
    assert "each density jump is a repeated radius" in str(caught[0].message)
    below = np.flatnonzero(np.diff(file.r[0]) < 1e-13)
    assert file.Nr == points
    np.testing.assert_allclose(file.r[:, below + 1], file.r[:, below], rtol=1e-13)
    np.testing.assert_allclose(file.rho[:, below + 1] / file.rho[:, below], [[0.4, 0.85]] * 9)
    np.testing.assert_allclose(file.p[:, below + 1], file.p[:, below])


def test_a_buoyancy_that_contradicts_the_density_is_kept_and_reported(samples, tmp_path):
    model = read(samples / "star.fgong")
    model = model.replace(buoyancy=1.2 * model.buoyancy)
    with pytest.warns(RubisWarning, match="moves the density by up to"):
        file, written = export(deform(model, omega=0), tmp_path, angles=5)
    x, inner = file.r[0], file.r[0] < 0.95
    # A as differences of the stored pressure and density give it, and not only as it is recorded.
    derived = along_zeta(file, np.log(file.p)) / file.gamma1 - along_zeta(file, np.log(file.rho))
    stated = np.interp(x, model.r / model.radius, model.buoyancy)
    assert np.median(np.abs(x * derived[0] - stated)[inner]) < 1e-3 * np.median(stated[inner])
    ratio = file.rho[0] / file.cte_rho / deform(model, 0).at(x, 0.0).density
    change = np.abs(ratio[np.abs(np.log(ratio)).argmax()] - 1)
    assert written.details["density_change"] == pytest.approx(change, rel=1e-2)


def test_a_grid_that_is_too_coarse_is_reported(samples, tmp_path):
    star = deform(read(samples / "star.fgong"), omega=0)
    with pytest.warns(RubisWarning) as caught:
        file, coarse = export(star, tmp_path, points=32, angles=5)
    assert "misses the mass" in str(caught[0].message) and "too far apart" in str(caught[1].message)
    assert coarse.details["mass_error"] == pytest.approx(file.m[-1] - 1)
    assert coarse.details["density_slope_misfit"] > 0.02
    assert export(star, tmp_path, force=True)[1].details["density_slope_misfit"] < 1e-3


def test_the_radial_derivatives_can_be_taken_in_zeta(star, tmp_path, monkeypatch):
    monkeypatch.setattr(_acor_conventions, "RADIAL_DERIVATIVES_IN_R", False)
    file, _ = export(star, tmp_path, angles=9)
    np.testing.assert_allclose(file.dpdr, along_zeta(file, file.p), atol=1e-5 * file.p.max())


def test_surfaces_that_would_cross_are_refused(star, tmp_path, monkeypatch):
    monkeypatch.setattr(_acor_conventions, "SPHERICAL_FRACTION", 0.99)
    with pytest.raises(ExportError, match="core is too flattened"):
        export(star, tmp_path, points=6000, angles=5)


@pytest.mark.parametrize("stem", ["βCép", "恒星", "M=1.8,Z=0.02"])
def test_the_parameter_file_names_its_model_in_any_alphabet(star, tmp_path, stem):
    lines = values(write(star, tmp_path / f"{stem}.osc2d", angles=9))
    assert (lines[7], lines[9]) == (f"{stem}.osc2d;", stem)
    assert (tmp_path / lines[7].removesuffix(";")).is_file()


def test_a_name_that_a_shell_may_split_is_kept_with_a_warning(star, tmp_path):
    with pytest.warns(RubisWarning, match="may misread the character ' '"):
        assert values(write(star, tmp_path / "my star.osc2d", angles=9))[7] == "my star.osc2d;"


@pytest.mark.parametrize("stem", ["a;b", "a\nb", "$(c)"])
def test_a_name_that_would_break_the_parameter_file_is_refused(star, tmp_path, stem):
    with pytest.raises(ExportError, match="cannot hold the character"):
        write(star, tmp_path / f"{stem}.osc2d", angles=9)
    assert not list(tmp_path.iterdir())


def test_the_frequency_unit_is_in_microhertz(tmp_path):
    """For the nominal Sun, sqrt(G M/R^3) is 99.92 microhertz."""
    _, written = export(deform(read("polytrope:1", gamma1=2), omega=0), tmp_path, angles=5)
    expected = 1e6 * math.sqrt(1.3271244e20 / 6.957e8**3) / math.tau
    assert written.details["frequency_unit_microhertz"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"points": 5}, "points must be a whole number from 32"),
        ({"angles": math.pi}, "angles must be a whole number"),
        ({"points": 200_000, "angles": 1000}, "over the limit"),
    ],
)
def test_bad_options_are_refused(star, tmp_path, options, reason):
    with pytest.raises(ExportError, match=reason):
        export(star, tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_a_missing_gamma1_names_its_option(tmp_path):
    with pytest.raises(ExportError, match="--gamma1"):
        export(deform(read("polytrope:1"), omega=0), tmp_path)
