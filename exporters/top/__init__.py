"""Models for the oscillation code TOP."""
