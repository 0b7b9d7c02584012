"""Plain tables of a model or of a rotation law."""
