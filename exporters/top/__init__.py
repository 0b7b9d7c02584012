"""Models for the oscillation code TOP.

TOP divides the body into nested domains, and holds each field as one Chebyshev polynomial in each
domain and at each angle. `ester_old.render` plans that grid and writes it, in these steps:

1. `equator` takes the model along its equator, where sound waves have the most nodes.
2. `mode_range` says which modes the grid must resolve.
3. `domains` places the boundaries, for the numbers of points that the user gave, if any.
4. `resolution` finds the errors that each domain leaves in the frequencies, and chooses its points.
   It compares accurate modes (`cowling`) with TOP's equations on the grid (`collocation`).
5. `fields` evaluates the structure (`smoothing`) on TOP's two-dimensional mapping (`grid`).
6. `report` tells the user which modes the file is good for.

`poly_ester` writes TOP's other format, which holds one polytrope and needs none of this planning.
"""
