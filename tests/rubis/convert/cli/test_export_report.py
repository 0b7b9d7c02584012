"""What the report says of an export, in its own words and units, against theory and the file."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from tomso import fgong

from sample_models import pulsation_files
from tests.support import parabola
from tests.support.bodies import INDEX_ONE_Q, INDEX_ONE_SHAPE
from tests.support.osc2d import read_osc2d
from tests.support.reading import star
from tests.support.top import TOP_G, EsterOld, read_poly_ester
from tests.support.top_modes import nearest_frequencies

G, MASS, RADIUS = 6.6743e-8, 2e33, 1e11
BODY = ("--gamma1", "5/3", "--mass", f"{MASS}g", "--radius", f"{RADIUS}cm", "--verbose")
KEPLERIAN = math.sqrt(G * MASS / RADIUS**3)


def microhertz(rate):
    return rate * 1e6 / (2 * math.pi)


def test_top_s_grid_units_and_range(run):
    grid = ("--domains", "0.4,0.8", "--points", "8,10,12", "--angles", 5)
    modes = ("--frequencies", "0.2:0.6mHz", "--mode-degree", 3)
    done = run("polytrope:3", *BODY, "--omega", 0, "-o", "a.dat", "--to", "top", *grid, *modes)
    file = EsterOld("a.dat")
    assert done.says("radial domains #") == [file.count] == [3]
    assert done.says("radial points #, #, #") == file.points.tolist() == [8, 10, 12]
    assert done.says("colatitudes #") == [file.angles] == [5]
    boundaries = done.says("at r/R = #, #, # of the 1D model")
    assert boundaries == approx(file.boundaries[:, 0] / RADIUS, rel=1e-5)
    assert done.says("unit of length the equatorial radius, # cm") == approx([file.Req])
    unit = file.frequency_unit
    assert unit == approx(KEPLERIAN, rel=1e-3)  # the file stops just below the surface
    assert done.says("unit of frequency # rad/s, as an angular frequency") == approx([unit])
    assert done.says("unit of frequency # microhertz") == approx([microhertz(unit)])
    sentence = "sqrt(G M/Req^3) = # rad/s: multiply them by # for microhertz"
    assert done.says(sentence) == approx([unit, microhertz(unit)])
    assert done.says("degrees planned for up to l = #") == [3]
    assert done.says("range planned for # to # microhertz") == [200, 600]
    error = file.integrated_mass() / (MASS * G / TOP_G) - 1
    assert done.says("error in the mass # on this grid") == approx([error], rel=0.05)
    assert done.says("# domains, # points and # angles resolve") == [3, 30, 5]


def test_top_s_errors_on_a_grid_that_is_too_coarse(run):
    def layers(x):
        """Under a high pressure, so that the sound speed stays smooth up to the surface."""
        r, density, pressure = parabola.parabola(x).values()
        return r, density, pressure + 1e12

    np.savetxt("a.txt", np.transpose(layers(np.linspace(0, 1, 401))))
    body = ("a.txt", "--columns", "r=1:cm,rho=2:g/cm3,P=3:dyn/cm2", "--gamma1", 2, "--omega", 0)
    body += ("--to", "top", "--frequencies", "200:900uHz", "--mode-degree", 0, "--verbose")
    done, file = run(*body, "--domains", 0.5, "--points", 5, "-o", "a.dat"), EsterOld("a.dat")
    errors, times = [], []
    for domain, ends in enumerate(file.zeta):
        x = np.linspace(ends[0], ends[-1], 400)
        pressure, density, gamma1, _ = file.on_axis(domain, x)
        exact = np.sqrt(2 * layers(x)[2] / layers(x)[1])
        errors += [*np.abs(np.sqrt(gamma1 * pressure / density) / exact - 1)]
        times += [*np.ptp(x) / exact]
    mean = np.average(errors, weights=times)
    assert done.says("sound speed off by # on average") == approx([mean], rel=0.05)
    assert done.says("sound speed off by # at most") == approx([max(errors)], rel=0.05)

    done = run(*body, "--domains", 0.5, "--points", 8, "-o", "b.dat")
    fine = run(*body, "-o", "fine.dat")
    assert fine.says("range resolved # to # microhertz") == [200, 900]
    exact = nearest_frequencies(EsterOld("fine.dat"), 0, np.linspace(250, 850, 6))
    truth = np.abs(nearest_frequencies(EsterOld("b.dat"), 0, exact) / exact - 1).max()
    (estimate,) = done.says("p-mode frequencies off by about # at most")
    assert truth / 3 < estimate < 3 * truth


def test_top_s_polytrope(run):
    rate = ("--q", INDEX_ONE_Q, "--points", 20, "--angles", 3)
    done = run("polytrope:1", *BODY, *rate, "-o", "a", "--to", "top-polytrope")
    file = read_poly_ester("a")
    assert done.says("radial points #") == [file.points] == [20]
    assert done.says("highest degree # in angle") == [file.degree] == [4]
    unit = math.pi * KEPLERIAN  # sqrt(4 pi G rho_c), with rho_c = pi M/(4 R^3)
    assert done.says("unit of frequency # rad/s") == approx([unit], rel=1e-9)
    assert done.says("unit of frequency # microhertz") == approx([microhertz(unit)], rel=1e-9)
    pole = file.surface @ np.sqrt((2 * np.arange(5) + 1) / (4 * np.pi))  # where it errs most
    assert done.says("error in the surface # at") == approx([abs(pole - INDEX_ONE_SHAPE)], rel=0.05)


def test_acor(run):
    grid = ("--points", 32, "--angles", 7)
    done = run("polytrope:3", *BODY, "--omega", 0, *grid, "-o", "a.osc2d", "--to", "acor")
    file = read_osc2d("a.osc2d")
    assert done.says("radial points # colatitudes #") == [file.Nr, file.Nt] == [32, 7]
    assert done.says("unit of frequency # microhertz") == approx([microhertz(KEPLERIAN)], rel=1e-9)
    assert done.says("error in the mass # on this grid") == approx([file.m[-1] - 1], rel=0.05)
    r, density, slope = file.r[0], file.rho[0], file.drhodr[0]
    misses = np.diff(density) - np.diff(r) * (slope[1:] + slope[:-1]) / 2
    misfit = np.abs(misses).sum() / density[0]
    assert done.says("density gradient # from the slope") == approx([misfit], rel=0.05)


def test_what_a_false_buoyancy_does_to_the_structure(run):
    body = star()
    bump = 0.5 * np.exp(-(((body.r / body.radius - 0.4) / 0.03) ** 2))
    Path("a.fgong").write_text(pulsation_files.fgong(replace(body, buoyancy=body.buoyancy + bump)))
    done = run("a.fgong", "--omega", 0, "-o", "a.osc2d", "--to", "acor", "--verbose")
    file = read_osc2d("a.osc2d")
    density, pressure, gamma1 = (
        np.exp(np.interp(body.r, file.r[0] * file.Req, np.log(field[0])))
        for field in (file.rho / file.cte_rho, file.p / file.cte_p, file.gamma1)
    )
    density, pressure, gamma1 = (
        density / body.density,
        pressure / body.pressure,
        gamma1 / body.gamma1,
    )
    ratios = {
        "density": density,
        "Gamma1": gamma1,
        "sound speed": (gamma1 * pressure / density) ** 0.5,
    }
    for name, ratio in ratios.items():
        change = np.abs(ratio - 1).max()
        assert done.says(f"{name} moved from the file's by # at most") == approx([change], rel=0.1)


@pytest.mark.parametrize("format", ["fgong", "gyre", "osc", "amdl"])
def test_the_1d_formats(run, samples, format):
    source = fgong.load_fgong(str(samples / "star.fgong"))
    done = run(samples / "star.fgong", "-o", "a", "--to", format)
    assert done.says("radial points #") == [len(source.r)]
    assert done.says("reference radius # cm, the R of the file's header") == approx([source.R])
