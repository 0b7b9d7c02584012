"""The spherical model: its rows, its jumps, its hydrostatic balance and its stratification."""
