"""What every layer uses: errors, units, checks of arguments, and the safe writing of files."""
