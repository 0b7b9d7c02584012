import pytest
from astropy import units

from rubis.common.display import format_mass, format_radius


@pytest.mark.parametrize(
    ("mass", "radius"),
    [
        ("1.8 Msun", "1.5 Rsun"),
        ("0.05 Msun", "0.1 Rsun"),
        ("1.4 Msun", "12 km"),
        ("0.2994 Mjup", "0.843 Rjup"),
        ("17.15 Mearth", "3.883 Rearth"),
        ("0.0123 Mearth", "0.2727 Rearth"),
        ("20 g", "3.3 cm"),
    ],
)
def test_a_body_is_written_in_the_units_that_astropy_read_it_in(mass, radius):
    grams, centimetres = units.Quantity(mass).cgs.value, units.Quantity(radius).cgs.value
    assert format_mass(grams, 8) == mass
    assert format_radius(centimetres, grams, 8) == radius


def test_a_small_mass_can_take_the_units_of_its_body():
    assert format_mass(1.98841e28, 3, body=4e33) == "1e-05 Msun"
