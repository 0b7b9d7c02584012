"""Rotation laws, and the forms in which a rate can be given."""
