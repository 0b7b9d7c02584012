"""What FGONG, AMDL, GYRE text, GSM and OSC have in common."""

import gzip
import struct

import h5py
import numpy as np
import pytest
from tomso import adipls, fgong, gyre

from io_formats import read
from sample_models import pulsation_files as files
from sample_models.structures import G
from tests.support.reading import FIELDS, assert_holds, refusal, saved, star

ADIABATIC = FIELDS[:-1]


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("fgong", "fgong"),
        ("gyre", "gyre"),
        ("gsm", "gsm"),
        ("osc", "osc"),
        ("amdl", "amdl"),
        ("famdl", "amdl"),
    ],
)
def test_each_sample_gives_the_star(samples, name, format):
    model = read(samples / f"star.{name}")
    assert_holds(model, star(), ADIABATIC if format == "amdl" else FIELDS)
    assert model.photosphere == pytest.approx(star().radius, rel=1e-9)
    assert model.enclosed_mass == pytest.approx(star().m, rel=1e-8)
    assert (model.provenance.format, model.G, model.angular_velocity) == (format, G, None)
    if format != "amdl":
        assert model.luminosity == pytest.approx(star().luminosity[-1], rel=1e-9)


def test_two_models_in_one_file(tmp_path):
    assert "one model a file" in refusal(saved(tmp_path, 2 * files.fgong(star())))
    record = files.amdl(*files.amdl_arrays(star()))
    assert "one model a file" in refusal(saved(tmp_path, 2 * record))


def test_output_of_oscillation_codes(tmp_path):
    summary = "\n1 2\nM_star R_star\n2e33 7e10\n1 2 3\nl n_pg Re(freq)\n1 19 2831.2\n1 20 2967.3\n"
    assert "GYRE's output" in refusal(saved(tmp_path, summary))
    with h5py.File(tmp_path / "detail", "w") as file:
        file.attrs.update(label="", M_star=2e33)
        file["x"] = np.linspace(0, 1, 9)
    assert "GYRE's output" in refusal(tmp_path / "detail")
    length = struct.pack(">i", 400)
    assert "ADIPLS output" in refusal(saved(tmp_path, length + bytes(400) + length))


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("star.fgong", fgong.load_fgong),
        ("star.gyre", gyre.load_gyre),
        ("star.gsm", gyre.load_gsm),
        ("star.amdl", adipls.load_amdl),
        ("modelS.fgong.gz", fgong.load_fgong),
        ("m0.7_wide.fgong.gz", fgong.load_fgong),
        ("modelS.amdl", adipls.load_amdl),
        ("gdor_v101.gyre.gz", gyre.load_gyre),
        ("rgb_doublepoint_v100.gyre.gz", gyre.load_gyre),
        ("bcep_zams_v110.gsm.gz", gyre.load_gsm),
    ],
)
def test_agreement_with_tomso(request, samples, tmp_path, name, load):
    path = samples / name
    if not name.startswith("star."):
        path = request.getfixturevalue("shared") / "models/stars" / name
    model = read(path)
    theirs = load(
        str(saved(tmp_path, gzip.decompress(path.read_bytes())) if name.endswith("gz") else path)
    )
    theirs.G = model.G
    rows = np.argsort(theirs.r, kind="stable")[1:]
    pairs = {"r": "r", "density": "rho", "pressure": "P", "gamma1": "Gamma_1", "buoyancy": "AA"}
    for ours, other in pairs.items():
        np.testing.assert_allclose(getattr(model, ours)[1:], getattr(theirs, other)[rows], 1e-12)
    assert (model.mass, model.photosphere) == (theirs.M, theirs.R)
