"""What a notebook does with a result: show it, pickle it, ask for its mass."""

import contextlib
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import io_formats
from rubis import InputError, deform, gravity_darkening
from tests.support.bodies import polytrope, spinning, two_layers


def read_everything(result):
    values = {}
    for name in dir(result):
        if not name.startswith(("_", "model_")):
            with contextlib.suppress(InputError):
                values[name] = getattr(result, name)
    return values


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
@pytest.mark.parametrize("name", ["star.fgong", "composite.toml"])
def test_every_result_pickles_after_every_attribute_is_read(samples, name, preserve):
    body = deform(io_formats.read(samples / name), 0.3, law="plateau:0.1,0.5", preserve=preserve)
    inside, outside = body.at([[0.2], [1]], [0, 1]), body.at_radius([1e10, 1e12], 1.0)
    results = [body, body.source, body.law, body.convergence, body.radii(), inside, outside]
    for result in [*results, gravity_darkening(body, [0.0, 1.0])]:
        before = read_everything(result)
        after = read_everything(pickle.loads(pickle.dumps(result)))
        assert after.keys() == before.keys()
        for key, value in before.items():
            if isinstance(value, float | np.ndarray):
                np.testing.assert_array_equal(after[key], value, key)


def test_the_mass_under_volume_is_an_integral_and_not_a_constant():
    body = spinning(3, 0.75, preserve="volume")
    assert body.mass_ratio == approx(1, rel=1e-11, abs=0)
    assert 0 < abs(deform(polytrope(3), 0.75, preserve="volume", tolerance=1e-2).mass_ratio - 1)
    heavier = replace(body, _equilibrium=replace(body._equilibrium, mass=1.25))
    assert heavier.mass_ratio == 1.25


def test_a_planet_is_shown_in_planetary_units():
    mass = 4 * np.pi / 3 * 7e9**3 * (1 + 1 / 8)
    shown = repr(deform(two_layers(0.5, 2), 0))
    assert f"M = {mass / 1.898125e30:.5f} Mjup, Req = 0.97913 Rjup" in shown
