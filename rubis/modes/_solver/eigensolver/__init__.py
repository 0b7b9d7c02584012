"""Solve the discretised equations at one frequency, and find the modes near that frequency."""
