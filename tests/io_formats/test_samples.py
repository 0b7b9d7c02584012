import hashlib

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from io_formats import expand, read
from rubis import ReadError
from sample_models.make_samples import make_samples
from sample_models.structures import G, star
from tests.support.reading import assert_holds


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_the_samples_are_those_that_the_script_makes(samples, tmp_path):
    make_samples(tmp_path)
    made = [path for path in tmp_path.iterdir() if path.is_file()]
    assert len(made) >= 9
    for path in made:
        assert_holds(read(path), read(samples / path.name), ("r", "density"), rtol=1e-8)


@pytest.mark.parametrize("rotating", [False, True])
def test_the_star_is_consistent(rotating):
    body = star(1201, rotating)
    r = body.r[1:]
    log_P, log_rho = (CubicSpline(body.r, np.log(y))(r, 1) for y in (body.pressure, body.density))
    gravity = G * body.m[1:] / r**2 - 2 / 3 * body.angular_velocity[1:] ** 2 * r
    assert -log_P * body.pressure[1:] / body.density[1:] == pytest.approx(gravity, rel=1e-3)
    buoyancy = r * (log_P / body.gamma1[1:] - log_rho)
    assert buoyancy == pytest.approx(body.buoyancy[1:], rel=2e-3, abs=2e-3)


def test_a_sample_is_read_by_name_from_any_folder(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("star.fgong", "composite.toml", "LOGS/profile2.data"):
        provenance = read(f"sample:{name}").provenance
        assert provenance.path == f"sample:{name}"
        assert provenance.sha256 == hashlib.sha256((samples / name).read_bytes()).hexdigest()
    assert expand("sample:LOGS") == [samples / f"LOGS/profile{k}.data" for k in (1, 2, 3)]


@pytest.mark.parametrize("function", [read, expand])
@pytest.mark.parametrize("name", ["sun", "", "structures.py", "LOGS/../../README.md"])
def test_an_unknown_sample_lists_the_known_ones(function, name):
    with pytest.raises(ReadError, match=f"sample:{name}: .*LOGS, composite.toml, .*star.gyre"):
        function(f"sample:{name}")


def test_a_real_file_comes_before_the_sample_of_its_name(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sample:star.fgong").write_bytes((samples / "star.gyre").read_bytes())
    assert read("sample:star.fgong").provenance.format == "gyre"
