import math

import numpy as np
import pytest
from scipy.integrate import quad, trapezoid

from io_formats import read
from rubis import deform
from rubis.seismic.asymptotic import Cavities, buoyancy_period, cavities_of, equatorial_cut_off
from tests.support.bodies import polytrope

pytestmark = pytest.mark.filterwarnings("ignore::rubis.RubisWarning")


def test_the_integrals_of_the_polytrope_of_index_one():
    """With G = M = R = 1, the enthalpy is theta = sinc(x), and c^2 = Gamma1 theta/2."""
    source = polytrope(1).with_gamma1(3)
    model, unit = deform(source, 0), math.sqrt(source.G * source.mass / source.radius**3)

    def buoyancy_frequency(x):
        gravity = (np.sinc(x) - np.cos(np.pi * x)) / x
        return gravity * np.sqrt((1 - 2 / 3) / np.sinc(x))

    buoyancy = quad(lambda x: buoyancy_frequency(x) / x, 0, 1)[0]
    travel_time = quad(lambda x: (1.5 * np.sinc(x)) ** -0.5, 0, 1)[0]
    assert buoyancy_period(model) == pytest.approx(2 * np.pi**2 / (buoyancy * unit), rel=1e-4)
    cavities = cavities_of(model)
    assert cavities.p_order(7.0) == pytest.approx(7 * travel_time / np.pi, rel=1e-4)
    assert cavities.g_order(2, 0.1) == pytest.approx(6**0.5 * buoyancy / (0.1 * np.pi), rel=1e-4)
    assert equatorial_cut_off(model) == math.inf


def test_g_modes_have_nodes_only_below_the_buoyancy_frequency():
    level = np.linspace(0.2, 0.6, 401)[:-1] + 5e-4
    cavities = Cavities(level, np.full(400, 1e-3), np.ones(400), np.full(400, 25.0))
    assert cavities.g_nodes(1, 3.0) == pytest.approx(2**0.5 * 4 / 3 * np.log(3) / np.pi, rel=1e-5)
    assert cavities.g_nodes(1, 5.1) == 0


def test_a_neutral_body_has_no_buoyancy_period():
    assert buoyancy_period(deform(polytrope(1).with_gamma1(2), 0)) == math.inf


def test_the_sun(shared):
    """Model S has its acoustic cut-off at 5.2 mHz; its rows give Pi0 by trapezoids."""
    sun = deform(read(shared / "models/stars/modelS.fgong.gz"), 0)
    assert equatorial_cut_off(sun) == pytest.approx(5.2e-3, rel=0.02)
    rows = sun.source
    r = rows.r[1:]
    N = np.sqrt(np.maximum(rows.buoyancy[1:] * rows.G * rows.enclosed_mass[1:] / r**3, 0))
    integral = N[0] + trapezoid(N / r, r)
    assert buoyancy_period(sun) == pytest.approx(2 * np.pi**2 / integral, rel=1e-3)
