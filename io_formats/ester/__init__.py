"""Read the HDF5 files of ESTER, the code of two-dimensional stellar structure."""
