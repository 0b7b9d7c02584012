"""The formats of the original RUBIS code."""
