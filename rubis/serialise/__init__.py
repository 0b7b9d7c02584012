"""Models as plain data and as astropy tables."""
