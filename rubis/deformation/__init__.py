"""From a spherical model and a rate to a rotating model."""
