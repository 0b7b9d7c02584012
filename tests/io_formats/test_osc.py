import h5py
import numpy as np
import pytest

from io_formats import read
from rubis import RubisWarning
from sample_models import pulsation_files as files
from sample_models.structures import G
from tests.support.reading import FIELDS, assert_holds, refusal, saved, star


def test_the_rotating_sample(samples, tmp_path):
    body = star(rotating=True)
    assert_holds(read(samples / "rotating_star.osc"), body)
    # The body's last digits depend on the machine, so those are checked on a file written here.
    model = read(saved(tmp_path, files.osc(body)))
    assert model.rotating
    assert model.angular_velocity == pytest.approx(body.angular_velocity, rel=1e-11, abs=0)
    for name, expected in {"X": body.X, "H1": body.X, "Z": body.Z}.items():
        assert model.composition[name] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("variables", "constants", "spec", "variant"),
    [
        (22, 12, "19.12E", "ad"),
        (25, 13, "19.12E", "inv"),
        (44, 17, "19.12E", "nad"),
        (45, 17, "24.17E", "nad"),
    ],
)
def test_flavours(tmp_path, variables, constants, spec, variant):
    species, values, rows = files.osc_arrays(star(), variables)
    counts = [len(rows), constants, variables, 3, 0]
    model = read(saved(tmp_path, files.osc_text(species, counts, values[:constants], rows, spec)))
    assert_holds(model, star())
    assert (model.G, model.provenance.variant) == (G, variant)
    assert model.composition["X"] == pytest.approx(star().X)


@pytest.mark.parametrize(("variables", "rest"), [(22, [3]), (20, [200, 3, 1, 2])])
def test_the_globals_of_cesam_3_and_4(tmp_path, variables, rest):
    species, new, rows = files.osc_arrays(star(), variables)
    old = [*new[:6], 9 / 4, 1 / 162, *new[6:11], 6.7e-8, 0]
    model = read(
        saved(tmp_path, files.osc_text(species, [len(rows), 15, variables, *rest], old, rows))
    )
    assert_holds(model, star())
    assert model.G == G
    assert "central pressure derivative" in model.provenance.G_origin


def test_as_mesa_writes_it(tmp_path):
    species, constants, rows = files.osc_arrays(star())
    constants[8] *= 1.001
    constants[12:] = 0
    text = files.osc_text(species, [len(rows), 15, 22, 3, 2000], constants[:15], rows)
    assert read(saved(tmp_path, text.replace(files.LABEL, " Created by MESAstar"))).G == G


def test_the_stored_constant_and_the_isotopes_are_used(tmp_path):
    species, constants, rows = files.osc_arrays(star())
    constants[13] = 6.6741e-8
    rows[:, 22:24] -= [0.01, 0.03]
    rows = np.column_stack([rows, np.tile([0.01, 0.03], (len(rows), 1))])
    text = files.osc_text([*species, "H2", "He3"], [len(rows), 17, 22, 5, 0], constants, rows)
    model = read(saved(tmp_path, text))
    assert model.G == 6.6741e-8
    assert model.composition["X"] == pytest.approx(star().X)
    assert model.composition["Y"] == pytest.approx(1 - star().X - star().Z)


def test_species_on_several_lines(tmp_path):
    species, constants, rows = files.osc_arrays(star())
    species += [f"Fe{mass}" for mass in range(40, 56)]
    rows = np.column_stack([rows, np.tile(np.arange(1, 17) * 1e-6, (len(rows), 1))])
    model = read(
        saved(tmp_path, files.osc_text(species, [len(rows), 17, 22, 19, 2], constants, rows))
    )
    assert_holds(model, star())
    assert model.composition["Fe55"] == pytest.approx(16e-6, abs=0, rel=1e-9)


@pytest.mark.parametrize("quantity", ["buoyancy", "N2"])
def test_plato(tmp_path, quantity):
    species, constants, rows = files.osc_arrays(star())
    rows = rows[:, [0, 1, 3, 4, 9, 14, 23, 24]]
    rows[:, 5] = getattr(star(), quantity)[::-1]
    model = read(
        saved(tmp_path, files.osc_text(species, [len(rows), 17, 8, 0, 5], constants, rows))
    )
    assert_holds(model, star(), FIELDS[:-1])
    assert model.composition["Z"] == pytest.approx(star().Z)
    assert model.composition["X"] == pytest.approx(star().X)


def test_hdf5_gives_its_last_step(tmp_path):
    path = tmp_path / "run-ad.osch5"
    with h5py.File(path, "w") as file:
        for step, body in {"00002-run": star(), "00010-run": star(rotating=True)}.items():
            species, constants, rows = files.osc_arrays(body)
            file[f"{step}/header/header"] = np.array([b"Mod\xe8le", b"Cesam2k20"])
            file[f"{step}/header/elem_name"] = np.array([f"{name:>4}" for name in species], "S4")
            file[f"{step}/glob/glob"], file[f"{step}/var/var"] = constants, rows.T
            file[f"{step}/var"].attrs.update(nvar=22, totvar=25, itot=len(rows))
    with pytest.warns(RubisWarning, match="the last, '00010-run'"):
        model = read(path)
    assert_holds(model, star(rotating=True))
    assert model.provenance.header == "Modèle\nCesam2k20"
    with h5py.File(path, "a") as file:
        file["00010-run/var"].attrs["nvar"] = 44
    assert "shape" in refusal(path)


def test_hdf5_with_a_row_for_each_point_and_neutrons_without_a_column(tmp_path):
    species, constants, rows = files.osc_arrays(star())
    with h5py.File(tmp_path / "run-ad.osch5", "w") as file:
        file["1-run/header/elem_name"] = np.array(["n", *species], "S4")
        file["1-run/glob/glob"], file["1-run/var/var"] = constants, rows
        file["1-run/var"].attrs.update(nvar=22, itot=len(rows))
    model = read(tmp_path / "run-ad.osch5")
    assert_holds(model, star())
    assert model.composition["X"] == pytest.approx(star().X)
