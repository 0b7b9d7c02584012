"""The pressure of a star's outermost layer, for files that give only its temperature."""

import math

# In cgs.
_BOLTZMANN, _ATOMIC_MASS, _ELECTRONVOLT = 1.380649e-16, 1.66053907e-24, 1.602176634e-12
_RADIATION = 7.565733e-15
_QUANTUM_CONCENTRATION = 2.4146830e15  # (2 pi m_e k/h^2)^(3/2), to be multiplied by T^(3/2)

# Each stage of ionisation: its energy in eV, and twice the ratio of the statistical weights.
_HYDROGEN = ((13.598, 1.0),)
_HELIUM = ((24.587, 4.0), (54.418, 1.0))
_MASSES = (1.008, 4.003, 16.0)  # metals count as oxygen, and are ionised in step with helium

# About a tenth of the hydrogen is molecular at this density times exp(-_DISSOCIATION/T).
_MOLECULAR, _DISSOCIATION = 0.5, 52_000.0
# Atoms begin to overlap at 0.1 g/cm3, which Saha's equation ignores. That matters little once
# the gas is ionised anyway, until the electrons become degenerate.
_DENSEST_WITH_ATOMS, _IONISED = 0.1, 1e5
_DEGENERATE = 0.5  # of the quantum concentration: the pressure is then 4 % above the ideal one


def gas_pressure(density: float, temperature: float, X: float, Y: float) -> float | None:
    """The pressure of an ideal gas in Saha equilibrium and of its radiation, in cgs.

    It is None where the matter is molecular, liquid or degenerate, as in a planet.
    """
    if not (density > 0 and temperature > 0):
        return None
    molecular = X * density > _MOLECULAR * math.exp(-_DISSOCIATION / temperature)
    if temperature < _IONISED and (molecular or density > _DENSEST_WITH_ATOMS):
        return None
    hydrogen, helium, metals = (
        share * density / (mass * _ATOMIC_MASS)
        for share, mass in zip((X, Y, max(1 - X - Y, 0.0)), _MASSES, strict=True)
    )
    quantum = _QUANTUM_CONCENTRATION * temperature**1.5

    def released(electrons: float) -> float:
        charges = (
            _mean_charge(stages, temperature, quantum / electrons)
            for stages in (_HYDROGEN, _HELIUM)
        )
        return hydrogen * next(charges) + (helium + 4 * metals) * next(charges)

    # Fewer electrons are released the more there are, so bisection finds the balance.
    high = hydrogen + 2 * helium + 8 * metals
    low = 1e-8 * high
    for _ in range(30):
        electrons = math.sqrt(low * high)
        low, high = (electrons, high) if released(electrons) > electrons else (low, electrons)
    if electrons > _DEGENERATE * quantum:
        return None
    particles = hydrogen + helium + metals + electrons
    return particles * _BOLTZMANN * temperature + _RADIATION * temperature**4 / 3


def _mean_charge(
    stages: tuple[tuple[float, float], ...], temperature: float, states_per_electron: float
) -> float:
    populations = [1.0]
    for energy, weight in stages:
        boltzmann = math.exp(-energy * _ELECTRONVOLT / (_BOLTZMANN * temperature))
        populations.append(populations[-1] * weight * states_per_electron * boltzmann)
    return sum(charge * share for charge, share in enumerate(populations)) / sum(populations)
