"""Find all the modes in a range of frequency, or the nearest to one frequency."""
