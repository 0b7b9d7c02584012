import os
import shutil
import sys
from pathlib import Path

import pytest

# The problems are small: BLAS threads only compete with the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
_NO_SHARED = "needs the real models and reference values of ../shared"

_approx = pytest.approx


def _approx_without_a_floor(expected, rel=None, abs=None, nan_ok=False):
    """`pytest.approx`, with no absolute tolerance but the one that the test states.

    pytest's own is 1e-12, under which `approx(G, rel=1e-7)` tests only 1e-5, and any two small
    enough moments are equal. A comparison with zero must therefore give its `abs`.
    """
    if abs is None:
        rel, abs = 1e-6 if rel is None else rel, 0  # 1e-6 is pytest's default
    return _approx(expected, rel, abs, nan_ok)


pytest.approx = _approx_without_a_floor  # before any test module imports it


def pytest_collection_modifyitems(items):
    """A test whose cases come from ../shared has none without it, and must have some with it."""
    for item in items:
        reasons = (mark.kwargs.get("reason", "") for mark in item.iter_markers("skip"))
        if any(reason.startswith("got empty parameter set") for reason in reasons):
            if (SHARED / "models").is_dir():
                raise pytest.UsageError(f"{item.nodeid} has no case to test")
            item.add_marker(pytest.mark.skip(reason=_NO_SHARED), append=False)


@pytest.fixture(scope="session")
def shared():
    """The folder of real models and reference values that lies beside the checkout."""
    if not (SHARED / "models").is_dir():
        pytest.skip(_NO_SHARED)
    return SHARED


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
