"""Many inputs at many rates."""
