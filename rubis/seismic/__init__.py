"""The structure that oscillation codes get."""
