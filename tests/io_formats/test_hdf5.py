import gzip
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy.io import fits

from exporters import write
from io_formats import holds_2d, read, read_2d
from rubis import ExportError, Model1D, ReadError, Shellular, Tabulated, deform
from sample_models import structures
from tests.support.reading import FIELDS, refusal
from tests.support.self_describing import from_hdf5
from tests.support.stored import layered, spinning

DATA = Path(__file__).with_name("data")


def stored(model, folder):
    return write(model, folder / "model.h5").paths[0]


def assert_same_source(found, model):
    assert found.replace(provenance=model.provenance) == model
    assert list(found.composition) == list(model.composition)
    assert found.provenance.origin == model.provenance
    for name in ("header", "G_origin", "repairs", "warnings"):
        assert getattr(found.provenance, name) == getattr(model.provenance, name)


def refusal_2d(path):
    with pytest.raises(ReadError, match=f"^{re.escape(str(path))}: ") as caught:
        read_2d(path)
    return str(caught.value)


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copy(DATA / "version1_2d.h5", tmp_path))


@pytest.mark.parametrize("name", ["star.profile", "rotating_star.osc", "composite.toml", None])
def test_a_1d_model_comes_back_whole(name, samples, tmp_path):
    model = read(samples / name) if name else layered()
    path = stored(model, tmp_path)
    assert_same_source(read(path), model)
    assert not holds_2d(path)
    assert "holds a 1D model" in refusal_2d(path)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (None, {"omega": 0.3, "law": "lorentzian:0.5"}),
        ("composite.toml", {"omega": 0.0}),
        ("composite.toml", {"omega": 0.3, "law": "plateau:0.3,1"}),
        ("star.fgong", {"omega": 0.4, "law": Tabulated([0, 0.4, 1], [5, 4.8, 4], "my table")}),
        ("star.fgong", {"omega": 0.1, "law": lambda x: 1.2 - x**6, "solver": "spherical"}),
        ("rotating_star.osc", {"law": "model"}),
        ("rotating_star.osc", {"law": "shellular"}),
        ("rotating_star.osc", {"omega": 0.5}),
        ("rotating_star.osc", {"omega": 0.0}),
        ("composite.toml", {"omega": 0.3, "law": Shellular(lambda level: 1.5 - level**2 / 2)}),
    ],
)
@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_a_2d_model_comes_back_whole(name, settings, samples, tmp_path):
    model = deform(read(samples / name) if name else layered(), tolerance=1e-6, **settings)
    path = stored(model, tmp_path)
    found = read_2d(path)
    assert holds_2d(path)
    assert found.source.provenance.variant == "version 2, 2D"
    assert_same_source(found.source, model.source)
    assert found.source == read(path)
    for each in ("preserve", "solver", "convergence", "warnings", "notes", "law_misfit", "virial"):
        assert getattr(found, each) == getattr(model, each)
    assert (str(found.law), found.J(20)) == (str(model.law), model.J(20))
    place = np.linspace(0, 2, 15)[:, None] * model.equatorial_radius, np.linspace(0, 3, 5)
    for each in ("level", "density", "pressure", "gravitational_potential", "angular_velocity"):
        np.testing.assert_array_equal(
            getattr(found.at_radius(*place), each), getattr(model.at_radius(*place), each)
        )


@pytest.mark.parametrize("reader", [read, read_2d])
def test_the_file_is_an_input_that_remembers_the_first(reader, tmp_path):
    path = stored(spinning(), tmp_path)
    model = reader(path)
    with pytest.raises(ExportError, match="never overwritten"):
        write(model, path, force=True)
    again = write(model, tmp_path / "again.h5").paths[0]
    assert read(again).provenance.origin == layered().provenance
    header = fits.getheader(write(model, tmp_path / "a.fits").paths[0], "MODEL")
    assert (header["SRCFMT"], header["ORGPATH"][:10]) == ("hdf5", "/long/long")


def test_version_1_of_a_1d_model_stays_readable():
    model = read(DATA / "version1_1d.h5")
    assert model.replace(provenance=layered().provenance, mass=layered().mass) == layered()
    assert model.mass == pytest.approx(4 / 3 * np.pi * 7e9**3 * (1 + 3 / 8), rel=1e-12)
    assert model.provenance.header == "A synthetic body of two uniform layers"
    assert model.provenance.repairs == ("a repair",)


def test_version_1_of_a_2d_model_stays_readable():
    model = read_2d(DATA / "version1_2d.h5")
    point, outside = model.at(0.6, 1.0), model.at_radius([8e10, 2e11], 0.3)
    pinned = [
        (model.omega, 0.5),
        (model.mass, 1.6765826280203533e33),
        (model.polar_over_equatorial, 0.7941701381332943),
        (model.J(2), 0.02639230157148177),
        (model.J(4), -0.001981911744445385),
        (model.law(0.5), 2.75 / 2),
        (point.r, 42096037414.60646),
        (point.pressure, 531988033920351.44),
        (point.effective_gravity, 41058.050189973954),
        (point.angular_velocity, 0.00035661435852078375),
        (point.N2, 3.957328819336632e-07),
        (outside.gravitational_potential[0], -1371687256107912.8),
        (outside.gravitational_potential[1], -557702343333382.2),
    ]
    np.testing.assert_allclose(*np.transpose(pinned), rtol=1e-10)
    assert (model.preserve, str(model.law), model.convergence.iterations) == ("volume", "table", 9)


def test_version_2_of_a_1d_model_stays_readable():
    model, body = read(DATA / "version2_1d.h5"), structures.star(61, rotating=True)
    for name in (*FIELDS, "angular_velocity"):
        np.testing.assert_allclose(getattr(model, name), getattr(body, name), 1e-8, err_msg=name)
    np.testing.assert_allclose(model.radial_velocity, 1e-9 * body.r, rtol=1e-8)
    assert (model.rotating, model.provenance.variant) == (True, "version 2, 1D")


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_2d_model_gives_the_values_that_it_was_written_with(version, tmp_path):
    """The files in data/ are never written again. That of version 2 is a shellular star."""
    path = DATA / f"version{version}_2d.h5"
    stored_values, model = from_hdf5(path), read_2d(path)
    assert model.barotropic == (version == 1)
    again = write(model, tmp_path / "a.h5", angles=stored_values[1]["theta"].size).paths[0]
    for old, new in zip(stored_values, from_hdf5(again), strict=True):
        for name, values in old.items():
            # The gravity at the centre is zero, and was stored as a rounding error of 7e-223.
            floor = 1e-12 if name == "virial" or name[0] == "J" else 1e-200
            assert new[name].unit == values.unit
            np.testing.assert_allclose(new[name].value, values.value, 1e-8, floor, err_msg=name)


def test_new_files_hold_every_member_of_version_1(tmp_path):
    def members(path):
        with h5py.File(path) as file:
            found = {("", name) for name in file.attrs}
            file.visititems(
                lambda name, item: found.update((name, key) for key in [None, *item.attrs])
            )
        return found

    for old, reader in (("version1_1d.h5", read), ("version1_2d.h5", read_2d)):
        model = reader(DATA / old)
        assert members(DATA / old) <= members(write(model, tmp_path / old).paths[0])
        assert read(tmp_path / old).provenance.variant.startswith("version 1")


def test_compressed_and_trimmed_files_are_read(copy):
    with h5py.File(copy, "r+") as file:
        del file["fields"], file["photosphere"]
        file["solution/later_addition"] = ["text"]
    copy.write_bytes(gzip.compress(copy.read_bytes()))
    assert holds_2d(copy)
    assert read_2d(copy).omega == pytest.approx(0.5)


def test_other_files_hold_no_2d_model(samples):
    for path in ("polytrope:3", "a\0b", samples, samples / "star.gsm", samples / "star.fgong"):
        assert not holds_2d(path)
    assert "not an HDF5 file written by rubis" in refusal_2d(samples / "star.gsm")
    assert "not an HDF5 file written by rubis" in refusal(samples / "star.fgong", "hdf5")


def test_a_newer_version_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 3
    for message in (refusal(copy), refusal_2d(copy)):
        assert "format version 3" in message
        assert "upgrade" in message


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("source/density", None, "source/density is missing"),
        ("source/gamma1", lambda v: v[1:], "source/gamma1 has the shape (29,) instead of (30,)"),
        ("source/G", lambda v: 1.001 * v, "inconsistent"),
        ("source/r", lambda v: "text", "does not hold real numbers"),
        ("solution/radius", lambda v: v[::-1], "nested surfaces"),
        ("solution/radius", lambda v: 1.001 * v, "inconsistent"),
        ("solution/potential", lambda v: v * np.nan, "is not finite"),
        ("solution/shift", lambda v: 0 * v, "inconsistent"),
        ("solution/edges", lambda v: v[:-1], "must rise from 0 to 2"),
        ("solution/stretch", lambda v: v + 0.1, "does not hold the nodes"),
        ("solution/mu", lambda v: np.zeros(5000), "2 to 1000 angles"),
        ("solution/q", lambda v: -v, "is negative"),
        ("solution/law/samples", lambda v: v**2, "inconsistent"),
    ],
)
def test_an_edited_file_is_refused(name, change, message, copy):
    with h5py.File(copy, "r+") as file:
        values, unit = file[name][()], file[name].attrs["unit"]
        del file[name]
        if change:
            file[name] = change(values)
            file[name].attrs["unit"] = unit
    assert message in refusal_2d(copy)


def test_another_unit_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file["source/r"].attrs["unit"] = "km"
    assert "source/r has the unit 'km' instead of 'cm'" in refusal(copy)


@pytest.mark.parametrize("shape", [(10**12,), (10**6, 100)])
def test_a_huge_dataset_is_refused(shape, copy):
    with h5py.File(copy, "r+") as file:
        del file["source/r"]
        file.create_dataset("source/r", shape, "f8", chunks=True)
    assert str(shape) in refusal_2d(copy)


def test_a_link_is_refused(copy, tmp_path):
    other = shutil.copy(copy, tmp_path / "other.h5")
    with h5py.File(copy, "r+") as file:
        del file["source"]
        file["source"] = h5py.ExternalLink(other, "source")
    assert "link" in refusal_2d(copy)


@pytest.mark.parametrize("points", [20, 3000])
def test_one_changed_bit_or_a_missing_end_is_noticed(points, tmp_path):
    r = np.linspace(0, 1e10, points)
    path = stored(Model1D(r=r, density=2 - r / 1e10), tmp_path)
    data = bytearray(path.read_bytes())
    path.write_bytes(data[:-100])
    assert "damaged" in refusal(path)
    data[data.index(r[5:9].tobytes())] ^= 1
    path.write_bytes(data)
    assert "damaged" in refusal(path)


def test_a_damaged_heap_of_text_does_not_hang(copy):
    data = bytearray(copy.read_bytes())
    start = data.index(b"GCOL") + 16
    data[start : start + 16] = bytes(16)
    copy.write_bytes(data)
    script = f"import io_formats; io_formats.read({str(copy)!r})"
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False
    )
    assert "the text in the HDF5 file is damaged" in run.stderr
