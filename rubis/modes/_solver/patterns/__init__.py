"""The period-spacing patterns of g and r modes, solved at the body's own rotation rate.

docs/theory/patterns.md explains the method, and has the equations (P1) to (P14). Its first section
defines the terms of this package, such as band, seed, share, core and extra mode.

A `frequency` is always the inertial w, and `sigma` the corotating one. A radial order n is
negative and rises with the frequency, so a rising list of orders begins with the largest abs(n).
"""
