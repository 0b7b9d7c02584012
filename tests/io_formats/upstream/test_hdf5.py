import subprocess
import sys

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from exporters import write
from io_formats import read
from rubis import RubisWarning, deform
from tests.support.reading import refusal
from tests.support.stored import spinning

G = 6.67384e-8
X = np.linspace(0, 0.98, 60)
DENSITY, END = 4.0 * np.sinc(X), np.pi * X[-1]


def upstream_file(folder, radius=7e9, columns=()):
    """A polytrope of index 1, cut below its surface, laid out as the original code does."""
    pressure = 2 / np.pi * G * (radius / X[-1] * DENSITY) ** 2
    with h5py.File(folder / "model.h5", "w") as file:
        file.attrs.update(format_name="RUBIS 1D model", format_version="1.0", unit_system="cgs")
        model = file.create_group("model")
        model.attrs.update(surface_pressure=pressure[-1], surface_pressure_unit="dyn cm-2")
        model.create_dataset("r", data=radius * X / X[-1], compression="gzip").attrs["unit"] = "cm"
        model.create_dataset("rho", data=DENSITY).attrs["unit"] = "g cm-3"
        further = model.create_group("additional_variables")
        further.attrs["count"] = len(columns)
        for index, (labels, values) in enumerate(columns):
            further.create_dataset(str(index), data=values).attrs.update(labels)
    return folder / "model.h5", pressure


def test_a_model_has_the_original_codes_G(tmp_path):
    path, pressure = upstream_file(tmp_path)
    model = read(path)
    assert (model.provenance.format, model.radius, model.G) == ("rubis-hdf5", 7e9, G)
    assert model.surface_pressure == pressure[-1]
    np.testing.assert_array_equal(model.density, DENSITY)


def test_columns_are_read_by_their_name_and_unit(tmp_path):
    pressure = upstream_file(tmp_path)[1]
    columns = [
        ({"name": "P", "unit": "GPa"}, pressure / 1e10),
        ({"name": "Gamma_1"}, 2 + 0 * X),
        ({"name": "X", "unit": np.bytes_("1")}, 0.7 + 0 * X),
        ({"name": "temperature"}, 1e4 - X),
        ({"name": "t", "unit": "s"}, X),
        ({}, X),
    ]
    with pytest.warns(RubisWarning, match=r"3 further .*'temperature', 't', number 5"):
        model = read(upstream_file(tmp_path, columns=columns)[0])
    assert_allclose(model.pressure, pressure, rtol=1e-14)
    assert (model.gamma1[3], model.composition["X"][3], model.temperature) == (2, 0.7, None)


def test_a_converted_model_of_one_centimetre_is_given_a_size(tmp_path):
    expected = upstream_file(tmp_path)[1][-1]
    path, _ = upstream_file(tmp_path, radius=1.0)
    assert read(path, radius="70000km").surface_pressure == pytest.approx(expected, rel=1e-12)
    # With three times the mass, the density triples, and the weight of each layer grows ninefold.
    mass = 4 / np.pi**2 * 4.0 * (7e9 / X[-1]) ** 3 * (np.sin(END) - END * np.cos(END))
    heavier = read(path, radius="70000km", mass=3 * mass)
    assert_allclose(heavier.density, 3 * DENSITY, rtol=1e-4)  # the integral of 60 rows
    assert heavier.surface_pressure == pytest.approx(9 * expected, rel=1e-4)
    with pytest.warns(RubisWarning, match="gives no size"):
        read(path)


@pytest.mark.parametrize(
    ("path", "attribute", "value", "message"),
    [
        ("/", "format_version", "2.0", "version is '2.0'"),
        ("model/r", "unit", "km", "unit of 'model/r' is 'km', and must be 'cm'"),
        ("model/rho", "unit", 3, "must be 'g cm-3'"),
        ("model", "surface_pressure", np.nan, "not a finite number"),
        ("model", "surface_pressure_unit", "bar", "must be 'dyn cm-2'"),
        ("model/additional_variables", "count", 1, "additional_variables/0' is missing"),
        ("model/additional_variables", "count", 10**12, "the limit is 5000"),
    ],
)
def test_a_damaged_file_is_refused(path, attribute, value, message, tmp_path):
    name, _ = upstream_file(tmp_path)
    with h5py.File(name, "r+") as file:
        file[path].attrs[attribute] = value
    assert message in refusal(name)


def test_a_damaged_type_of_text_does_not_crash(tmp_path):
    path, _ = upstream_file(tmp_path)
    text, unknown = bytes.fromhex("1901010010000000"), bytes.fromhex("1909000010000000")
    assert text in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(text, unknown))
    script = f"import io_formats; io_formats.read({str(path)!r}, 'rubis-hdf5')"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "is not 'RUBIS 1D model'" in run.stderr


def test_a_huge_dataset_is_refused(tmp_path):
    name, _ = upstream_file(tmp_path)
    with h5py.File(name, "r+") as file:
        del file["model/r"]
        file.create_dataset("model/r", (10**11,), "f8", chunks=True).attrs["unit"] = "cm"
    assert "the limits are" in refusal(name)


def test_a_result_and_other_files_are_named_as_such(samples, tmp_path):
    path = write(spinning(), tmp_path / "a", "rubis-hdf5", angles=3).paths[0]
    assert "a deformed model" in refusal(path)
    assert "is not 'RUBIS 1D model'" in refusal(samples / "star.gsm", "rubis-hdf5")


def test_the_original_codes_own_file_gives_its_own_result(shared):
    model = read(shared / "formats/samples/upstream2_1d.h5")
    assert (len(model.discontinuities), model.G, model.rotating) == (1, G, False)
    assert model.pressure is not None
    assert deform(model, omega=0.3).J(2) == pytest.approx(5.5315041e-3, rel=1e-5)
