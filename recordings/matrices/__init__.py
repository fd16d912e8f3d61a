"""Readers of matrices, which NumPy and MATLAB save with channels along either axis."""
