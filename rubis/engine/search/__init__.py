"""Which equilibrium to solve for, from which first guess, and on which mesh."""
