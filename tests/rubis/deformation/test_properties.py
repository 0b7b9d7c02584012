"""Properties that hold for any layered body."""

import numpy as np
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from rubis import Model1D, deform
from tests.support.strategies import layered_tables, quick


def figures(model):
    body = deform(model, 0.4)
    return [body.polar_over_equatorial, body.mass_ratio, body.radius_ratio, body.J(2), body.J(4)]


@quick
@given(layered_tables(), st.floats(1e-3, 1e3), st.floats(1e-3, 1e3), st.data())
def test_results_ignore_units_row_order_and_a_redundant_row(table, length, weight, data):
    r, density = table
    expected = approx(figures(Model1D(r=r, density=density)), abs=2e-10)
    assert figures(Model1D(r=r / 1e5 * u.km, density=density * 1e3 * u.kg / u.m**3)) == expected
    assert figures(Model1D(r=r * length, density=density * weight)) == expected
    assert figures(Model1D(r=r[::-1], density=density[::-1])) == expected
    row = data.draw(st.integers(0, r.size - 1))
    repeated = Model1D(r=np.insert(r, row, r[row]), density=np.insert(density, row, density[row]))
    assert figures(repeated) == expected


@settings(quick, max_examples=30)
@given(layered_tables(), st.floats(0.01, 0.95), st.sampled_from(["barotrope", "volume"]))
def test_layered_bodies_converge_to_nested_surfaces_in_equilibrium(table, omega, preserve):
    body = deform(Model1D(r=table[0], density=table[1]), omega, preserve=preserve)
    radii = body.at(np.linspace(0, 1, 300)[:, None], np.linspace(0, np.pi / 2, 25)).r
    assert (np.diff(radii, axis=0) > 0).all()
    assert (np.diff(radii[1:], axis=1) > 0).all()
    assert body.convergence.reached
    assert abs(body.virial) < 1e-9
