"""Astropy tables, as FITS and ECSV."""
