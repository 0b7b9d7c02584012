"""Read a model, or a rotation law, from a plain table.

`reader` is the entry point. `text` finds the rows of a text file, with the help of `dialect`,
`headings` and `decimal_marks`, and `astropy_files` opens ECSV and FITS files. `columns` decides
which column holds which quantity. `shells`, `sizes` and `checks` turn the columns into point values
in cgs, and check them.
"""
