"""Read the model formats of GYRE."""
