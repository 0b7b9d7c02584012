"""Convert models to plain data and to astropy tables, for the formats that describe themselves.

`state` holds a model without loss, and `stored` checks what is read back. `results` holds the
evaluated fields and global quantities, and `tables` arranges them for astropy.
"""
