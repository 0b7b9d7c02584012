"""Read the input formats of the original RUBIS code."""
