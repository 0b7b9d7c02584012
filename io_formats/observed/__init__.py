"""Lists of observed frequencies or periods.

`sheet` and `basta` cut a file into headings and rows. `columns` finds out what each column holds,
and `units` in what unit. `interpretation` applies both, and `reader` makes the `Observations`.
"""
