import gzip
import os
import shutil
import struct
import subprocess
import sys
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from astropy import units

from io_formats import FORMATS, read
from rubis import RubisWarning
from rubis.common.limits import MAX_BYTES
from tests.support.reading import refusal, saved


def cheap_refusal(path, megabytes=20):
    tracemalloc.start()
    try:
        message = refusal(path)
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()
    return message


@pytest.fixture
def gsm(samples, tmp_path):
    """A GSM file that lacks its density."""
    path = shutil.copy(samples / "star.gsm", tmp_path / "model")
    with h5py.File(path, "a") as file:
        del file["rho"]
    return path


def test_what_is_no_file(tmp_path):
    assert refusal(tmp_path / "absent") == "no such file"
    assert "folder" in refusal(tmp_path)
    assert "empty" in refusal(saved(tmp_path, b""))
    assert "empty" in refusal(saved(tmp_path, gzip.compress(b"")))
    assert "not a model" in refusal(saved(tmp_path, "Dear colleague,\n"))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "not a regular file" in refusal(tmp_path / "pipe")


def test_archives_and_damaged_compression(samples, tmp_path):
    packed = gzip.compress((samples / "planet.txt").read_bytes())
    assert "truncated" in refusal(saved(tmp_path, packed[:-20]))
    assert "damaged" in refusal(saved(tmp_path, packed[:-8] + bytes(8)))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(samples / "planet.txt", "planet.txt")
    assert "zip archive" in refusal(tmp_path / "a.zip")


@pytest.mark.parametrize(
    "name", ["star.fgong", "star.gyre", "star.osc", "star.famdl", "planet.txt"]
)
def test_a_header_that_claims_1e12_points(samples, tmp_path, name):
    head, count, rest = (
        (samples / name).read_text().partition("\n301 " if "planet" in name else " 301 ")
    )
    text = head + count.replace("301", str(10**12)) + rest
    assert "limit" in cheap_refusal(saved(tmp_path, text))


def test_a_binary_header_that_claims_too_many_points(tmp_path):
    head = struct.pack("<I2i2d", 72 + 48 * 10**7, 1, 10**7, 2e33, 7e10)
    assert "limit" in cheap_refusal(saved(tmp_path, head + bytes(100)))


def test_a_compression_bomb(tmp_path):
    bomb = gzip.compress(bytes(1 << 22)) * 2500
    for content in (bomb, gzip.compress(bomb)):
        assert "limit" in cheap_refusal(saved(tmp_path, content), megabytes=80)


def test_millions_of_rows_with_empty_cells(tmp_path):
    text = b"R_CM,RHO_GCC,P_CGS\n" + b",1\n" * 2_100_000
    assert "limit" in cheap_refusal(saved(tmp_path, text), megabytes=80)


def test_a_huge_file(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    assert "limit" in cheap_refusal(tmp_path / "huge")


@pytest.mark.parametrize(
    "layout",
    [
        {"shape": (10**12,), "chunks": (1000,)},
        {"shape": (10**6, 10**6), "chunks": (10, 10)},
        {"shape": (301,), "maxshape": (None,), "chunks": (4 * 10**8,)},
    ],
)
def test_a_huge_dataset(gsm, layout):
    with h5py.File(gsm, "a") as file:
        file.create_dataset("rho", dtype="f8", **layout)
    assert "limits" in cheap_refusal(gsm)


@pytest.mark.parametrize("kind", ["external link", "soft link", "virtual", "external storage"])
def test_data_elsewhere_is_not_followed(gsm, samples, tmp_path, kind):
    other = str(shutil.copy(samples / "star.gsm", tmp_path / "other"))
    with h5py.File(gsm, "a") as file:
        if kind == "external link":
            file["rho"] = h5py.ExternalLink(other, "rho")
        elif kind == "soft link":
            file["rho"] = h5py.SoftLink("/P")
        elif kind == "virtual":
            layout = h5py.VirtualLayout((301,), "f8")
            layout[:] = h5py.VirtualSource(other, "rho", (301,))
            file.create_virtual_dataset("rho", layout)
        else:
            file.create_dataset("rho", (301,), "f8", external=[(other, 0, 301 * 8)])
    assert "store the data itself" in refusal(gsm)


def test_incomplete_hdf5(gsm, samples, tmp_path):
    assert "'rho' is missing" in refusal(gsm)
    with h5py.File(gsm, "a") as file:
        file["rho"] = np.ones(5)
    assert "'rho' has 5 points" in refusal(gsm)
    assert "truncated" in refusal(saved(tmp_path, (samples / "star.gsm").read_bytes()[:-999]))


def test_a_damaged_heap_does_not_hang(tmp_path):
    with h5py.File(tmp_path / "model", "w") as file:
        file.attrs["format"] = "rubis"
    data = bytearray((tmp_path / "model").read_bytes())
    data[data.index(b"GCOL") + 24] = 255  # the length of the first string
    assert "damaged" in refusal(saved(tmp_path, data))


@pytest.mark.parametrize("format", FORMATS)
def test_the_wrong_format_is_an_error(samples, format):
    assert refusal(samples / ("star.osc" if format == "amdl" else "star.amdl"), format)


def test_an_unknown_format_lists_the_known(samples):
    assert "gyre-poly" in refusal(samples / "star.fgong", "stars")


@pytest.mark.parametrize(
    ("option", "flag"),
    [
        ({"mass": "3Msun"}, "--mass"),
        ({"radius": 2 * units.R_sun}, "--radius"),
        ({"G": 6.67e-8}, "--gravitational-constant"),
        ({"gamma1": 1.4}, "--gamma1"),
        ({"shells": True}, "--shells"),
    ],
)
def test_the_file_keeps_its_own_values_with_a_warning(samples, option, flag):
    clean = read(samples / "star.fgong")
    with pytest.warns(RubisWarning, match=f"star.fgong: {flag} is ignored"):
        model = read(samples / "star.fgong", **option)
    assert model.provenance.warnings[0].startswith(flag)
    assert model.replace(provenance=clean.provenance) == clean


@pytest.mark.parametrize("option", [{"mass": -1.0}, {"radius": "3 kg"}, {"gamma1": "stiff"}])
def test_bad_options(option):
    assert next(iter(option)) in refusal("polytrope:1", **option)


def test_reading_text_imports_no_heavy_library(samples):
    code = (
        f"import sys, io_formats; io_formats.read({str(samples / 'star.gyre')!r}); "
        "print([name for name in ('h5py', 'astropy', 'scipy.interpolate') if name in sys.modules])"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=samples.parent)
    assert result.stdout.strip() == b"[]"
