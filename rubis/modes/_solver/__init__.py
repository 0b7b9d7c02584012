"""The eigenvalue problem of adiabatic oscillations, for one azimuthal order and one parity.

docs/theory/modes.md derives the method, and the code cites its equations (M1), (M2) and so on.

Units are those in which G, and the mass and the radius of the 1D model, are 1. A mode goes as
exp(i(m phi - w t)). Its `frequency` is w, in the inertial frame, and `sigma` = w - m Omega is its
frequency in the frame that rotates with the fluid. The radial coordinate zeta is the model's level.

The parts of the solver are:

- `discretisation` writes the energy of a perturbation on radial elements and spherical harmonics.
- `eigensolver` solves those equations at one frequency, and finds the modes near that frequency.
- `accuracy` estimates the error of a mode, and refines the discretisation.
- `cost` estimates the time and the memory of a problem before it is solved.
- `ranges` finds every mode in a range of frequency.
- `labels` finds modes by their labels (n, l, m).
- `patterns` finds series of g and r modes, at the body's own rate.
"""
