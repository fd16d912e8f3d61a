"""Readers of what an array can be calibrated from: pattern tables, field solvers, networks."""
