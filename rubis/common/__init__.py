"""What every layer uses: errors, units, limits and atomic writing."""
