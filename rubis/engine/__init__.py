"""The solvers behind `rubis.deform`. Nothing here is public.

Equation numbers refer to docs/theory/deformation.md and, from (D22), to docs/theory/shellular.md.
Those pages also define the symbols: the level zeta, mu = cos(theta), the rate q = omega^2, the
centrifugal constant C and the gravity ratio.

The units are those of the 1D model, G = M = R = 1. A field has the shape (radial node, angle), or
(element, node, angle) if it may differ on the two sides of an element's edge. A "ray" is the line
of nodes at one angle.

`problem` states what is to be solved, and `equilibrium` holds the result. `solvers` iterates on one
mesh, and `search` chooses the meshes, the first guess and the branch of solutions.
"""

__all__: list[str] = []
