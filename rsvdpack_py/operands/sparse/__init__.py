"""Sparse matrices of SciPy and CuPy."""
