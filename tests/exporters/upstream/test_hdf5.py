import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from exporters import write
from io_formats import read
from rubis import ExportError, Model1D, RubisWarning, deform
from tests.support.bodies import maclaurin_eccentricity, maclaurin_moment, two_layers
from tests.support.stored import layered, spinning


def contents(path):
    """Every dataset by its path, and every attribute as path@name."""
    found = {}

    def note(name, member):
        found.update({f"{name}@{key}": value for key, value in member.attrs.items()})
        if isinstance(member, h5py.Dataset):
            found[name] = member[()]

    with h5py.File(path) as file:
        note("", file)
        file.visititems(note)
    return found


def written(model, folder, **options):
    return contents(write(model, folder / "a.h5", "rubis-hdf5", force=True, **options).paths[0])


@pytest.mark.filterwarnings("error")
def test_a_1d_model_comes_back(samples, tmp_path):
    model = read(samples / "star.fgong")
    assert write(model, tmp_path / "a.h5", "rubis-hdf5").notes == ()
    found = read(tmp_path / "a.h5")
    assert found == model.replace(enclosed_mass=None, provenance=found.provenance)
    assert write(model, tmp_path / "b.h5").format == "hdf5"


def test_what_the_original_code_would_refuse_is_mended(tmp_path):
    file = written(two_layers(0.5, 3.0), tmp_path)
    assert_allclose(file["model/r"] / 7e8, [0, 1, 2, 3, 4, 5, 5, 6, 7, 8, 9, 10], rtol=1e-15)
    assert_allclose(file["model/rho"], [3] * 6 + [1] * 6, rtol=1e-14)
    result = write(layered(), tmp_path / "b.h5", "rubis-hdf5")
    assert "gamma1 is left out" in result.notes[0]
    assert result.details["columns"] == list(layered().composition)


def test_a_model_that_rotates_gets_a_warning(samples, tmp_path):
    with pytest.warns(RubisWarning, match="count the rotation twice"):
        written(model := read(samples / "rotating_star.osc"), tmp_path)
    assert_allclose(read(tmp_path / "a.h5").angular_velocity, model.angular_velocity, rtol=1e-15)


def test_another_G_gets_a_warning_and_comes_back(tmp_path):
    with pytest.warns(RubisWarning, match="has G = 1 and the original RUBIS takes 6.67384e-08"):
        written(two_layers(0.5, 3.0).replace(G=1.0, surface_pressure=1e6), tmp_path)
    assert read(tmp_path / "a.h5").G == 1


def test_the_result_for_a_uniform_body_is_maclaurins(tmp_path):
    body = deform(
        Model1D(r=np.linspace(0, 7e9, 9), density=np.full(9, 2.0)), 0.4, solver="spheroidal"
    )
    file = written(body, tmp_path, angles=7)
    e, q = maclaurin_eccentricity(0.16), 0.16
    c, t, zeta = np.sqrt(1 - e * e), file["model/t"], file["model/zeta"][:, None]
    assert_allclose(np.polynomial.legendre.Legendre.basis(7)(t), 0, atol=1e-14)
    surface = 1 / np.sqrt(1 - t * t + (t / c) ** 2)
    s2, z2 = surface**2 * (1 - t * t), (surface * t) ** 2
    # The potential inside a homogeneous spheroid (Chandrasekhar 1969, chapter 3).
    A1 = c * np.arcsin(e) / e**3 - (c / e) ** 2
    rise = 0.75 / c * (A1 * s2 + (2 - 2 * A1) * z2)
    centre, density = -1.5 * np.arcsin(e) / e, 0.75 / np.pi / c
    effective = rise[0] - q * s2[0] / 2
    expected = {
        "r2d": zeta * surface,
        "rho": density,
        "omega": 0.4,
        "phi_g": centre + zeta**2 * rise,
        "phi_g_z": 2 * zeta * rise,
        "phi_c": -q * zeta**2 * s2 / 2,
        "phi_c_z": -q * zeta * s2,
        "phi_eff": centre + zeta[:, 0] ** 2 * effective,
        "phi_eff_z": 2 * zeta[:, 0] * effective,
        "p": density * effective * (1 - zeta[:, 0] ** 2),
    }
    for name, values in expected.items():
        assert_allclose(file[f"model/{name}"], values, rtol=1e-7, atol=1e-9, err_msg=name)
    virial = "diagnostics/virial_balance@"
    scalars = {
        "model@omega_eq": 0.4,
        "solver@rotation_target": 0.4,
        f"{virial}kinetic_energy": q / 5,
        f"{virial}potential_work": 1.2 * np.arcsin(e) / e,
        f"{virial}thermodynamic_work": -0.4 * effective,
    }
    assert_allclose([file[name] for name in scalars], list(scalars.values()), rtol=1e-7)
    assert file["model@mass"] / file["model@radius"] ** 3 == pytest.approx(2 / density, rel=1e-7)
    assert_allclose(file["solver/polar_radius_history"][[0, -1]], [1, c], rtol=1e-7)
    moments = [-maclaurin_moment(e, degree) for degree in range(0, 15, 2)]
    assert_allclose(file["diagnostics/gravitational_moments/values"], moments, atol=1e-9)

    assert_allclose(file["vacuum/r2d"][[0, -1]], [surface, 2 + 0 * t], rtol=1e-7)
    series = np.zeros(15)
    series[::2] = np.array(moments) / 2.0 ** np.arange(1, 16, 2)
    assert_allclose(file["vacuum/phi_g"][-1], -np.polynomial.legendre.legval(t, series), 1e-7)
    for name in ("phi_g", "phi_c", "phi_eff"):
        slope = np.gradient(file[f"vacuum/{name}"], file["vacuum/zeta"], axis=0, edge_order=2)
        assert_allclose(file[f"vacuum/{name}_z"], slope, atol=1e-4)


def test_a_result_carries_the_surface_pressure_and_further_columns(tmp_path):
    file = written(spinning(), tmp_path, angles=5)
    unit = file["model@G"] * file["model@mass"] ** 2 / file["model@radius"] ** 4
    assert file["model@surface_pressure"] * unit == pytest.approx(1e6, rel=1e-9)
    volume = 2 * np.pi / 3 * file["model/r2d"][-1] ** 3 @ np.polynomial.legendre.leggauss(5)[1]
    work = file["diagnostics/virial_balance@surface_work"]
    assert work == pytest.approx(3e6 / unit * volume, rel=1e-5, abs=0)
    assert file["model/additional_variables@count"] == 7
    np.testing.assert_array_equal(file["model/additional_variables/1"], layered().temperature)


def test_an_even_number_of_angles_is_refused(tmp_path):
    with pytest.raises(ExportError, match="must be odd"):
        written(spinning(), tmp_path, angles=8)


def test_the_files_are_those_that_the_original_code_writes(shared, tmp_path):
    theirs = contents(shared / "formats/samples/upstream2_1d.h5")
    model = read(shared / "formats/samples/upstream2_1d.h5")
    ours = written(model, tmp_path)
    for name in theirs.keys() - {"@created_at", "@rubis_version"}:
        np.testing.assert_array_equal(ours[name], theirs[name], strict=True)

    theirs = contents(shared / "formats/samples/upstream2_result.h5")
    ours = written(deform(model, omega=0.3), tmp_path, angles=11)
    optional = ("@created_at", "solver/options", "model/additional_variables/0")
    for name in [name for name in theirs if not name.startswith(optional)]:
        assert np.asarray(ours[name]).dtype.kind == np.asarray(theirs[name]).dtype.kind
        if name.startswith(("model/", "vacuum/")) and "@" not in name:
            # Their own errors at degree 11: see the page on these formats.
            error = 1e-2 if name == "model/p" else 2e-4 if name.endswith("_z") else 1e-5
            values = ours[name][::10] if len(ours[name]) == 201 else ours[name]
            assert_allclose(values, theirs[name], 0, error * np.abs(theirs[name]).max())
