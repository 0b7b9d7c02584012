"""Default physical constants, in cgs: CODATA 2018 and the IAU 2015 nominal solar values.

`G` is in cm^3/(g s^2), and is used only where a file has no value of its own. `SOLAR_MASS` (g) is
the nominal GM of the Sun over that G. `SOLAR_RADIUS` is in cm, `SOLAR_LUMINOSITY` in erg/s, and
`STEFAN_BOLTZMANN` in erg/(cm^2 s K^4).
"""

__all__ = ["SOLAR_LUMINOSITY", "SOLAR_MASS", "SOLAR_RADIUS", "STEFAN_BOLTZMANN", "G"]

G = 6.6743e-8
SOLAR_MASS = 1.3271244e26 / G
SOLAR_RADIUS = 6.957e10
SOLAR_LUMINOSITY = 3.828e33
STEFAN_BOLTZMANN = 5.670374419e-5
