"""Upstream RUBIS 2 installs a package named `rubis` too. A stand-in does to ours what pip would."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
MODULE, FUNCTION = PROJECT["project"]["scripts"]["rubis-convert"].split(":")
SCRIPT = ["-c", f"import sys; from {MODULE} import {FUNCTION}; sys.exit({FUNCTION}())"]

# Like upstream's, this start imports a module that has the name of one of our folders.
UPSTREAM = {
    "__init__.py": "from .api import Model2D, deform\n",
    "api.py": "from .rotation import RotationState\nModel2D = deform = None\n",
    "rotation.py": "RotationState = None\n",
}


@pytest.fixture
def site(tmp_path):
    """A folder that holds what the wheel installs, beside one with every other package."""
    folder = tmp_path / "site"
    for package in ("rubis", "io_formats", "exporters"):
        shutil.copytree(ROOT / package, folder / package)
    for module in PROJECT["tool"]["setuptools"]["py-modules"]:
        shutil.copy(ROOT / f"{module}.py", folder)
    (others := tmp_path / "dependencies").mkdir()
    for library in {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}:
        for entry in Path(library).iterdir():
            if not any((place / entry.name).exists() for place in (folder, others)):
                (others / entry.name).symlink_to(entry)
    return folder


def python(site, *arguments):
    """Run in `site`'s parent, with -S so that no other copy of the project can be found."""
    path = os.pathsep.join([str(site), str(site.parent / "dependencies")])
    return subprocess.run(
        [sys.executable, "-S", *arguments],
        cwd=site.parent,
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )


def put_upstream(folder):
    folder.mkdir(exist_ok=True)
    for name, text in UPSTREAM.items():
        (folder / name).write_text(text)


def upstream_installed_later(site):
    put_upstream(site / "rubis")
    return f"has overwritten {site / 'rubis' / '__init__.py'}", "`pip uninstall rubis`, then"


def upstream_that_imports_cleanly(site):
    expected = upstream_installed_later(site)
    (site / "rubis" / "api.py").write_text("Model2D = deform = None\n")
    return expected


def upstream_uninstalled(site):
    (site / "rubis" / "__init__.py").unlink()
    return f"{site / 'rubis' / '__init__.py'} is gone", "--force-reinstall"


def assert_one_line(text, expected):
    assert len(text.splitlines()) == 1, text
    for words in ("upstream RUBIS", *expected):
        assert words in text


def assert_script_and_imports_explain(site, expected):
    script = python(site, *SCRIPT, "polytrope:1")
    assert (script.returncode, script.stdout) == (2, "")
    assert_one_line(script.stderr, expected)
    for package in ("io_formats", "exporters"):
        failure = python(site, "-c", f"import {package}").stderr
        assert failure.count("Traceback") == 1, failure
        assert_one_line(failure[failure.index("ImportError: ") :], expected)


@pytest.mark.parametrize(
    "accident", [upstream_installed_later, upstream_that_imports_cleanly, upstream_uninstalled]
)
def test_every_way_in_names_the_cause_and_the_cure(site, accident):
    expected = accident(site)
    assert_script_and_imports_explain(site, expected)
    module = python(site, "-m", "rubis.convert", "polytrope:1")
    assert module.returncode != 0
    assert_one_line(module.stderr, expected)


def test_upstream_earlier_on_the_path_is_named(site):
    put_upstream(site.parent / "rubis")
    assert_script_and_imports_explain(site, [f"{site.parent / 'rubis'} hides"])


def test_the_script_works_if_ours_was_installed_last(site):
    put_upstream(site / "rubis")
    shutil.copy(ROOT / "rubis" / "__init__.py", site / "rubis")
    done = python(site, *SCRIPT, "polytrope:1", "--json")
    assert done.returncode == 0, done.stderr
    assert '"format": "polytrope"' in done.stdout


def test_a_missing_dependency_is_not_blamed_on_upstream(site):
    (site / "numpy.py").write_text("raise ImportError('NumPy is broken')\n")
    failure = python(site, "-c", "import io_formats").stderr
    assert failure.splitlines()[-1] == "ImportError: NumPy is broken"
