"""Oscillation modes: our table, GYRE's summaries, and eigenfunctions on a plain grid."""
