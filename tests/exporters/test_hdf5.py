"""The file as someone without our code sees it."""

import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import units

from exporters import write
from io_formats import read
from rubis import ExportError, InputError, deform
from rubis.serialise import results as _results
from tests.support.stored import layered, spinning

PAGE = (Path(__file__).parents[2] / "docs/formats/hdf5.md").read_text(encoding="utf-8")


@pytest.fixture
def file(tmp_path):
    write(spinning(), tmp_path / "star.h5", angles=5)
    with h5py.File(tmp_path / "star.h5") as opened:
        yield opened


def test_every_member_is_documented_and_every_dataset_has_a_unit(file):
    assert [file.attrs[name] for name in ("format", "format_version", "kind")] == ["rubis", 2, "2D"]
    paths = []
    file.visit(paths.append)
    names = {*file.attrs, *(path.rpartition("/")[2] for path in paths)}
    for path in paths:
        names.update(file[path].attrs)
        if isinstance(file[path], h5py.Dataset):
            assert units.Unit(file[path].attrs["unit"]).cgs.scale == 1
    documented = {*re.findall(r"`(\w+)/?`", PAGE), *(f"J{n}" for n in range(2, 15, 2))}
    assert names <= documented


def test_the_documented_recipe_evaluates_the_solution(tmp_path, monkeypatch):
    model = deform(read("polytrope:3"), omega=0.8, law="lorentzian:2", tolerance=1e-8)
    monkeypatch.chdir(tmp_path)
    write(model, "star.h5")
    scope = {"h5py": h5py}
    exec(next(b for b in re.findall(r"```python(.*?)```", PAGE, re.S) if "def eval" in b), scope)
    with h5py.File("star.h5") as file:
        solution = file["solution"]
        length = solution["length_unit"][()]
        energy = file["source/G"][()] * solution["mass_unit"][()] / length
        for place in [(0.03, 0.0), (0.6, 1.0), (1.0, np.pi / 2), (0.9, 2.5)]:
            r, potential = (scope["evaluate"](solution, n, *place) for n in ("radius", "potential"))
            potential += solution["central_potential"][()]
            point = model.at(*place)
            assert r * length == pytest.approx(point.r, rel=1e-12)
            assert potential * energy == pytest.approx(point.gravitational_potential, rel=1e-7)


def test_the_fields_show_both_sides_of_a_jump(file):
    fields = {name: dataset[()] for name, dataset in file["fields"].items()}
    np.testing.assert_allclose(fields["density"], layered().density, rtol=1e-12)
    np.testing.assert_allclose(fields["gamma1"], layered().gamma1, rtol=1e-12)
    np.testing.assert_allclose(np.degrees(fields["theta"]), [0, 22.5, 45, 67.5, 90])
    ends = [file["globals/polar_radius"][()], file["globals/equatorial_radius"][()]]
    np.testing.assert_allclose(fields["r"][-1, [0, -1]], ends, rtol=1e-12)


def test_a_long_model_keeps_its_jumps_among_fewer_levels(samples, tmp_path):
    source = read(samples / "composite.toml")
    write(deform(source, omega=0.2, tolerance=1e-5), tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        level, density = file["fields/level"][()], file["fields/density"][()]
    upper = np.flatnonzero(np.diff(level) == 0) + 1
    assert level.size < 410 < source.r.size
    np.testing.assert_allclose(density[upper] / density[upper - 1], [0.4, 0.85], rtol=1e-10)


@pytest.mark.parametrize("suffix", ["h5", "fits", "ecsv"])
def test_a_failure_of_gravity_darkening_becomes_a_note(suffix, tmp_path, monkeypatch):
    def fail(*arguments):
        raise InputError("no flux lines")

    monkeypatch.setattr(_results, "gravity_darkening", fail)
    written = write(spinning(), tmp_path / f"a.{suffix}")
    assert written.notes == ("gravity darkening is left out: no flux lines",)
    content = written.paths[0].read_bytes()
    assert b"no flux lines" in content
    assert b"relative_flux" not in content.lower()


@pytest.mark.parametrize("format", ["hdf5", "fits", "ecsv", "rubis"])
@pytest.mark.parametrize("angles", [1, 2.5, True, "9", 10**9])
def test_bad_angles_are_refused(format, angles, tmp_path):
    with pytest.raises(ExportError, match="angles must be a whole number"):
        write(spinning(), tmp_path / "a", format, angles=angles)
    assert not list(tmp_path.iterdir())


def test_astropy_is_not_imported(tmp_path):
    script = (
        "import sys, exporters, io_formats, rubis\n"
        "exporters.write(rubis.deform(io_formats.read('polytrope:1'), omega=0.1), sys.argv[1])\n"
        "io_formats.read_2d(sys.argv[1])\n"
        "assert 'astropy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.h5"], check=True)
