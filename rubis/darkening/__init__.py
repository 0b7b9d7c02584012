"""Gravity darkening of the photosphere. Equation numbers refer to docs/gravity-darkening.md."""
