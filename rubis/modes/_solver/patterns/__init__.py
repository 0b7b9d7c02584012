"""The period-spacing patterns of g and r modes, solved at the body's own rate.

docs/theory/patterns.md explains the method, and has the equations (P1) to (P14).
"""
