"""Gravity darkening of the photosphere."""
