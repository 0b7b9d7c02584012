"""The rotating model: its global quantities, its geometry and its fields.

Equation numbers refer to docs/theory/deformation.md and docs/theory/shellular.md.
"""
