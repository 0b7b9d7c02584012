"""MESA's profiles and saved models."""
