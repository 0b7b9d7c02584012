"""Planets given by their layers, their tides and their ring resonances, through the command."""

import math
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable

import io_formats
from rubis.constants import G
from tests.rubis.convert.test_modes import close, lines_after

# A polytrope of index 1, whose radius at rest is sqrt(pi K/(2 G)) whatever its mass.
JUPITER = 'mass = "1.9e30g"\n[[layers]]\nname = "gas"\nindex = 1\nK = 2e12\n'
RADIUS = math.sqrt(math.pi * 2e12 / (2 * G))
K22 = 15 / math.pi**2 - 1
QUICK = ("--tolerance", 1e-6)


@pytest.fixture(autouse=True)
def planet(tmp_path):
    (tmp_path / "p.toml").write_text(JUPITER)


def test_the_fit_in_the_report_the_json_and_a_grid(run):
    Path("p.toml").write_text(JUPITER + '[fit]\nvary = ["gas.K"]\nequatorial_radius = "70000km"\n')
    K = 2e12 * (7e9 / RADIUS) ** 2
    done = run("p.toml", "--omega", 0)
    assert done.says("gas.K # in cgs") == close([K])
    assert done.says("equatorial radius (km) # #") == close([70000, 70000], 1e-7)
    (record,) = run("p.toml", "--omega", 0, "--summary", "s.ecsv", "--json").records
    assert [record["fit"]["gas"]["K"], QTable.read("s.ecsv")["fit_gas_K"][0]] == close([K, K])
    assert record["fit_residuals"]["equatorial_radius"]["value"] == close(7e9, 1e-8)


def test_a_planet_keeps_its_mass_in_every_export(run):
    done = run("p.toml", "--velocity", "10km/s", *QUICK, "-o", "p.gyre", "--preserve", "volume")
    assert done.status == 0 and "--preserve is ignored" in done.err
    assert io_formats.read("p.gyre").mass == close(1.9e30, 1e-5)
    assert io_formats.read("p.gyre").radius > 1.005 * RADIUS
    records = run("p.toml", "--period", "10h,20h", *QUICK, "-o", "out", "--to", "hdf5", "--json")
    masses = [io_formats.read_2d(each["output"]["paths"][0]).mass for each in records.records]
    assert masses == close([1.9e30] * 2, 1e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_planet_s_table_is_an_input(run, encoding):
    def tabulate(K):
        density = np.geomspace(1e-7, 20, 200)
        np.savetxt("eos.txt", np.transpose([K * density**2, density]))

    layer = 'table = "eos.txt"\ncolumns = "P=1,rho=2"\npressure = 1\n'
    Path("p.toml").write_text(JUPITER.split("index")[0] + layer, encoding)
    grid = ("p.toml", "--omega", 0, *QUICK, "-o", "out/", "--to", "hdf5", "--json")
    for K in (2e12, 8e12):  # the second run must not take the first one's result
        tabulate(K)
        assert run(*grid).record["equatorial_radius"] == close(RADIUS * math.sqrt(K / 2e12), 1e-4)
    assert "also an input" in run(*grid[:3], "-o", "eos.txt", "--to", "hdf5", "--force").err


def test_love_numbers_with_no_rate(run):
    done = run("polytrope:1", "--tide", 5, "--radius", "7e9cm", "--reference-radius", "1.4e10cm")
    assert done.says("k22 #") == close([K22 / 2**5], 1e-5) and "need Gamma1" in done.prose
    assert done.says("at # km, or # Req") == close([3.5e5, 5])
    run("p.toml", "--tide", "1e7km", "--summary", "s.ecsv")
    (row,) = QTable.read("s.ecsv")  # so slow a tide is static
    assert [row["static_k22"], row["dynamical_k22"]] == close([K22, K22], 1e-4)


def test_a_tide_that_does_not_exist_is_refused(run):
    done = run("polytrope:1", "--omega", 0.1, "--law", "lorentzian:1", *QUICK, "--tide", 5)
    assert done.status == 2 and "needs a uniform rotation" in done.err


def test_the_report_of_a_planet_s_modes(run):
    done = run("p.toml", "--modes", "l=2,m=l,n=0")
    ((_, _, _, microhertz, _, speed, inertia, radius, kind, _),) = lines_after(done.out, "(deg/d)")
    # The f mode of this polytrope has w^2 = 1.5054 G M/R^3. Around a sphere, the outer Lindblad
    # resonance of m = 2 lies where the orbit has 2/3 of the pattern speed.
    w = math.sqrt(1.5054 * G * 1.9e30 / RADIUS**3)
    orbit = (G * 1.9e30 / (w / 3) ** 2) ** (1 / 3)
    wanted = [1e6 * w / (2 * math.pi), math.degrees(w / 2) * 86400, orbit / 1e5]
    assert [float(microhertz), float(speed), float(radius)] == close(wanted, 1e-4) and kind == "L"
    (mode,) = run("p.toml", "--modes", "l=2,m=l,n=0", "--json").record["modes"]
    assert float(inertia) == close(mode["inertia"], 5e-3)
