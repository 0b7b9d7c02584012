"""Find modes by their labels (n, l, m): at rest, and by continuation in the rotation rate."""
