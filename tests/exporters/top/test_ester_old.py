import json
import subprocess
import sys

import numpy as np
import pytest

from exporters import write
from io_formats import read
from rubis import ExportError, Model1D, Polytrope, RubisWarning, Shellular, deform
from tests.support.bodies import polytrope
from tests.support.top import TOP_G, EsterOld, read_parameters


@pytest.fixture(scope="module")
def star(samples):
    return deform(read(samples / "star.fgong"), 0.6)


@pytest.fixture
def export(tmp_path):
    def export(model, warned=False, **options):
        written = write(model, tmp_path / "model.dat", "top", force=True, **options)
        assert bool(written.warnings) == warned
        return written, EsterOld(written.paths[0])

    return export


def gas(index, omega, **settings):
    return deform(polytrope(index).with_gamma1(5 / 3), omega, **settings)


def layers(jumps, densities):
    r = np.repeat([0, *jumps, 1], 2)[1:-1] * 1e9
    return Model1D(r=r, density=np.repeat(densities, 2), gamma1=np.full(r.size, 3.0))


def assert_usable(file, domains=8):
    assert file.count == domains
    assert file.passes_thickness_test()
    assert file.integrated_mass() == pytest.approx(file.mass, rel=1e-5)
    np.testing.assert_allclose(np.cos(file.theta), file.mu, atol=1e-13)
    assert file.polar_radius == pytest.approx(file.Rp, rel=1e-10)
    assert (file.zeta[0][0], file.zeta[-1][-1]) == (0, pytest.approx(1, abs=1e-14))
    for d, zeta in enumerate(file.zeta):
        nodes = (1 - np.cos(np.linspace(0, np.pi, zeta.size))) / 2
        np.testing.assert_allclose(zeta, zeta[0] + np.ptp(zeta) * nodes, rtol=0, atol=1e-14)
        r, slope = file.mapping(d)
        np.testing.assert_allclose(file.r[d], r, rtol=0, atol=1e-10 * file.Req)
        assert (slope > 0).all() and (file.density[d] > 0).all() and (file.pressure[d] >= 0).all()
        assert np.isfinite([file.gamma1[d], file.rotation[d]]).all()


def test_the_reader_of_these_tests_on_tops_own_sample(shared):
    file = EsterOld(shared / "models/top/ester_old.dat.gz")
    assert file.points.tolist() == [30, 55, 45, 40, 40, 50, 70, 70]
    assert_usable(file)


def test_a_star_and_its_run_parameters(star, export):
    written, file = export(star)
    assert_usable(file)
    assert [path.name for path in written.paths] == ["model.dat", "model.dati"]
    assert file.Req == pytest.approx(star.equatorial_radius, rel=1e-7)
    assert (file.rate, file.luminosity) == (star.angular_velocity, star.source.luminosity)
    X, Z = map(star.source.composition.get, "XZ")
    assert file.abundances == pytest.approx([X[-1], Z[-1], X[0] / X[-1]]) and X[0] < X[-1]
    details = json.loads(json.dumps(written.details))
    assert details["frequency_unit_rad_s"] == pytest.approx(file.frequency_unit, rel=1e-12)
    assert details["mass_error"] == pytest.approx(file.integrated_mass() / file.mass - 1, abs=1e-11)
    assert details["boundaries"] == pytest.approx(
        star.at_radius(file.boundaries[:, 0] * (1 - 1e-12), file.theta[0]).level, rel=1e-9
    )
    parameters = read_parameters(written.paths[1])
    assert int(parameters["lres"]) >= 2 * file.angles and int(parameters["nr(9)"]) > 0
    assert {parameters[f"dertype({d})"] for d in range(1, 10)} == {"CHEB"}
    assert {"nt", "m", "iparity", "shift", "nsol", "mattype(9)"} <= parameters.keys()


def test_a_model_at_rest_is_the_analytic_polytrope_in_tops_units(export):
    source = Model1D.from_polytrope(Polytrope(indices=[1]), G=7e-8).with_gamma1(5 / 3)
    written, file = export(deform(source, 0))
    assert_usable(file)
    assert not np.ptp(file.boundaries, axis=1).any() and not np.concatenate(file.rotation).any()
    assert TOP_G * file.mass == pytest.approx(7e-8 * source.mass, rel=1e-13)
    R, theta = source.radius, np.sinc(np.concatenate(file.r) / source.radius)
    density = np.concatenate(file.density) * R**3 / file.mass
    pressure = np.concatenate(file.pressure) * R**4 / (TOP_G * file.mass**2)
    np.testing.assert_allclose(density, np.pi / 4 * theta, rtol=1e-8)
    np.testing.assert_allclose(pressure, np.pi / 8 * theta**2, rtol=1e-8)
    assert 0.9999 < file.Req / R < 1 and "positive density" in " ".join(written.notes)


@pytest.mark.parametrize("law", ["solid", "lorentzian:1"])
def test_the_gravity_that_top_derives_obeys_poissons_equation(export, law):
    """By Gauss, the flux of -grad(P)/rho through a boundary tells the mass and rotation within."""
    _, file = export(gas(3, 0.5, law=law))
    enclosed = 0.0
    for d, zeta in enumerate(file.zeta):
        r, slope = file.mapping(d)
        x = r * np.sqrt(1 - file.mu**2) / (file.Req / (1 - 5e-4))
        shear = 0 if law == "solid" else -2 * x**2 / (1 + x**2)  # dln(Omega)/dln(s)
        source = 4 * np.pi * TOP_G * file.density[d] - 2 * file.rotation[d] ** 2 * (1 + shear)
        enclosed += file.series(d, (source * r**2 * slope) @ file.weights).integ(lbnd=zeta[0])(
            zeta[-1]
        )
        gradient = [file.series(d, ray).deriv()(zeta[-1]) for ray in file.pressure[d].T] / slope[-1]
        above, below = (file.at_cosine(r[-1], file.mu + step) for step in (1e-5, -1e-5))
        area = r[-1] ** 2 + (1 - file.mu**2) * ((above - below) / 2e-5) ** 2
        flux = -(gradient / file.density[d][-1] * area) @ file.weights
        assert flux == pytest.approx(enclosed, rel=1e-4)


@pytest.mark.parametrize(
    ("index", "omega"), [(0, 0.5), (1.5, 0.8), (3, 1e-9), (3, 0.999), (4.9, 0.5)]
)
def test_polytropes_from_uniform_to_condensed_and_from_slow_to_critical(export, index, omega):
    assert_usable(export(gas(index, omega))[1])


def test_a_tiny_number_in_place_of_a_zero_density_is_cut(export):
    table = polytrope(3).with_gamma1(5 / 3)
    table = table.replace(polytrope=None, pressure=None, density=np.maximum(table.density, 1e-60))
    _, file = export(deform(table, 0))
    assert_usable(file)
    assert table.r[-2] < file.Req < table.r[-1]


def test_a_wide_last_interval_is_not_dropped(export):
    x = np.append(np.linspace(0, 0.5, 26), 1)
    density = np.append(np.sinc(x[:-1]), 1e-9)
    source = Model1D(r=1e10 * x, density=density, gamma1=np.full(x.size, 5 / 3))
    _, file = export(deform(source, 0))
    assert file.integrated_mass() * TOP_G == pytest.approx(source.G * source.mass, rel=1e-5)
    assert file.Req > 0.8e10


def test_the_unit_of_the_eigenvalues_is_given_in_microhertz(export):
    written, file = export(gas(0, 0))
    expected = 1e6 * np.sqrt(1.3271244e20 / 6.957e8**3) / (2 * np.pi)  # the nominal Sun's
    assert written.details["frequency_unit_microhertz"] == pytest.approx(expected, rel=1e-7)
    assert written.details["equatorial_radius"] == pytest.approx(file.Req, rel=1e-12)
    assert "multiply them by 99.917" in written.notes[0]


def test_a_shellular_star_is_in_equilibrium_in_the_file(export):
    """Around each boundary, grad(P)/rho less the centrifugal force must do no work."""
    _, file = export(gas(3, 0.5, law=Shellular(lambda level: 2 - level**2)))
    assert_usable(file)
    assert np.ptp(file.density[3][-1]) > 1e-3 * file.density[3][-1, 0]
    assert np.ptp(file.rotation[3][-1]) < 1e-10 * file.rate
    # From the centre to the surface along any ray, Phi rises by the integral of -dP/rho + Omega^2
    # s ds; on the surface, an isobar, Phi - Omega^2 s^2/2 is constant.
    rise = np.zeros(file.angles)
    for d, zeta in enumerate(file.zeta):
        r, slope = file.mapping(d)
        for k, mu in enumerate(file.mu):
            force = file.rotation[d][:, k] ** 2 * r[:, k] * (1 - mu**2) * slope[:, k]
            force -= file.series(d, file.pressure[d][:, k]).deriv()(zeta) / file.density[d][:, k]
            rise[k] += file.series(d, force).integ(lbnd=zeta[0])(zeta[-1])
    centrifugal = (file.rotation[-1][-1] * file.boundaries[-1]) ** 2 * (1 - file.mu**2) / 2
    assert np.ptp(rise - centrifugal) < 1e-5 * centrifugal.max()


def test_a_rotating_file_brought_to_rest_has_its_own_radius(samples, export):
    model = deform(read(samples / "rotating_star.osc"), 0)
    _, file = export(model)
    assert_usable(file)
    assert file.Req == pytest.approx(model.equatorial_radius, rel=1e-12)
    assert file.Req < 0.999 * model.source.radius


def test_too_few_angles_are_reported(export):
    with pytest.warns(RubisWarning, match="3 angles miss the shape"):
        export(gas(3, 0.8), warned=True, angles=3)


def test_boundaries_leave_their_levels_where_top_would_refuse_them(export):
    model = gas(1, 0.07, law="lorentzian:20", tolerance=1e-5)
    written, file = export(model, domains=[0.1, 0.2, 0.3, 0.5, 0.8, 0.97, 0.998])
    levels = model.at(np.array(written.details["boundaries"])[:, None], file.theta).r
    thickness = np.diff(levels, axis=0)
    assert (thickness < thickness[:, -1:] * (1 - 1e-4)).any()
    assert_usable(file)
    assert "not level surfaces" in " ".join(written.notes)
    x = np.concatenate(file.r) * np.sin(file.theta) / model.equatorial_radius
    np.testing.assert_allclose(np.concatenate(file.rotation), file.rate * 21 / (1 + 20 * x**2))


def test_a_jump_stays_on_its_level_among_boundaries_that_move(export):
    model = deform(layers([0.9], [1.2, 1]), 0.01, law="lorentzian:50", tolerance=1e-6)
    written, file = export(model)
    assert_usable(file)
    jump = written.details["boundaries"].index(0.9)
    np.testing.assert_allclose(file.boundaries[jump], model.at(0.9, file.theta).r, rtol=1e-10)


def test_a_layer_that_no_domain_can_hold_is_refused(export):
    with pytest.raises(ExportError, match="not thinnest at the pole"):
        export(
            deform(layers([0.2, 0.3], [1.02, 1.01, 1]), 0.01, law="lorentzian:50", tolerance=1e-6)
        )


@pytest.mark.parametrize(
    ("jumps", "omega", "densities"),
    [
        ([0.5], 0.3, [3, 1]),
        ([0.5, 0.5 + 1e-9], 0, [3, 1]),
        ([0.5, 0.5 + 1e-5], 0, [3, 2, 1]),
        (np.arange(1, 8) / 8, 0.2, range(1, 9)),
    ],
)
def test_each_domain_lies_on_one_side_of_every_jump(export, jumps, omega, densities):
    given = np.linspace(max(densities), 1, len(jumps) + 1)
    _, file = export(deform(layers(jumps, given), omega), frequencies=(0.5, 5))
    assert_usable(file)
    assert all(np.ptp(density) < 1e-12 for density in file.density)
    found = {round(density[0, 0] / file.density[-1][0, 0], 9) for density in file.density}
    assert found == set(densities)


def test_more_jumps_than_domains(export):
    model = deform(layers(np.arange(1, 10) / 10, np.arange(10, 0, -1)), 0)
    with pytest.raises(ExportError, match=r"9 density jumps.*--domains 10"):
        export(model)
    with pytest.warns(RubisWarning, match="%nm, %nd and %np to 11, 12 and 13"):
        written, file = export(model, warned=True, domains=12)
    assert_usable(file, domains=12)
    assert "nr(13)" in read_parameters(written.paths[1])


def test_the_users_own_grid(export):
    model = deform(layers([1 / 3], [3, 1]), 0.3)
    levels, points = [0.2, 0.3333, 0.5, 0.6, 0.7, 0.8, 0.9], list(range(20, 28))
    written, file = export(model, domains=levels, points=points, angles=14, frequencies=(0.5, 2))
    assert_usable(file)
    assert (file.points.tolist(), file.angles) == (points, 14)
    assert written.details["boundaries"][:3] == [0.2, pytest.approx(1 / 3, rel=1e-15), 0.5]
    with pytest.raises(ExportError, match=r"no boundary lies on the density jump at level 0\.33"):
        export(model, domains=[0.2, 0.4])


@pytest.mark.parametrize(
    "options",
    [
        *({"domains": bad} for bad in (1, 8.5, "8", True, 10**9, [], [0.5, 0.4], [0.5, 1], ["a"])),
        *({"points": bad} for bad in (3, 10**9, 30.5, "30", [], [30, 30])),
        *({"angles": bad} for bad in (0, 10**9, [8])),
        *({"frequencies": bad} for bad in (5, "5uHz", "0:9uHz", "-3:3", "3:3", "1:9Hz", "1:2kg")),
        *({"mode_degree": bad} for bad in (-1, 1.5, 10**9)),
    ],
    ids=str,
)
def test_bad_options(star, export, options):
    with pytest.raises(ExportError, match=next(iter(options))):
        export(star, **options)


def test_gamma1_is_never_invented(export):
    with pytest.raises(ExportError, match="--gamma1"):
        export(deform(polytrope(1), 0))


def test_the_reported_errors_are_those_of_the_file(export):
    """A bump that 8 points cannot follow, measured again from the file by the definitions."""
    x = np.linspace(0, 1, 2001)
    density = np.exp(-6 * x**2) * (1 + 0.2 * np.exp(-(((x - 0.55) / 0.02) ** 2)))
    source = Model1D(r=1e9 * x, density=density, gamma1=np.full(x.size, 1.5), surface_pressure=1e6)
    model = deform(source, 0)
    with pytest.warns(RubisWarning) as caught:
        written, file = export(
            model, warned=True, domains=[0.1, 0.2, 0.4, 0.7, 0.8, 0.9, 0.97], points=8
        )
    assert "give more --points" in " ".join(str(warning.message) for warning in caught)

    x = (x[1:] + x[:-1]) / 2
    parts = [file.on_axis(d, x[(x > z[0]) & (x < z[-1])]) for d, z in enumerate(file.zeta)]
    pressure, density, gamma1, N2 = np.concatenate(parts, axis=1)
    true = model.at(x, 0)
    c, g = true.sound_speed, true.effective_gravity
    error = np.average(np.abs(np.sqrt(gamma1 * pressure / density) / c - 1), weights=1 / c)
    assert written.details["sound_speed_error"] == pytest.approx(error, rel=0.05)
    largest = np.abs(np.sqrt(gamma1 * pressure / density) / c - 1).max()
    assert written.details["largest_sound_speed_error"] == pytest.approx(largest, rel=0.05)
    unit = (np.where(x < x[g.argmax()], np.maximum(g, g.max() / 5), g) / c) ** 2
    error = np.average(np.abs(N2 - true.N2) / unit, weights=g / (c * x))
    assert written.details["N2_error"] == pytest.approx(error, rel=0.05)


def test_the_name_of_the_input_cannot_set_a_run_parameter(star, export):
    provenance = star.source.provenance.model_copy(update={"path": "é\nnr(1) = 3\n"})
    written, _ = export(deform(star.source.replace(provenance=provenance), 0))
    assert "nr(1)" not in read_parameters(written.paths[1])
    assert written.paths[1].read_bytes().isascii()


def test_no_heavy_library_is_imported(samples, tmp_path):
    script = (
        "import sys, exporters, io_formats, rubis\n"
        "exporters.write(rubis.deform(io_formats.read(sys.argv[1]), 0.3), sys.argv[2], 'top')\n"
        "print(*{'astropy', 'h5py', 'scipy.interpolate'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", script, samples / "star.fgong", tmp_path / "star.dat"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=samples.parent)
    assert result.stdout.strip() == ""


def test_model_s(shared, export):
    written, file = export(deform(read(shared / "models/stars/modelS.fgong.gz"), 0.6))
    assert_usable(file)
    # The base of the convection zone is at 0.7126 of the outermost radius.
    assert min(abs(level - 0.7126) for level in written.details["boundaries"]) < 1e-3
    assert written.details["sound_speed_error"] < 1e-4 and written.details["N2_error"] < 1e-3
    assert file.convective == 0 and file.abundances[0] == pytest.approx(0.737, abs=1e-3)


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_every_real_model_gives_a_usable_file(shared, tmp_path):
    militzer = {"columns": "r=rS,rho=rho,P=P"}
    options = {
        "earth_prem_burnman.txt": {"columns": "r=2,rho=4:kg/m3,P=3"},
        "jupiter_militzer2022_A.txt": militzer,
        "jupiter_militzer2024_6layer.txt": {**militzer, "shells": True},
    }
    paths = [*shared.glob("models/stars/*"), *shared.glob("models/planets/*")]
    paths.remove(shared / "models/stars/ester_rotation.txt")
    assert len(paths) >= 29
    for path in sorted(paths):
        source = read(path, gamma1=5 / 3, **options.get(path.name, {}))
        written = write(deform(source, 0.3, tolerance=1e-8), tmp_path / "a.dat", "top", force=True)
        assert_usable(EsterOld(written.paths[0]))
        assert written.details["p_mode_error"] < 1e-4, path.name
