"""Models for the 1D oscillation codes."""
