"""Piecewise polynomials, quadrature rules and spectral elements, free of any physics."""
