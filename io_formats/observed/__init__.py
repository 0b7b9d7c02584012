"""Lists of observed frequencies or periods.

`sheet` and `basta` cut a file into headings and rows. `columns` finds out what each column holds,
`units` in what unit, and `reader` makes the `rubis.modes.Observations`.
"""
