import os
import shutil
import sys
from pathlib import Path

import pytest

# The problems are small: BLAS threads only compete with the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of real models and reference values that lies beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "models").is_dir():
        pytest.skip("needs the real models and reference values of ../shared")
    return folder


@pytest.fixture(scope="session")
def samples():
    return ROOT / "sample_models"


@pytest.fixture
def scratch(tmp_path, samples, monkeypatch):
    """An empty working directory but for `sample_models/`, in which the examples run."""
    shutil.copytree(samples, tmp_path / "sample_models")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield tmp_path
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
