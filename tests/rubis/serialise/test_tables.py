import numpy as np
import pytest
from astropy import units

from io_formats import read
from rubis import InputError, Model1D, Polytrope, deform
from tests.support.stored import layered, spinning


def test_quantities_carry_their_units():
    assert layered().quantity("radius") == 70_000 * units.km
    assert layered().quantity("density")[0].to_value("kg/m3") == pytest.approx(4000)
    body = spinning()
    turn = body.quantity("period") * body.quantity("angular_velocity")
    assert turn.to_value("deg") == pytest.approx(360)
    assert body.at(1, 0).quantity("pressure").to_value("bar") == pytest.approx(1)


def test_a_missing_or_unknown_quantity_is_refused():
    with pytest.raises(InputError, match="has no pressure"):
        layered().quantity("pressure")
    for owner in (layered(), spinning(), spinning().at(0.5, 0)):
        with pytest.raises(InputError, match="no quantity 'source'"):
            owner.quantity("source")


def test_a_1d_table_is_a_copy_with_safe_names():
    table = layered().to_table()
    assert table.colnames[:4] == ["r", "density", "gamma1", "temperature"]
    names = {"Z": "Z", "X_he4": "he4", "X_He4_2": "He4", "X_p": "p", "X_a_b__": "a/b é"}
    assert table.meta["species"] == names
    assert table.meta["provenance"]["header"] == layered().provenance.header
    table["r"][-1], table["gamma1"][-1] = 0 * units.cm, 0
    assert layered().radius == 7e9
    assert layered().gamma1[-1] > 0


def test_the_2d_table_of_a_uniform_body_is_a_maclaurin_spheroid():
    table = deform(read("polytrope:0"), omega=0.4).to_table(angles=7)
    theta, a, c = table.meta["theta"], table.meta["equatorial_radius"], table.meta["polar_radius"]
    np.testing.assert_allclose(theta.to_value("deg"), np.arange(0, 91, 15), atol=1e-12)
    ellipse = 1 / np.hypot(np.sin(theta) / a, np.cos(theta) / c)
    assert units.allclose(table["r"][-1], ellipse, rtol=1e-8)
    assert table.meta["J2"] == pytest.approx(float(1 - (c / a) ** 2) / 5, rel=1e-7)
    weight = table["effective_gravity"][-1]
    assert units.isclose(weight[0] * c, weight[-1] * a, rtol=1e-7)
    assert not {"gamma1", "sound_speed", "N2", "temperature"} & set(table.colnames)


def test_each_row_is_on_its_own_side_of_a_jump_whatever_the_rounding():
    polytrope = Polytrope(indices=[1, 1], log_pressures=[-0.7, -np.inf], density_jumps=[0.5])
    by_offset = {}  # one model for each way in which the jump's radius rounds
    for radius in np.linspace(1e10, 2e10, 30):
        source = Model1D.from_polytrope(polytrope, radius=radius, points=20)
        by_offset[source.r[9] / source.radius] = source
    assert len(by_offset) > 1
    for source in by_offset.values():
        gamma1 = np.where(np.arange(20) < 10, 3.0, 2.0)
        table = deform(source.replace(gamma1=gamma1), omega=0).to_table(angles=2)
        np.testing.assert_allclose(table["density"].value, source.density, rtol=1e-10)
        np.testing.assert_allclose(table["gamma1"], gamma1)
