"""Estimate the error of a mode, and refine the discretisation until it meets the tolerance."""
