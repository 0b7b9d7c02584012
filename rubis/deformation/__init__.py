"""From a spherical model and a rotation rate to a rotating model.

This package checks the user's request, turns it into a `Problem` for `rubis.engine`, and explains
the outcome. Equation numbers refer to docs/theory/deformation.md and docs/theory/shellular.md.
"""
