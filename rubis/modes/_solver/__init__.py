"""The eigenvalue problem of adiabatic oscillations, for one azimuthal order and one parity.

Units are those in which G, and the mass and the radius of the 1D model, are 1. A mode goes as
exp(i(m phi - omega t)), and sigma = omega - m Omega is its frequency in the local corotating frame.
docs/modes-method.md gives the equations.
"""
