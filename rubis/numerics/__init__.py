"""Splines, quadrature and polynomial elements. There is no physics here."""
