"""An ideal-gas equation of state, for the surface pressure of a model that lists no pressure."""

import math

# Physical constants, in cgs.
_BOLTZMANN, _ATOMIC_MASS, _ELECTRONVOLT = 1.380649e-16, 1.66053907e-24, 1.602176634e-12
_RADIATION = 7.565733e-15
_QUANTUM_CONCENTRATION = 2.4146830e15  # (2 pi m_e k/h^2)^(3/2), to be multiplied by T^(3/2)

# Each stage of ionisation: its energy in eV, and twice the ratio of the statistical weights.
_HYDROGEN = ((13.598, 1.0),)
_HELIUM = ((24.587, 4.0), (54.418, 1.0))
# The atomic masses of hydrogen, helium and the metals. The metals count as oxygen, and are ionised
# to the same degree as helium.
_MASSES = (1.008, 4.003, 16.0)

# About a tenth of the hydrogen is molecular when its density (g/cm3) is _MOLECULAR
# exp(-_DISSOCIATION/T).
_MOLECULAR, _DISSOCIATION = 0.5, 52_000.0
# Atoms begin to overlap at 0.1 g/cm3, which Saha's equation ignores. Above 1e5 K that matters
# little, since the gas is ionised anyway.
_DENSEST_WITH_ATOMS, _IONISED = 0.1, 1e5
# At this fraction of the quantum concentration, degeneracy raises the electrons' pressure by 4 %.
_DEGENERATE = 0.5


def gas_pressure(density: float, temperature: float, X: float, Y: float) -> float | None:
    """Return the pressure (cgs) of an ideal gas in Saha equilibrium, plus that of its radiation.

    The result is None if the matter is molecular, liquid or degenerate, as in a planet.
    """
    if not (density > 0 and temperature > 0):
        return None
    molecular = X * density > _MOLECULAR * math.exp(-_DISSOCIATION / temperature)
    if temperature < _IONISED and (molecular or density > _DENSEST_WITH_ATOMS):
        return None
    hydrogen, helium, metals = (
        fraction * density / (mass * _ATOMIC_MASS)
        for fraction, mass in zip((X, Y, max(1 - X - Y, 0.0)), _MASSES, strict=True)
    )
    quantum = _QUANTUM_CONCENTRATION * temperature**1.5

    def electrons_released(electrons: float) -> float:
        charges = (
            _mean_charge(stages, temperature, quantum / electrons)
            for stages in (_HYDROGEN, _HELIUM)
        )
        return hydrogen * next(charges) + (helium + 4 * metals) * next(charges)

    # Solve electrons_released(n) = n for the electron density n, by bisection in ln n. The left
    # side falls with n, so the root is unique. Importing SciPy's root finders would take far longer
    # than reading the file.
    high = hydrogen + 2 * helium + 8 * metals
    low = 1e-8 * high
    for _ in range(30):
        electrons = math.sqrt(low * high)
        low, high = (
            (electrons, high) if electrons_released(electrons) > electrons else (low, electrons)
        )
    if electrons > _DEGENERATE * quantum:
        return None
    particles = hydrogen + helium + metals + electrons
    return particles * _BOLTZMANN * temperature + _RADIATION * temperature**4 / 3


def _mean_charge(
    stages: tuple[tuple[float, float], ...], temperature: float, states_per_electron: float
) -> float:
    """Return the mean charge of an element's ions, from Saha's equation for each of its `stages`.

    `states_per_electron` is the quantum concentration over the electron density.
    """
    populations = [1.0]
    for energy, weight in stages:
        boltzmann = math.exp(-energy * _ELECTRONVOLT / (_BOLTZMANN * temperature))
        populations.append(populations[-1] * weight * states_per_electron * boltzmann)
    return sum(charge * fraction for charge, fraction in enumerate(populations)) / sum(populations)
