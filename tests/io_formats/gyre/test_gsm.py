import gzip
import shutil

import h5py
import numpy as np
import pytest

from io_formats import read
from rubis import RubisWarning
from tests.support.reading import assert_holds, saved, star


def test_gsm_without_a_version_and_compressed(samples, tmp_path):
    path = shutil.copy(samples / "star.gsm", tmp_path / "old")
    with h5py.File(path, "a") as file, np.errstate(divide="ignore"):
        del file.attrs["version"], file["M_r"]
        file.move("P", "p")
        file["w"] = star().m / np.maximum(star().mass - star().m, 0)
    assert_holds(read(saved(tmp_path, gzip.compress(path.read_bytes(), 1))), star(), rtol=1e-8)


def test_filler_rotation_is_dropped(samples, tmp_path):
    path = shutil.copy(samples / "star.gsm", tmp_path / "filler")
    with h5py.File(path, "a") as file:
        file["Omega_rot"][:] = 1.0
    with pytest.warns(RubisWarning, match="filler"):
        model = read(path)
    assert model.angular_velocity is None
    assert "filler" in model.provenance.repairs[0]
