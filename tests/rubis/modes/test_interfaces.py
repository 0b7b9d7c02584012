"""The interfaces of a body, and the field outside it, against closed forms."""

import math

import numpy as np
import pytest

from rubis import Model1D, deform
from rubis.modes import follow_modes
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.vacuum import vacuum_energy
from tests.support.oscillations import INCOMPRESSIBLE, maclaurin, polytrope, two_layers


def test_a_layer_too_thin_for_an_element_acts_as_one_jump():
    top = 2e8 * (1 + 1e-10)
    layers = Model1D(r=[0, 2e8, 2e8, top, top, 5e8], density=[4, 4, 2, 2, 1, 1])
    assert len(layers.discontinuities) == 2
    modes = follow_modes(deform(layers.with_gamma1(INCOMPRESSIBLE), 0), 2, [0, -1], m=0)
    assert sorted(mode.eigenvalue for mode in modes) == pytest.approx(
        two_layers(2, 0.4, 4), rel=1e-6
    )
    assert max(mode.error for mode in modes) < 1e-6


def test_the_field_outside_a_spheroid_at_a_uniform_potential():
    """Its energy is the capacitance of the spheroid, which is its focal radius over arcsin(e)."""
    eccentricity = 0.8
    body = Body(polytrope(0, maclaurin(eccentricity)[0]))
    equator = body.model.equatorial_radius / body.model.source.radius
    energy = vacuum_energy(body, Harmonics(0, 0, 2, True), 1.0, precise=True)[0, 0]
    capacitance = equator * eccentricity / math.asin(eccentricity)
    assert 4 * np.pi * energy == pytest.approx(capacitance, rel=1e-6)
