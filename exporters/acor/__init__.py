"""Models for the oscillation code ACOR."""
