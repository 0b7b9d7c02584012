"""The energy of a perturbation, written on radial elements and spherical harmonics."""
