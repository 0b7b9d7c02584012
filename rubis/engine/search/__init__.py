"""Choose which equilibrium to solve for, from which first guess, and on which mesh.

`strategy` is the entry point. `continuation` leads from rest to a fast rotator, `branches` tells
apart two equilibria of one period, and `refinement` solves on the finer and finer meshes of `mesh`.
"""
