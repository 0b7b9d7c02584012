import pytest

from io_formats import read
from io_formats.mesa.gas import gas_pressure

GAS_CONSTANT, RADIATION = 8.314463e7, 7.5657e-15


@pytest.mark.parametrize(
    ("density", "temperature", "X", "Y", "particles"),
    [
        (1e-9, 4000, 1, 0, 1 / 1.008),
        (1e-9, 4000, 0, 1, 1 / 4.003),
        (1e-5, 2e5, 1, 0, 2 / 1.008),
        (1e-4, 5e5, 0, 1, 3 / 4.003),
        (1e-4, 5e5, 0, 0, 9 / 16),
    ],
)
def test_a_neutral_and_a_fully_ionised_gas(density, temperature, X, Y, particles):
    expected = particles * GAS_CONSTANT * density * temperature + RADIATION * temperature**4 / 3
    assert gas_pressure(density, temperature, X, Y) == pytest.approx(expected, rel=1e-3)


def test_half_ionised_hydrogen():
    """At 1e4 K, Saha's n_e n_p/n_H is 3.39e14 per cm3: half of 6.78e14 nuclei are ionised."""
    density = 6.78e14 * 1.6738e-24
    expected = 1.5 * 6.78e14 * 1.380649e-12 + RADIATION * 1e16 / 3
    assert gas_pressure(density, 1e4, 1, 0) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("density", "temperature"), [(1e-5, 1500), (1, 2e4), (1e4, 1e6), (0, 5000), (1e-7, 0)]
)
def test_molecular_liquid_and_degenerate_matter_get_no_estimate(density, temperature):
    assert gas_pressure(density, temperature, 0.7, 0.28) is None


def test_a_saved_model_gets_the_surface_pressure_of_its_own_profile(shared):
    profile = read(shared / "models/stars/tomso_mesa.profile.gz")
    with pytest.warns(UserWarning, match="estimated from the temperature"):
        saved = read(shared / "models/stars/tomso_mesa.mod")
    assert saved.surface_pressure == pytest.approx(profile.surface_pressure, rel=0.02)
