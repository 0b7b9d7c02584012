"""Planets given by their mass and by the relation rho(P) of each of their layers.

`Planet.build` finds the equilibrium at a rotation rate, as an ordinary `rubis.Model2D`, and
`Planet.fit` adjusts the layers to a measured radius and gravity field. `io_formats.read_planet`
reads a `Planet` from a TOML file. Love numbers and ring resonances are in `rubis.modes`.
"""

from rubis.planets._fit import Fit, FitError, Residual
from rubis.planets._layer import Layer
from rubis.planets._planet import Planet

__all__ = ["Fit", "FitError", "Layer", "Planet", "Residual"]
