"""The model formats of GYRE."""
